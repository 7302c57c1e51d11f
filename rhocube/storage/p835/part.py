"""One period's four maps, whatever holds them."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from rhocube.model.numerics.arrays import Integers
from rhocube.storage.p835.files import DiskFile
from rhocube.storage.p835.format import LEVELS, QUANTITIES, Block, MapGrid, check_values
from rhocube.storage.p835.layout import Layout, detect_layout
from rhocube.storage.p835.search import PartFiles

TILE = 64
"""The side of a Zarr chunk, and of the squares that a checksum is built from."""

ALL_LEVELS = np.arange(LEVELS)
_STRIP_LINES = 16
_REMEMBER_CHECKSUM_FROM_BYTES = 100_000_000


class Part(ABC):
    """Safe to share between threads."""

    period: int | None
    grid: MapGrid
    synthetic: bool

    @property
    @abstractmethod
    def tile(self) -> tuple[int, int]:
        """The rows and columns that are best read together."""

    @abstractmethod
    def locate(self, name: str) -> str:
        """Where one quantity is kept, to show a user."""

    @abstractmethod
    def stamp(self, name: str) -> str:
        """A token that changes when one quantity's file does."""

    @abstractmethod
    def checksum(self, name: str) -> str:
        """SHA-256 of one quantity's values: the same from a folder, a zip or Zarr."""

    @abstractmethod
    def _read(self, name: str, levels: Integers, rows: Integers, columns: Integers) -> Block: ...

    def read(self, name: str, levels: Integers, rows: Integers, columns: Integers) -> Block:
        """Every combination of these levels (rising), rows and columns, checked."""
        block = self._read(name, levels, rows, columns)
        check_values(self.locate(name), name, block, self.grid, rows, columns)
        return block

    def scan(self, name: str, visit: Callable[[slice, slice, Block], None] | None = None) -> str:
        """Read a whole map in strips of 50 MB, show each to `visit`, and return the checksum."""
        digests = {}
        for rows, columns in self._strips():
            row_numbers, column_numbers = np.arange(self.grid.rows), np.arange(self.grid.columns)
            block = self.read(name, ALL_LEVELS, row_numbers[rows], column_numbers[columns])
            if visit:
                visit(rows, columns, block)
            for row in range(0, block.shape[1], TILE):
                for column in range(0, block.shape[2], TILE):
                    square = block[:, row : row + TILE, column : column + TILE]
                    content = np.ascontiguousarray(square.T, dtype="<f4").data
                    corner = columns.start + column, rows.start + row
                    digests[corner] = hashlib.sha256(content).digest()
        return hashlib.sha256(b"".join(digests[corner] for corner in sorted(digests))).hexdigest()

    def _strips(self) -> Iterator[tuple[slice, slice]]:
        if self.tile[0] >= self.tile[1]:
            for start in range(0, self.grid.columns, TILE):
                yield slice(0, None), slice(start, start + TILE)
        else:
            for start in range(0, self.grid.rows, TILE):
                yield slice(start, start + TILE), slice(0, None)


class FilePart(Part):
    """P.bin, T.bin, WV.bin and Z.bin, unpacked or in a zip."""

    def __init__(self, found: PartFiles) -> None:
        self.period, self.grid, self.synthetic, self._files = found
        self._checksums: dict[str, str] = {}

    @cached_property
    def layout(self) -> Layout:
        return detect_layout({name: self._files[name] for name in QUANTITIES}, self.grid)

    @property
    def zipped(self) -> bool:
        return not all(isinstance(file, DiskFile) for file in self._files.values())

    @property
    def tile(self) -> tuple[int, int]:
        if self.layout.by_meridian:
            return self.grid.rows, _STRIP_LINES
        return _STRIP_LINES, self.grid.columns

    def locate(self, name: str) -> str:
        return self._files[name].name

    def stamp(self, name: str) -> str:
        return self._files[name].stamp

    def checksum(self, name: str) -> str:
        if name not in self._checksums:
            large = self.grid.file_bytes >= _REMEMBER_CHECKSUM_FROM_BYTES
            self._checksums[name] = self._remembered_checksum(name) if large else self.scan(name)
        return self._checksums[name]

    def _read(self, name: str, levels: Integers, rows: Integers, columns: Integers) -> Block:
        layout = self.layout
        self._files[name].verify()
        return layout.read(self._files[name], levels, rows, columns)

    def _remembered_checksum(self, name: str) -> str:
        """Keep it in the user's cache, or each nightly run would read 30 GB to learn no news."""
        key = hashlib.sha256(f"{self.stamp(name)} {self.layout}".encode(errors="replace"))
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        note = Path(cache, "rhocube", "p835-checksums", key.hexdigest())
        with suppress(OSError, ValueError):
            if len(digest := bytes.fromhex(note.read_text())) == key.digest_size:
                return digest.hex()
        checksum = self.scan(name)
        with suppress(OSError):
            note.parent.mkdir(parents=True, exist_ok=True)
            note.write_text(checksum)
        return checksum

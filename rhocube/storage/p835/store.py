"""Reading the Zarr store that `rhocube p835 import` makes."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from rhocube.errors import InputError, StorageError
from rhocube.model.numerics.arrays import Integers
from rhocube.model.numerics.blocks import as_slice
from rhocube.storage.p835.files import DiskFile
from rhocube.storage.p835.format import QUANTITIES, Block, MapGrid
from rhocube.storage.p835.part import TILE, Part

FORMAT_VERSION = 1
VERSION_ATTRIBUTE = "rhocube_p835_format"
PARTS_ATTRIBUTE = "rhocube_p835_parts"
"""JSON text, which NetCDF can carry too: each part's period, and a checksum for each quantity."""


class StorePart(Part):
    def __init__(self, path: Path, group: zarr.Group, position: int, record: dict) -> None:
        self._path, self._record = path, record
        self._arrays: dict[str, Any] = {name: group[name] for name in QUANTITIES}
        *periods, _, rows, _ = self._arrays["height"].shape
        self._position = (position,) if periods else ()
        self.period, self.grid = record["period"], MapGrid(rows)
        self.synthetic = bool(group.attrs["synthetic"])

    @property
    def tile(self) -> tuple[int, int]:
        return 4 * TILE, TILE

    def locate(self, name: str) -> str:
        return str(self._path / name)

    def stamp(self, name: str) -> str:
        return self.checksum(name)

    def checksum(self, name: str) -> str:
        return self._record[name]

    def _read(self, name: str, levels: Integers, rows: Integers, columns: Integers) -> Block:
        if not (levels.size and rows.size and columns.size):
            return np.empty((levels.size, rows.size, columns.size), np.float32)
        key = [as_slice(x, may_fall=False) for x in (levels, rows, columns)]
        try:
            return self._arrays[name].oindex[*self._position, *key]
        except (OSError, ValueError, RuntimeError) as error:
            raise StorageError(
                f"{self.locate(name)} is damaged ({error}); import the maps into a new store"
            ) from None


def open_store(path: Path) -> list[StorePart]:
    """The parts of a finished store."""
    return _open_store(path, DiskFile(path / "zarr.json").stamp)


@lru_cache(maxsize=4)
def _open_store(path: Path, stamp: str) -> list[StorePart]:
    try:
        group = zarr.open_group(path, mode="r", zarr_format=3)
        version = group.attrs.get(VERSION_ATTRIBUTE)
        if version == FORMAT_VERSION:
            records = json.loads(str(group.attrs[PARTS_ATTRIBUTE]))
            return [StorePart(path, group, i, record) for i, record in enumerate(records)]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StorageError(f"{path} is not a readable store of P.835 maps: {error!r}") from None
    if version is None:
        raise InputError(f"{path} is a Zarr store, but not one made by `rhocube p835 import`")
    raise InputError(
        f"{path} has format version {version}, and this rhocube reads {FORMAT_VERSION}; upgrade it"
    )

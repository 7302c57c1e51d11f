"""Writing parts into a Zarr store, one map at a time.

Each finished map is recorded under `.import` once its chunks are on disk, so a second run does only
the rest. The root `zarr.json` comes last: until then no reader takes the folder for a store.
"""

import json
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec, TransposeCodec
from zarr.errors import ZarrUserWarning
from zarr.storage import MemoryStore

from rhocube.errors import InputError, StorageError
from rhocube.storage.folders import LocalFolder
from rhocube.storage.p835 import dataset
from rhocube.storage.p835.format import IMPORT_RECORDS, LEVELS, QUANTITIES, Block
from rhocube.storage.p835.maps import local_path, open_file_parts
from rhocube.storage.p835.part import TILE, FilePart
from rhocube.storage.p835.store import (
    FORMAT_VERSION,
    PARTS_ATTRIBUTE,
    VERSION_ATTRIBUTE,
    open_store,
)

_ROOT = "zarr.json"
_PLAN = f"{IMPORT_RECORDS}/plan.json"


@dataclass(frozen=True)
class MapFile:
    """The unit of work: one quantity of one part."""

    position: int
    period: int | None
    name: str

    def __str__(self) -> str:
        file_name = QUANTITIES[self.name].file_name
        return f"{file_name} of part {self.period}" if self.period else file_name

    @property
    def record_key(self) -> str:
        return f"{IMPORT_RECORDS}/{self.position}-{self.name}.json"


@dataclass(frozen=True)
class Conversion:
    """Call `convert` for each map that `started` gives, then `publish`."""

    sources: tuple[Path, ...]
    target: Path

    @classmethod
    def checked(cls, sources: Sequence[str | Path], target: str | Path) -> Self:
        """Refuse at once what is wrong with the sources' names and sizes, or with the target."""
        if not sources:
            raise InputError("name at least one folder or zip to import")
        conversion = cls(tuple(map(local_path, sources)), local_path(target))
        conversion._check_target_is_free()
        open_file_parts(conversion.sources)
        return conversion

    @contextmanager
    def started(self) -> Iterator[list[MapFile]]:
        """Hold the store's lock, and give the maps that are left to do."""
        parts = open_file_parts(self.sources)
        with self._folder.locked():
            if self._is_published():
                self._check_same_maps(parts)
                yield []
                return
            self._prepare(parts)
            yield [
                file
                for file in _map_files(parts)
                if self._record(file).get("stamp") != parts[file.position].stamp(file.name)
            ]

    def convert(self, file: MapFile) -> None:
        """Copy one map without loss, checking every value."""
        parts = open_file_parts(self.sources)
        part, position = parts[file.position], (file.position,) if len(parts) > 1 else ()
        self._folder.delete(file.record_key)
        array = zarr.open_array(self.target / file.name, mode="r+")

        def write(rows: slice, columns: slice, block: Block) -> None:
            array[*position, :, rows, columns] = block

        try:
            checksum = part.scan(file.name, write)
            _flush(self.target.joinpath(file.name, "c", *map(str, position)))
        except OSError as error:
            raise StorageError(
                f"cannot write {self.target}: {error.strerror}; a second run resumes from here"
            ) from error
        record = {"stamp": part.stamp(file.name), "checksum": checksum}
        self._folder.write(file.record_key, json.dumps(record).encode())

    def publish(self) -> int:
        """Make the store readable, and count its maps."""
        parts = open_file_parts(self.sources)
        if not self._is_published():
            records: list[dict[str, Any]] = [{"period": part.period} for part in parts]
            for file in _map_files(parts):
                records[file.position][file.name] = self._record(file)["checksum"]
            self._folder.write(_ROOT, _skeleton(parts, records)[_ROOT])
        self._folder.delete(IMPORT_RECORDS)
        return len(_map_files(parts))

    @property
    def _folder(self) -> LocalFolder:
        return LocalFolder(self.target)

    def _is_published(self) -> bool:
        return self._folder.stamp(_ROOT) is not None

    def _record(self, file: MapFile) -> dict[str, str]:
        return json.loads(self._folder.read(file.record_key) or "{}")

    def _check_target_is_free(self) -> None:
        if self._is_published():
            open_store(self.target)
        elif self.target.is_file() or (
            self._folder.read(_PLAN) is None
            and any(not name.startswith(".") for name in self._folder.names())
        ):
            raise InputError(f"{self.target} is in use; the last argument must name a new store")

    def _check_same_maps(self, parts: Sequence[FilePart]) -> None:
        stored = open_store(self.target)
        if [part.period for part in stored] != [part.period for part in parts] or any(
            old.checksum(name) != new.checksum(name)
            for old, new in zip(stored, parts, strict=True)
            for name in QUANTITIES
        ):
            raise InputError(f"{self.target} already holds other maps; name a new store")

    def _prepare(self, parts: Sequence[FilePart]) -> None:
        plan = {"periods": [part.period for part in parts], "rows": parts[0].grid.rows}
        plan_text = json.dumps(plan | {VERSION_ATTRIBUTE: FORMAT_VERSION}).encode()
        if self._folder.read(_PLAN) not in (None, plan_text):
            raise InputError(
                f"{self.target} is an unfinished import of other parts; give the same ones, or "
                "name a new store"
            )
        self._folder.write(_PLAN, plan_text)
        for key, content in _skeleton(parts, []).items():
            if key != _ROOT:
                self._folder.write(key, content)


def _map_files(parts: Sequence[FilePart]) -> list[MapFile]:
    return [MapFile(i, part.period, name) for i, part in enumerate(parts) for name in QUANTITIES]


def _skeleton(parts: Sequence[FilePart], records: list[dict[str, Any]]) -> dict[str, bytes]:
    """Every file of the store but the maps' chunks."""
    files: dict[str, Any] = {}
    notes = {VERSION_ATTRIBUTE: FORMAT_VERSION, PARTS_ATTRIBUTE: json.dumps(records)}
    group = zarr.create_group(
        MemoryStore(files), attributes=dataset.global_attributes(parts) | notes
    )
    coordinates = dataset.coordinates(parts)
    for name, axis in coordinates.items():
        group.create_array(
            name, data=axis.values, dimension_names=map(str, axis.dims), attributes=axis.attrs
        )
    dimensions, grid = dataset.dimensions(parts), parts[0].grid
    scalars = {} if "period" in dimensions or not parts[0].period else {"coordinates": "period"}
    chunks = 1, LEVELS, min(TILE, grid.rows), min(TILE, grid.columns)
    for name in QUANTITIES:
        group.create_array(
            name,
            shape=dataset.shape(parts),
            chunks=chunks[-len(dimensions) :],
            dtype="<f4",
            fill_value=np.nan,
            # Level fastest, as in the source files: no shuffling of axes on the way in.
            filters=[TransposeCodec(order=range(len(dimensions))[::-1])],
            compressors=[BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"), Crc32cCodec()],
            dimension_names=dimensions,
            attributes=dataset.variable_attributes(name) | scalars,
        )
    with warnings.catch_warnings():
        # Zarr warns that this is not yet in its specification; xarray warns if it is absent.
        warnings.simplefilter("ignore", ZarrUserWarning)
        zarr.consolidate_metadata(group.store)
    return {key: buffer.to_bytes() for key, buffer in files.items()}


def _flush(folder: Path) -> None:
    """Zarr does not, and a record must never outlive its chunks in a power cut."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("r+b") as stream:
                os.fsync(stream.fileno())

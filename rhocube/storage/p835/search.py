"""Finding each part's four files under a folder or in a zip, in any letter case and nesting."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from rhocube.errors import InputError
from rhocube.formats.text import decode_text
from rhocube.storage.p835.files import DiskFile, File, ZipMember, zip_entries
from rhocube.storage.p835.format import (
    ANNUAL,
    IMPORT_RECORDS,
    LEVELS,
    OFFICIAL_GRID,
    PERIOD_NAMES,
    QUANTITIES,
    SYNTHETIC_MARKER,
    MapGrid,
    period_in_name,
)

MAX_ENTRIES = 20_000
MAX_ZIP_NESTING = 3
_MAX_MARKER_BYTES = 10_000
_MAX_PART_BYTES = (len(QUANTITIES) + 1) * OFFICIAL_GRID.file_bytes

_MARKER = "marker"
_ROLE_OF_NAME = {quantity.file_name.lower(): name for name, quantity in QUANTITIES.items()}
_ROLE_OF_NAME[SYNTHETIC_MARKER.lower()] = _MARKER
_FILE_NAMES = "P.bin, T.bin, WV.bin and Z.bin"


class PartFiles(NamedTuple):
    """One part's files, each of the right size. `period` is None if no name gives it."""

    period: int | None
    grid: MapGrid
    synthetic: bool
    files: dict[str, File]


class _Found(NamedTuple):
    period: int | None
    role: str
    file: File


def find_parts(paths: Sequence[Path]) -> list[PartFiles]:
    """The parts under these folders and zips, by rising period."""
    search = _Search()
    by_period: dict[int | None, list[_Found]] = defaultdict(list)
    for path in paths:
        try:
            found = list(search.start(path))
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
        if not any(item.role != _MARKER for item in found):
            raise InputError(f"{path} holds none of the P.835 map files {_FILE_NAMES}")
        for item in found:
            by_period[item.period].append(item)
    if None in by_period and len(by_period) > 1:
        raise InputError(
            f"cannot tell which period {by_period[None][0].file.name} is for; name its folder or "
            f"zip Part01 to Part12 for a month, or Part{ANNUAL} for the year"
        )
    parts = [_assemble(by_period[period]) for period in sorted(by_period, key=lambda p: p or 0)]
    if len({(part.grid, part.synthetic) for part in parts}) > 1:
        raise InputError(f"{paths[0]} mixes synthetic parts with real ones, or with another grid")
    return parts


class _Search:
    def __init__(self) -> None:
        self._entries = self._inner_zip_bytes = 0
        self._visited: set[Path] = set()

    def start(self, path: Path) -> Iterable[_Found]:
        if path.is_dir():
            return self._folder(path, period_in_name(path.name))
        if path.name.lower() in _ROLE_OF_NAME:
            raise InputError(f"{path} is one file; give the folder that holds {_FILE_NAMES}")
        return _in_zip_on_disk(path, DiskFile(path).stamp, period_in_name(path.name))

    def _folder(self, folder: Path, period: int | None) -> Iterator[_Found]:
        if folder.resolve() in self._visited:
            return
        self._visited.add(folder.resolve())
        everything = sorted(folder.iterdir())
        if any(path.name in ("zarr.json", IMPORT_RECORDS) for path in everything):
            return
        entries = [path for path in everything if not _is_hidden(path.name)]
        self._count(folder, len(entries))
        here = [
            _Found(period, _ROLE_OF_NAME[path.name.lower()], DiskFile(path))
            for path in entries
            if path.name.lower() in _ROLE_OF_NAME and not path.is_dir()
        ]
        yield from here
        # What lies beside a whole part matters only if it is named as another one.
        whole = {item.role for item in here} >= set(QUANTITIES)
        for path in entries:
            named = period_in_name(path.name)
            if whole and (named is None or period is None):
                continue
            if path.is_dir():
                yield from self._folder(path, named or period)
            elif path.suffix.lower() == ".zip":
                yield from _in_zip_on_disk(path, DiskFile(path).stamp, named or period)

    def in_zip(self, archive: File, period: int | None, nesting: int) -> Iterator[_Found]:
        if nesting > MAX_ZIP_NESTING:
            raise InputError(f"{archive.name} lies more than {MAX_ZIP_NESTING} zips deep")
        entries = zip_entries(archive)
        self._count(archive.name, len(entries))
        for entry in entries:
            *folders, name = re.split(r"[/\\]", entry.filename.lower())
            if any(map(_is_hidden, (*folders, name))):
                continue
            named = next(filter(None, map(period_in_name, (name, *folders[::-1]))), period)
            if name in _ROLE_OF_NAME:
                yield _Found(named, _ROLE_OF_NAME[name], ZipMember(archive, entry))
            elif name.endswith(".zip"):
                inner = ZipMember(archive, entry)
                self._inner_zip_bytes += inner.size
                if inner.size > _MAX_PART_BYTES or self._inner_zip_bytes > ANNUAL * _MAX_PART_BYTES:
                    raise InputError(f"{inner.name} unpacks past the known size of the maps")
                yield from self.in_zip(inner, named, nesting + 1)

    def _count(self, where: object, entries: int) -> None:
        self._entries += entries
        if self._entries > MAX_ENTRIES:
            raise InputError(
                f"stopped at {where} after {MAX_ENTRIES:,} files; give the maps' own folder"
            )


@lru_cache(maxsize=2 * ANNUAL)
def _in_zip_on_disk(path: Path, stamp: str, period: int | None) -> tuple[_Found, ...]:
    """Remembered by the zip's stamp, because listing a zip inside it means inflating that."""
    return tuple(_Search().in_zip(DiskFile(path), period, nesting=1))


def _is_hidden(name: str) -> bool:
    """Such as the `__MACOSX/._P.bin` that macOS adds to a zip."""
    return name.lower() == "__macosx" or (name.startswith(".") and name not in (".", ".."))


def _assemble(found: list[_Found]) -> PartFiles:
    period = found[0].period
    unpacked = [item for item in found if isinstance(item.file, DiskFile)]
    if {item.role for item in unpacked} >= set(QUANTITIES):
        found = unpacked  # rather than the zip that they came from
    files: dict[str, File] = {}
    for _, role, file in found:
        if role in files:
            advice = (
                f"both are for {PERIOD_NAMES[period].title()}"
                if period
                else "name each part's folder or zip Part01 to Part13"
            )
            raise InputError(f"found {files[role].name} and {file.name}; {advice}")
        files[role] = file
    missing = [quantity.file_name for name, quantity in QUANTITIES.items() if name not in files]
    if missing:
        raise InputError(f"missing beside {found[0].file.name}: {', '.join(missing)}")

    marker = files.pop(_MARKER, None)
    grid = _synthetic_grid(marker) if marker else OFFICIAL_GRID
    for file in files.values():
        if file.size != grid.file_bytes:
            verb = "has" if isinstance(file, DiskFile) else "unpacks to"
            raise InputError(
                f"{file.name} {verb} {file.size:,} bytes, but a map of {LEVELS} x {grid.rows} x "
                f"{grid.columns} float32 values has {grid.file_bytes:,}"
            )
    return PartFiles(period, grid, marker is not None, files)


def _synthetic_grid(marker: File) -> MapGrid:
    text = decode_text(marker.read(0, min(marker.size, _MAX_MARKER_BYTES)))
    try:
        return MapGrid.with_step(json.loads(text)["step_degrees"])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{marker.name} gives no usable step_degrees: {error}") from None

"""From a path to its parts: files, zips or an imported Zarr store."""

import hashlib
import os
import threading
from collections.abc import Sequence
from pathlib import Path

from rhocube.errors import InputError
from rhocube.storage.p835.format import ANNUAL, IMPORT_RECORDS, PERIOD_NAMES, QUANTITIES
from rhocube.storage.p835.part import FilePart, Part
from rhocube.storage.p835.search import find_parts

_MAX_OPEN_PARTS = 2 * ANNUAL
# By the files' stamps: layouts, checksums and a zip's checkpoints are worked out once a process.
_open_parts: dict[tuple[object, ...], FilePart] = {}
_lock = threading.Lock()


def local_path(path: str | os.PathLike[str]) -> Path:
    """An absolute path, which stays right in another working directory."""
    if not isinstance(path, str | os.PathLike) or "://" in str(path) or not str(path):
        raise InputError(f"P.835 maps must be a folder or a zip on a disk, not {path!r}")
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100 - keeps a link's name


def open_parts(path: Path) -> Sequence[Part]:
    """The parts at a path, by rising period."""
    if os.path.isfile(path / "zarr.json"):  # noqa: PTH113 - false, too, where access is denied
        from rhocube.storage.p835.store import open_store

        return open_store(path)
    if os.path.isdir(path / IMPORT_RECORDS):  # noqa: PTH112
        raise InputError(f"the import into {path} is unfinished; run `rhocube p835 import` again")
    return open_file_parts([path])


def open_file_parts(paths: Sequence[Path]) -> list[FilePart]:
    """The parts in folders and zips. Names and sizes are checked, and layouts where it is quick."""
    parts = []
    for found in find_parts(paths):
        key = (found.period, found.synthetic, *(found.files[name].stamp for name in QUANTITIES))
        with _lock:
            parts.append(_open_parts.pop(key, FilePart(found)))
            _open_parts[key] = parts[-1]
            if len(_open_parts) > _MAX_OPEN_PARTS:
                del _open_parts[next(iter(_open_parts))]
    for part in parts:
        # Testing a zip means inflating its Z.bin, so the later ones wait until they are read.
        if part is parts[0] or not part.zipped:
            _ = part.layout
    return parts


def part_for_period(parts: Sequence[Part], period: int, path: Path) -> Part:
    """The part of that period, or an error that lists those there are."""
    for part in parts:
        if part.period == period:
            return part
    held = ", ".join(PERIOD_NAMES.get(part.period or 0, "unnamed").title() for part in parts)
    raise InputError(f"{path} has no part {period} ({PERIOD_NAMES[period].title()}), only: {held}")


def content_checksum(parts: Sequence[Part]) -> str:
    """SHA-256 of the periods and their values, wherever and however they are kept."""
    lines = [f"{part.period} {name} {part.checksum(name)}" for part in parts for name in QUANTITIES]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()

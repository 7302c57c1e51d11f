"""Copies of many files of rows in one, so that a year of downloads takes a few requests to read.

A pack serves the files whose last observation lies in its 90 days. It is a run of copies, each
after its length. A copy is found by its checksum, so a stale or damaged pack only costs time.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from rhocube.storage.folders import Folder
from rhocube.storage.observations.catalogue import HeldFile
from rhocube.storage.observations.rows import whole_rows

_PACKS = "packs"
_DAYS = 90
# About 100 MB. Every arrival rewrites a pack, so the largest files beyond this stay out.
_MOST_ROWS = 2_000_000
_LENGTH_BYTES = 8


def encoded_rows(
    folder: Folder, files: Iterable[HeldFile]
) -> Iterator[tuple[HeldFile, bytes | None]]:
    """Each file's rows, or None if they are lost. One pack is in memory at a time."""
    for name, members in _by_pack(files).items():
        copies = _unpack(folder.read(f"{_PACKS}/{name}") or b"") if len(members) > 1 else {}
        for file in members:
            yield file, copies.get(file.rows_sha256) or whole_rows(folder, file)


def repack(folder: Folder, files: Sequence[HeldFile], changed: Iterable[HeldFile]) -> None:
    """Write the packs that serve the changed files, and any that are missing."""
    current = set(folder.names(_PACKS)) - _by_pack(changed).keys()
    for name, members in _by_pack(files).items():
        if name in current:
            continue
        members = sorted({f.rows_sha256: f for f in members}.values(), key=lambda f: f.count)
        members = members[: sum(n <= _MOST_ROWS for n in accumulate(f.count for f in members))]
        if len(members) > 1:
            copies = (content for _, content in encoded_rows(folder, members) if content)
            packed = b"".join(len(each).to_bytes(_LENGTH_BYTES) + each for each in copies)
            folder.write(f"{_PACKS}/{name}", packed)


def _by_pack(files: Iterable[HeldFile]) -> dict[str, list[HeldFile]]:
    packs = defaultdict(list)
    for file in files:
        day = int(file.last.astype("M8[D]").astype(np.int64))
        packs[str(np.datetime64(day - day % _DAYS, "D"))].append(file)
    return packs


def _unpack(packed: bytes) -> dict[str, bytes]:
    copies, start = {}, _LENGTH_BYTES
    while size := int.from_bytes(packed[start - _LENGTH_BYTES : start]):
        content = packed[start : start + size]
        copies[hashlib.sha256(content).hexdigest()] = content
        start += size + _LENGTH_BYTES
    return copies

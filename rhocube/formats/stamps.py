"""Tells whether a file has changed, without reading it."""

import os
import time
from typing import Any

Stamp = tuple[int, int, int, int]
"""A file's inode, size, time of change and time of any change to its entry, which no copy keeps."""

# A file that is rewritten within one tick of its clock keeps its stamp.
_FINE_TICK_NS, _COARSE_TICK_NS = 20_000_000, 2_000_000_000


def file_stamp(path: Any) -> Stamp:
    """Raises OSError, as `os.stat` does."""
    status = os.stat(path)  # noqa: PTH116 - Path's own is slower
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def stamp_text(path: Any) -> str:
    return ":".join(map(str, file_stamp(path)))


def is_settled(stamp: Stamp) -> bool:
    """Whether any later change to the file will give it another stamp."""
    *_, changed_ns = stamp
    tick_ns = _FINE_TICK_NS if changed_ns % 1_000_000_000 else _COARSE_TICK_NS
    return abs(time.time_ns() - changed_ns) > tick_ns

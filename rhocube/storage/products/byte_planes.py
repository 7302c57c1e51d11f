"""Float32 as a Blosc frame with byte shuffle and zstd, handled faster than Blosc does it.

Blosc searches every byte for repeats with the same effort. The two low bytes of a density are
nearly noise, where the search takes long and finds little. The frame may hold a stream for each
of the four bytes, so each gets the effort that pays. Any Blosc reads the result.
"""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from zstandard import ZstdCompressionParameters, ZstdCompressor, ZstdDecompressor

from rhocube.model.numerics.arrays import compiled

BLOSC_HEADER = struct.Struct("<4B3i")
LEAST_CELLS = 128
"""Blosc takes a smaller block for a single stream."""

Pick = Callable[[NDArray[Any]], NDArray[Any]]
"""Takes the cells that are wanted from a flat chunk."""

_ZSTD_AND_BYTE_SHUFFLE = 4 << 5 | 0x1
# The versions of the frame and of zstd in it, the flags, and the bytes of a cell.
_KIND = 2, 1, _ZSTD_AND_BYTE_SHUFFLE, 4
_OFFSET = struct.Struct("<i")
# The size of zstd's table of repeats, as a power of two, from the lowest byte to the highest.
_HASH_LOGS = 6, 6, 15, 12


def encode_planes(values: NDArray[np.float32]) -> bytes:
    """A frame of one block."""
    planes = np.empty((values.itemsize, values.size), np.uint8)
    _split(values.ravel().view(np.uint32), planes)
    parts = [_OFFSET.pack(BLOSC_HEADER.size + _OFFSET.size)]
    for plane, hash_log in zip(planes, _HASH_LOGS, strict=True):
        effort = ZstdCompressionParameters.from_level(1, hash_log=hash_log, min_match=7)
        stream = ZstdCompressor(compression_params=effort).compress(plane.data)
        if len(stream) >= plane.size:  # a stream of the full length is read as it stands
            stream = plane.tobytes()
        parts += [_OFFSET.pack(len(stream)), stream]
    sizes = values.nbytes, values.nbytes, BLOSC_HEADER.size + sum(map(len, parts))
    return b"".join([BLOSC_HEADER.pack(*_KIND, *sizes), *parts])


def pick_from_planes(frame: memoryview, pick: Pick) -> NDArray[np.float32] | None:
    """Puts together only the cells that are wanted. None for a frame of another kind."""
    *kind, size, block_size, _ = BLOSC_HEADER.unpack_from(frame)
    if tuple(kind) != _KIND or size != block_size or (cells := size // 4) < LEAST_CELLS:
        return None
    planes, end, decompressor = [], BLOSC_HEADER.size + _OFFSET.size, ZstdDecompressor()
    for _ in _HASH_LOGS:
        (length,), start = _OFFSET.unpack_from(frame, end), end + _OFFSET.size
        stream = frame[start : (end := start + length)]
        plane = stream if length == cells else decompressor.decompress(stream)
        planes.append(pick(np.frombuffer(plane, np.uint8)).copy())
        del plane  # the next one then reuses its memory, which is much faster than new pages
    return np.stack(planes, axis=-1).view("<f4")[..., 0]


@compiled
def _split(words: NDArray[np.uint32], planes: NDArray[np.uint8]) -> None:
    low, second, third, high = planes[0], planes[1], planes[2], planes[3]
    for i in range(words.size):
        word = words[i]
        low[i], second[i], third[i], high[i] = word, word >> 8, word >> 16, word >> 24

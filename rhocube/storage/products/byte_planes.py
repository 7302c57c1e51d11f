"""Writes float32 as a Blosc frame with byte shuffle and zstd, faster than Blosc does.

Blosc searches every byte for repeats with the same effort. The two low bytes of a density are
nearly noise, where the search takes long and finds little. The frame may hold a stream for each
of the four bytes, so each gets the effort that pays. Any Blosc reads the result.
"""

import struct

import numpy as np
from numpy.typing import NDArray
from zstandard import ZstdCompressionParameters, ZstdCompressor

from rhocube.model.numerics.arrays import compiled

BLOSC_HEADER = struct.Struct("<4B3i")
LEAST_CELLS = 128
"""Blosc takes a smaller block for a single stream."""

_FORMAT_VERSIONS = 2, 1
_ZSTD_AND_BYTE_SHUFFLE = 4 << 5 | 0x1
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
    header = BLOSC_HEADER.pack(*_FORMAT_VERSIONS, _ZSTD_AND_BYTE_SHUFFLE, values.itemsize, *sizes)
    return b"".join([header, *parts])


@compiled
def _split(words: NDArray[np.uint32], planes: NDArray[np.uint8]) -> None:
    low, second, third, high = planes[0], planes[1], planes[2], planes[3]
    for i in range(words.size):
        word = words[i]
        low[i], second[i], third[i], high[i] = word, word >> 8, word >> 16, word >> 24

"""Zarr v3 chunks and shards as bytes.

zarr-python builds a whole shard in memory, and a fine grid's day does not fit there. So chunks are
compressed and appended one at a time. Any Zarr reader opens the result.
"""

import hashlib
import io
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, BinaryIO, Literal

import google_crc32c
import numpy as np
from numcodecs import Blosc
from numpy.typing import NDArray

from rhocube.model.numerics.arrays import compiled
from rhocube.model.support.extras import require
from rhocube.storage.products.byte_planes import (
    BLOSC_HEADER,
    LEAST_CELLS,
    Pick,
    encode_planes,
    pick_from_planes,
)

Codec = Literal["bitshuffle", "shuffle", "pcodec"]
"""How density is packed. The first two are Blosc's; every other variable has the first."""
CODEC_OF_COMPRESSION: dict[str, Codec] = {"default": "shuffle", "compact": "pcodec"}

FLOAT32_MANTISSA_BITS = 23
# On density, level 1 with a whole chunk to a block packs tighter than level 3, four times as fast.
_LEVEL = 1
_BLOCK_BYTES = 2**21
_PCODEC_LEVEL = 8
_BLOSC_UNCOMPRESSED = 0x2
_LITTLE_ENDIAN = {"name": "bytes", "configuration": {"endian": "little"}}
_CRC = {"name": "crc32c"}
_CRC_BYTES = 4
# The CRC-32C of any bytes that are followed by their own.
_CRC_RESIDUE = 0x48674BC7
_INDEX_ENTRY = np.dtype(("<u8", 2))

_COMPRESSOR = Blosc(cname="zstd", clevel=_LEVEL, shuffle=Blosc.BITSHUFFLE, blocksize=_BLOCK_BYTES)
_BYTE_SHUFFLER = Blosc(cname="zstd", clevel=_LEVEL, shuffle=Blosc.SHUFFLE, blocksize=_BLOCK_BYTES)


def check_installed(codec: Codec) -> None:
    if codec == "pcodec":
        _pcodec()


def _pcodec() -> Any:
    require("pcodec", extra="compact", purpose='A product with compression = "compact"')
    from numcodecs.pcodec import PCodec

    return PCodec(level=_PCODEC_LEVEL)


def chunk_codecs(dtype: np.dtype[Any], codec: Codec = "bitshuffle") -> list[dict[str, Any]]:
    """`encode_chunk`, in the words of Zarr's metadata."""
    if codec == "pcodec":
        return [{"name": "numcodecs.pcodec", "configuration": {"level": _PCODEC_LEVEL}}, _CRC]
    compression = {
        "typesize": dtype.itemsize,
        "cname": "zstd",
        "clevel": _LEVEL,
        "shuffle": codec,
        "blocksize": _BLOCK_BYTES,
    }
    return [_LITTLE_ENDIAN, {"name": "blosc", "configuration": compression}, _CRC]


def shard_codecs(
    dtype: np.dtype[Any], chunk_shape: tuple[int, ...], codec: Codec = "bitshuffle"
) -> list[dict[str, Any]]:
    """`ShardWriter`, in the words of Zarr's metadata."""
    sharding = {
        "chunk_shape": list(chunk_shape),
        "codecs": chunk_codecs(dtype, codec),
        "index_codecs": [_LITTLE_ENDIAN, _CRC],
        "index_location": "end",
    }
    return [{"name": "sharding_indexed", "configuration": sharding}]


def encode_chunk(values: NDArray[Any], codec: Codec = "bitshuffle") -> bytes:
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    if codec == "pcodec":
        compressed = _pcodec().encode(values)
    elif codec == "bitshuffle":
        compressed = _in_block_order(_COMPRESSOR.encode(values))
    elif values.size < LEAST_CELLS:
        compressed = _BYTE_SHUFFLER.encode(values)
    else:
        compressed = encode_planes(values)
    return compressed + _crc(compressed)


def _in_block_order(frame: bytes) -> bytes:
    """Blosc's threads store blocks as they finish, and the same day must give the same bytes."""
    _, _, flags, _, size, block_size, _ = BLOSC_HEADER.unpack_from(frame)
    if flags & _BLOSC_UNCOMPRESSED:
        return frame
    starts = np.frombuffer(frame, "<i4", -(-size // block_size), BLOSC_HEADER.size).tolist()
    if starts == sorted(starts):
        return frame
    ends = dict(pairwise([*sorted(starts), len(frame)]))
    parts = [frame[start : ends[start]] for start in starts]
    starts = np.cumsum([min(starts), *map(len, parts[:-1])]).astype("<i4")
    return b"".join([frame[: BLOSC_HEADER.size], starts.tobytes(), *parts])


def decode_chunk(content: bytes, dtype: np.dtype[Any]) -> NDArray[Any] | None:
    """A chunk's values, flat, or None if it is damaged."""
    try:
        frame = _checked(content)
    except ValueError:
        return None
    return np.frombuffer(_COMPRESSOR.decode(frame), dtype.newbyteorder("<")).astype(dtype)


def decode_density(content: bytes, codec: Codec, pick: Pick, *, few: bool) -> NDArray[np.float32]:
    """Some of a chunk's cells, by a shorter way if they are `few`. Damage is a ValueError."""
    frame = _checked(content)
    if few and codec == "shuffle" and (cells := pick_from_planes(frame, pick)) is not None:
        return cells
    decoder = _pcodec() if codec == "pcodec" else _COMPRESSOR
    return pick(np.frombuffer(decoder.decode(frame), "<f4"))


def index_bytes(chunks: int) -> int:
    """The length of the index that ends a shard."""
    return chunks * _INDEX_ENTRY.itemsize + _CRC_BYTES


def decode_index(content: bytes, chunks: Sequence[int]) -> NDArray[Any]:
    """The start and length of each chunk. Damage is a ValueError."""
    return np.frombuffer(_checked(content), _INDEX_ENTRY).reshape(*chunks, 2)


def round_mantissa(values: NDArray[np.float32], bits: int) -> None:
    """Keep `bits` of each mantissa, in place, rounding half to even. The zeros compress away.

    These are the bits of `numcodecs.BitRound`, whose copies take several times as long.
    """
    if bits < FLOAT32_MANTISSA_BITS:
        _round_off(values.view(np.uint32).ravel(), FLOAT32_MANTISSA_BITS - bits)


@compiled
def _round_off(words: NDArray[np.uint32], dropped: int) -> None:
    just_under_half, kept = np.uint32((1 << (dropped - 1)) - 1), np.uint32(0xFFFFFFFF << dropped)
    last_kept = np.uint32(1 << dropped)
    for i in range(words.size):
        words[i] = (words[i] + just_under_half + np.uint32(words[i] & last_kept != 0)) & kept


class HashingWriter(io.RawIOBase):
    """Passes bytes on to a stream, keeping their count and SHA-256."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self.digest = hashlib.sha256()
        self.size = 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self.size

    def write(self, content: Any) -> int:
        self._stream.write(content)
        self.digest.update(content)
        self.size += len(content)
        return len(content)


class ShardWriter:
    """Takes a shard's chunks in C order."""

    def __init__(
        self, stream: HashingWriter, chunk_shape: tuple[int, ...], codec: Codec = "bitshuffle"
    ) -> None:
        self._stream, self._chunk_shape, self._codec = stream, chunk_shape, codec
        self._index: list[tuple[int, int]] = []

    def append(self, values: NDArray[np.float32]) -> None:
        if values.shape != self._chunk_shape:
            missing = np.subtract(self._chunk_shape, values.shape)
            values = np.pad(values, [(0, count) for count in missing], constant_values=np.nan)
        encoded = encode_chunk(values, self._codec)
        self._index.append((self._stream.size, len(encoded)))
        self._stream.write(encoded)

    def finish(self) -> None:
        index = np.array(self._index, dtype="<u8").tobytes()
        self._stream.write(index + _crc(index))


def _crc(content: bytes) -> bytes:
    return google_crc32c.value(content).to_bytes(_CRC_BYTES, "little")


def _checked(content: bytes) -> memoryview:
    """What comes before the CRC, without a copy."""
    if len(content) <= _CRC_BYTES or google_crc32c.value(content) != _CRC_RESIDUE:
        raise ValueError("a checksum does not match")
    return memoryview(content)[:-_CRC_BYTES]

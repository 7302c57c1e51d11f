"""Raw provider files, kept once for each distinct content and never changed.

A large file mostly repeats its last issue, so it is kept as a Zstandard patch against an earlier
one, which is itself kept whole.
"""

import gzip
import hashlib
import re
import zlib
from dataclasses import dataclass
from typing import Any

from rhocube.errors import StorageError
from rhocube.storage.folders import Folder

SMALLEST_PATCHED_BYTES = 32_000
# Patches grow as their base ages. Past this size a new base is the cheaper way.
_LARGEST_PATCH_BYTES = 8_000


@dataclass(frozen=True)
class Vintage:
    """One raw file in the store."""

    arrived: str
    layout: str
    issued: str
    origin: str
    """The file's name or address."""
    sha256: str
    key: str
    base: str | None
    """The key of the file that this one is a patch against."""
    retracted: str | None = None
    """When it was withdrawn."""


def is_kept(folder: Folder, sha256: str) -> bool:
    return any(folder.stamp(key_of(sha256, suffix)) for suffix in ("gz", "zst"))


def kept_keys(folder: Folder) -> list[str]:
    keys = (f"raw/{name}" for name in folder.names("raw"))
    return [key for key in keys if re.fullmatch(r"raw/[0-9a-f]{64}\.(gz|zst)", key)]


def pack(content: bytes, sha256: str, packed_base: bytes | None) -> tuple[str, bytes]:
    """The key and the bytes to store: a `.zst` patch against the base, or a whole `.gz`."""
    import zstandard

    base = _gunzipped(packed_base)
    if base and len(content) >= SMALLEST_PATCHED_BYTES:
        parameters = zstandard.ZstdCompressionParameters.from_level(
            9, window_log=(len(base) + len(content)).bit_length(), hash_log=22, write_checksum=True
        )
        packer = zstandard.ZstdCompressor(dict_data=_prefix(base), compression_params=parameters)
        patch = packer.compress(content)
        if len(patch) <= _LARGEST_PATCH_BYTES:
            return key_of(sha256, "zst"), patch
    return key_of(sha256), gzip.compress(content, compresslevel=6, mtime=0)


def unpack(folder: Folder, vintage: Vintage) -> bytes:
    """The file exactly as it arrived."""
    import zstandard

    content = _gunzipped(folder.read(vintage.base or vintage.key))
    if content and vintage.base:
        try:
            unpacker = zstandard.ZstdDecompressor(dict_data=_prefix(content))
            content = unpacker.decompress(folder.read(vintage.key) or b"")
        except zstandard.ZstdError:
            content = None
    if content is None or hashlib.sha256(content).hexdigest() != vintage.sha256:
        base = f" or its base {vintage.base}" if vintage.base else ""
        raise StorageError(f"{folder.locate(vintage.key)}{base} is lost or damaged")
    return content


def _gunzipped(packed: bytes | None) -> bytes | None:
    """None for a file that is lost or damaged."""
    try:
        return gzip.decompress(packed) if packed else None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return None


def key_of(sha256: str, suffix: str = "gz") -> str:
    return f"raw/{sha256}.{suffix}"


def _prefix(base: bytes) -> Any:
    import zstandard

    return zstandard.ZstdCompressionDict(base, dict_type=zstandard.DICT_TYPE_RAWCONTENT)

"""Text as people save it: gzipped or not, with any byte-order mark and any line ending."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from rhocube.errors import InputError

_SNIFF_BYTES = 65536
_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def detect_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes mark or betray.

    What is not UTF-8 is read as Windows-1252. Digits and column names come out the same in every
    such code page; only free text can differ.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """A file's bytes, unpacked if gzipped. Failures to read become `InputError`."""
    with ExitStack() as stack:
        try:
            stream = stack.enter_context(path.open("rb"))
            packed = stream.peek(2)[:2] == _GZIP_MAGIC
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        try:
            yield cast(BinaryIO, stack.enter_context(gzip.open(stream))) if packed else stream
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{path} is a damaged gzip file: {error}") from None


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Stream a file as text with `\\n` line endings."""
    with open_bytes(path) as stream:
        buffered = io.BufferedReader(cast(io.RawIOBase, stream), _SNIFF_BYTES)
        encoding = detect_encoding(buffered.peek(_SNIFF_BYTES))
        yield io.TextIOWrapper(buffered, encoding=encoding, errors="replace")


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    """A whole file, unpacked if gzipped, refused past a size."""
    with open_bytes(path) as stream:
        content = stream.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    return content


def decode_text(content: bytes) -> str:
    """Bytes as text with `\\n` line endings."""
    text = content.decode(detect_encoding(content[:_SNIFF_BYTES]), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_text(path: Path, *, max_bytes: int) -> str:
    """A whole file as text."""
    return decode_text(read_bytes(path, max_bytes=max_bytes))

"""Text as people save it: packed or not, with any byte-order mark and any line ending."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO, cast

from rhocube.errors import InputError, warn

PARQUET = "a Parquet file"
WORKBOOK = "an Excel workbook or another office document"
# A provider's file may have this many rows with one fault, or this share if that is more.
FEW_ROWS, FEW_SHARE = 8, 0.02

_GUESSES = {"cp1251": "Windows-1251", "cp1252": "Windows-1252"}
_SNIFF_BYTES = 65536
_PACKINGS: dict[bytes, tuple[str, Any]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    rb"\xfd7zXZ\0": ("xz", lzma.open),
}
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
BESIDE_THE_DATA = re.compile(
    r"(^|/)(\.[^/.]|__MACOSX/|(read.?me|licen[cs]e|copying|changelog)[^/]*$)|\.(md|pdf|html?)$",
    re.IGNORECASE,
)
_BINARY_KINDS = {
    rb"PAR1": PARQUET,
    rb"PK\x03\x04": WORKBOOK,
    rb"\xd0\xcf\x11\xe0": "an Excel workbook in the old .xls format, or one with a password",
    rb"\x1f\x9d": "packed by Unix compress (.Z); unpack it first, with gzip -d",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or Zstandard archive; unpack it first",
    rb".{257}ustar(\0|  \0)": "a tar archive; unpack it first",
    rb"\x89HDF": "an HDF5 or NetCDF file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"\xcd\xf3\0\x01": "a CDF file",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
}
_CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
# A tenth of random bytes are such characters.
_BINARY_SHARE = 0.03
_LETTERS = re.compile(rb"[A-Za-z\xa8\xaa\xaf\xb2\xb3\xb8\xba\xbf-\xff]{2,}")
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

    What is not UTF-8 is Windows-1251 or Windows-1252. Cyrillic words have no ASCII letter, while
    Western words have their accented letters among plain ones.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    # A stray byte does not spoil a file whose other letters are UTF-8.
    faults = text.count("\ufffd") - head.count("\ufffd".encode())
    if 4 * faults <= len(re.findall(r"[^\0-\x7f]", text)):
        return "utf-8"
    words = [word for word in _LETTERS.findall(head) if not word.isascii()]
    return "cp1251" if 2 * sum(min(word) > 127 for word in words) > len(words) else "cp1252"


def is_doubtful(name: str, encoding: str) -> bool:
    """Whether a name has a byte that could not be read, or letters that rest on a guess."""
    return not name.isascii() and (encoding in _GUESSES or "\ufffd" in name)


def warn_of_encoding(place: str, name: str, encoding: str) -> None:
    guess = _GUESSES.get(encoding, encoding.upper())
    warn(
        f"{place}: the name {name[:60]!r} was read as {guess}, by a guess; if it is garbled, "
        "mend it or save the file as UTF-8"
    )


def faults_are_the_rule(faulty: int, total: int) -> bool:
    """Whether a file is to be refused whole, and not only its faulty rows left out."""
    return faulty > max(FEW_ROWS, FEW_SHARE * total) or 2 * faulty >= total


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """A file's bytes, unpacked from zip, gzip, bzip2 or xz. Failures become `InputError`."""
    with ExitStack() as stack:
        try:
            stream: Any = stack.enter_context(path.open("rb"))
            head = stream.peek()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        packing = ""
        try:
            if head.startswith(_ZIP_MAGIC):
                packing = "zip archive or an Excel workbook that is damaged"
                stream = stack.enter_context(_data_in_zip(stream, path))
                head = stream.peek(16)
            for magic, (name, unpack) in _PACKINGS.items():
                if re.match(magic, head):
                    packing = f"damaged {name} file"
                    stream = stack.enter_context(unpack(stream))
            yield stream
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            if not packing:
                raise
            raise InputError(f"{path} is a {packing}: {error}") from None


def _data_in_zip(stream: BinaryIO, path: Path) -> Any:
    """The archive's one data file. An office document is a zip too, and is left whole."""
    archive = zipfile.ZipFile(stream)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        stream.seek(0)
        return stream
    files = [member for member in archive.infolist() if not member.is_dir()]
    data = [member for member in files if not BESIDE_THE_DATA.search(member.filename)] or files
    if len(data) != 1:
        names = ", ".join(repr(member.filename) for member in data[:10]) or "nothing"
        more = f" and {len(data) - 10:,} more" if len(data) > 10 else ""
        raise InputError(f"{path} holds {names}{more}, not one data file; unpack the one to read")
    # zipfile puts no bound on the memory that its other methods take.
    if data[0].flag_bits & 1 or data[0].compress_type not in (0, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path} has a password or an unusual compression; unpack it first")
    return archive.open(data[0])


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Stream a file as text with `\\n` line endings."""
    with open_bytes(path) as stream:
        buffered = io.BufferedReader(cast(io.RawIOBase, stream), _SNIFF_BYTES)
        refuse_binary(head := buffered.peek(_SNIFF_BYTES), path)
        yield io.TextIOWrapper(buffered, encoding=detect_encoding(head), errors="replace")


def read_bytes(path: Path, *, max_bytes: int, advice: str = "") -> bytes:
    """A whole file, unpacked, refused past a size."""
    with open_bytes(path) as stream:
        content = stream.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes{advice}")
    return content


def check_size(path: Path, max_bytes: int, advice: str = "") -> None:
    """Refuse a file that unpacks to more than this, without holding it."""
    size = 0
    with open_bytes(path) as stream:
        while piece := stream.read(1 << 20):
            if (size := size + len(piece)) > max_bytes:
                raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes{advice}")


def decode_text(content: bytes) -> str:
    """Bytes as text with `\\n` line endings."""
    text = content.decode(detect_encoding(content[:_SNIFF_BYTES]), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_text(path: Path, *, max_bytes: int) -> str:
    """A whole file as text."""
    refuse_binary(content := read_bytes(path, max_bytes=max_bytes), path)
    return decode_text(content)


def binary_kind(path: Path) -> str | None:
    """What an unpacked file is, in words. None if it is text."""
    with open_bytes(path) as stream:
        return _binary_kind(stream.read(_SNIFF_BYTES))


def refuse_binary(content: bytes, name: Path | str) -> None:
    """Say what a file is, rather than quote its bytes."""
    if kind := _binary_kind(content[:_SNIFF_BYTES]):
        raise InputError(f"{name} is not text: it is {kind}")


def _binary_kind(head: bytes) -> str | None:
    for magic, kind in _BINARY_KINDS.items():
        if re.match(magic, head, re.DOTALL):
            return kind
    text = decode_text(head)
    is_binary = len(_CONTROL_CHARACTER.findall(text)) > _BINARY_SHARE * len(text)
    return "a binary file of an unknown kind" if is_binary else None

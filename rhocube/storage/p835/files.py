"""Reading any stretch of a file, on a disk or inside a zip. Nothing is ever extracted."""

import bisect
import io
import struct
import threading
import zipfile
import zlib
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, NamedTuple

from rhocube.errors import InputError
from rhocube.formats.stamps import stamp_text

_PACKED_BYTES = 1 << 16
_PIECE_BYTES = 1 << 18
# A checkpoint holds the inflater's 32 kB window: about 10 MB of them for a full-size file.
_CHECKPOINT_BYTES = 1 << 22
_LOCAL_HEADER = struct.Struct("<4s22xHH")


class File(ABC):
    """Safe to share between threads. It holds no descriptor open."""

    name: str
    size: int
    stamp: str
    """Changes when the file does."""

    @abstractmethod
    def read(self, offset: int, count: int) -> bytes:
        """Exactly `count` bytes."""

    def verify(self) -> None:  # noqa: B027 - only a zip carries a checksum
        """Make sure, once, that the whole file is what its archive says."""


class DiskFile(File):
    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        try:
            self.size, self.stamp = path.stat().st_size, f"{path}:{stamp_text(path)}"
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None

    def read(self, offset: int, count: int) -> bytes:
        try:
            with self.path.open("rb") as stream:
                stream.seek(offset)
                content = stream.read(count)
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from None
        if len(content) != count:
            raise InputError(f"{self.name} is cut short: it ends before byte {offset + count:,}")
        return content


class _Cursor(NamedTuple):
    """A place in a deflated stream, with the last piece that was inflated."""

    end: int
    packed_offset: int
    crc: int
    inflater: Any
    piece: bytes


class ZipMember(File):
    """`zipfile` inflates from the start on every backward seek; this resumes from checkpoints."""

    def __init__(self, archive: File, entry: zipfile.ZipInfo) -> None:
        self.name, self.size = f"{archive.name}/{entry.filename}", entry.file_size
        self.stamp = f"{archive.stamp}:{entry.header_offset}"
        if entry.flag_bits & 1:
            raise InputError(f"{self.name} is encrypted; unpack the zip and give the folder")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            method = zipfile.compressor_names.get(entry.compress_type, "an unknown method")  # type: ignore[attr-defined]
            raise InputError(f"{self.name} is packed with {method}; unpack it and give the folder")
        self._archive, self._entry = archive, entry
        self._stored = entry.compress_type == zipfile.ZIP_STORED
        if entry.header_offset < 0 or (self._stored and entry.compress_size != self.size):
            raise self._damaged("its size or place is wrong")
        header = archive.read(entry.header_offset, _LOCAL_HEADER.size)
        magic, name_bytes, extra_bytes = _LOCAL_HEADER.unpack(header)
        if magic != b"PK\x03\x04":
            raise self._damaged("its header is missing")
        self._start = entry.header_offset + _LOCAL_HEADER.size + name_bytes + extra_bytes
        self._checkpoints = [_Cursor(0, 0, 0, zlib.decompressobj(-zlib.MAX_WBITS), b"")]
        self._cursor: _Cursor | None = None
        self._lock = threading.RLock()
        self._verified = False

    def read(self, offset: int, count: int) -> bytes:
        if offset + count > self.size:
            raise InputError(f"{self.name} is cut short: it ends before byte {offset + count:,}")
        if self._stored:
            return self._archive.read(self._start + offset, count)
        with self._lock:
            cursor, self._cursor = self._nearest_cursor(offset), None
            pieces = []
            while True:
                start = cursor.end - len(cursor.piece)
                if cursor.end > offset:
                    pieces.append(cursor.piece[max(offset - start, 0) : offset + count - start])
                if cursor.end >= offset + count:
                    self._cursor = cursor
                    return b"".join(pieces)
                cursor = self._advance(cursor)

    def verify(self) -> None:
        with self._lock:
            if self._verified:
                return
            if self._stored:
                crc = 0
                for offset in range(0, self.size, _CHECKPOINT_BYTES):
                    piece = self.read(offset, min(_CHECKPOINT_BYTES, self.size - offset))
                    crc = zlib.crc32(piece, crc)
            else:
                cursor, self._cursor = self._nearest_cursor(self.size), None
                while not cursor.inflater.eof or cursor.end < self.size:
                    cursor = self._advance(cursor)
                crc = cursor.crc
            if crc != self._entry.CRC:
                raise self._damaged("its CRC is wrong")
            self._verified = True

    def _nearest_cursor(self, offset: int) -> _Cursor:
        index = bisect.bisect_right(self._checkpoints, offset, key=lambda cursor: cursor.end)
        checkpoint, last = self._checkpoints[index - 1], self._cursor
        if last and checkpoint.end <= last.end and last.end - len(last.piece) <= offset:
            return last
        return checkpoint._replace(inflater=checkpoint.inflater.copy())

    def _advance(self, cursor: _Cursor) -> _Cursor:
        """Inflate one bounded piece. This uses up the cursor's inflater."""
        inflater, packed_offset = cursor.inflater, cursor.packed_offset
        packed = inflater.unconsumed_tail
        if not packed:
            count = min(_PACKED_BYTES, self._entry.compress_size - packed_offset)
            packed = self._archive.read(self._start + packed_offset, count)
            packed_offset += count
        ended = inflater.eof
        try:
            piece = inflater.decompress(packed, _PIECE_BYTES)
        except zlib.error as error:
            raise self._damaged(str(error)) from None
        if ended or not (packed or piece or inflater.eof):
            raise self._damaged(f"it ends after {cursor.end:,} of {self.size:,} bytes")
        end, crc = cursor.end + len(piece), zlib.crc32(piece, cursor.crc)
        if end > self.size:
            raise InputError(f"{self.name} unpacks past its stated size of {self.size:,} bytes")
        if end >= self._checkpoints[-1].end + _CHECKPOINT_BYTES:
            self._checkpoints.append(_Cursor(end, packed_offset, crc, inflater.copy(), b""))
        return _Cursor(end, packed_offset, crc, inflater, piece)

    def _damaged(self, reason: str) -> InputError:
        return InputError(f"{self.name} is damaged ({reason}); fetch the zip again")


def zip_entries(archive: File) -> list[zipfile.ZipInfo]:
    """The files that a zip lists."""
    try:
        with zipfile.ZipFile(_Stream(archive)) as opened:
            return [entry for entry in opened.infolist() if not entry.is_dir()]
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError, OSError) as error:
        raise InputError(f"{archive.name} is not a whole zip file: {error}") from None


class _Stream(io.RawIOBase):
    """A `File` as `zipfile` wants it."""

    def __init__(self, file: File) -> None:
        self._file, self._position = file, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._file.size)[whence]
        if position < 0:
            raise OSError("it is too short")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        left = max(self._file.size - self._position, 0)
        count = left if size < 0 else min(size, left)
        self._position += count
        return self._file.read(self._position - count, count) if count else b""

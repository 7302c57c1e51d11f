"""A folder on a disk."""

import errno
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

import filelock

from rhocube.errors import BusyError, DiskFullError, StorageError
from rhocube.formats.stamps import stamp_text
from rhocube.storage.folders.base import LOCK, STAGING, Folder

_FULL = (errno.ENOSPC, errno.EDQUOT)
_PROBE_WAIT_SECONDS = 0.1
_ADVICE = {
    **dict.fromkeys(_FULL, "free some space and run again; stored days are intact"),
    errno.EROFS: "make the data root writable, or choose another with --root",
    errno.EACCES: "check the permissions, or choose another data root with --root",
}


@dataclass(frozen=True)
class LocalFolder(Folder):
    path: Path

    def child(self, key: str) -> Self:
        return type(self)(self.path / key)

    def locate(self, key: str = "") -> str:
        return str(self.path / key)

    @contextmanager
    def open(self, key: str) -> Iterator[BinaryIO]:
        with self._explained("read", key), (self.path / key).open("rb") as stream:
            yield stream

    def read(self, key: str, start: int = 0, size: int | None = None) -> bytes | None:
        path = self.path / key
        with self._explained("read", key), suppress(FileNotFoundError), path.open("rb") as stream:
            stream.seek(start if start >= 0 else max(0, stream.seek(0, os.SEEK_END) + start))
            return stream.read(size)
        return None

    def write(self, key: str, content: bytes) -> None:
        staged = f"{STAGING}/{uuid.uuid4().hex}"
        with self._explained("write", key), self._new_file(staged) as stream:
            stream.write(content)
        self.move({staged: key})

    @contextmanager
    def create(self, key: str) -> Iterator[BinaryIO]:
        with self._explained("write", key), self._new_file(key) as stream:
            yield stream

    def move(self, moves: dict[str, str]) -> None:
        changed = set()
        for source, key in moves.items():
            target = self.path / key
            with self._explained("write", key):
                changed |= {target.parent, _nearest_existing(target.parent)}
                target.parent.mkdir(parents=True, exist_ok=True)
                (self.path / source).replace(target)
        with self._explained("write", ""):
            for directory in changed:
                _sync_directory(directory)

    def delete(self, key: str) -> None:
        target = self.path / key
        with self._explained("delete", key), suppress(FileNotFoundError):
            if target.is_dir() and not target.is_symlink():
                shutil.rmtree(target)
            else:
                target.unlink()

    def names(self, key: str = "") -> list[str]:
        with self._explained("list", key), suppress(FileNotFoundError):
            return sorted(entry.name for entry in (self.path / key).iterdir())
        return []

    def stamp(self, key: str) -> str | None:
        with self._explained("read", key), suppress(FileNotFoundError, NotADirectoryError):
            return stamp_text(self.path / key)
        return None

    def size(self, key: str = "") -> int:
        target = self.path / key
        if target.is_file():
            return target.stat().st_size
        total = 0
        for directory, _, names in os.walk(target):
            for name in names:
                with suppress(FileNotFoundError):  # a run may be moving files meanwhile
                    total += Path(directory, name).stat().st_size
        return total

    def free_bytes(self) -> int:
        return shutil.disk_usage(_nearest_existing(self.path)).free

    def zarr_store(self, key: str) -> Any:
        from zarr.storage import LocalStore

        return LocalStore(self.path / key, read_only=True)

    def is_locked(self) -> bool:
        with (
            self._explained("read", LOCK),
            suppress(FileNotFoundError, NotADirectoryError),
            (self.path / LOCK).open("rb") as stream,
        ):
            return _is_held(stream)
        return False

    @contextmanager
    def _exclusive(self, wait_seconds: float) -> Iterator[None]:
        # The kernel drops this lock when its holder dies, so none is ever stale.
        lock = filelock.FileLock(self.path / LOCK, thread_local=False)
        with self._explained("write", ""):
            self.path.mkdir(parents=True, exist_ok=True)
            while not lock.is_locked:
                try:
                    lock.acquire(timeout=wait_seconds)
                except filelock.Timeout:
                    if self.is_locked():
                        raise BusyError(self.busy_message()) from None
                    wait_seconds = _PROBE_WAIT_SECONDS  # only another's `is_locked` was in the way
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _new_file(self, key: str) -> Iterator[BinaryIO]:
        target = self.path / key
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())

    @contextmanager
    def _explained(self, action: str, key: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = f"; {_ADVICE[error.errno]}" if error.errno in _ADVICE else ""
            kind = DiskFullError if error.errno in _FULL else StorageError
            raise kind(
                f"cannot {action} {self.locate(key)}: {error.strerror or error}{advice}"
            ) from error


def _is_held(lock_file: BinaryIO) -> bool:
    """Only a writer's lock refuses a shared one, which lasts until the file is closed."""
    try:
        if sys.platform == "win32":
            lock_file.read(1)
        else:
            import fcntl

            fcntl.flock(lock_file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    return False


def _nearest_existing(path: Path) -> Path:
    return next(candidate for candidate in (path, *path.parents) if candidate.exists())


def _sync_directory(directory: Path) -> None:
    """Make a rename survive a power cut. Windows cannot open a directory."""
    if os.name == "posix":
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

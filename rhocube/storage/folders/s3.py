"""A folder in an S3 bucket. Credentials come from the usual AWS variables and files."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, BinaryIO, Self

from rhocube.errors import StorageError, UnreachableStorageError
from rhocube.model.support.extras import require
from rhocube.storage.folders.base import LOCK, Folder
from rhocube.storage.folders.lease import Lease


class S3Folder(Folder):
    def __init__(self, path: str, endpoint: str | None, lease_seconds: float) -> None:
        self._path, self._endpoint, self._lease_seconds = path, endpoint, lease_seconds
        self._lease: Lease | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # Neither the connection nor the lease travels to a worker.
        return type(self), (self._path, self._endpoint, self._lease_seconds)

    def child(self, key: str) -> Self:
        return type(self)(self._full(key), self._endpoint, self._lease_seconds)

    def locate(self, key: str = "") -> str:
        return f"s3://{self._full(key)}"

    @contextmanager
    def open(self, key: str) -> Iterator[BinaryIO]:
        with self._explained("read", key), self._fs.open(self._full(key), "rb") as stream:
            yield stream

    def read(self, key: str, start: int = 0, size: int | None = None) -> bytes | None:
        with self._explained("read", key), suppress(FileNotFoundError):
            end = None if size is None else start + size
            return self._fs.cat_file(self._full(key), start=start or None, end=end)
        return None

    def write(self, key: str, content: bytes) -> None:
        with self._explained("write", key):
            self._fs.pipe_file(self._full(key), content)

    @contextmanager
    def create(self, key: str) -> Iterator[BinaryIO]:
        with self._explained("write", key), self._fs.open(self._full(key), "wb") as stream:
            yield stream

    def move(self, moves: dict[str, str]) -> None:
        if not moves:
            return
        sources = [self._full(source) for source in moves]
        for source, key in zip(sources, moves.values(), strict=True):
            with self._explained("write", key):
                self._fs.cp_file(source, self._full(key))
        with self._explained("delete", next(iter(moves))):
            for source in sources:
                self._fs.rm_file(source)

    def delete(self, key: str) -> None:
        with self._explained("delete", key), suppress(FileNotFoundError):
            for path in self._fs.find(self._full(key)):
                self._fs.rm_file(path)

    def names(self, key: str = "") -> list[str]:
        with self._explained("list", key), suppress(FileNotFoundError):
            return sorted(path.rpartition("/")[2] for path in self._fs.ls(self._full(key)))
        return []

    def stamp(self, key: str) -> str | None:
        bucket, _, name = self._full(key).partition("/")
        with self._explained("read", key), suppress(FileNotFoundError):
            return self._fs.call_s3("head_object", Bucket=bucket, Key=name)["ETag"]
        return None

    def size(self, key: str = "") -> int:
        with self._explained("list", key):
            found = self._fs.find(self._full(key), detail=True)
        return sum(entry["size"] for entry in found.values())

    def free_bytes(self) -> None:
        return None

    def zarr_store(self, key: str) -> Any:
        from zarr.storage import FsspecStore

        filesystem = self._connect(asynchronous=True)
        return FsspecStore(filesystem, read_only=True, path=self._full(key))

    def is_locked(self) -> bool:
        with self._explained("read", LOCK):
            return Lease(self._fs, self._full(LOCK), self._lease_seconds, "").is_held()

    def check_lock(self) -> None:
        if self._lease is not None:
            with self._explained("write", LOCK):
                self._lease.renew()

    @contextmanager
    def _exclusive(self, wait_seconds: float) -> Iterator[None]:
        lease = Lease(self._fs, self._full(LOCK), self._lease_seconds, self.busy_message())
        with self._explained("write", ""):
            lease.acquire(wait_seconds)
        self._lease = lease
        try:
            yield
        finally:
            self._lease = None
            lease.release()

    @cached_property
    def _fs(self) -> Any:
        return self._connect(asynchronous=False)

    def _connect(self, *, asynchronous: bool) -> Any:
        s3fs = require("s3fs", extra="s3", purpose="A data root on S3")
        # With concurrent parts, every read would first ask for the file's size.
        return s3fs.S3FileSystem(
            endpoint_url=self._endpoint,
            use_listings_cache=False,
            asynchronous=asynchronous,
            max_concurrency=1,
        )

    def _full(self, key: str) -> str:
        return f"{self._path}/{key}" if key else self._path

    @contextmanager
    def _explained(self, action: str, key: str) -> Iterator[None]:
        botocore = require("botocore.exceptions", extra="s3", purpose="A data root on S3")
        try:
            yield
        except (OSError, botocore.BotoCoreError, botocore.ClientError) as error:
            lasting = PermissionError | FileNotFoundError | botocore.NoCredentialsError
            kind = StorageError if isinstance(error, lasting) else UnreachableStorageError
            raise kind(f"cannot {action} {self.locate(key)}: {error}") from error

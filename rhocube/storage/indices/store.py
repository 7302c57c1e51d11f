"""Reading the index store. A reader takes no lock.

    table.parquet          the merged values now; replacing it is what commits a change
    states/<time>.parquet  every state that the table has had, whole or as differences
    raw/<sha256>.gz|.zst   the files as they arrived
    pending.json           while a change is being written, the files that it adds

A past state is read back, never merged again, so no later parser or precedence can alter it.
"""

import datetime as dt
import json
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from rhocube.errors import StorageError
from rhocube.model.indices.snapshot import Snapshot
from rhocube.model.indices.values import Values
from rhocube.settings import Settings
from rhocube.storage.folders import Folder, open_root
from rhocube.storage.indices import embedded
from rhocube.storage.indices.encoding import Header, decode_header, decode_values, with_differences
from rhocube.storage.indices.raw import Vintage

TABLE = "table.parquet"
STATES = "states"
PENDING = "pending.json"


def now() -> np.datetime64:
    return np.datetime64(dt.datetime.now(dt.UTC).replace(tzinfo=None), "us")


def index_folder(settings: Settings) -> Folder:
    return open_root(settings).child("indices")


def state_key(time: np.datetime64 | str) -> str:
    """Keys sort by time."""
    stamp = str(np.datetime64(str(time), "us")).replace("-", "").replace(":", "")
    return f"{STATES}/{stamp}Z.parquet"


@dataclass(frozen=True)
class State:
    """The table or one of the states, with its values decoded on first use."""

    folder: Folder
    key: str
    content: bytes

    @classmethod
    def read(cls, folder: Folder, key: str) -> "State":
        content = folder.read(key)
        if content is None:
            raise StorageError(f"{folder.locate(key)} is missing; restore it from a backup")
        return cls(folder, key, content)

    @cached_property
    def header(self) -> Header:
        return decode_header(self.content, self.folder.locate(self.key))

    @cached_property
    def snapshot(self) -> Snapshot:
        issued, time = np.datetime64(self.header.first_issued), np.datetime64(self.header.time)
        return Snapshot(self._values(), issued, time)

    def _values(self) -> Values:
        values = decode_values(self.content, self.folder.locate(self.key))
        if self.key in (TABLE, self.header.whole_state):
            return values
        whole = State.read(self.folder, self.header.whole_state)
        return with_differences(whole.snapshot.values, values)


def read_head(folder: Folder) -> State | None:
    """The current state, or None if there is no store."""
    content = folder.read(TABLE)
    if content is not None:
        return State(folder, TABLE, content)
    # The table was deleted, or its first writer has not finished.
    keys = sorted(set(_all_state_keys(folder)) - set(pending_keys(folder)))
    return State.read(folder, keys[-1]) if keys else None


def pending_keys(folder: Folder) -> list[str]:
    """The files of a change that may not have been committed; the last is its state."""
    try:
        return json.loads(folder.read(PENDING) or b"[]")
    except ValueError:
        raise StorageError(f"{folder.locate(PENDING)} is damaged; delete it") from None


def cached_head(folder: Folder) -> State | None:
    return _head(_Version.of(folder))


def snapshot_at(folder: Folder, time: np.datetime64 | None = None) -> Snapshot:
    """What was known at a time, or now. Before the store began, the history that it began with."""
    version = _Version.of(folder)
    head = _head(version)
    if head is None:
        return embedded.history().snapshot
    if time is None or time >= np.datetime64(head.header.time):
        return head.snapshot
    return _past(version, time)


def vintages(folder: Folder) -> list[Vintage]:
    """Every raw file, in the order of arrival."""
    head = cached_head(folder)
    headers = [State.read(folder, key).header for key in _state_keys(head)] if head else []
    return [Vintage(header.time, **fields) for header in headers for fields in header.arrivals]


@dataclass(frozen=True)
class _Version:
    """A cache key that changes whenever the table is replaced."""

    place: str
    stamp: str | None
    folder: Folder = field(compare=False)

    @classmethod
    def of(cls, folder: Folder) -> "_Version":
        return cls(folder.locate(), folder.stamp(TABLE), folder)


@lru_cache(maxsize=2)
def _head(version: _Version) -> State | None:
    return read_head(version.folder)


@lru_cache(maxsize=2)
def _past(version: _Version, time: np.datetime64) -> Snapshot:
    head = _head(version)
    keys = _state_keys(head) if head else []
    if not keys:
        raise StorageError(f"{version.folder.locate(STATES)} is missing; restore it from a backup")
    key = keys[max(bisect_right(keys, state_key(time)) - 1, 0)]
    return State.read(version.folder, key).snapshot


def _state_keys(head: State) -> list[str]:
    """The committed states. One later than the table is a change still under way, or killed."""
    last = state_key(head.header.time)
    return [key for key in _all_state_keys(head.folder) if key <= last]


def _all_state_keys(folder: Folder) -> list[str]:
    names = folder.names(STATES)
    return [
        f"{STATES}/{name}" for name in names if name[0].isdigit() and name.endswith("Z.parquet")
    ]

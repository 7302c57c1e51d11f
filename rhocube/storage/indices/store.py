"""Reading the index store. A reader takes no lock.

    table.parquet          the merged values now; replacing it is what commits a change
    states/<time>.parquet  every state that the table has had, whole or as differences
    raw/<sha256>.gz|.zst   the files as they arrived
    pending.json           while a change is being written, the files that it adds

A past state is read back, never merged again, so no later parser or precedence can alter it.
"""

import datetime as dt
import json
import zlib
from bisect import bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from rhocube.errors import StorageError
from rhocube.model.indices.snapshot import Snapshot
from rhocube.model.indices.values import Values
from rhocube.settings import Settings
from rhocube.settings.showing import without_secrets
from rhocube.storage.folders import Folder, open_root
from rhocube.storage.indices import embedded, raw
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
        header = decode_header(self.content, self.folder.locate(self.key))
        if self.key not in (TABLE, state_key(header.time)):
            raise _damaged(self, f"it holds the state of {header.time}")
        return header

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


@dataclass(frozen=True)
class Survey:
    """The committed states that are sound, and what is wrong with the others."""

    headers: list[Header]
    checksums: dict[str, int]
    problems: list[str]

    @classmethod
    def of(cls, head: State, *, read_values: bool = False) -> "Survey":
        headers, checksums, problems = {}, {}, {}
        wanted = set(_state_keys(head))
        while wanted:
            key = wanted.pop()
            try:
                state = _checked_state(head, key)
                if read_values:
                    decode_values(state.content, head.folder.locate(key))
                headers[key], checksums[key] = state.header, zlib.crc32(state.content)
            except StorageError as error:
                problems[key] = str(error)
            else:
                named = {state.header.whole_state, state.header.previous_state} - {""}
                wanted |= {each for each in named if each not in headers and each not in problems}
        found = [headers[key] for key in sorted(headers)]
        faults = [problems[key] for key in sorted(problems)]
        return cls(found, checksums, faults or unclaimed_files(head.folder, found))

    def sound(self) -> "Survey":
        if self.problems:
            raise StorageError(self.problems[0])
        return self

    @property
    def vintages(self) -> list[Vintage]:
        found: list[Vintage] = []
        withdrawn: set[str] = set()
        for header in self.headers:
            if newly := header.retracted.keys() - withdrawn:
                found = [
                    replace(each, retracted=each.retracted or header.time)
                    if each.sha256 in newly
                    else each
                    for each in found
                ]
            withdrawn = set(header.retracted)
            found += [Vintage(header.time, **fields) for fields in header.arrivals]
        return found


def unclaimed_files(folder: Folder, headers: list[Header]) -> list[str]:
    """A raw file that came with no state is the only trace of a lost state of format 1."""
    # In the order in which a writer hands a file on: a change under way is then no loss.
    keys = set(raw.kept_keys(folder))
    keys -= set(pending_keys(folder))
    last = state_key(headers[-1].time) if headers else ""
    later = [State.read(folder, key).header for key in _all_state_keys(folder) if key > last]
    keys -= {arrival["key"] for header in (*headers, *later) for arrival in header.arrivals}
    return [
        f"a state is missing from {folder.locate(STATES)}, the one that {key} came with; "
        "restore it from a backup"
        for key in sorted(keys)
    ]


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
    return _head(Version.of(folder))


def snapshot_at(folder: Folder, time: np.datetime64 | None = None) -> Snapshot:
    """What was known at a time, or now. Before the store began, the history that it began with."""
    version = Version.of(folder)
    head = _head(version)
    if head is None:
        return embedded.history().snapshot
    if time is None or time >= np.datetime64(head.header.time):
        return head.snapshot
    return _past(version, time)


def vintages(folder: Folder) -> list[Vintage]:
    """Every raw file, in the order of arrival. Earlier releases stored whole queries."""
    head = cached_head(folder)
    found = Survey.of(head).sound().vintages if head else []
    return [replace(each, origin=without_secrets(each.origin)) for each in found]


@dataclass(frozen=True)
class Version:
    """A cache key that changes whenever a file, such as the table, is replaced."""

    place: str
    stamp: str | None
    folder: Folder = field(compare=False)

    @classmethod
    def of(cls, folder: Folder, key: str = TABLE) -> "Version":
        return cls(folder.locate(), folder.stamp(key), folder)


@lru_cache(maxsize=2)
def _head(version: Version) -> State | None:
    return read_head(version.folder)


@lru_cache(maxsize=2)
def _past(version: Version, time: np.datetime64) -> Snapshot:
    head = _head(version)
    if head is None:
        raise StorageError(f"{version.folder.locate(STATES)} is missing; restore it from a backup")
    keys, asked = _state_keys(head), state_key(time)
    if asked not in keys and asked < min(head.header.states, default="~"):
        Survey.of(head).sound()  # the table cannot tell if a state is lost from so early
    state = _checked_state(head, keys[max(bisect_right(keys, asked) - 1, 0)])
    _checked_state(head, state.header.whole_state)
    return state.snapshot


def _checked_state(head: State, key: str) -> State:
    state, recorded = State.read(head.folder, key), head.header.states.get(key)
    if recorded not in (None, zlib.crc32(state.content)):
        raise _damaged(state, "its checksum is not the one in the table")
    return state


def _damaged(state: State, reason: str) -> StorageError:
    where = state.folder.locate(state.key)
    return StorageError(f"{where} is damaged ({reason}); restore it from a backup")


def _state_keys(head: State) -> list[str]:
    """The committed states. One later than the table is a change still under way, or killed."""
    last = state_key(head.header.time)
    found = (key for key in _all_state_keys(head.folder) if key <= last)
    return sorted({*found, *head.header.states, last})


def _all_state_keys(folder: Folder) -> list[str]:
    names = folder.names(STATES)
    return [
        f"{STATES}/{name}" for name in names if name[0].isdigit() and name.endswith("Z.parquet")
    ]

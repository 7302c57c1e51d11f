"""Changing the index store: one writer at a time, and each change whole or not at all."""

import hashlib
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace

import numpy as np

from rhocube.errors import StorageError
from rhocube.model.indices.merge import Changes, merge
from rhocube.model.indices.snapshot import Snapshot
from rhocube.model.indices.values import RECORD, SHORT_SHA256, Issue, Values
from rhocube.storage.folders import Folder
from rhocube.storage.indices import embedded, raw, store
from rhocube.storage.indices.encoding import Header, differences, encode
from rhocube.storage.indices.raw import Vintage
from rhocube.storage.indices.store import PENDING, TABLE, State, Survey

# Long enough for another ingest to sit out its time-outs.
LOCK_WAIT_SECONDS = 900
# Differences grow as their whole state ages. Past this size a new whole one is the cheaper way.
_LARGEST_DIFFERENCES_BYTES = 12_000


@contextmanager
def writing(folder: Folder) -> Iterator["Writer"]:
    """Lock the store, and bring it up to this package's embedded history."""
    with folder.locked(LOCK_WAIT_SECONDS):
        writer = Writer(folder)
        history = embedded.history()
        if history.sha256 not in writer.header.histories:
            writer.add_history(history)
        writer.commit()
        yield writer


def offered_values(issue: Issue, sha256: str, downloaded: np.datetime64 | None) -> Values:
    """Two files may claim the same issue time. A new download is then the later one; between
    others nothing tells, and the checksum picks the same one whichever came first.
    """
    offered = issue.values.copy()
    offered["tiebreak"] = (
        int(sha256[:SHORT_SHA256], 16) if downloaded is None else downloaded.astype(np.int64)
    )
    return offered


class Writer:
    """Gathers files in memory; `commit` stores them as one new state."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        head = store.read_head(folder)
        self.header = replace(head.header, arrivals=[]) if head else Header("", "", "", [], {})
        self._values = head.snapshot.values if head else np.zeros(0, RECORD)
        self._files: dict[str, bytes] = {}
        self._changed = False
        self._undo_killed_change()
        if head and not head.header.states:  # a store of format 1, or one without its table
            survey = Survey.of(head, read_values=True)
            if not survey.problems:
                self.header = replace(self.header, states=survey.checksums)
        if head and head.key != TABLE:
            restored = replace(head.header, states=self.header.states)
            folder.write(TABLE, encode(self._values, restored))

    @property
    def snapshot(self) -> Snapshot:
        """The values with everything added so far."""
        return Snapshot(self._values, np.datetime64(self.header.first_issued))

    def add(self, content: bytes, issue: Issue, origin: str, *, live: bool = False) -> Changes:
        """Keep a file and merge its values. `live` says that its provider has just served it.

        A retracted file comes back into force.
        """
        sha256 = hashlib.sha256(content).hexdigest()
        if arrival := self.header.retracted.get(sha256):
            others = {key: each for key, each in self.header.retracted.items() if key != sha256}
            arrivals = [*self.header.arrivals, arrival | {"origin": origin}]
            self.header = replace(self.header, retracted=others, arrivals=arrivals)
            self._changed = True
        is_new = not self._holds(sha256)
        offered = offered_values(issue, sha256, store.now() if live and is_new else None)
        merged, changes = merge(self._values, offered)
        self._changed |= is_new or merged is not self._values
        self._values = merged
        if is_new:
            self._keep(content, sha256, issue, origin)
        return changes

    def retract(self, vintage: Vintage, values_without_it: Values) -> None:
        arrival = asdict(vintage)
        del arrival["arrived"], arrival["retracted"]
        retracted = self.header.retracted | {vintage.sha256: arrival}
        # The next state is stored whole, since differences cannot say that a value is gone.
        self.header = replace(self.header, retracted=retracted, whole_state="")
        self._values, self._changed = values_without_it, True

    def add_history(self, history: embedded.History) -> None:
        self.header = replace(
            self.header,
            first_issued=self.header.first_issued or str(history.issue.issued),
            histories=[*self.header.histories, history.sha256],
        )
        self.add(history.content, history.issue, embedded.PATH.name, live=True)
        self._changed = True

    def commit(self) -> None:
        if not self._changed:
            return
        changed = self._differences_if_small()
        time = store.now()
        if self.header.time:  # a clock that was set back must not reorder the past
            time = max(time, np.datetime64(self.header.time) + np.timedelta64(1, "us"))
        key = store.state_key(time)
        previous = store.state_key(self.header.time) if self.header.time else ""
        header = replace(self.header, time=str(time), previous_state=previous, states={})
        if changed is None:
            header = replace(header, whole_state=key)
        self._files[key] = encode(self._values if changed is None else changed, header)
        header = replace(header, states=self.header.states | {key: zlib.crc32(self._files[key])})
        table = encode(self._values, header)

        self.folder.write(PENDING, json.dumps(list(self._files)).encode())
        for name, content in self._files.items():
            self.folder.write(name, content)
        self.folder.check_lock()
        self.folder.write(TABLE, table)
        self.folder.delete(PENDING)
        self.header, self._files, self._changed = replace(header, arrivals=[]), {}, False

    def _undo_killed_change(self) -> None:
        keys = store.pending_keys(self.folder)
        if not keys:
            return
        if not self.header.time or keys[-1] > store.state_key(self.header.time):
            for key in keys:
                self.folder.delete(key)
        self.folder.delete(PENDING)

    def _holds(self, sha256: str) -> bool:
        gathered = any(arrival["sha256"] == sha256 for arrival in self.header.arrivals)
        return gathered or raw.is_kept(self.folder, sha256)

    def _keep(self, content: bytes, sha256: str, issue: Issue, origin: str) -> None:
        base_key = self.header.patch_bases.get(issue.layout)
        packed_base = (
            (self._files.get(base_key) or self.folder.read(base_key)) if base_key else None
        )
        key, packed = raw.pack(content, sha256, packed_base)
        self._files[key] = packed
        if key.endswith(".gz"):
            base_key = None
            if len(content) >= raw.SMALLEST_PATCHED_BYTES:
                bases = self.header.patch_bases | {issue.layout: key}
                self.header = replace(self.header, patch_bases=bases)
        arrival = {
            "layout": issue.layout,
            "issued": str(issue.issued.astype("M8[s]")),
            "origin": origin,
            "sha256": sha256,
            "key": key,
            "base": base_key,
        }
        self.header.arrivals.append(arrival)

    def _differences_if_small(self) -> Values | None:
        if not self.header.whole_state:
            return None
        try:
            whole = State.read(self.folder, self.header.whole_state).snapshot.values
        except StorageError:  # the loss of an old state must not stop new ones
            return None
        changed = differences(self._values, whole)
        size = len(encode(changed, replace(self.header, states={}, retracted={})))
        return changed if size <= _LARGEST_DIFFERENCES_BYTES else None

"""Changing the store of observations: one writer at a time, and each change whole or not at all."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from rhocube.settings import Settings
from rhocube.storage.folders import Folder
from rhocube.storage.indices import raw, store
from rhocube.storage.indices.writer import LOCK_WAIT_SECONDS
from rhocube.storage.observations.catalogue import (
    CATALOGUE,
    ELEMENT_SETS,
    Catalogue,
    HeldFile,
    cached_catalogue,
    observation_folder,
    read_catalogue,
)
from rhocube.storage.observations.packs import encoded_rows, repack
from rhocube.storage.observations.parts import parts_of
from rhocube.storage.observations.rows import decode_rows, encode_rows, read_rows, rows_key
from rhocube.storage.observations.verification import damage


@contextmanager
def writing(folder: Folder) -> Iterator["Writer"]:
    """Lock the store, and commit at the end unless an error ends the work."""
    with folder.locked(LOCK_WAIT_SECONDS):
        writer = Writer(folder)
        yield writer
        writer.commit()


def origins(settings: Settings) -> dict[str, str]:
    """The name or address of every file that the store has taken, by its SHA-256."""
    return {
        file.sha256: file.origin for file in cached_catalogue(observation_folder(settings)).files
    }


def retract(settings: Settings, sha256: str) -> str | None:
    """Withdraw a file, and say what went. None if it is retracted already."""
    with writing(observation_folder(settings)) as writer:
        file = writer.retract(sha256)
    return f"its {file.count:,} observations no longer count" if file else None


class Writer:
    """Stores files as they come. No reader sees them until `commit` lists them."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._catalogue = read_catalogue(folder)
        self._latest = {file.sha256: file for file in self._catalogue.files}
        self._objects = set(self._catalogue.objects)
        self._arriving: dict[str, HeldFile] = {}
        self._leaving: set[str] = set()
        self._encoded_anew: dict[str, str] = {}
        if not folder.stamp(CATALOGUE):
            folder.write(CATALOGUE, self._catalogue.encode())

    @property
    def files(self) -> tuple[HeldFile, ...]:
        """Every arrival before this change, retracted ones included."""
        return self._catalogue.files

    def is_retracted(self, sha256: str) -> bool:
        file = self._arriving.get(sha256) or self._latest.get(sha256)
        return file is not None and file.retracted is not None

    def add(
        self,
        content: bytes,
        kind: str,
        rows: pa.Table,
        origin: str,
        options: Mapping[str, Any] | None = None,
    ) -> bool:
        """Keep a file, bring it back or mend it. False if it is held whole already.

        options: those with which it was read, so that a repair can read it in the same way.
        """
        sha256 = hashlib.sha256(content).hexdigest()
        held = None if self.is_retracted(sha256) else self._latest.get(sha256)
        if sha256 in self._arriving or (
            held and not damage(self._folder, held) and read_rows(self._folder, held).equals(rows)
        ):
            return False
        encoded = encode_rows(rows, kind)
        rows_sha256 = hashlib.sha256(encoded).hexdigest()
        self._folder.write(*raw.pack(content, sha256, None))
        self._folder.write(rows_key(rows_sha256), encoded)
        if held and held.rows_sha256 == rows_sha256:
            return True
        if held:  # it was read with other options, or some of its rows then lay in the future
            self._leaving.add(sha256)
        time = rows["time"].to_numpy()
        self._arriving[sha256] = HeldFile(
            sha256,
            origin,
            kind,
            len(rows),
            rows_sha256,
            time.min(),
            time.max(),
            store.now(),
            options=None if options is None else json.dumps(options, default=list),
            parts=parts_of(rows),
        )
        self._note_objects(kind, rows)
        return True

    def restore(self, file: HeldFile, rows: pa.Table) -> bool:
        """Put back a file's rows, if these are the very same. A retracted file stays retracted."""
        encoded = encode_rows(rows, file.kind)
        rows_sha256 = hashlib.sha256(encoded).hexdigest()
        if rows_sha256 != file.rows_sha256:
            if parts_of(rows) != file.parts:
                return False
            self._encoded_anew[file.rows_sha256] = rows_sha256  # by another release of PyArrow
        self._folder.write(rows_key(rows_sha256), encoded)
        return True

    def retract(self, sha256: str) -> HeldFile | None:
        if self.is_retracted(sha256):
            return None
        self._leaving.add(sha256)
        self._objects = set()
        others = (
            f for f in self._catalogue.in_force if f.kind == ELEMENT_SETS and f.sha256 != sha256
        )
        for file, content in encoded_rows(self._folder, others):
            if content:  # one damaged file must not bar retracting another
                self._note_objects(file.kind, decode_rows(content))
        return self._latest[sha256]

    def commit(self) -> None:
        if not (self._arriving or self._leaving or self._encoded_anew):
            return
        time, changed = store.now(), self._catalogue.changed
        if changed is not None:  # a clock that was set back must not reorder the past
            time = max(time, changed + np.timedelta64(1, "us"))
        files = [
            replace(file, retracted=time)
            if file.retracted is None and file.sha256 in self._leaving
            else file
            for file in self._catalogue.files
        ]
        files += [replace(file, arrived=time) for file in self._arriving.values()]
        renewed = [file for file in files if file.rows_sha256 in self._encoded_anew]
        files = [
            replace(file, rows_sha256=self._encoded_anew.get(file.rows_sha256, file.rows_sha256))
            for file in files
        ]
        repack(self._folder, files, [*self._arriving.values(), *renewed])
        files = self._with_parts(files)
        self._folder.check_lock()
        self._folder.write(CATALOGUE, Catalogue(tuple(files), frozenset(self._objects)).encode())

    def _with_parts(self, files: list[HeldFile]) -> list[HeldFile]:
        """Brings the files of format 1 up to date."""
        lacking = encoded_rows(self._folder, (file for file in files if not file.parts))
        found = {file: parts_of(decode_rows(content)) for file, content in lacking if content}
        return [replace(file, parts=found[file]) if file in found else file for file in files]

    def _note_objects(self, kind: str, rows: pa.Table) -> None:
        if kind == ELEMENT_SETS:
            self._objects.update(rows["number"].unique().to_pylist())

"""Checks every file of the index store. Like any reader, it takes no lock."""

from dataclasses import dataclass

import numpy as np

from rhocube.errors import StorageError
from rhocube.storage.folders import Folder
from rhocube.storage.indices import raw, store
from rhocube.storage.indices.store import TABLE, State, Survey


@dataclass(frozen=True)
class StoreFindings:
    problems: list[str]
    states: int = 0
    raw_files: int = 0


def verify_store(folder: Folder) -> StoreFindings | None:
    """None if there is no store."""
    try:
        head = store.read_head(folder)
        if head is None:
            lost = store.unclaimed_files(folder, [])
            return StoreFindings(lost) if lost else None
        values = head.snapshot.values
        survey = Survey.of(head, read_values=True)
    except StorageError as error:
        return StoreFindings([str(error)])
    problems = list(survey.problems)
    if head.key != TABLE:
        problems.append(f"{folder.locate(TABLE)} is missing; the next ingest or run restores it")
    elif not problems:
        last = State.read(folder, store.state_key(head.header.time))
        if not np.array_equal(values, last.snapshot.values):
            problems.append(f"{folder.locate(TABLE)} differs from the last state; delete it")
    latest = {each.sha256: each for each in survey.vintages}
    in_force = [each for each in latest.values() if not each.retracted]
    for vintage in in_force:
        try:
            raw.unpack(folder, vintage)
        except StorageError as error:
            problems.append(f"{error}; restore it from a backup")
    return StoreFindings(problems, len(survey.headers), len(in_force))

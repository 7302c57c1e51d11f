"""Loads the list of files, and their observations, from the store."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from rhocube.model.assimilation.observations import Observations
from rhocube.settings import Settings
from rhocube.storage.indices.access import as_of_time
from rhocube.storage.observations.catalogue import (
    ELEMENT_SETS,
    MEASURED,
    HeldFile,
    cached_catalogue,
    observation_folder,
)
from rhocube.storage.observations.merging import merge_element_sets, merge_measured
from rhocube.storage.observations.packs import encoded_rows
from rhocube.storage.observations.rows import decode_rows, lost_rows, rows_between


def list_files(settings: Settings, as_of: Any = None) -> list[HeldFile]:
    """Every arrival in its order, retracted ones included, as it stood at a time or stands now."""
    time, files = as_of_time(as_of), cached_catalogue(observation_folder(settings)).files
    if time is None:
        return list(files)
    return [
        file if file.retracted is None or file.retracted <= time else replace(file, retracted=None)
        for file in files
        if file.arrived <= time
    ]


def held_files(settings: Settings, as_of: Any = None) -> list[HeldFile]:
    """The files that had arrived and were not retracted, in the order of their checksums."""
    held = (file for file in list_files(settings, as_of) if file.retracted is None)
    return sorted(held, key=lambda file: file.sha256)


def last_change(settings: Settings) -> np.datetime64 | None:
    """When the store last changed, if there is one. As `as_of`, it pins what is held now."""
    return cached_catalogue(observation_folder(settings)).changed


def load_observations(
    settings: Settings,
    files: Iterable[HeldFile],
    start: np.datetime64 | None = None,
    end: np.datetime64 | None = None,
) -> Observations:
    """What these files observed from `start` up to, but not including, `end`."""
    tables = load_rows(settings, files, start, end)
    return Observations(merge_element_sets(tables[ELEMENT_SETS]), merge_measured(tables[MEASURED]))


def load_rows(
    settings: Settings,
    files: Iterable[HeldFile],
    start: np.datetime64 | None = None,
    end: np.datetime64 | None = None,
) -> dict[str, list[pa.Table]]:
    """The same before they are merged: by kind, a table for each file that has rows there."""
    folder = observation_folder(settings)
    span = "0001" if start is None else start, "9999" if end is None else end
    since, until = np.array(span, "M8[us]")
    wanted = (file for file in files if file.first < until and file.last >= since)
    tables: dict[str, list[pa.Table]] = {ELEMENT_SETS: [], MEASURED: []}
    for file, content in encoded_rows(folder, wanted):
        if content is None:
            raise lost_rows(folder, file)
        if len(rows := rows_between(decode_rows(content), since, until)):
            tables[file.kind].append(rows)
    return tables

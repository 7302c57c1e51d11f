"""Stores the facts about a product's days whose change does not make a day be recomputed."""

import datetime as dt
import json
from collections.abc import Mapping
from functools import cached_property

from rhocube.errors import InputError, StorageError
from rhocube.formats.provenance import Facts
from rhocube.formats.times import days_between
from rhocube.storage.folders import Folder

_ONE_DAY = dt.timedelta(1)


class DayNotes:
    """A JSON file with an entry for each run of days that have the same facts."""

    def __init__(self, folder: Folder | None, key: str) -> None:
        self._folder, self._key = folder, key

    @cached_property
    def by_day(self) -> dict[dt.date, Facts]:
        if self._folder is None:
            return {}
        try:
            return {
                day: facts
                for first, last, stored in json.loads(self._folder.read(self._key) or b"[]")
                for facts in [dict(stored)]
                for day in days_between(*map(dt.date.fromisoformat, (first, last)))
            }
        except (ValueError, TypeError, InputError):
            raise StorageError(
                f"{self._folder.locate(self._key)} is damaged; delete it, and a run over the same "
                "days writes it again"
            ) from None

    def update(self, changes: Mapping[dt.date, Facts]) -> None:
        if self._folder is None or all(self.by_day.get(d, {}) == f for d, f in changes.items()):
            return
        self.by_day.update(changes)
        runs: list[list] = []
        for day, facts in sorted(self.by_day.items()):
            if runs and runs[-1][1:] == [day - _ONE_DAY, facts]:
                runs[-1][1] = day
            elif facts:
                runs.append([day, day, facts])
        lines = (json.dumps(run, default=str, sort_keys=True) for run in runs)
        self._folder.write(self._key, ("[\n" + ",\n".join(lines) + "\n]\n").encode())

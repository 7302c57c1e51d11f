"""GFZ: the combined file and its nowcast, the 3-hourly file, and the JSON service.

None states when it was issued, so that is taken as the time of its last value.
"""

from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.formats.cells import Mask
from rhocube.formats.feeds.rows import Rows, data_lines, split_numbers
from rhocube.model.indices.kp import ap_to_kp
from rhocube.model.indices.values import (
    FIRST_DAY,
    FLUX_READING,
    Index,
    Issue,
    Source,
    Standing,
    Values,
    make_issue,
    make_values,
    slot_times,
)
from rhocube.model.numerics.arrays import Floats


def parse_daily(text: str) -> Issue:
    rows, lines = data_lines(text, "#")
    table = split_numbers(rows, lines, 28)
    day = rows.distinct(rows.days(*table[:, :3].T))
    rows = rows.on(day)
    rows.ap(_given(table[:, 15:23]))
    kp = rows.thirds(_given(table[:, 7:15]))
    kp[rows.unknown("D", table[:, 27], (0, 1, 2))] = np.nan
    return _issue(
        "GFZ daily",
        # D speaks of Kp and the sunspot number only.
        make_values(Index.F107, day, rows.flux(_given(table[:, 25])), Standing.DEFINITIVE),
        make_values(Index.KP, slot_times(day), kp, _standing(table[:, 27:] > 0)),
    )


def parse_three_hourly(text: str) -> Issue:
    rows, lines = data_lines(text, "#")
    table = split_numbers(rows, lines, 10)
    rows.one_of("the hour", table[:, 3], range(0, 24, 3))
    time = rows.distinct(rows.days(*table[:, :3].T) + table[:, 3].astype("m8[h]"))
    rows.ap(_given(table[:, 8]))
    kp = rows.thirds(_given(table[:, 7]))
    kp[rows.unknown("D", table[:, 9], (0, 1))] = np.nan
    return _issue("GFZ 3-hourly", make_values(Index.KP, time, kp, _standing(table[:, 9] > 0)))


def parse_json(document: dict[str, Any]) -> Issue:
    name = next((name for name in ("Kp", "ap", "Fobs") if name in document), None)
    if name is None:
        others = ", ".join(sorted(set(document) - {"datetime", "meta", "status"}))
        raise InputError(f"it holds GFZ's {others!r:.40}; ask the service for Kp or Fobs")
    arrays = [document[key] for key in ("datetime", name, "status") if key in document]
    if not all(isinstance(array, list) and len(array) == len(arrays[0]) for array in arrays):
        raise InputError(f"its datetime, {name} and status are not lists of one length")
    rows = Rows(range(1, len(arrays[0]) + 1), "entry")
    time, value = rows.times(arrays[0]), _given(rows.floats(name, arrays[1]))
    if name == "Fobs":
        day = rows.distinct(time.astype("M8[D]"))
        return _issue(
            "GFZ JSON", make_values(Index.F107, day, rows.flux(value), Standing.DEFINITIVE)
        )
    status = np.array([str(each) for each in document.get("status", ["pre"] * time.size)], str)
    kp = rows.thirds(value if name == "Kp" else ap_to_kp(rows.ap(value)))
    kp[rows.unknown("status", status, ("def", "pre"))] = np.nan
    return _issue(
        "GFZ JSON", make_values(Index.KP, rows.slots(time), kp, _standing(status == "def"))
    )


def _given(values: Floats) -> Floats:
    return np.where(values == -1, np.nan, values)


def _standing(definitive: Mask) -> np.ndarray:
    return np.where(definitive, Standing.DEFINITIVE, Standing.PROVISIONAL)


def _issue(layout: str, *parts: Values) -> Issue:
    # The 3 hours in progress already have a Kp, so their start is all that is sure to be past.
    issued = max(
        (part["time"] + FLUX_READING * (part["index"] == Index.F107)).max(initial=FIRST_DAY)
        for part in parts
    )
    return make_issue(layout, Source.GFZ, issued, *parts)

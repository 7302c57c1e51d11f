"""Reads the start and end of a time span. A date, month or year stands for all of it."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from rhocube.errors import InputError
from rhocube.formats.dates import period_named_by
from rhocube.formats.times import to_instant

_WHOLE_PERIODS = ("Y", "M", "D")


def last_moment(time: Any) -> np.datetime64:
    """A date stands for its whole day, "2024-05" for the month and "2024" for the year."""
    if isinstance(time, pd.Period):
        return to_instant(time + 1) - np.timedelta64(1, "us")
    moment, unit = to_instant(time), _unit_of(time)
    if unit not in _WHOLE_PERIODS:
        return moment
    following = moment.astype(f"datetime64[{unit}]") + np.array(1, f"timedelta64[{unit}]")
    return np.datetime64(following - np.timedelta64(1, "us"))


def checked_span(start: Any, end: Any) -> tuple[np.datetime64, np.datetime64]:
    first, last = to_instant(start), last_moment(end)
    if last < first:
        raise InputError(f"the end, {end}, is before the start, {start}")
    return first, last


def open_span(start: Any, end: Any) -> tuple[np.datetime64, np.datetime64]:
    """As `checked_span`, but an end that is None leaves out no element set."""
    return checked_span("1900" if start is None else start, "2198" if end is None else end)


def minute_text(time: np.datetime64) -> str:
    return str(time.astype("datetime64[m]")).replace("T", " ")


def _unit_of(time: Any) -> str | None:
    if isinstance(time, np.datetime64):
        return np.datetime_data(time.dtype)[0]
    if isinstance(time, str):
        return period_named_by(time.strip())
    return "D" if type(time) is dt.date else None

"""Reads the start and end of a time span. A date, month or year stands for all of it."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from rhocube.errors import InputError
from rhocube.formats.dates import period_named_by
from rhocube.formats.times import EARLIEST, LATEST, to_day, to_instant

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


def read_span(
    start: Any, end: Any, *, date_ends_at_midnight: bool = False
) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """The first and last moment, either of which may be left open.

    date_ends_at_midnight: a date as the end is its 00:00, as on a track. A month or a year is not.
    """
    first, last = _one_time("start", start), _one_time("end", end)
    if last is not None and not (date_ends_at_midnight and _unit_of(end) == "D"):
        last = last_moment(end)
    if first is not None and last is not None and last < first:
        raise InputError(f"the end, {end}, is before the start, {start}")
    return first, last


def checked_span(
    start: Any, end: Any, otherwise: tuple[Any, Any] = (None, None)
) -> tuple[np.datetime64, np.datetime64]:
    """As `read_span`, with `otherwise` for an end that is left open."""
    first, last = read_span(start, end)
    return (
        to_instant(otherwise[0]) if first is None else first,
        last_moment(otherwise[1]) if last is None else last,
    )


def open_span(start: Any, end: Any) -> tuple[np.datetime64, np.datetime64]:
    """As `checked_span`, but an end that is left open leaves nothing out."""
    return checked_span(start, end, (EARLIEST, LATEST - np.timedelta64(2, "D")))


def span_of_days(start: Any, end: Any) -> tuple[Any, Any]:
    """The first and last date, or None for an end that is left open."""
    first, last = (None if time is None else to_day(time) for time in read_span(start, end))
    return first, last


def minute_text(time: np.datetime64) -> str:
    return str(time.astype("datetime64[m]")).replace("T", " ")


def _one_time(name: str, value: Any) -> np.datetime64 | None:
    refusal = f"the {name}, {value!r}, is not one time; write it as 2024-05-11T03:00"
    return None if value is None else to_instant(value, refusal)


def _unit_of(time: Any) -> str | None:
    if isinstance(time, pd.Period):
        return time.freqstr
    if isinstance(time, np.datetime64):
        return np.datetime_data(time.dtype)[0]
    if isinstance(time, str):
        return period_named_by(time.strip())
    return "D" if type(time) is dt.date else None

"""Converts the times that users give to UTC `datetime64[us]`.

astropy's and cftime's times are known by their attributes, so that neither library is imported.
"""

import datetime as dt
import re
import struct
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, cast

import numpy as np
import pandas as pd

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import Times

EARLIEST = np.datetime64("1900-01-01")
LATEST = np.datetime64("2200-01-01")

_NAT = np.datetime64("NaT", "us")
_EARLIEST_US, _LATEST_US = np.array([EARLIEST, LATEST], "M8[us]").view(np.int64).tolist()
_NANOSECONDS = {
    unit: int(np.ones((), f"m8[{unit}]").astype("m8[ns]").view(np.int64))
    for unit in ("D", "h", "m", "s", "ms", "us", "ns")
}
_COUNT = struct.Struct("q")
_EPOCH_UTC = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_EPOCH = _EPOCH_UTC.replace(tzinfo=None)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:[0-5]\d)?)?")
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def to_utc(time: Any) -> Times:
    """Convert text, or times of Python, NumPy, pandas, polars, astropy or cftime, in their shape.

    A time without a zone is UTC; one with a zone or a scale is converted. A pandas Period is its
    first moment. None, NaN and masked times become NaT.
    """
    if is_astropy_time(time):
        time = _from_astropy(time)
    elif isinstance(getattr(time, "dtype", None), pd.DatetimeTZDtype) and np.ndim(time) == 1:
        time = pd.DatetimeIndex(time).tz_convert(None)
    elif np.ma.isMaskedArray(time) or (isinstance(time, np.ndarray) and hasattr(time, "unmasked")):
        blank: Any = _NAT if time.dtype.kind == "M" else None
        time = np.where(cast(Any, time).mask, blank, np.asarray(time))
    elif isinstance(time, list | tuple) and any(map(_is_lost_in_asarray, time)):
        time = [to_utc(item) for item in time]
    values = np.asarray(time)
    if values.dtype.kind != "M":
        values = _from_objects(values.ravel().tolist()).reshape(values.shape)
    _check_range(values)
    return values.astype("datetime64[us]", copy=False)


def plain_microseconds(time: Any) -> int | None:
    """Microseconds since 1970 for one time of a common kind. None leaves it to `to_utc`."""
    try:
        if type(time) is np.datetime64:
            unit, multiple = np.datetime_data(time.dtype)
            (count,) = _COUNT.unpack(time)  # type: ignore[arg-type]
            time_us = count * multiple * _NANOSECONDS[unit] // 1000
            return time_us if _EARLIEST_US <= time_us < _LATEST_US else None
        if type(time) is str and _PLAIN_ISO.fullmatch(time):
            time = dt.datetime.fromisoformat(time)
        elif type(time) is pd.Timestamp:
            return time.value // 1000
        if type(time) is dt.date:
            time = dt.datetime.combine(time, dt.time())
        if type(time) is dt.datetime:
            since = time - (_EPOCH if time.tzinfo is None else _EPOCH_UTC)
            return (since.days * 86400 + since.seconds) * 1_000_000 + since.microseconds
    except (KeyError, ValueError, OverflowError):
        pass
    return None


def is_astropy_time(value: Any) -> bool:
    return hasattr(type(value), "sidereal_time")


def is_cftime(value: Any) -> bool:
    return hasattr(value, "calendar") and hasattr(value, "has_year_zero")


def to_instant(time: Any, refusal: str = "") -> np.datetime64:
    """One time. `refusal` is the message for none or several, if the caller can say it better."""
    instant = to_utc(time)
    if instant.shape != () or np.isnat(instant):
        raise InputError(refusal or f"{time!r} is not one date or time; write it as 2024-05-11")
    return instant.ravel()[0]


def to_moment(time: Any) -> dt.datetime:
    """One time, in the UTC zone."""
    return cast(dt.datetime, to_instant(time).item()).replace(tzinfo=dt.UTC)


def to_day(date: Any) -> dt.date:
    """The UTC day of one time."""
    return to_moment(date).date()


def today() -> dt.date:
    """The present day in UTC."""
    return dt.datetime.now(dt.UTC).date()


def days_between(start: dt.date, end: dt.date) -> list[dt.date]:
    """Every day from start to end, both included."""
    if end < start:
        raise InputError(f"the end, {end}, is before the start, {start}")
    return [start + dt.timedelta(offset) for offset in range((end - start).days + 1)]


def runs_of_days(days: Iterable[dt.date]) -> list[tuple[dt.date, dt.date]]:
    """The first and last day of each unbroken run."""
    runs: list[tuple[dt.date, dt.date]] = []
    for day in sorted(days):
        if runs and day - runs[-1][1] == dt.timedelta(1):
            runs[-1] = runs[-1][0], day
        else:
            runs.append((day, day))
    return runs


def _is_lost_in_asarray(item: Any) -> bool:
    return isinstance(item, np.ma.MaskedArray) or is_astropy_time(item)


def _from_objects(values: list[Any]) -> Times:
    times = [_one_to_utc(value) for value in values]
    if rows := [row for row, time in enumerate(times) if isinstance(time, str)]:
        # Loaded late: it needs Arrow's kernels, which plain ISO text does without.
        from rhocube.formats.dates import parse_arguments

        for row, time in zip(rows, parse_arguments([str(times[row]) for row in rows]), strict=True):
            times[row] = time
    return np.array(times, dtype="datetime64[us]")


def _one_to_utc(value: Any) -> np.datetime64 | str:
    """Text that is not plain ISO comes back as text."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        value = value.strip()
        if _PLAIN_ISO.fullmatch(value):
            with suppress(ValueError):
                value = dt.datetime.fromisoformat(value)
        if isinstance(value, str):
            return value
    elif _is_lost_in_asarray(value):
        return to_instant(value) if not np.all(value.mask) else _NAT
    elif isinstance(value, pd.Period):
        value = np.datetime64(value.asfreq("us", "start").ordinal, "us")
    elif is_cftime(value):
        if value.calendar not in _REAL_CALENDARS:
            raise InputError(f"{value} is in the {value.calendar} calendar, not the Gregorian")
        value = np.datetime64(value.isoformat())
    if pd.isna(value) is True:
        return _NAT
    if isinstance(value, dt.datetime) and value.tzinfo is not None:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    if not isinstance(value, dt.date | np.datetime64):
        raise InputError(f"{value!r} is not a time; give a string, a datetime or a datetime64")
    return np.datetime64(cast(Any, value), "us")


def _from_astropy(time: Any) -> Times:
    """By our own leap seconds: astropy may go to the network for its tables."""
    from rhocube.model.geometry.timescales import scale_to_utc

    if time.scale == "local":
        raise InputError(f"the time {time} has the scale 'local', which is not tied to UTC")
    if time.scale in ("tcg", "tcb", "tdb"):
        time = time.tt
    parts = np.asarray(time.ymdhms)
    year, month, day, hour, minute = (
        parts[name].astype(np.int64) for name in ("year", "month", "day", "hour", "minute")
    )
    seconds = (((day - 1) * 24 + hour) * 60 + minute) * 60 + parts["second"]
    clock = (year * 12 + month - 1970 * 12 - 1).astype("M8[M]") + np.rint(seconds * 1e6).astype(
        "m8[us]"
    )
    return scale_to_utc(np.where(time.mask, _NAT, clock), time.scale.upper()).reshape(time.shape)


def _check_range(values: Any) -> None:
    if values.size == 0:
        return
    # Compared as days: a far date in a coarse unit would overflow microseconds without a word.
    for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
        if not np.isnat(extreme) and not EARLIEST <= extreme.astype("datetime64[D]") < LATEST:
            raise InputError(f"time {extreme} is outside {EARLIEST} to {LATEST}")

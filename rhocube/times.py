"""Converts the times that users give to UTC `datetime64[us]`."""

import datetime as dt
import re
from typing import Any, cast

import numpy as np
import pandas as pd

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import Times

EARLIEST = np.datetime64("1900-01-01")
LATEST = np.datetime64("2200-01-01")

_YEAR_FIRST = re.compile(r"\d{4}([-/.]\d{1,2}[-/.]\d{1,2}(?!\d)|\d{4}(?!\d)|-\d\d$|$)")
_MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_FULL_YEAR = re.compile(r"(?<![\d:.+])(19|20|21)\d\d(?![\d:])")
# dateutil reads "UTC+3" as POSIX does, three hours *behind* UTC; people mean the opposite.
_NAMED_OFFSET = re.compile(r"\s*(?:UTC|GMT)\s*([+-])(\d{1,2})(?::?(\d\d))?$", re.IGNORECASE)


def to_utc(time: Any) -> Times:
    """Convert strings, datetime, datetime64 or pandas times, keeping their shape.

    A time without a zone is UTC; one with a zone is converted. None and NaN become NaT.
    """
    if isinstance(getattr(time, "dtype", None), pd.DatetimeTZDtype):
        time = pd.DatetimeIndex(time).tz_convert(None)
    values = np.asarray(time)
    if values.dtype.kind != "M":
        flat = [_one_to_utc(value) for value in values.ravel().tolist()]
        values = np.array(flat, dtype="datetime64[us]").reshape(values.shape)
    _check_range(values)
    return values.astype("datetime64[us]", copy=False)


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


def _one_to_utc(value: Any) -> np.datetime64:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        value = _parse(value.strip())
    if pd.isna(value):
        return np.datetime64("NaT", "us")
    if isinstance(value, dt.datetime) and value.tzinfo is not None:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    if not isinstance(value, dt.date | np.datetime64):
        raise InputError(f"{value!r} is not a time; give a string, a datetime or a datetime64")
    return np.datetime64(cast(Any, value), "us")


def _parse(text: str) -> dt.datetime | None:
    if text.lower() in ("", "nat", "nan"):
        return None
    unambiguous = _YEAR_FIRST.match(text) or (_MONTH_NAME.search(text) and _FULL_YEAR.search(text))
    if not unambiguous:
        raise InputError(f"cannot read the time {text!r}; write it as 2024-05-11T03:00:00Z")
    try:
        return dt.datetime.fromisoformat(text)
    except ValueError:
        pass
    try:
        spelled = _NAMED_OFFSET.sub(lambda m: f" {m[1]}{m[2]:0>2}:{m[3] or '00'}", text)
        return pd.Timestamp(spelled)
    except (ValueError, OverflowError) as error:
        raise InputError(f"cannot read the time {text!r}: {error}") from None


def _check_range(values: Any) -> None:
    if values.size == 0:
        return
    # Compared as days: a far date in a coarse unit would overflow microseconds without a word.
    for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
        if not np.isnat(extreme) and not EARLIEST <= extreme.astype("datetime64[D]") < LATEST:
            raise InputError(f"time {extreme} is outside {EARLIEST} to {LATEST}")

"""Columns of dates and times in text, as UTC."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rhocube.formats.tables.cells import Mask, as_mask, matches, refuse_cells, tidy, try_cast
from rhocube.model.numerics.arrays import Floats, Times

DATE_ORDERS = ("dmy", "mdy")
ORDER_ADVICE = "pass --date-order dmy or mdy (date_order= in Python), or write the year first"

_MONTH_NAMES = pa.array(re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdec"))
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_DATE = (
    rf"{_WEEKDAY}(?P<first>\d{{1,4}}|{_MONTH})[-/. ]+(?P<middle>\d{{1,3}}|{_MONTH})"
    r"(?:[-/., ]+(?P<last>\d{1,4}))?"
)
_CLOCK = (
    r"(?:(?:t|_|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" *(?P<half>am|pm)?)?"
)
_ZONE = r" *(?:z|utc?|gmt)? *(?:(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?)?"
_PACKED_DATE = r"^((?:19|20|21)\d\d)(\d\d)(\d\d)($|[t_ ]|\d{4}(?:\d\d)?z?$)"
_PACKED_CLOCK = r"^(\d{4}-\d\d-\d\d)[t_ ]?(\d\d)(\d\d)(?:(\d\d)|$|z$)"
_ADVICE = "write it as 2024-05-11T03:00:00Z"


def parse_times(cells: pa.Array, date_order: Callable[[], str | None], *, stated: bool) -> Times:
    """Text as UTC; NaT where missing.

    `date_order` is asked only if a year comes last. Two-digit years need a `stated` order.
    """
    if (time := _parse_iso(cells)) is not None:
        return time
    text = tidy(cells)
    if (time := _parse_iso(text)) is not None:
        return time
    given = as_mask(text.is_valid())
    parts = _Parts(text)
    if (unread := given & ~parts.found).any():
        is_number = matches(text, r"[+-]?[\d.,]+(?:[eE][+-]?\d+)?")[unread.argmax()]
        what = "a bare number (a spreadsheet's day count?), not" if is_number else "not"
        refuse_cells(unread, f"is {what} a time that can be read; {_ADVICE}")
    day = _days(parts, date_order, stated)
    return day + _since_utc_midnight(parts)


def order_shown_by(cells: pa.Array) -> str | None:
    """The order of day and month, if a date with its year last has a number above 12."""
    parts = _Parts(tidy(cells))
    open_order = parts.year_last & ~parts.named("first") & ~parts.named("middle")
    day_first = open_order & (parts.number("first") > 12)
    month_first = open_order & (parts.number("middle") > 12)
    if not (day_first | month_first).any():
        return None
    return "dmy" if day_first[(day_first | month_first).argmax()] else "mdy"


def calendar_days(year: Floats, month: Floats, day: Floats, *, day_of_year: Mask) -> Times:
    """Midnight of each date; NaT where a part is NaN. A day of the year has month 1."""
    given = ~np.isnan(year + month + day)
    fits = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1) & (day < 367)
    fits &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    start = np.where(fits, (year - 1970) * 12 + month - 1, 0).astype(np.int64).view("M8[M]")
    date = start.astype("M8[D]") + np.where(fits, day - 1, 0).astype(np.int64).view("m8[D]")
    fits &= date < start + np.where(day_of_year, 12, 1).astype("m8[M]")
    refuse_cells(given & ~fits, "is not a date in the calendar")
    return np.where(given, date.astype("M8[us]"), np.datetime64("NaT", "us"))


def time_of_day(hour: Floats, minute: Floats, second: Floats) -> np.ndarray:
    """The time since midnight. 24:00 is the next day, and a leap second the second after it."""
    seconds = hour * 3600 + minute * 60 + second
    negative = (hour < 0) | (minute < 0) | (second < 0)
    too_large = (minute >= 60) | (second >= 60 + (minute == 59)) | (seconds > 86400 + (hour < 24))
    refuse_cells(negative | too_large, "is not a time of day")
    return np.rint(seconds * 1e6).astype("m8[us]")


def _parse_iso(text: pa.Array) -> Times | None:
    for unit in ("us", "ns"):
        for zone in ("UTC", None):
            if (time := try_cast(text, pa.timestamp(unit, zone))) is not None:
                return time.to_numpy(zero_copy_only=False).astype("M8[us]")
    return None


class _Parts:
    """Each cell split into the three parts of its date, its clock and its zone."""

    def __init__(self, text: pa.Array) -> None:
        text = pc.ascii_lower(text)
        if matches(text, r"\d{8}.*").any():
            text = pc.replace_substring_regex(text, _PACKED_DATE, r"\1-\2-\3\4")
            text = pc.replace_substring_regex(text, _PACKED_CLOCK, r"\1t\2:\3:\4")
            text = pc.utf8_rtrim(text, ":")
        groups = pc.extract_regex(text, f"^{_DATE}{_CLOCK}{_ZONE}$")
        self._groups = {
            field.name: values for field, values in zip(groups.type, groups.flatten(), strict=True)
        }
        self.year_first = (self.length("first") == 4) & ~self.named("first")
        self.day_of_year = self.year_first & (self.length("middle") == 3) & ~self.named("middle")
        whole = (self.length("last") > 0) != self.day_of_year
        zone_has_clock = (self.length("sign") == 0) | (self.length("hour") > 0)
        self.found = as_mask(groups.is_valid()) & whole & zone_has_clock
        self.year_last = self.found & ~self.year_first

    def length(self, group: str) -> np.ndarray:
        return pc.binary_length(self._groups[group]).fill_null(0).to_numpy()

    def named(self, group: str) -> Mask:
        return as_mask(pc.ascii_is_alpha(self._groups[group]))

    def equals(self, group: str, word: str) -> Mask:
        return as_mask(pc.equal(self._groups[group], word))

    def number(self, group: str, default: float = np.nan) -> Floats:
        """A part's value; a month's name counts as its number."""
        text, named = self._groups[group], self.named(group)
        digits = pc.if_else(named | (self.length(group) == 0), None, text)
        values = pc.replace_substring(digits, ",", ".").cast(pa.float64()).fill_null(default)
        if not named.any():
            return values.to_numpy()
        month = pc.index_in(pc.utf8_slice_codeunits(text, 0, 3), _MONTH_NAMES)
        return np.where(named, month.to_numpy(zero_copy_only=False) + 1, values.to_numpy())


def _days(parts: _Parts, date_order: Callable[[], str | None], stated: bool) -> Times:
    first, middle, last = (parts.number(group) for group in ("first", "middle", "last"))
    short_year = parts.year_last & (parts.length("last") <= 2)
    if not stated:
        refuse_cells(short_year, f"has no four-digit year; {ORDER_ADVICE}")
    # No satellite flew before 1957.
    final_year = np.where(short_year, last + np.where(last < 57, 2000, 1900), last)

    month_first = parts.named("first")
    open_order = parts.year_last & ~month_first & ~parts.named("middle") & (first != middle)
    if open_order.any():
        order = date_order()
        if order is None:
            refuse_cells(open_order, f"could have its day or its month first; {ORDER_ADVICE}")
        month_first = month_first | (open_order & (order == "mdy"))
        month_too_large = open_order & (np.where(month_first, first, middle) > 12)
        refuse_cells(month_too_large, f"does not fit the table's date order, {order}")
    return calendar_days(
        np.where(parts.year_first, first, final_year),
        np.select([parts.day_of_year, month_first], [1, first], middle),
        np.select([parts.day_of_year | month_first, parts.year_first], [middle, last], first),
        day_of_year=parts.day_of_year,
    )


def _since_utc_midnight(parts: _Parts) -> np.ndarray:
    hour, minute, second = (parts.number(group, 0) for group in ("hour", "minute", "second"))
    twelve_hour = parts.length("half") > 0
    refuse_cells(twelve_hour & (hour > 12), "is not a time of day")
    hour = np.where(twelve_hour, hour % 12 + 12 * parts.equals("half", "pm"), hour)
    zone_hour, zone_minute = parts.number("zone_hour", 0), parts.number("zone_minute", 0)
    refuse_cells((zone_hour > 14) | (zone_minute > 59), "has no valid time zone")
    ahead_minutes = (zone_hour * 60 + zone_minute) * np.where(parts.equals("sign", "-"), -1, 1)
    return time_of_day(hour, minute, second) - ahead_minutes.astype("m8[m]")

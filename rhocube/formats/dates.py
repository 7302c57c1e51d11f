"""The one grammar of times in text, for arguments, tables and orbit files."""

import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rhocube.errors import InputError
from rhocube.formats import zones
from rhocube.formats.cells import (
    CellError,
    Mask,
    as_mask,
    matches,
    refuse_cells,
    tidy,
    try_cast,
)
from rhocube.model.numerics.arrays import Floats, Times

DATE_ORDERS = ("dmy", "mdy")
ORDER_ADVICE = "pass --date-order dmy or mdy (date_order= in Python), or write the year first"

_MONTH_NAMES = pa.array(re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdec"))
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_DATE = (
    rf"(?:{_WEEKDAY}[.,]? +)?(?P<first>\d{{1,4}}|{_MONTH})[-/., ]+(?P<middle>\d{{1,3}}|{_MONTH})"
    rf"(?:[-/., ]+(?P<last>\d{{1,4}}))?(?:,? +{_WEEKDAY}|t$)?"
)
_CLOCK = (
    r"(?:(?:[-_/:]| *t *|[,;] *| +(?:at +|- +)?)(?P<hour>\d\d?)"
    r"(?:(?::|h ?)(?P<minute>\d\d?)(?:(?::|m ?)(?P<second>\d\d?(?:[.,]\d*)?)s?|m)?|h)?"
    r" *(?:(?P<half>[ap])\.?m\.?)?)?"
)
# Latin and Cyrillic by range: with \pL for any letter, the match takes five times as long.
_ZONE = r"(?P<zone>(?:[ ,(\[]*(?:[a-z\x{400}-\x{4ff}]+1?|[+-]\d\d?(?::?\d\d(?::\d\d)?)?)[)\]]?)*)"
# Rarer forms, rewritten in this order in the cells that do not fit the three patterns above.
_RESPELLINGS = (
    (r"^((?:19|20|21)\d\d)(\d\d)(\d\d)(\d{4}(?:\d\d)?)($|\D)", r"\1-\2-\3t\4\5"),
    (r"^((?:19|20|21)\d\d)(\d\d)(\d\d)($|[^\d.,]|, )", r"\1-\2-\3\4"),
    (r"^((?:19|20|21)\d\d)(\d{3})t", r"\1-\2t"),
    (r"(\d)(?:st|nd|rd|th)\b(?: of\b)?", r"\1"),
    (rf"(\d)({_MONTH})", r"\1 \2"),
    (rf"({_MONTH})(\d)", r"\1 \2"),
    (r"^(\d\d?(?::[\d:.]+(?: *[ap]m)?| *[ap]m))( *(?:z|utc?|gmt))?,? +(?:on +)?(.*)$", r"\3 \1\2"),
    (rf"^(.*{_MONTH}.*?) +(\d\d?:\d\d.*) (\d{{4}})$", r"\1 \3 \2"),
    (rf"^(\d{{4}})[-/., ]+(\d\d?)[-/. ]+({_MONTH})", r"\1 \3 \2"),
    (r"^([^:]*\d{4}[^:]*?)[t_ ](\d\d)(\d\d)(\d\d)($|\D)", r"\1t\2:\3:\4\5"),
    (r"^([^:]*\d{4}[^:]*?)[t_ ](\d\d)(\d\d)($|[^\d.,])", r"\1t\2:\3\4"),
)
_YEAR_OR_MONTH = re.compile(
    rf"(?:(?P<before>{_MONTH})[-/., ]*)?(?P<year>\d{{4}})(?:-(?P<number>\d\d)|"
    rf"[-/., ]*(?P<after>{_MONTH}))?",
    re.IGNORECASE,
)
_ADVICE = "write it as 2024-05-11T03:00:00Z"


class Readings(NamedTuple):
    """Times as written. One in a 60th second, `leap`, has run on into the next minute."""

    clock: Times
    leap: Mask | bool = False
    zone: pa.Array | None = None

    def to_utc(self, stated: zones.Zone | None = None, beside: Sequence[pa.Array] = ()) -> Times:
        """`stated` holds for every row, and the columns `beside` name a zone for each."""
        if self.zone is None and not beside:
            return stated.to_utc(self.clock) if stated else self.clock
        own = pa.scalar("") if self.zone is None else self.zone
        said = pc.binary_join_element_wise(own, *beside, "\n").dictionary_encode()
        codes = said.indices.fill_null(-1).to_numpy()
        time = np.full_like(self.clock, "NaT")
        for code, text in enumerate(said.dictionary.to_pylist()):
            rows = codes == code
            try:
                in_cell, *in_columns = map(zones.parse_zone, text.split("\n"))
                zone = zones.own_zone(in_cell, reduce(zones.agreed, in_columns, stated))
            except InputError as error:
                raise CellError(int(rows.argmax()), str(error)) from None
            time[rows] = (zone or zones.UTC).to_utc(self.clock[rows])
            if set(zones.labels_in(text)) & set(zones.MOSCOW_NAMES):
                self.refuse_old_moscow_time(rows)
        return time

    def refuse_old_moscow_time(self, rows: Mask | bool = True) -> None:
        refuse_cells(
            rows & (self.clock < zones.MOSCOW_SINCE),
            "is in MSK, which was UTC+3 or UTC+4 before 2014-10-26; write the offset instead",
        )


def parse_times(cells: pa.Array, date_order: Callable[[], str | None], *, stated: bool) -> Times:
    """Text as UTC; NaT where missing.

    `date_order` is asked only if a year comes last. Two-digit years need a `stated` order.
    """
    if (time := _parse_iso(cells, "UTC")) is not None:
        return time
    return read_times(cells, date_order, stated=stated).to_utc()


def read_times(cells: pa.Array, date_order: Callable[[], str | None], *, stated: bool) -> Readings:
    """As `parse_times`, for a caller that has more to say of the zone."""
    if (time := _parse_iso(cells)) is not None:
        return Readings(time)
    text = tidy(cells)
    if (time := _parse_iso(text)) is not None:
        return Readings(time)
    if pc.all(pc.ends_with(text, "Z")).as_py():
        time = _parse_iso(text, "UTC")
        if time is not None:
            return Readings(time, zone=pa.repeat("z", len(text)))
    parts = _Parts(text)
    if (unread := as_mask(text.is_valid()) & ~parts.found).any():
        is_number = matches(text, r"[+-]?[\d.,]+(?:[eE][+-]?\d+)?")[unread.argmax()]
        what = "a bare number (a spreadsheet's day count?), not" if is_number else "not"
        refuse_cells(unread, f"is {what} a time that can be read; {_ADVICE}")
    clock = _days(parts, date_order, stated) + _since_midnight(parts)
    return Readings(clock, parts.number("second", 0) >= 60, parts.zone)


def parse_arguments(texts: Sequence[str]) -> Times:
    """Times given outside a file, where a year or a month stands for its first day."""
    cells = pa.array([_first_day(text) for text in texts], pa.string())
    try:
        return parse_times(cells, lambda: order_shown_by(cells), stated=False)
    except CellError as error:
        reason = error.reason.replace(ORDER_ADVICE, _ADVICE)
        raise InputError(f"cannot read the time {texts[error.row]!r}: it {reason}") from None


def period_named_by(text: str) -> str | None:
    """Y, M or D if a readable time names a whole year, month or day."""
    if _YEAR_OR_MONTH.fullmatch(text):
        return "Y" if text.isdigit() else "M"
    return None if _Parts(tidy(pa.array([text]))).length("hour")[0] else "D"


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


def months_as_days(cells: pa.Array) -> pa.Array:
    """A column of months, such as 2027-01 or Jan 2027, as their first days."""
    text = tidy(cells)
    first = text.drop_null()[:1].to_pylist()
    if not first or first[0].isdigit() or not _YEAR_OR_MONTH.fullmatch(first[0]):
        return cells
    return pa.array([cell and _first_day(cell) for cell in text.to_pylist()], pa.string())


def _first_day(text: str) -> str:
    if not (period := _YEAR_OR_MONTH.fullmatch(text)):
        return text
    month = "".join(filter(None, period.group("before", "number", "after")))
    return f"{period['year']}-{month or '01'}-01"


def _parse_iso(text: pa.Array, zone: str | None = None) -> Times | None:
    """With a zone, every cell must have an offset; without one, none may."""
    for unit in ("us", "ns"):
        if (time := try_cast(text, pa.timestamp(unit, zone))) is not None:
            return time.to_numpy(zero_copy_only=False).astype("M8[us]")
    return None


class _Parts:
    """Each cell split into the three parts of its date, its clock and its zone."""

    def __init__(self, text: pa.Array) -> None:
        respelled = text = pc.ascii_lower(pc.replace_substring_regex(text, r"\s\s+|[\t\n]", " "))
        self._split(text)
        if (as_mask(text.is_valid()) & ~self.found).any():
            for pattern, replacement in _RESPELLINGS:
                respelled = pc.replace_substring_regex(respelled, pattern, replacement)
            self._split(pc.if_else(self.found, text, respelled))

    def _split(self, text: pa.Array) -> None:
        groups = pc.extract_regex(text, f"^{_DATE}{_CLOCK}{_ZONE}$")
        self._groups = {
            field.name: values for field, values in zip(groups.type, groups.flatten(), strict=True)
        }
        self.zone = self._groups["zone"]
        self.year_first = (self.length("first") == 4) & ~self.named("first")
        self.day_of_year = self.year_first & (self.length("middle") == 3) & ~self.named("middle")
        whole = (self.length("last") > 0) != self.day_of_year
        zone_has_clock = ~matches(self.zone, ".*[+-].*") | (self.length("hour") > 0)
        # In "11-05-24-03" nothing shows that the last number is an hour.
        lone_hour = (self.length("hour") > 0) & (self.length("minute") == 0)
        whole &= ~lone_hour | self.year_first | (self.length("last") == 4)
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


def _since_midnight(parts: _Parts) -> np.ndarray:
    hour, minute, second = (parts.number(group, 0) for group in ("hour", "minute", "second"))
    twelve_hour = parts.length("half") > 0
    refuse_cells(twelve_hour & (hour > 12), "is not a time of day")
    hour = np.where(twelve_hour, hour % 12 + 12 * parts.equals("half", "p"), hour)
    return time_of_day(hour, minute, second)

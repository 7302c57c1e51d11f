"""Finds the column or columns that hold a table's time, and reads them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rhocube.errors import InputError
from rhocube.formats.tables import dates
from rhocube.formats.tables.cells import as_mask, matches, tidy
from rhocube.formats.tables.names import DATE_NAMES, PART_NAMES, TIME_NAMES, begins_with_any
from rhocube.formats.tables.table import Batch, Column, Table
from rhocube.model.geometry.timescales import scale_to_utc
from rhocube.model.numerics.arrays import Times
from rhocube.times import EARLIEST, LATEST

_UTC_LABELS = ("utc", "ut", "gmt", "z", "utcg", "iso", "iso8601")
_LAYOUT_LABELS = ("yyyymmdd", "hhmmss", "hhmm", "yyyymmddhhmmss", "yyyymmddthhmmssz")
_LABELS = (*_UTC_LABELS, *_LAYOUT_LABELS)
_SCALES = ("gps", "tai", "tt")
_ZONE_NAMES = ("timezone", "tz", "utcoffset")
_CLOCK_HINTS = ("time", "utc", "ut", "hour", "hours", "second", "seconds", "sec", "sod")
_CLOCK_ONLY = r"\d\d?:\d\d.*"
_BARE_NUMBER = r"[+-]?\d*[.,]?\d+(?:[eE][+-]?\d+)?"
_SURVEY_ROWS = 1000


class Clock:
    """Finds a table's time: `time`, or `date` or `year`, `month`, `day` with `time` or `hour`.

    A name such as `time_gps` or `time (TAI)` gives the scale; all else is UTC.
    `columns` are those that it reads.
    """

    def __init__(self, table: Table, date_order: str | None = None) -> None:
        if date_order not in (None, *dates.DATE_ORDERS):
            raise InputError(f"the date order {date_order!r} is neither dmy nor mdy")
        self._table, self._stated_order = table, date_order
        self._time, self._scale = _find_time(table)
        self._date = table.find(DATE_NAMES, _LABELS)
        self._zone = table.find(_ZONE_NAMES)
        self._parts: dict[str, Column] = {}

        date_has_clock = self._date is not None and _has_clock(table, self._date.name)
        if self._time and date_has_clock and _holds(table, self._time.name, _BARE_NUMBER):
            self._time, self._scale = None, "UTC"
        if self._time and not _holds(table, self._time.name, _CLOCK_ONLY):
            self._date = None
        elif not self._date:
            self._parts = self._find_date_parts()
        if not self._time and not date_has_clock:
            self._parts |= self._find_clock_parts()
        used = (self._date, self._time, *self._parts.values(), self._zone)
        self.columns = [column for column in used if column]

    def read(self, batch: Batch) -> Times:
        """Each row's time in UTC; NaT where a cell is empty."""
        with batch.explaining(*self.columns):
            cells = self._cells(batch)
            if pa.types.is_timestamp(cells.type):
                time = cells.to_numpy(zero_copy_only=False).astype("M8[us]")
            else:
                stated = self._stated_order is not None
                time = dates.parse_times(cells, lambda: self._order, stated=stated)
                if self._date and self._time and np.isnat(time).any():
                    # A row without a clock must still have a true date: a row of totals has not.
                    days = _as_text(batch.cells(self._date))
                    dates.parse_times(days, lambda: self._order, stated=stated)
            if "hour" in self._parts:
                time = time + dates.time_of_day(*self._numbers(batch, "hour", "minute", "second"))
        outside = (time < EARLIEST) | (time >= LATEST)
        batch.refuse(outside, self.columns[0], f"is outside {EARLIEST} to {LATEST}")
        return scale_to_utc(time, self._scale)

    def _cells(self, batch: Batch) -> pa.Array:
        """The date, the clock and the zone in one array, of timestamps or of text."""
        pieces = [batch.cells(column) for column in (self._date, self._time) if column]
        if "year" in self._parts:
            pieces.insert(0, self._days_from_parts(batch))
        typed = pa.types.is_timestamp(pieces[0].type)
        if typed and len(pieces) == 1 and (pieces[0].type.tz or not self._zone):
            return pieces[0]
        if typed and len(pieces) == 2:
            pieces[0] = pieces[0].cast(pa.date32())
        if self._zone:
            pieces.append(batch.cells(self._zone))
        if len(pieces) == 1:
            return pieces[0].cast(pa.string())
        return pc.binary_join_element_wise(*(_as_text(piece) for piece in pieces), " ")

    def _days_from_parts(self, batch: Batch) -> pa.Array:
        by_doy = "doy" in self._parts
        year, month, day = self._numbers(batch, "year", "month", "doy" if by_doy else "day")
        day_of_year = np.full(len(batch), by_doy)
        return pa.array(dates.calendar_days(year, month + by_doy, day, day_of_year=day_of_year))

    def _numbers(self, batch: Batch, *parts: str) -> list[np.ndarray]:
        return [
            batch.numbers(self._parts[part]) if part in self._parts else np.zeros(len(batch))
            for part in parts
        ]

    def _find_date_parts(self) -> dict[str, Column]:
        for parts in (("year", "doy"), ("year", "month", "day")):
            if len(found := self._find_parts(*parts)) == len(parts):
                return found
        raise self._table.lacks("date" if self._time else "time or date")

    def _find_clock_parts(self) -> dict[str, Column]:
        """None for a table of whole days, which must not hide a clock under another name."""
        if self._find_parts("hour"):
            return self._find_parts("hour", "minute", "second")
        for name in self._table.columns:
            if begins_with_any(name, _CLOCK_HINTS) or _holds(self._table, name, _CLOCK_ONLY):
                raise InputError(
                    f"{self._table.name}: {name!r} may hold the time of day; if it is UTC as "
                    "03:00:00, name it time, and if not, convert or remove it"
                )
        return {}

    def _find_parts(self, *parts: str) -> dict[str, Column]:
        found = {part: self._table.find(PART_NAMES[part], (*_UTC_LABELS, "s")) for part in parts}
        return {part: column for part, column in found.items() if column}

    @cached_property
    def _order(self) -> str | None:
        """The order of day and month: as stated, or as any row of the whole table shows."""
        if self._stated_order:
            return self._stated_order
        shown = (dates.order_shown_by(self._cells(batch)) for batch in self._table.batches())
        return next(filter(None, shown), None)


def _find_time(table: Table) -> tuple[Column | None, str]:
    """The first column by order of trust, passing over seconds since the start and the like."""
    choices: list[tuple[Sequence[str], Sequence[str], str]] = [
        (("datetime", "utctime", "utcdatetime", "dateandtime"), _LABELS, "UTC"),
        *(([name], _LABELS, "UTC") for name in TIME_NAMES),
        *(([f"{s}time", *(name + s for name in TIME_NAMES)], (), s.upper()) for s in _SCALES),
    ]
    numeric = []
    for names, labels, scale in choices:
        if column := table.find(names, labels):
            if not _holds(table, column.name, _BARE_NUMBER):
                return column, scale
            numeric.append((column, scale))
    return numeric[0] if numeric else (None, "UTC")


def _as_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_duration(cells.type):
        cells = cells.cast(pa.duration("us"), safe=False).cast(pa.int64()).cast(pa.time64("us"))
    return tidy(cells)


def _holds(table: Table, name: str, pattern: str) -> bool:
    """Whether a column's first value matches."""
    if table.first_batch is None:
        return False
    head = _as_text(table.first_batch.cells(name)[:_SURVEY_ROWS])
    return bool(matches(head.drop_null()[:1], pattern).any())


def _has_clock(table: Table, name: str) -> bool:
    cells = table.first_batch.cells(name) if table.first_batch else pa.array([], pa.string())
    if pa.types.is_timestamp(cells.type):
        return bool(as_mask(pc.not_equal(cells, pc.floor_temporal(cells, unit="day"))).any())
    return bool(matches(tidy(cells[:_SURVEY_ROWS]), r".*:.*").any())

"""Finds the column or columns that hold a table's time, and reads them."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import infer_dtype

from rhocube.errors import InputError, warn
from rhocube.formats import dates, zones
from rhocube.formats.cells import as_mask, matches, refuse_cells, tidy, without_fixed_offset
from rhocube.formats.tables.names import (
    DATE_NAMES,
    DAY_COUNT_NAMES,
    GMAT_SCALES,
    PART_NAMES,
    TIME_NAMES,
    begins_with_any,
    key,
)
from rhocube.formats.tables.table import Batch, Column, Table
from rhocube.formats.times import EARLIEST, LATEST, is_astropy_time, is_cftime, to_utc
from rhocube.model.numerics.arrays import DAY_US, Times

_UTC_LABELS = ("utc", "ut", "gmt", "z", "utcg", "iso", "iso8601")
_LAYOUT_LABELS = ("yyyymmdd", "hhmmss", "hhmm", "yyyymmddhhmmss", "yyyymmddthhmmssz")
_LABELS = (*_UTC_LABELS, *_LAYOUT_LABELS)
_TIME_GROUPS = (("datetime", "utctime", "utcdatetime", "dateandtime"), *zip(TIME_NAMES))
_ZONE_NAMES = ("timezone", "tz", "utcoffset")
_ABOUT_THE_CLOCK = re.compile("time|scale|sys|zone|clock|^ts$")
_ZONE_CELL = r"(?i)utc|gmt|ut1|gpst?|tai|tt|tdb|msk|мск|(?:utc|gmt) ?[+-][\d:]+"
_CLOCK_HINTS = ("time", "utc", "ut", "hour", "hours", "second", "seconds", "sec", "sod")
_CLOCK_ONLY = r"\d\d?:\d\d.*"
_LIKE_A_DATE = r"\w+[-/. ]\w+[-/., ]+\d.*"
_BARE_NUMBER = r"[+-]?\d*[.,]?\d+(?:[eE][+-]?\d+)?"
_FOREIGN_KINDS = ("mixed", "period", "unknown-array")
_SURVEY_ROWS = 1000


class Clock:
    """Finds a table's time: `time`, or `date` or `year`, `month`, `day` with `time` or `hour`.

    Failing those, it is a count of days such as `mjd`, or an unnamed first column of dates.
    Times are UTC unless a header, a title, a column or their own cell names a scale or an offset.
    `columns` are those that it reads. With `months`, a month stands for its first day.
    """

    def __init__(
        self, table: Table, date_order: str | None = None, *, months: bool = False
    ) -> None:
        if date_order not in (None, *dates.DATE_ORDERS):
            raise InputError(f"the date order {date_order!r} is neither dmy nor mdy")
        self._table, self._stated_order, self._months = table, date_order, months
        self._time = _find_time(table)
        self._date = next(_labelled(table, [DATE_NAMES]), None)
        self._parts: dict[str, Column] = {}
        self._day_zero: np.datetime64 | None = None

        numeric = self._time is not None and _holds(table, self._time.name, _BARE_NUMBER)
        if self._time and not numeric and not _holds(table, self._time.name, _CLOCK_ONLY):
            self._date = None
        elif not self._date:
            self._find_days(numeric)
        date_has_clock = self._date is not None and _has_clock(table, self._date.name)
        if numeric and self._day_zero is None:
            if date_has_clock:
                self._time = None
            else:
                self._date, self._parts = None, {}
        if not self._time and not date_has_clock:
            self._parts |= self._find_clock_parts()
        self.columns = [c for c in (self._date, self._time, *self._parts.values()) if c]
        self._find_zone()

    def read(self, batch: Batch) -> Times:
        """Each row's time in UTC; NaT where a cell is empty."""
        with batch.explaining(*self.columns):
            time = self._read(batch)
        outside = (time < EARLIEST) | (time >= LATEST)
        batch.refuse(outside, self.columns[0], f"is outside {EARLIEST} to {LATEST}")
        return time

    def _read(self, batch: Batch) -> Times:
        zone, beside = self._zone, self._zone_columns
        if self._day_zero is not None:
            days = batch.numbers(self.columns[0])
            refuse_cells(np.abs(days) > 1e7, f"is outside {EARLIEST} to {LATEST}")
            midnight = self._day_zero + np.floor(days).astype("m8[D]")
            readings = dates.Readings(midnight + np.rint(days % 1 * DAY_US).astype("m8[us]"))
        elif pa.types.is_timestamp((cells := self._cells(batch)).type):
            readings = dates.Readings(cells.to_numpy(zero_copy_only=False).astype("M8[us]"))
            if any(map(is_astropy_time, _objects(batch, self.columns[0]))):
                return readings.clock
            if cells.type.tz:  # Arrow has taken the offset away already.
                zone = zone and zone._replace(ahead_s=0)
                beside = [c for c in beside if _holds(self._table, c.name, "(?i)gpst?|tai|tt|tdb")]
        else:
            stated = self._stated_order is not None
            readings = dates.read_times(cells, lambda: self._order, stated=stated)
            if self._date and self._time and np.isnat(readings.clock).any():
                # A row without a clock must still have a true date: a row of totals has not.
                dates.parse_times(_text(batch, self._date), lambda: self._order, stated=stated)
        if "hour" in self._parts:
            since = dates.time_of_day(*self._numbers(batch, "hour", "minute", "second"))
            readings = readings._replace(clock=readings.clock + since)
        if self._in_moscow:
            readings.refuse_old_moscow_time()
        time = readings.to_utc(zone, [_text(batch, column) for column in beside])
        if self._day_zero is not None:  # A Julian date in a float64 is good to 0.04 ms.
            time = (time + np.timedelta64(500, "us")).astype("M8[ms]").astype("M8[us]")
        return time

    def _cells(self, batch: Batch) -> pa.Array:
        """The date and the clock in one array, of timestamps or of text."""
        pieces = [_stored(batch, column) for column in (self._date, self._time) if column]
        if "year" in self._parts:
            pieces.insert(0, self._days_from_parts(batch))
        typed = pa.types.is_timestamp(pieces[0].type)
        if len(pieces) == 1:
            text = pieces[0] if typed else pieces[0].cast(pa.string())
            return dates.months_as_days(text) if self._months and not typed else text
        if typed:
            pieces[0] = without_fixed_offset(pieces[0]).cast(pa.date32())
        return pc.binary_join_element_wise(*(_as_text(piece) for piece in pieces), " ")

    def _days_from_parts(self, batch: Batch) -> pa.Array:
        by_doy = "doy" in self._parts
        year, month, day = self._numbers(batch, "year", "month", "doy" if by_doy else "day")
        if not by_doy and "day" not in self._parts:
            day = np.ones(len(batch))
        day_of_year = np.full(len(batch), by_doy)
        return pa.array(dates.calendar_days(year, month + by_doy, day, day_of_year=day_of_year))

    def _numbers(self, batch: Batch, *parts: str) -> list[np.ndarray]:
        return [
            batch.numbers(self._parts[part]) if part in self._parts else np.zeros(len(batch))
            for part in parts
        ]

    def _find_days(self, numeric: bool) -> None:
        """For a table without a `date`, whose `time` is absent, a clock alone or `numeric`."""
        table, first = self._table, self._table.columns[:1]
        for parts in (("year", "doy"), ("year", "month", "day")):
            if len(found := self._find_parts(*parts)) == len(parts):
                self._parts = found
                return
        if self._months and len(found := self._find_parts("year", "month")) == 2:
            self._parts = found
        elif self._months and (month := self._find_parts("month")):
            self._date = month["month"]
        elif (numeric or not self._time) and (count := _find_day_count(table)):
            self._time, self._day_zero = count[0], np.datetime64(DAY_COUNT_NAMES[count[1]])
        elif first in (["column_1"], ["Unnamed: 0"]) and _holds(table, first[0], _LIKE_A_DATE):
            self._date = Column(first[0])
        elif not numeric:
            raise (
                table.lacks("date", DATE_NAMES)
                if self._time
                else table.lacks("time or date", (*TIME_NAMES, *DATE_NAMES))
            )

    def _find_zone(self) -> None:
        """Gather what the headers and titles say of the clock, and the columns that say more."""
        table, labels = self._table, zones.labels_in_titles(self._table.preamble)
        for name, unit in self.columns:
            header = f"{table.labels[table.columns.index(name)]} {table.unit_below(name)}"
            labels += zones.labels_in(f"{header} {unit}") + zones.other_zones_in(header)
        self._in_moscow = bool(set(labels) & set(zones.MOSCOW_NAMES))
        try:
            self._zone = reduce(zones.agreed, map(zones.parse_zone, labels), None)
        except InputError as error:
            raise InputError(
                f"{table.name}: by its headers and titles, {self.columns[0].name!r} {error}"
            ) from None

        named = table.find(_ZONE_NAMES)
        self._zone_columns = [named] if named else []
        taken = {column.name for column in (*self.columns, *self._zone_columns)}
        for name in (name for name in table.columns if name not in taken):
            about_the_clock = _ABOUT_THE_CLOCK.search(key(name)) is not None
            if not _holds(table, name, _ZONE_CELL, 1 if about_the_clock else _SURVEY_ROWS):
                continue
            # Beside a time that names its own zone, `source` = GPS tells of the position.
            if about_the_clock or not (self._zone or self._cells_name_a_zone()):
                self._zone_columns.append(Column(name))
            elif not _holds(table, name, "(?i)utc|gmt"):
                warn(f"{table.name}: {name!r} is not taken as the time's scale, which is stated")
        self.columns += self._zone_columns

    def _cells_name_a_zone(self) -> bool:
        clock = self._time or self.columns[0]
        return _holds(self._table, clock.name, r"(?i).*:\d\d.*(?:z|utc|gmt|[+-]\d\d:?\d\d)")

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
        units = (*_UTC_LABELS, "s")
        found = {p: next(_labelled(self._table, [PART_NAMES[p]], units), None) for p in parts}
        return {part: column for part, column in found.items() if column}

    @cached_property
    def _order(self) -> str | None:
        """The order of day and month: as stated, or as any row of the whole table shows."""
        if self._stated_order:
            return self._stated_order
        shown = (dates.order_shown_by(self._cells(batch)) for batch in self._table.batches())
        return next(filter(None, shown), None)


def _labelled(
    table: Table, groups: Sequence[Sequence[str]], plain: Sequence[str] = _LABELS
) -> Iterator[Column]:
    """Columns with these names: first those in UTC, then those that name another scale or zone."""
    below = [unit for name in table.columns if zones.labels_in(unit := table.unit_below(name))]
    found = (table.find(names, (*plain, *below)) for names in groups)
    yield from filter(None, found)
    keys = " ".join(map(key, table.labels))
    labels = [label for label in zones.NAMED_ZONES if label in keys]
    labels += [label for name in table.labels for label in zones.labels_in(name)]
    stems = [name for names in groups for name in names]
    for label in dict.fromkeys(labels):
        endings = [label, f"{label} time"]
        endings += [text for form in _LAYOUT_LABELS for text in (form + label, label + form)]
        names = [stem + ending for stem in stems for ending in endings]
        names += [label + stem for stem in stems if len(stem) > 1]
        if "time" in stems and label.startswith(("utc", "gmt")):
            names.append(label)
        if column := table.find(names):
            yield Column(column.name, label)


def _find_time(table: Table) -> Column | None:
    """The first column by order of trust, passing over seconds since the start and the like."""
    numeric = None
    for column in chain(_labelled(table, _TIME_GROUPS), _gmat_columns(table, "gregorian")):
        if not _holds(table, column.name, _BARE_NUMBER):
            return column
        numeric = numeric or column
    return numeric


def _find_day_count(table: Table) -> tuple[Column, str] | None:
    """A column of days, and the name of their count."""
    for column in _gmat_columns(table, "modjulian"):
        return column, "modjulian"
    for count in (count for count in DAY_COUNT_NAMES if count != "modjulian"):
        names = [stem + count for stem in ("", *TIME_NAMES)]
        for column in _labelled(table, [names], (*_UTC_LABELS, "d", "day", "days")):
            return column, count
    return None


def _gmat_columns(table: Table, form: str) -> Iterator[Column]:
    """Such as `Sat.TAIGregorian`, whatever the satellite's name."""
    for scale in GMAT_SCALES:
        yield from (Column(n, scale) for n in table.columns if key(n).endswith(scale + form))


def _objects(batch: Batch, column: Column) -> list[Any]:
    """A DataFrame's cells, if some are times of a kind that Arrow does not know."""
    stored = batch.rows[column.name]
    if not isinstance(stored, pd.Series) or infer_dtype(stored) not in _FOREIGN_KINDS:
        return []
    values = stored.tolist()
    foreign = (is_astropy_time(v) or is_cftime(v) or isinstance(v, pd.Period) for v in values)
    return values if any(foreign) else []


def _stored(batch: Batch, column: Column) -> pa.Array:
    try:
        objects = _objects(batch, column)
        return pa.array(to_utc(objects)) if objects else batch.cells(column)
    except InputError as error:
        raise InputError(f"{batch.table.name}, column {column.name!r}: {error}") from None


def _text(batch: Batch, column: Column) -> pa.Array:
    return _as_text(_stored(batch, column))


def _as_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_duration(cells.type):
        cells = cells.cast(pa.duration("us"), safe=False).cast(pa.int64()).cast(pa.time64("us"))
    return tidy(cells)


def _holds(table: Table, name: str, pattern: str, count: int = 1) -> bool:
    """Whether a column has values, and the first `count` of them match."""
    if table.first_batch is None:
        return False
    head = _as_text(_head(table.first_batch).cells(name)).drop_null()[:count]
    return len(head) > 0 and bool(matches(head, pattern).all())


def _head(batch: Batch) -> Batch:
    rows = batch.rows.iloc if isinstance(batch.rows, pd.DataFrame) else batch.rows
    return Batch(batch.table, rows[:_SURVEY_ROWS], batch.lines[:_SURVEY_ROWS])


def _has_clock(table: Table, name: str) -> bool:
    cells = table.first_batch.cells(name) if table.first_batch else pa.array([], pa.string())
    if pa.types.is_timestamp(cells.type):
        cells = without_fixed_offset(cells)
        return bool(as_mask(pc.not_equal(cells, pc.floor_temporal(cells, unit="day"))).any())
    return bool(matches(tidy(cells[:_SURVEY_ROWS]), r".*:.*").any())

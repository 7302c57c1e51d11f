"""Turns fields into checked arrays, and names the row that fails."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from rhocube.errors import InputError, warn
from rhocube.formats.cells import CellError, Mask
from rhocube.formats.dates import calendar_days
from rhocube.formats.text import faults_are_the_rule
from rhocube.formats.times import EARLIEST, LATEST
from rhocube.model.indices.values import SLOT
from rhocube.model.numerics.arrays import Floats, Times

# The lowest reading since 1957 is 53.5 sfu, and the highest, in a radio burst, 938.6.
FLUX_RANGE_SFU = (40, 2000)
MONTHS = re.findall("...", "janfebmaraprmayjunjulaugsepoctnovdec")


@dataclass(frozen=True)
class Rows:
    """The line or entry number of each row. In the arrays given, NaN is a missing value."""

    numbers: Sequence[int] | NDArray[np.int64]
    word: str = "line"
    dates: Times | None = None

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.word} {self.numbers[row]}: {message}")

    def refuse(self, bad: Mask, name: str, values: NDArray[Any], reason: str) -> None:
        if bad.any():
            raise InputError(self.describe(bad, name, values, reason))

    def describe(self, bad: Mask, name: str, values: NDArray[Any], reason: str) -> str:
        """The place and the value of the first that is bad."""
        at = np.unravel_index(bad.argmax(), bad.shape)
        value = values[at]
        if values.dtype.kind == "M":
            value = str(value.astype("M8[s]")).removesuffix("T00:00:00")
        elif values.dtype.kind == "U":
            value = f"{str(value)!r:.40}"
        else:
            value = f"{value:g}"
        return str(self.error(int(at[0]), f"{name} {value} {reason}"))

    def tolerate(self, odd: Mask, name: str, values: NDArray[Any], reason: str) -> Mask:
        """Warn of a provider's few odd values, which the caller leaves out. Many are refused."""
        if odd.any():
            rows = np.unique(odd.nonzero()[0])
            first = self.describe(odd, name, values, reason)
            if faults_are_the_rule(rows.size, len(odd)):
                raise InputError(f"{first}; too many rows are odd, {rows.size:,} of {len(odd):,}")
            date = "" if self.dates is None else f"{self.dates[rows[0]].astype('M8[D]')}, "
            count = "1 odd value" if odd.sum() == 1 else f"{odd.sum():,} odd values"
            warn(f"{count} left as a gap, first at {date}{first}")
        return odd

    def within(self, name: str, values: Floats, low: float, high: float) -> Floats:
        self.refuse((values < low) | (values > high), name, values, f"is outside {low} to {high}")
        return values

    def one_of(self, name: str, values: NDArray[Any], allowed: Sequence[Any]) -> None:
        listed = ", ".join(map(str, allowed))
        self.refuse(~np.isin(values, allowed), name, values, f"is none of {listed}")

    def unknown(self, name: str, labels: NDArray[Any], known: Sequence[Any]) -> Mask:
        """The few rows whose label is not known, so that what it describes is to be left out."""
        listed = ", ".join(str(label) or "blank" for label in known)
        return self.tolerate(~np.isin(labels, known), name, labels, f"is none of {listed}")

    def possible(self, name: str, values: Floats, low: float, high: float) -> Floats:
        """The values, with gaps for the few that are out of range or fill values."""
        outside = (values < low) | (values > high)
        odd = outside | is_fill(values)
        is_outside = outside.any() and outside.argmax() == odd.argmax()
        reason = f"is outside {low} to {high}" if is_outside else "is a fill value"
        return np.where(self.tolerate(odd, name, values, reason), np.nan, values)

    def flux(self, values: Floats) -> Floats:
        return self.possible("F10.7", values, *FLUX_RANGE_SFU)

    def ap(self, values: Floats) -> Floats:
        return self.possible("ap", values, 0, 400)

    def thirds(self, kp: Floats) -> Floats:
        """Measured Kp as exact thirds, so that 27, 2.67 and 2.667 give the same bits."""
        exact = nearby_thirds(self.possible("Kp", kp, 0, 9))
        askew = np.abs(exact - np.rint(exact * 3) / 3) > 0
        return np.where(self.tolerate(askew, "Kp", kp, "is not a whole third"), np.nan, exact)

    def days(self, year: Floats, month: Floats, day: Floats) -> Times:
        try:
            days = calendar_days(year, month, day, day_of_year=np.zeros(year.size, dtype=bool))
        except CellError as error:
            date = "-".join(f"{part[error.row]:02g}" for part in (year, month, day))
            raise self.error(error.row, f"{date} {error.reason}") from None
        return self.dated(days)

    def dated(self, times: Times) -> Times:
        inside = (times >= EARLIEST) & (times < LATEST)
        self.refuse(~inside, "the date", times, f"is outside {EARLIEST} to {LATEST}")
        return times

    def times(self, texts: Sequence[Any]) -> Times:
        """ISO 8601 times; UTC unless they name a zone."""
        times = np.empty(len(texts), "M8[us]")
        for row, text in enumerate(texts):
            try:
                time = dt.datetime.fromisoformat(text)
                times[row] = time.replace(tzinfo=None) - (time.utcoffset() or dt.timedelta())
            except (TypeError, ValueError, OverflowError):
                raise self.error(row, f"{text!r:.40} is not a time") from None
        return self.dated(times)

    def distinct(self, times: Times) -> Times:
        order = times.argsort(kind="stable")
        repeated = np.zeros(times.size, dtype=bool)
        repeated[order[1:]] = times[order[1:]] == times[order[:-1]]
        self.refuse(repeated, "the time", times, "comes twice")
        return times

    def slots(self, times: Times) -> Times:
        askew = (times - times.astype("M8[D]")) % SLOT != np.timedelta64(0, "us")
        self.refuse(askew, "the time", times, "does not start a 3-hour interval")
        return self.distinct(times)

    def floats(self, name: str, cells: Sequence[Any] | pa.Array) -> Floats:
        """Numbers, or text that spells them. None is missing."""
        if isinstance(cells, pa.Array):
            try:
                return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
            except pa.ArrowInvalid:
                cells = cells.to_pylist()
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            try:
                values[row] = None if cell is None else float(str(cell))
            except ValueError:
                raise self.error(row, f"{name} {cell!r:.40} is not a number") from None
        return values

    def where(self, wanted: Mask) -> "Rows":
        dates = None if self.dates is None else self.dates[wanted]
        return Rows(np.asarray(self.numbers)[wanted], self.word, dates)

    def on(self, dates: Times) -> "Rows":
        """The same rows, whose odd values are reported with their date."""
        return Rows(self.numbers, self.word, dates)


def is_fill(values: Floats, highest: float = 400) -> Mask:
    """-1, ±1e31 and the like, and nines such as 999.9 or -99, unless from 0 to `highest`."""
    fill = (values < 0) | (values > highest)
    # Seven digits, since a 32-bit 999.9 is 999.900024.
    suspects, each = np.unique(values[fill], return_inverse=True)
    nines = [re.fullmatch(r"-1|-?9+(\.9+)?", f"{value:.7g}") is not None for value in suspects]
    fill[fill] = (np.array(nines, dtype=bool) | (np.abs(suspects) > 1e20))[each]
    return fill


def nearby_thirds(kp: Floats) -> Floats:
    """2.7, 2.67 and 2.667 are all 8/3. A value such as 2.5 stays as it is."""
    third = np.rint(kp * 3) / 3
    return np.where((np.abs(kp - third) < 0.007) | (kp == third.round(1)), third, kp)


def data_lines(text: str, skipped: str | tuple[str, ...]) -> tuple[Rows, list[str]]:
    """The lines that are not blank and do not begin with one of these marks."""
    lines = [line.strip() for line in text.split("\n")]
    numbers = [
        i for i, line in enumerate(lines, 1) if line and not line.lower().startswith(skipped)
    ]
    if not numbers:
        raise InputError("it is truncated: no rows follow its header")
    return Rows(numbers), [lines[number - 1] for number in numbers]


def split_numbers(rows: Rows, lines: list[str], width: int) -> Floats:
    """Lines of blank-separated numbers, as an array of shape (lines, width)."""
    try:
        table = np.loadtxt(lines, ndmin=2, comments=None)
        if table.shape == (len(lines), width) and np.isfinite(table).all():
            return table
    except ValueError:
        pass
    for row, line in enumerate(lines):
        fields = line.split()
        if len(fields) != width:
            raise rows.error(row, f"{len(fields)} fields, not {width}: truncated or damaged")
        for field in fields:
            if not re.fullmatch(r"[+-]?[0-9]{1,20}(\.[0-9]*)?", field):
                raise rows.error(row, f"{field!r:.40} is not a number")
    raise InputError("its rows are not numbers")


def stated_time(text: str, label: str) -> np.datetime64:
    """The time in a header line such as `UPDATED 2026 Oct 16 05:48:20` or `:Issued: ... 0153`."""
    pattern = rf"^{label} *(\d{{4}}) +(\w{{3}}) +(\d\d?) +(\d\d):?(\d\d)(?::(\d\d))?"
    if match := re.search(pattern, text, re.IGNORECASE | re.MULTILINE):
        year, month, *rest = match.groups("0")
        try:
            day, hour, minute, second = map(int, rest)
            time = dt.datetime(
                int(year), MONTHS.index(month.lower()) + 1, day, hour, minute, second
            )
            return np.datetime64(time, "us")
        except ValueError:
            pass
    raise InputError(f"it has no readable {label!r} line")

"""A table, its columns and its batches, whatever it is stored in."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from rhocube.errors import InputError
from rhocube.formats.tables.cells import CellError, Mask, tidy
from rhocube.formats.tables.names import key, unique
from rhocube.formats.tables.numbers import DecimalMarks, to_numbers
from rhocube.model.numerics.arrays import Floats, Integers

_SURVEY_ROWS = 2000
_SHOWN_CHARACTERS = 60
_SHOWN_COLUMNS = 12


class Column(NamedTuple):
    """A column's name in the table, and which of the units asked for it has ("" if none)."""

    name: str
    unit: str = ""


class Table(ABC):
    """`name` is what messages call it. `columns` are its headers, made unique."""

    row_word = "row"
    is_text = False
    delimiter = ""
    encoding = "utf-8"
    preamble: Sequence[str] = ()
    """The titles and comments above the header."""

    def __init__(self, name: str, headers: Sequence[str], units: Sequence[str] = ()) -> None:
        self.name = name
        self.columns = unique(headers)
        self._headers = list(headers)
        self._units = list(units) or [""] * len(headers)

    @abstractmethod
    def batches(self) -> Iterator["Batch"]:
        """The rows from the start, a bounded number at a time."""

    def find(self, names: Iterable[str], units: Iterable[str] = ()) -> Column | None:
        """The column with one of these names, alone or followed by one of these units."""
        unit_by_key = {key(unit): unit for unit in units} | {"": ""}
        name_keys = [key(name) for name in names]
        endings = {
            name + ending: unit for ending, unit in unit_by_key.items() for name in name_keys
        }
        found = []
        for column, header, below in zip(self.columns, self._headers, self._units, strict=True):
            unit = endings.get(key(header))
            if unit == "" and key(below) and len(unit_by_key) > 1:
                if key(below) not in unit_by_key:
                    raise InputError(f"{self.name}: {header!r} cannot be read in {below!r}")
                unit = unit_by_key[key(below)]
            if unit is None and key(below):
                unit = endings.get(key(header) + key(below))
            if unit is not None:
                found.append(Column(column, unit))
        if len(found) > 1:
            raise InputError(
                f"{self.name}: the columns {found[0].name!r} and {found[1].name!r} name the same "
                "thing; remove or rename one"
            )
        return found[0] if found else None

    def require(self, names: Sequence[str], units: Iterable[str] = ()) -> Column:
        """As `find`, but an error if there is none."""
        column = self.find(names, units)
        if column is None:
            raise self.lacks(names[0])
        return column

    def unit_below(self, name: str) -> str:
        """A column's cell in the row of units, if there is one."""
        return self._units[self.columns.index(name)]

    def lacks(self, what: str) -> InputError:
        """The error for a missing column."""
        shown = ", ".join(_shorten(name) for name in self.columns[:_SHOWN_COLUMNS])
        more = ", ..." if len(self.columns) > _SHOWN_COLUMNS else ""
        return InputError(f"{self.name} has no {what} column; its columns are {shown}{more}")

    @cached_property
    def first_batch(self) -> "Batch | None":
        """None if the table has no rows."""
        return next(self.batches(), None)

    @cached_property
    def decimal_marks(self) -> DecimalMarks:
        first = self.first_batch
        heads = (first.cells(name)[:_SURVEY_ROWS] for name in self.columns) if first else ()
        return DecimalMarks.survey(heads, semicolons=self.delimiter == ";")


class Batch:
    """Some rows of a table. `lines` are their line numbers, or row numbers from 1."""

    def __init__(self, table: Table, rows: pa.Table | pd.DataFrame, lines: Integers) -> None:
        self.table, self.rows, self.lines = table, rows, lines

    def __len__(self) -> int:
        return self.lines.size

    def cells(self, column: Column | str) -> pa.Array:
        """A column as it is stored: numbers or times if it has such a type, otherwise text."""
        stored = self.rows[_name(column)]
        try:
            cells = pa.array(stored) if isinstance(stored, pd.Series) else stored
            if isinstance(cells, pa.ChunkedArray):
                cells = cells.combine_chunks()
            if pa.types.is_dictionary(cells.type):
                cells = cells.dictionary_decode()
            # Arrow would drop the zones of datetime objects that follow one without a zone.
            mixed = isinstance(stored, pd.Series) and stored.dtype == object
            if not (mixed and pa.types.is_timestamp(cells.type)):
                return cells if _is_number_or_time(cells.type) else cells.cast(pa.string())
        except (pa.ArrowException, OverflowError):
            pass
        series = stored if isinstance(stored, pd.Series) else stored.to_pandas()
        return pa.array([str(value) for value in series], pa.string(), series.isna().to_numpy())

    def numbers(self, column: Column | str, spellings: Mapping[str, float] | None = None) -> Floats:
        """A column as float64, NaN where missing. `spellings` map lower-case words to numbers."""
        with self.explaining(column):
            return to_numbers(self.cells(column), self.table.decimal_marks, spellings)

    def text(self, column: Column | str) -> list[str]:
        """A column as trimmed text, "" where missing."""
        return tidy(self.cells(column)).fill_null("").to_pylist()

    def place(self, row: int) -> str:
        return f"{self.table.name}, {self.table.row_word} {self.lines[row]}"

    def refuse(self, bad: Mask, column: Column | str, reason: str) -> None:
        """Raise for the first bad row, if any: "FILE, line N: COLUMN 'VALUE' REASON"."""
        if np.any(bad):
            raise self._error(int(np.argmax(bad)), [column], reason)

    @contextmanager
    def explaining(self, *columns: Column | str) -> Iterator[None]:
        """Turn a converter's `CellError` into one that names the place and the value."""
        try:
            yield
        except CellError as error:
            raise self._error(error.row, columns, error.reason) from None

    def _error(self, row: int, columns: Sequence[Column | str], reason: str) -> InputError:
        names = ", ".join(_name(column) for column in columns)
        value = " ".join(str(self.cells(column)[row]).strip() for column in columns)
        return InputError(f"{self.place(row)}: {names} {_shorten(value)} {reason}")


def _name(column: Column | str) -> str:
    return column if isinstance(column, str) else column.name


def _shorten(text: str) -> str:
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def _is_number_or_time(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_temporal(kind)

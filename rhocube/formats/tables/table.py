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
from rhocube.formats.cells import CellError, Mask, tidy
from rhocube.formats.tables.names import begins_with_any, in_english, is_cyrillic, key, unique
from rhocube.formats.tables.numbers import DecimalMarks, to_numbers
from rhocube.formats.tables.roles import is_rival, label_for, role_of
from rhocube.model.numerics.arrays import Floats, Integers

_SURVEY_ROWS = 2000
_SHOWN_CHARACTERS = 60
_SHOWN_COLUMNS = 12


class Column(NamedTuple):
    """A column's name in the table, and which of the units asked for it has ("" if none)."""

    name: str
    unit: str = ""


class Table(ABC):
    """`name` is what messages call it. `columns` are its headers, made unique.

    `labels` say what the columns hold: the headers in English, or what `--column` makes of them.
    `units` are those stated apart from the headers, in a row below them or by a Python object.
    """

    row_word = "row"
    is_text = False
    delimiter = ""
    encoding = "utf-8"
    preamble: Sequence[str] = ()
    """The titles and comments above the header."""
    broken_rows: dict[int, str] | None = None
    """If a reader sets this, lines that make no row are noted here and do not stop it."""

    def __init__(self, name: str, headers: Sequence[str], units: Sequence[str] = ()) -> None:
        self.name = name
        self.columns = unique(headers)
        self._headers = list(headers)
        self.labels = [in_english(header, headers) for header in headers]
        self.units = list(units) or [""] * len(headers)
        self._chosen: dict[str, int] = {}

    @abstractmethod
    def batches(self) -> Iterator["Batch"]:
        """The rows from the start, a bounded number at a time."""

    def choose(self, columns: Mapping[str, str]) -> None:
        """Give each role to the column with that header, and to no other."""
        for name, header in columns.items():
            role, index = role_of(name), self._index_of(str(header))
            if role in self._chosen or index in self._chosen.values():
                raise InputError(f"--column (columns=) names {role} or {header!r} twice")
            self._chosen[role] = index
            self.labels[index] = label_for(name, self._headers[index])
        for index, label in enumerate(self.labels):
            if index not in self._chosen.values() and is_rival(label, self._chosen):
                self.labels[index] = ""

    def _index_of(self, header: str) -> int:
        """The header as it is written, in another spelling, or without its unit."""
        if header in self.columns:
            return self.columns.index(header)
        keys = [key(name) for name in self.columns]
        found = [i for i, name in enumerate(keys) if name == key(header)] or [
            i for i, name in enumerate(self.columns) if begins_with_any(name, [key(header)])
        ]
        if len(found) != 1:
            raise InputError(f"{self.name} has no column {header!r}; {self._listed()}")
        return found[0]

    def find(self, names: Iterable[str], units: Iterable[str] = ()) -> Column | None:
        """The column with one of these names, alone or followed by one of these units."""
        unit_by_key = {key(unit): unit for unit in units} | {"": ""}
        name_keys = [key(name) for name in names]
        endings = {
            name + ending: unit for ending, unit in unit_by_key.items() for name in name_keys
        }
        chosen = [index for role, index in self._chosen.items() if key(role) in name_keys]
        if chosen and len(unit_by_key) == 1:
            return Column(self.columns[chosen[0]])
        found = []
        for index in chosen or range(len(self.columns)):
            column, label, apart = self.columns[index], self.labels[index], self.units[index]
            unit = endings.get(key(label))
            if unit is not None and key(apart) and len(unit_by_key) > 1:
                stated = unit_by_key.get(key(apart))
                # Below a header with a unit, a text table may have any remark.
                remark = unit and stated is None and self.is_text
                if not (remark or _agree(unit, stated, units)):
                    raise InputError(f"{self.name}: {column!r} cannot be read in {apart!r}")
                unit = unit or stated
            if unit is None and key(apart):
                unit = endings.get(key(label) + key(apart))
            if unit is not None:
                found.append(Column(column, unit))
        # A column in English may have its translation beside it.
        found = [column for column in found if not is_cyrillic(column.name)] or found
        if len(found) > 1:
            raise InputError(
                f"{self.name}: the columns {found[0].name!r} and {found[1].name!r} name the same "
                "thing; remove or rename one, or choose one with --column"
            )
        return found[0] if found else None

    def require(self, names: Sequence[str], units: Iterable[str] = ()) -> Column:
        """As `find`, but an error if there is none."""
        column = self.find(names, units)
        if column is None:
            raise self.lacks(names[0], names, units)
        return column

    def unit_below(self, name: str) -> str:
        """A column's cell in the row of units, if there is one."""
        return self.units[self.columns.index(name)]

    def lacks(self, what: str, names: Iterable[str] = (), units: Iterable[str] = ()) -> InputError:
        """The error for a missing column, with the names and units that would be accepted."""
        message = f"{self.name} has no {what} column; {self._listed()}"
        if names := ", ".join(names):
            message += f". The accepted names are {names}"
        if units := ", ".join(units):
            message += f", alone or with one of the units {units}"
        return InputError(f"{message}. For another name, use --column NAME=HEADER (columns=)")

    def _listed(self) -> str:
        shown = ", ".join(_shorten(name) for name in self.columns[:_SHOWN_COLUMNS])
        return f"its columns are {shown}{', ...' if len(self.columns) > _SHOWN_COLUMNS else ''}"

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

    def halves(self) -> list["Batch"]:
        rows = self.rows.iloc if isinstance(self.rows, pd.DataFrame) else self.rows
        parts = slice(len(self) // 2), slice(len(self) // 2, None)
        return [Batch(self.table, rows[part], self.lines[part]) for part in parts]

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


def _agree(in_header: str, apart: str | None, units: Iterable[str]) -> bool:
    """Whether a unit stated apart is known, and is the header's in some spelling."""
    if apart is None or not in_header:
        return apart is not None
    if isinstance(units, Mapping):
        return units[in_header] == units[apart]
    return key(in_header).startswith("rad") == key(apart).startswith("rad")


def _name(column: Column | str) -> str:
    return column if isinstance(column, str) else column.name


def _shorten(text: str) -> str:
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def _is_number_or_time(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_temporal(kind)

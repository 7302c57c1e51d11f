"""Carries a table's other columns through to the result, unchanged."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rhocube.errors import InputError, warn
from rhocube.formats.cells import as_mask, matches, tidy
from rhocube.formats.tables.table import Batch, Column, Table

_INTEGER = r"-?(?:0|[1-9]\d{0,17})"
# A leading zero or plus, or more digits than a float holds, marks a label: 007, +4930123456.
_LABEL = r"0\d.*|\+\d+|-?\d{16,}"
# Read as Windows-1251, KOI8 has its capitals and small letters swapped, and DOS has stray signs.
_OTHER_CYRILLIC = r"[\x{430}-\x{44f}][\x{410}-\x{42f}]{2}|[¤¦§¬®][\x{430}-\x{44f}]"


class KeptColumns:
    """A text column becomes numbers only if every cell in the whole file is one."""

    def __init__(self, table: Table, used: Iterable[Column]) -> None:
        used_names = {column.name for column in used}
        self._table = table
        self.names = [name for name in table.columns if name not in used_names]
        stated = dict(zip(table.columns, table.units, strict=True))
        self.units = {name: stated[name] for name in self.names if stated[name]}
        self._warned = False

    def read(self, batch: Batch) -> pd.DataFrame:
        """These columns of a batch. The index is a DataFrame's own, or counts from 0."""
        if isinstance(batch.rows, pd.DataFrame):
            return batch.rows[self.names]
        convert = self._from_text if self._table.is_text else _from_typed
        columns = {name: convert(batch, name) for name in self.names}
        return pd.DataFrame(columns, index=pd.RangeIndex(len(batch)), copy=False)

    def _from_text(self, batch: Batch, name: str) -> pd.Series:
        kind = self._number_types.get(name)
        if kind == "float64":
            return pd.Series(batch.numbers(name))
        cells = batch.cells(name)
        if kind:
            return tidy(cells).cast(pa.int64()).to_pandas(types_mapper=_nullable).astype(kind)
        self._warn_of_lost_letters(batch, name)
        return pc.if_else(pc.equal(cells, ""), None, cells).to_pandas(types_mapper=_text)

    @cached_property
    def _number_types(self) -> dict[str, str]:
        """Takes a pass over the file, which ends once every column has shown itself as text."""
        kinds = dict.fromkeys(self.names, "int64")
        filled = set()
        for batch in self._table.batches():
            for name in list(kinds):
                text = tidy(batch.cells(name))
                given = as_mask(text.is_valid())
                if given.any():
                    filled.add(name)
                if kinds[name] != "float64" and (matches(text, _INTEGER) == given).all():
                    kinds[name] = kinds[name] if given.all() else "Int64"
                elif not matches(text, _LABEL).any() and _holds_numbers(batch, name):
                    kinds[name] = "float64"
                else:
                    del kinds[name]
            if not kinds:
                break
        return {name: kind for name, kind in kinds.items() if name in filled}

    def _warn_of_lost_letters(self, batch: Batch, name: str) -> None:
        cells = batch.cells(name)
        if self._table.encoding == "cp1252":
            doubtful = ~as_mask(pc.string_is_ascii(cells))
        elif self._table.encoding == "cp1251":
            doubtful = as_mask(pc.match_substring_regex(cells, _OTHER_CYRILLIC))
        else:
            doubtful = as_mask(pc.match_substring(cells, "\ufffd"))
        if doubtful.any() and not self._warned:
            self._warned = True
            row = int(doubtful.argmax())
            warn(
                f"{batch.place(row)}: the text is not UTF-8 and was read as "
                f"{cells[row].as_py()[:60]!r}; if that is wrong, save it in the UTF-8 encoding"
            )


def _holds_numbers(batch: Batch, name: str) -> bool:
    try:
        batch.numbers(name)
    except InputError:
        return False
    return True


def _from_typed(batch: Batch, name: str) -> pd.Series:
    cells = batch.rows[name]
    series = cells.to_pandas(types_mapper=_nullable if cells.null_count else _text)
    # As Python objects, a batch of empty dates or lists would forget its type.
    return cells.to_pandas(types_mapper=pd.ArrowDtype) if series.dtype == object else series


def _nullable(kind: pa.DataType) -> pd.api.extensions.ExtensionDtype | None:
    """Integers with gaps would otherwise turn into floats."""
    if pa.types.is_signed_integer(kind):
        return pd.Int64Dtype()
    return pd.UInt64Dtype() if pa.types.is_unsigned_integer(kind) else _text(kind)


def _text(kind: pa.DataType) -> pd.api.extensions.ExtensionDtype | None:
    """pandas 3's type for text. pandas 2 would give objects, and lose an empty batch's type."""
    if kind not in (pa.string(), pa.large_string()):
        return None
    try:
        return pd.StringDtype("pyarrow", na_value=np.nan)
    except TypeError:  # pandas 2.2 has another name for it
        return pd.StringDtype("pyarrow_numpy")  # type: ignore[call-overload]

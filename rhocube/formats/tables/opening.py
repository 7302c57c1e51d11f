"""Opening a table: text, Parquet, a workbook or an object in memory."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from rhocube.errors import InputError
from rhocube.formats.tables.delimited import TextTable
from rhocube.formats.tables.in_memory import as_frame
from rhocube.formats.tables.names import CLOCK_NAMES, begins_with_any, key
from rhocube.formats.tables.table import Batch, Table
from rhocube.formats.tables.workbook import WorkbookTable
from rhocube.formats.text import PARQUET, WORKBOOK, binary_kind, open_bytes
from rhocube.model.metadata import SFU

BATCH_ROWS = 65536

# How the CF conventions write two units.
_CF_UNITS = {"1": "", SFU: "sfu"}


def open_table(
    source: Any, expected: Iterable[str] = (), columns: Mapping[str, str] | None = None
) -> Table:
    """A path or a table in memory. `expected` names help to find a text's header.

    `columns` gives the header for a role, as in {"altitude": "Höhe (m)"}.
    """
    if not isinstance(columns := columns or {}, Mapping):
        raise InputError(f"columns= takes a dict such as {{'altitude': 'h'}}, not {columns!r}")
    keys = {key(str(name)) for name in (*expected, *CLOCK_NAMES, *columns.values())}
    table = _open(source, keys)
    table.choose(columns)
    return table


def _open(source: Any, keys: set[str]) -> Table:
    if (frame := as_frame(source, keys)) is not None:
        return FrameTable(frame, keys)
    path = file_path(source)
    kind = binary_kind(path)
    if kind == PARQUET:
        return ParquetTable(path)
    return WorkbookTable(path, keys) if kind == WORKBOOK else TextTable(path, keys)


def file_path(source: Any) -> Path:
    """The path of a file that can be read more than once."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a file's path or a table, not {type(source).__name__}")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path's own raises for "~nobody"
    if os.path.exists(path) and not (path.is_file() or path.is_dir()):  # noqa: PTH110 - as above
        raise InputError(f"{path} is a pipe or a device; save it to a file first")
    return path


class FrameTable(Table):
    """An index of times, or one with an expected name, counts as a column."""

    def __init__(self, frame: pd.DataFrame, expected: set[str]) -> None:
        stated = frame.attrs.get("units", {})
        index, headers = frame.index, [str(name) for name in frame.columns]
        levels = [str(name) for name in index.names if name not in frame.columns]
        if len(levels) == index.nlevels and any(begins_with_any(n, expected) for n in levels):
            frame = frame.reset_index()
        elif isinstance(index, pd.DatetimeIndex) and not {"time", "date"} & set(map(key, headers)):
            frame = frame.reset_index(names="time")
        units = [
            "" if kind.kind == "M" else str(stated.get(name) or "")
            for name, kind in frame.dtypes.items()
        ]
        units = [_CF_UNITS.get(unit, unit) for unit in units]
        super().__init__("the DataFrame", [str(name) for name in frame.columns], units)
        self._frame = frame.set_axis(self.columns, axis="columns")

    def batches(self) -> Iterator[Batch]:
        for start in range(0, len(self._frame), BATCH_ROWS):
            rows = self._frame.iloc[start : start + BATCH_ROWS]
            yield Batch(self, rows, np.arange(len(rows)) + start + 1)


class ParquetTable(Table):
    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as file:
            stored = file.schema_arrow
        # pandas stores an index without a name under this one.
        index = "__index_level_0__"
        self._wanted = [i for i, name in enumerate(stored.names) if name != index]
        headers = [stored.names[i] for i in self._wanted]
        has_time = {"time", "date"} & set(map(key, headers))
        has_time_index = index in stored.names and pa.types.is_timestamp(stored.field(index).type)
        if has_time_index and not has_time:
            self._wanted.append(stored.names.index(index))
            headers.append("time")
        super().__init__(str(path), headers)

    def batches(self) -> Iterator[Batch]:
        start = 1
        with self._open() as file:
            for stored in file.iter_batches(BATCH_ROWS, use_threads=False):
                rows = pa.table([stored.column(i) for i in self._wanted], names=self.columns)
                if len(rows):
                    yield Batch(self, rows, np.arange(len(rows)) + start)
                start += len(rows)

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        try:
            with open_bytes(self._path) as stream:
                # Without a buffer, a whole row group is read at once, however large.
                yield pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self._path} is a damaged Parquet file: {error}") from None

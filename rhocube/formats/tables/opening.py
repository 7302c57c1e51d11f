"""Opening a table: text, Parquet or a DataFrame."""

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
from rhocube.formats.tables.names import CLOCK_NAMES, begins_with_any, key
from rhocube.formats.tables.table import Batch, Table
from rhocube.text import open_bytes

BATCH_ROWS = 65536

_PARQUET_MAGIC = b"PAR1"
_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"%PDF": "a PDF document",
}


def open_table(
    source: Any, expected: Iterable[str] = (), columns: Mapping[str, str] | None = None
) -> Table:
    """A path, a DataFrame or a dict of columns. `expected` names help to find a text's header."""
    keys = {key(name) for name in (*expected, *CLOCK_NAMES)}
    if isinstance(source, pa.Table):
        source = source.to_pandas()
    if isinstance(source, Mapping):
        try:
            source = pd.DataFrame(dict(source))
        except ValueError as error:
            raise InputError(f"the columns do not make a table: {error}") from None
    if isinstance(source, pd.DataFrame):
        return FrameTable(source, keys)
    path = file_path(source)
    with open_bytes(path) as stream:
        magic = stream.read(4)
    if magic in _OTHER_FORMATS:
        raise InputError(f"{path} is {_OTHER_FORMATS[magic]}; save the table as CSV or Parquet")
    return ParquetTable(path) if magic == _PARQUET_MAGIC else TextTable(path, keys)


def file_path(source: Any) -> Path:
    """The path of a file that can be read more than once."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a file's path or a DataFrame, not {type(source).__name__}")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path's own raises for "~nobody"
    if os.path.exists(path) and not (path.is_file() or path.is_dir()):  # noqa: PTH110 - as above
        raise InputError(f"{path} is a pipe or a device; save it to a file first")
    return path


class FrameTable(Table):
    """An index of times, or one with an expected name, counts as a column."""

    def __init__(self, frame: pd.DataFrame, expected: set[str]) -> None:
        index, headers = frame.index, [str(name) for name in frame.columns]
        levels = [str(name) for name in index.names if name not in frame.columns]
        if len(levels) == index.nlevels and any(begins_with_any(n, expected) for n in levels):
            frame = frame.reset_index()
        elif isinstance(index, pd.DatetimeIndex) and not {"time", "date"} & set(map(key, headers)):
            frame = frame.reset_index(names="time")
        super().__init__("the DataFrame", [str(name) for name in frame.columns])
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

"""Streaming DataFrames into one CSV or Parquet file."""

import gzip
import itertools
import json
import os
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rhocube.errors import InputError, StorageError
from rhocube.formats.provenance import warn_of_synthetic_maps

_PARQUET_ENDINGS = (".parquet", ".pq")
_CSV_ENDINGS = (".csv", ".csv.gz", ".txt")
_TIME_UNITS = ("s", "ms", "us", "ns")
# A spreadsheet runs a cell that starts like this as a formula, unless it is just a number.
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+-]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][+-]?\d+)?$"


def check_table_ending(path: Path) -> None:
    if not path.name.lower().endswith((*_PARQUET_ENDINGS, *_CSV_ENDINGS)):
        raise InputError(f"cannot tell a format from {path}; end it in .csv, .csv.gz or .parquet")


def write_table(frames: Iterable[pd.DataFrame], path: Path | None) -> int:
    """Write frames with the same columns, without their index, and count the rows.

    The name's ending chooses the format: .csv, .csv.gz or .parquet. None is CSV on stdout.
    An existing file is replaced only once the new one is complete. The frames' `attrs` go into a
    Parquet file's metadata, or into NAME.csv.json, since plain CSV readers take no comment.
    """
    if path is None:
        frames, described = _with_attributes(frames)
        warn_of_synthetic_maps(described)
        sys.stdout.flush()
        return write_csv(frames, sys.stdout.buffer)
    check_table_ending(path)
    name = path.name.lower()
    with replacing(path) as partial, partial.open("wb") as stream:
        if name.endswith(_PARQUET_ENDINGS):
            return write_parquet(frames, stream)
        frames, described = _with_attributes(frames)
        if name.endswith(".gz"):
            with gzip.GzipFile("", "wb", compresslevel=4, fileobj=stream, mtime=0) as packed:
                count = write_csv(frames, cast(BinaryIO, packed))
        else:
            count = write_csv(frames, stream)
        if described:
            with replacing(path.with_name(f"{path.name}.json")) as beside:
                beside.write_text(json.dumps(described, indent=1) + "\n")
    return count


def check_no_overwrite(inputs: Any, *outputs: Any) -> None:
    """Refuse an output that is one of the inputs, or that is named twice. None is no output."""
    sources = inputs if isinstance(inputs, list | tuple) else [inputs]
    taken = {_identity(each): "an input" for each in sources if isinstance(each, str | os.PathLike)}
    for output in filter(None, outputs):
        if what := taken.get(identity := _identity(output)):
            raise InputError(f"{output} is already {what}, and would be replaced; choose another")
        taken[identity] = "an output"


def _identity(path: Any) -> Any:
    """The same for every name of one file."""
    path = os.path.expanduser(path)  # noqa: PTH111 - Path's raises for "~nobody"
    with suppress(OSError, ValueError):
        return (status := Path(path).stat()).st_dev, status.st_ino
    return os.path.realpath(path.replace("\0", ""))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which becomes `path` if the block succeeds and is removed if not."""
    target = path.expanduser().resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a file")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_parquet(frames: Iterable[pd.DataFrame], stream: BinaryIO) -> int:
    """The first frame sets the types."""
    writer, count = None, 0
    try:
        for frame in frames:
            schema = writer.schema if writer else None
            rows = pa.Table.from_pandas(frame, schema, preserve_index=False, nthreads=1)
            if writer is None:
                metadata = rows.schema.metadata | _parquet_metadata(frame)
                rows = rows.cast(pa.schema(map(_widened, rows.schema), metadata))
                # A dictionary of measured values only costs time.
                repeating = [f.name for f in rows.schema if not pa.types.is_float64(f.type)]
                writer = pq.ParquetWriter(
                    stream, rows.schema, compression="zstd", use_dictionary=repeating
                )
            writer.write_table(rows)
            count += len(frame)
    finally:
        if writer:
            writer.close()
    return count


def write_csv(frames: Iterable[pd.DataFrame], stream: BinaryIO) -> int:
    """UTF-8, times as ISO 8601 in UTC, numbers in full, and nothing where a value is missing."""
    count, time_units = 0, dict[int, str]()
    for number, frame in enumerate(frames):
        if number == 0:
            names = _guarded(pa.array([str(name) for name in frame.columns], pa.string()))
            stream.write((",".join(names.to_pylist()) + "\n").encode())
        if frame.empty:
            continue
        columns = []
        for position, (_, series) in enumerate(frame.items()):
            if series.dtype.kind == "M" and not str(series.dtype).startswith("date32"):
                text, time_units[position] = _time_text(series, time_units.get(position, "s"))
            else:
                text = _text(series)
            columns.append(text.fill_null(""))
        columns[-1] = pc.binary_join_element_wise(columns[-1], "\n", "")
        lines = pc.binary_join_element_wise(*columns, ",")
        stream.write(
            pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "")[0].as_buffer()
        )
        count += len(frame)
    stream.flush()
    return count


def _with_attributes(
    frames: Iterable[pd.DataFrame],
) -> tuple[Iterator[pd.DataFrame], dict[Any, Any]]:
    """The same frames, and the first one's `attrs`."""
    rest = iter(frames)
    first = list(itertools.islice(rest, 1))
    return itertools.chain(first, rest), first[0].attrs if first else {}


def _parquet_metadata(frame: pd.DataFrame) -> dict[str, str]:
    """A key for each attribute, and the one from which pandas restores them all."""
    keys = {**frame.attrs, "PANDAS_ATTRS": frame.attrs} if frame.attrs else {}
    return {str(k): v if isinstance(v, str) else json.dumps(v) for k, v in keys.items()}


def _widened(field: pa.Field) -> pa.Field:
    """Later frames may have more categories than the first."""
    if not pa.types.is_dictionary(field.type):
        return field
    return field.with_type(pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered))


def _time_text(series: pd.Series, coarsest: str) -> tuple[pa.Array, str]:
    """Times with no more decimals than they need, and no fewer than earlier rows had."""
    times = pa.array(series).to_numpy(zero_copy_only=False)
    for unit in _TIME_UNITS[_TIME_UNITS.index(coarsest) :]:
        rounded = times.astype(f"datetime64[{unit}]")
        if np.array_equal(rounded, times, equal_nan=True):
            break
    text = pc.binary_replace_slice(pa.array(rounded).cast(pa.string()), 10, 11, "T")
    return pc.binary_join_element_wise(text, "Z", ""), unit


def _text(series: pd.Series) -> pa.Array:
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes = series.cat.codes.to_numpy()
        return _text(series.cat.categories.to_series()).take(pa.array(codes, mask=codes < 0))
    is_number = series.dtype.kind in "iufb"
    if is_number or isinstance(series.dtype, pd.StringDtype):
        cells = pa.array(series)
    else:
        cells = pa.array([str(value) for value in series], pa.string(), series.isna().to_numpy())
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    text = cells.cast(pa.string())
    return text if is_number else _guarded(text)


def _guarded(text: pa.Array) -> pa.Array:
    """Text that stays one cell, and stays text, in a spreadsheet."""
    formula = pc.match_substring_regex(text, _FORMULA)
    if pc.any(formula).as_py():
        formula = pc.and_not(formula, pc.match_substring_regex(text, _NUMBER))
        text = pc.if_else(formula, pc.binary_join_element_wise("'", text, ""), text)
    special = pc.match_substring_regex(text, '[",;\t\r\n]')
    if pc.any(special).as_py():
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        text = pc.if_else(special, quoted, text)
    return text

"""Merged values as Parquet: a row for each value, and a header that says what the file is."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from rhocube.errors import StorageError
from rhocube.model.indices.quality import QUALITY_LABELS
from rhocube.model.indices.values import (
    QUALITY_OF_STANDING,
    RECORD,
    Index,
    Source,
    Standing,
    Values,
    counterparts,
    overwritten,
)
from rhocube.storage.indices.raw import Vintage

FORMAT_VERSION = 2

_HEADER_KEY = b"rhocube"
_UTC = pa.timestamp("us", "UTC")
_LABELS = {
    "index": [index.name.lower() for index in Index],
    "quality": list(QUALITY_LABELS),
    "source": [source.name.lower() for source in Source],
}
_STANDING_OF_QUALITY = np.array([Standing.DEFINITIVE, Standing.PROVISIONAL, Standing.FORECAST])


@dataclass(frozen=True)
class Header:
    time: str
    """When this state entered the store."""
    first_issued: str
    whole_state: str
    """The key of the last state stored whole. Later ones hold their differences from it."""
    histories: list[str]
    """The SHA-256 of each embedded history merged so far."""
    patch_bases: dict[str, str]
    """By layout, the raw file that the next one is stored against."""
    arrivals: list[dict[str, Any]] = field(default_factory=list)
    """The raw files that came with this state."""
    retracted: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By SHA-256, the arrival of each file that stands withdrawn."""
    previous_state: str = ""
    states: dict[str, int] = field(default_factory=dict)
    """In the table only: the CRC-32 of each state. None is left out after the first one here."""


def encode(values: Values, header: Header) -> bytes:
    codes = {
        "index": values["index"],
        "quality": QUALITY_OF_STANDING[values["standing"]],
        "source": values["source"],
    }
    labelled = {
        name: pa.DictionaryArray.from_arrays(codes[name].astype(np.int8), _LABELS[name])
        for name in codes
    }
    table = pa.table(
        {
            "index": labelled["index"],
            "time": pa.array(values["time"], _UTC),
            "value": pa.array(values["value"], from_pandas=True),
            "quality": labelled["quality"],
            "interpolated": values["standing"] == Standing.INTERPOLATED,
            "source": labelled["source"],
            "issued": pa.array(values["issued"], _UTC),
            "tiebreak": values["tiebreak"],
        }
    )
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd",
        use_dictionary=[name for name in table.column_names if name != "time"],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        write_statistics=False,
        write_page_checksum=True,
        store_schema=False,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(
            {
                _HEADER_KEY: json.dumps(
                    {"format_version": FORMAT_VERSION, **asdict(header)}, sort_keys=True
                )
            }
        )
    return sink.getvalue().to_pybytes()


def decode_header(content: bytes, where: str) -> Header:
    with _damage_explained(where):
        fields = json.loads(pq.read_metadata(pa.BufferReader(content)).metadata[_HEADER_KEY])
        version = fields.pop("format_version")
        if version > FORMAT_VERSION:
            raise StorageError(
                f"{where} has format version {version}, and this rhocube reads up to "
                f"{FORMAT_VERSION}; upgrade rhocube"
            )
        header = Header(**fields)
        # Parquet has no checksum for its metadata, so try what is used later.
        np.array([header.time, header.first_issued], "M8[us]")
        for arrival in header.arrivals:
            Vintage(header.time, **arrival)
        return header


def decode_values(content: bytes, where: str) -> Values:
    with _damage_explained(where):
        table = pq.ParquetFile(
            pa.BufferReader(content), read_dictionary=list(_LABELS), page_checksum_verification=True
        ).read(use_threads=False)
        values = np.zeros(table.num_rows, RECORD)
        for name in ("time", "value", "issued", "tiebreak"):
            values[name] = table[name].to_numpy()
        values["index"], values["source"] = _codes(table, "index"), _codes(table, "source")
        values["standing"] = _STANDING_OF_QUALITY[_codes(table, "quality")]
        values["standing"][table["interpolated"].to_numpy()] = Standing.INTERPOLATED
        return values


def differences(values: Values, whole: Values) -> Values:
    """The records that are not in `whole`. NaN is a value that a newer issue only repeated."""
    place, found = counterparts(whole, values)
    before = whole.take(place, mode="clip")
    changed = ~found | (values != before)
    repeated = found & (values["value"] == before["value"])
    records = values.compress(changed)
    records["value"][repeated[changed]] = np.nan
    return records


def with_differences(whole: Values, records: Values) -> Values:
    """The inverse of `differences`."""
    records = records.copy()
    repeated = np.isnan(records["value"])
    records["value"][repeated] = whole["value"][counterparts(whole, records)[0][repeated]]
    return overwritten(whole, records)


def _codes(table: pa.Table, name: str) -> NDArray[np.uint8]:
    column = table[name].combine_chunks()
    codes = [_LABELS[name].index(label) for label in column.dictionary.to_pylist()]
    return np.array(codes, dtype=np.uint8)[column.indices.to_numpy()]


@contextmanager
def _damage_explained(where: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, LookupError, TypeError, ValueError) as error:
        remedy = (
            "delete it, and the next ingest restores it from the states beside it"
            if where.endswith("table.parquet")
            else "restore it from a backup"
        )
        reason = str(error).partition("\n")[0]
        raise StorageError(f"{where} is damaged ({reason}); {remedy}") from None

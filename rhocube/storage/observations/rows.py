"""The observations of one file as Parquet, under the checksum of those bytes."""

import hashlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from rhocube.errors import StorageError
from rhocube.storage.folders import Folder
from rhocube.storage.observations.catalogue import ELEMENT_SETS, MEASURED, HeldFile

VALUES = {
    ELEMENT_SETS: (
        "semi_major_axis_km",
        "eccentricity",
        "inclination_rad",
        "node_rad",
        "perigee_rad",
    ),
    MEASURED: ("latitude", "longitude", "altitude", "density"),
}
_LABELS = {ELEMENT_SETS: ("number", "name"), MEASURED: ("satellite",)}


def schema(kind: str) -> pa.Schema:
    """A name that the file does not give is empty."""
    labels = [(name, pa.string()) for name in _LABELS[kind]]
    values = [(name, pa.float64()) for name in VALUES[kind]]
    return pa.schema([*labels, ("time", pa.timestamp("us")), *values])


def rows_key(rows_sha256: str) -> str:
    return f"rows/{rows_sha256}.parquet"


def encode_rows(rows: pa.Table, kind: str) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        rows, sink, compression="zstd", use_dictionary=list(_LABELS[kind]), store_schema=False
    )
    return sink.getvalue().to_pybytes()


def whole_rows(folder: Folder, file: HeldFile) -> bytes | None:
    """None if the file of rows is lost or damaged."""
    content = folder.read(rows_key(file.rows_sha256))
    return content if hashlib.sha256(content or b"").hexdigest() == file.rows_sha256 else None


def read_rows(folder: Folder, file: HeldFile) -> pa.Table:
    if (content := whole_rows(folder, file)) is None:
        raise lost_rows(folder, file)
    return decode_rows(content)


def decode_rows(content: bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content), pre_buffer=False).read(use_threads=False)


def lost_rows(folder: Folder, file: HeldFile) -> StorageError:
    return StorageError(
        f"{folder.locate(rows_key(file.rows_sha256))} is lost or damaged; run "
        "`rhocube verify --repair`, or restore it from a backup"
    )


def rows_between(rows: pa.Table, start: np.datetime64, end: np.datetime64) -> pa.Table:
    """From `start` up to, but not including, `end`."""
    time = rows["time"].to_numpy()
    inside = (time >= start) & (time < end)
    return rows if inside.all() else rows.filter(inside)

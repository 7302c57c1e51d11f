"""The observations of one file as Parquet, under the checksum of those bytes."""

import hashlib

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


def read_rows(folder: Folder, file: HeldFile) -> pa.Table:
    key = rows_key(file.rows_sha256)
    content = folder.read(key)
    if content is None or hashlib.sha256(content).hexdigest() != file.rows_sha256:
        raise StorageError(
            f"{folder.locate(key)} is lost or damaged; restore it from a backup, or ingest "
            f"{file.origin} again"
        )
    return pq.ParquetFile(pa.BufferReader(content), pre_buffer=False).read(use_threads=False)

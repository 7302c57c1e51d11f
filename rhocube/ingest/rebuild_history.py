"""Deriving the embedded history from CelesTrak's SW-All.txt."""

import hashlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from rhocube.errors import InputError
from rhocube.formats.feeds import celestrak, parse_feed
from rhocube.formats.text import decode_text
from rhocube.model.indices.series import F81_DAYS
from rhocube.model.indices.values import Standing
from rhocube.storage.indices.embedded import KP_COLUMNS

CREDITS = (
    "Kp and ap: GFZ Helmholtz Centre for Geosciences, CC BY 4.0 (Matzka et al. 2021, "
    "doi:10.1029/2020SW002641; data doi:10.5880/Kp.0001). F10.7: National Research Council Canada "
    "and Natural Resources Canada. Compiled by CelesTrak, https://celestrak.org/SpaceData/."
)


def build_history(content: bytes) -> bytes:
    """The Parquet file: the observed days only, and no sunspot number, which is non-commercial."""
    issue = parse_feed(content)
    if issue.layout != "CelesTrak text":
        raise InputError(
            f"the history is built from CelesTrak's SW-All.txt, not from {issue.layout}"
        )
    if issue.notes:
        raise InputError(f"the history must have no gap: {issue.notes[0]}")
    file = celestrak.read_text_layout(decode_text(content))
    keep = file.observed & (file.flux_standing != Standing.FORECAST)
    day, kp, ap = file.day[keep].astype("M8[D]"), file.kp_tenths[keep], file.ap[keep]
    broken = np.isnan(kp.sum(axis=1) + ap.sum(axis=1) + file.flux[keep])
    broken[1:] |= np.diff(day) != np.timedelta64(1, "D")
    file.rows.where(keep).refuse(broken, "the day", day, "is incomplete or follows a gap")
    if day.size < F81_DAYS:
        raise InputError(f"it has {day.size} observed days, and F81 needs {F81_DAYS}")
    columns = {
        "date": day,
        **{name: np.rint(kp[:, i] * 0.3).astype(np.uint8) for i, name in enumerate(KP_COLUMNS)},
        **{f"ap{i + 1}": ap[:, i].astype(np.uint16) for i in range(ap.shape[1])},
        "ap_daily": np.rint(ap.mean(axis=1)).astype(np.uint16),
        "kp_preliminary": file.kp_preliminary[keep],
        "f107_observed": file.flux[keep],
        "f107_adjusted": file.adjusted_flux[keep],
        "f107_interpolated": file.flux_standing[keep] == Standing.INTERPOLATED,
    }
    metadata = {
        "issued": str(file.issued),
        "source_sha256": hashlib.sha256(content).hexdigest(),
        "credits": CREDITS,
    }
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table(columns, metadata=metadata),
        sink,
        compression="zstd",
        compression_level=19,
        use_dictionary=[name for name in columns if name != "date"],
        column_encoding={"date": "DELTA_BINARY_PACKED"},
    )
    return sink.getvalue().to_pybytes()

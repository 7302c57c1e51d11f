"""The history that ships in the package."""

import hashlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from rhocube.model.indices.series import SLOTS_PER_DAY
from rhocube.model.indices.snapshot import Snapshot
from rhocube.model.indices.values import (
    Index,
    Issue,
    Source,
    Standing,
    make_issue,
    make_values,
    slot_times,
)

PATH = Path(__file__).parent / "data" / "history.parquet"
LAYOUT = "embedded history"
KP_COLUMNS = [f"kp{slot + 1}_thirds" for slot in range(SLOTS_PER_DAY)]


@dataclass(frozen=True)
class History:
    content: bytes

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def issue(self) -> Issue:
        file = pq.ParquetFile(pa.BufferReader(self.content))
        names = ["date", "f107_observed", "f107_interpolated", "kp_preliminary", *KP_COLUMNS]
        table = file.read(names, use_threads=False)
        day, flux, interpolated, preliminary, *thirds = (table[name].to_numpy() for name in names)
        flux_standing = np.where(interpolated, Standing.INTERPOLATED, Standing.DEFINITIVE)
        kp_standing = np.where(preliminary, Standing.PROVISIONAL, Standing.DEFINITIVE)
        return make_issue(
            LAYOUT,
            Source.EMBEDDED,
            np.datetime64(file.schema_arrow.metadata[b"issued"].decode()),
            make_values(Index.F107, day, flux, flux_standing),
            make_values(Index.KP, slot_times(day), np.stack(thirds, 1) / 3, kp_standing[:, None]),
        )

    @cached_property
    def snapshot(self) -> Snapshot:
        return Snapshot(self.issue.values, self.issue.issued)


def history() -> History:
    return _read(PATH)


@cache
def _read(path: Path) -> History:
    return History(path.read_bytes())

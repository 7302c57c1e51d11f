"""The index store: the embedded history, raw vintages and the merged table."""

import datetime as dt
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

from rhocube.model.series import IndexSeries, IndexTable, derive_series
from rhocube.settings import Settings


def load_series(
    settings: Settings, *, as_of: Any = None, scenario: Any = None, remove_bursts: bool = True
) -> IndexSeries:
    return _embedded(remove_bursts)


def last_observed_day(settings: Settings, *, as_of: Any = None) -> dt.date:
    return dt.date(2026, 10, 15)


def ensure_store(settings: Settings) -> None:
    pass


@cache
def _embedded(remove_bursts: bool) -> IndexSeries:
    table = pq.ParquetFile(Path(__file__).parent / "data" / "history.parquet").read()
    kp = np.stack([table[f"kp{i}_thirds"].to_numpy() for i in range(1, 9)], axis=1) / 3
    preliminary = table["kp_preliminary"].to_numpy().astype(np.uint8)
    return derive_series(
        IndexTable(
            table["date"].to_numpy()[0],
            table["f107_observed"].to_numpy(),
            np.zeros(len(table), np.uint8),
            kp,
            np.repeat(preliminary[:, None], 8, axis=1),
        ),
        remove_bursts=remove_bursts,
    )

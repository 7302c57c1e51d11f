"""The known indices of an evaluation, and the futures that may follow them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rhocube.engine.evaluation import Evaluation
from rhocube.model.indices.ensemble import Ensemble
from rhocube.model.indices.series import IndexSeries, derive_series
from rhocube.times import to_instant


class Futures:
    """indices_until: hide every forecast, and every value that was measured after this time.

    known: the measured and forecast indices with any what-if table, and then the fallback.
    known_until: the end of the last day that was measured in full.
    """

    def __init__(self, evaluation: Evaluation, indices_until: Any = None) -> None:
        snapshot, what_if = evaluation.index_sources()
        if indices_until is not None:
            problem = f"indices_until {indices_until!r} is not one time; write it as 2024-05-01"
            snapshot = snapshot.measured_until(to_instant(indices_until, problem))
        table, remove_bursts = snapshot.table, evaluation.model.options.remove_bursts
        self.known = derive_series(table, remove_bursts=remove_bursts, what_if=what_if)
        self.known_until = np.datetime64(snapshot.last_observed_day, "us") + np.timedelta64(1, "D")
        self._ensemble = Ensemble(table, remove_bursts=remove_bursts, what_if=what_if)

    def members(self, start: Any, end: Any, count: int, seed: int) -> Iterator[IndexSeries]:
        """Equally likely series, made one at a time. Each drives any model from start to end."""
        return self._ensemble.members(to_instant(start), to_instant(end), count, seed)

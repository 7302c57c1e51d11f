"""Splits the indices into the known past and an ensemble of possible futures."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.formats.times import to_instant
from rhocube.model.indices.ensemble import Ensemble
from rhocube.model.indices.series import IndexSeries, derive_series

if TYPE_CHECKING:
    from rhocube.api.evaluation.corrections import Assimilator


def checked_until(indices_until: Any) -> np.datetime64 | None:
    refusal = f"indices_until {indices_until!r} is not one time; write it as 2024-05-01"
    return None if indices_until is None else to_instant(indices_until, refusal)


class Futures:
    """indices_until: hide every forecast, and every value that was measured after this time.

    known: the measured and forecast indices with any what-if table, and then the fallback.
    known_until: the end of the last day that was measured in full.
    """

    def __init__(self, evaluation: Evaluation, indices_until: Any = None) -> None:
        snapshot, what_if = evaluation.index_sources()
        until = checked_until(indices_until)
        self._drag: Assimilator | None = None
        if until is not None:
            snapshot = snapshot.measured_until(until)
        table, remove_bursts = snapshot.table, evaluation.model.options.remove_bursts
        if evaluation.model.background():
            from rhocube.api.evaluation.corrections import assimilator_of

            self._drag = assimilator_of(evaluation.series)
            if until is not None:
                self._drag = self._drag.until(until, snapshot)
        known = derive_series(table, remove_bursts=remove_bursts, what_if=what_if)
        self.known = known.with_drag(self._drag)
        self.known_until = np.datetime64(snapshot.last_observed_day, "us") + np.timedelta64(1, "D")
        self._ensemble = Ensemble(table, remove_bursts=remove_bursts, what_if=what_if)

    def members(self, start: Any, end: Any, count: int, seed: int) -> Iterator[IndexSeries]:
        """Equally likely series, made one at a time. Each drives any model from start to end."""
        members = self._ensemble.members(to_instant(start), to_instant(end), count, seed)
        return (each.with_drag(self._drag) for each in members)

"""The correction for a run of days, from the observations around each of them.

Days are estimated in blocks that the calendar fixes, each from its own window of spans. So a day's
result depends, to the last bit, only on what was observed from `DAYS_BEFORE` days before it to
`DAYS_AFTER` days after it.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.assimilation.observations import Observations
from rhocube.model.assimilation.record import FADE_DAYS, NO_RECORD, Prior, Record
from rhocube.model.assimilation.screening import REASONS
from rhocube.model.assimilation.spans import find_spans
from rhocube.model.assimilation.window import Window
from rhocube.model.decay.averaging import Density
from rhocube.model.indices.drag_correction import NODES_A_DAY, DragCorrection
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers, Times

VERSION = 3
"""Raise it whenever the same observations would give another result."""
DAYS_BEFORE, DAYS_AFTER = 400, 10

_BLOCK_DAYS = 5
# Windows start only this often, so that the days ahead share one.
_START_EVERY_DAYS = 30


class Residuals(NamedTuple):
    """A row for each span, by the day of its end, then by object."""

    object: NDArray[np.str_]
    """The catalogue number, or the name of a table of measured densities."""
    start: Times
    end: Times
    height_km: Floats
    """The mean height, weighted by drag."""
    ln_ratio: Floats
    """ln(observed / calibrated), with the object's B. NaN if the orbit did not fall."""
    residual: Floats
    """ln(observed / assimilated)."""
    reason: NDArray[np.str_]
    """Why the span was left out, or empty if it was used."""


class Estimate(NamedTuple):
    correction: DragCorrection
    residuals: Residuals
    scale_is_fixed: NDArray[np.bool_]
    """For each day. If not, B has absorbed the model's bias, and only variations are corrected."""


def estimate(
    observations: Observations,
    density: Density,
    first_day: np.datetime64 | date,
    last_day: np.datetime64 | date,
    record: Record = NO_RECORD,
) -> Estimate:
    """`density` is the calibrated model, and `record` what is known already. Both days count."""
    first, last = (int(day) for day in np.array([first_day, last_day], "M8[D]").view(np.int64))
    blocks = range(first - first % _BLOCK_DAYS, last + 1, _BLOCK_DAYS)
    (from_us, _), (_, to_us) = _window_us(blocks[0]), _window_us(blocks[-1])
    spans = find_spans(observations, density, from_us, to_us)
    prior = record.prior(spans, observations.labels)

    time_us = node_times(first, last)
    nodes, is_fixed = record.at(time_us), record.holds(np.arange(first, last + 1))
    ln_ratio, residual = np.zeros((2, spans.source.size))
    reason, end_day = np.zeros(spans.source.size, np.int64), spans.end_us // DAY_US
    by_day = np.argsort(end_day, kind="stable")
    end_day, window_rows = end_day[by_day], np.empty(0, np.intp)
    for block in blocks:
        from_us, to_us = _window_us(block)
        rows = by_day[slice(*np.searchsorted(end_day, [from_us // DAY_US, to_us // DAY_US]))]
        rows = np.sort(rows[spans.start_us[rows] >= from_us])
        if not (spans.end_us[rows] > (block - FADE_DAYS) * DAY_US).any():
            continue
        if not np.array_equal(rows, window_rows):
            window = Window(spans.select(rows), record, Prior._make(x[rows] for x in prior))
            window_rows = rows
        start, stop = max(block - first, 0), block + _BLOCK_DAYS - first
        own_nodes = slice(start * NODES_A_DAY, stop * NODES_A_DAY)
        nodes[:, own_nodes] = window.nodes(time_us[own_nodes])
        is_fixed[start:stop] |= window.scale_is_fixed
        own = window.spans.end_us >= block * DAY_US
        ln_ratio[rows[own]], residual[rows[own]] = window.ln_ratio[own], window.residual[own]
        reason[rows[own]] = window.reason[own]

    rows = by_day[(end_day >= first) & (end_day <= last)]
    times = (values[rows].view("M8[us]") for values in (spans.start_us, spans.end_us))
    numbers = (values[rows] for values in (spans.height_km, ln_ratio, residual))
    reasons = np.array(REASONS)[reason[rows]]
    return Estimate(
        DragCorrection(np.datetime64(first, "D"), *nodes),
        Residuals._make([observations.labels[spans.source[rows]], *times, *numbers, reasons]),
        is_fixed,
    )


def node_times(first_day: int, last_day: int) -> Integers:
    """In microseconds, over these days since 1970."""
    return np.arange(first_day * DAY_US, (last_day + 1) * DAY_US, DAY_US // NODES_A_DAY)


def _window_us(block: int) -> tuple[int, int]:
    """The first and last time of the observations that a block may use."""
    earliest = block + _BLOCK_DAYS - 1 - DAYS_BEFORE
    return (earliest + -earliest % _START_EVERY_DAYS) * DAY_US, (block + DAYS_AFTER + 1) * DAY_US

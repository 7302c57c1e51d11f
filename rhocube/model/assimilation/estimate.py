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
from rhocube.model.assimilation.profile import PRIOR_UNCERTAINTY
from rhocube.model.assimilation.screening import REASONS
from rhocube.model.assimilation.spans import find_spans
from rhocube.model.assimilation.window import Window
from rhocube.model.decay.averaging import Density
from rhocube.model.indices.drag_correction import NODE_STEP, DragCorrection
from rhocube.model.numerics.arrays import DAY_US, Floats, Times

VERSION = 3
"""Raise it whenever the same observations would give another result."""
DAYS_BEFORE, DAYS_AFTER = 400, 10

_BLOCK_DAYS = 5
# Windows start only this often, so that the days ahead share one.
_START_EVERY_DAYS = 30
_NODES_A_DAY = int(np.timedelta64(1, "D") // NODE_STEP)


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
) -> Estimate:
    """`density` is the calibrated model. Both days are included."""
    first, last = (int(day) for day in np.array([first_day, last_day], "M8[D]").view(np.int64))
    blocks = range(first - first % _BLOCK_DAYS, last + 1, _BLOCK_DAYS)
    (from_us, _), (_, to_us) = _window_us(blocks[0]), _window_us(blocks[-1])
    spans = find_spans(observations, density, from_us, to_us)
    names = [each.number for each in observations.histories]
    labels = np.array(names + [each.name for each in observations.measured], str)

    time_us = first * DAY_US + np.arange((last + 1 - first) * _NODES_A_DAY) * DAY_US // _NODES_A_DAY
    level, slope = np.zeros((2, time_us.size))
    uncertainty = np.full(time_us.size, PRIOR_UNCERTAINTY)
    objects, is_fixed = np.zeros(time_us.size, np.int64), np.zeros(time_us.size, bool)
    ln_ratio, residual = np.zeros((2, spans.source.size))
    reason, end_day = np.zeros(spans.source.size, np.int64), spans.end_us // DAY_US
    by_day = np.argsort(end_day, kind="stable")
    end_day, window_rows = end_day[by_day], np.empty(0, np.intp)
    for block in blocks:
        from_us, to_us = _window_us(block)
        rows = by_day[slice(*np.searchsorted(end_day, [from_us // DAY_US, to_us // DAY_US]))]
        rows = np.sort(rows[spans.start_us[rows] >= from_us])
        if not rows.size:
            continue
        if not np.array_equal(rows, window_rows):
            window, window_rows = Window(spans.select(rows)), rows
        start, stop = max(block - first, 0), block + _BLOCK_DAYS - first
        nodes = slice(start * _NODES_A_DAY, stop * _NODES_A_DAY)
        level[nodes], slope[nodes] = window.values(time_us[nodes])
        uncertainty[nodes] = window.uncertainty(time_us[nodes])
        objects[nodes], is_fixed[nodes] = window.objects(time_us[nodes]), window.scale_is_fixed
        own = window.spans.end_us >= block * DAY_US
        ln_ratio[rows[own]], residual[rows[own]] = window.ln_ratio[own], window.residual[own]
        reason[rows[own]] = window.reason[own]

    rows = by_day[(end_day >= first) & (end_day <= last)]
    times = (values[rows].view("M8[us]") for values in (spans.start_us, spans.end_us))
    numbers = (values[rows] for values in (spans.height_km, ln_ratio, residual))
    reasons = np.array(REASONS)[reason[rows]]
    return Estimate(
        DragCorrection(np.datetime64(first, "D"), level, slope, uncertainty, objects),
        Residuals._make([labels[spans.source[rows]], *times, *numbers, reasons]),
        is_fixed[::_NODES_A_DAY],
    )


def _window_us(block: int) -> tuple[int, int]:
    """The first and last time of the observations that a block may use."""
    earliest = block + _BLOCK_DAYS - 1 - DAYS_BEFORE
    return (earliest + -earliest % _START_EVERY_DAYS) * DAY_US, (block + DAYS_AFTER + 1) * DAY_US

"""The calibrated model's further drivers: more recent flux, a yearly mean, and smoothed Kp.

No flux reading is later than the time asked for. The Kp of the 3-hour interval in progress counts
in proportion to the part of it that has elapsed, which keeps density continuous in time.
"""

import math
import weakref
from collections.abc import Mapping

import numpy as np

from rhocube.model.indices.drivers import PENTICTON_STAMP_US, SLOT_US, Drivers, Given
from rhocube.model.indices.series import IndexSeries, Qualities, trailing_worst
from rhocube.model.indices.windows import elapsed_us, every_window_mean
from rhocube.model.metadata import SFU
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers, Times, compiled, inlined

WindowTables = tuple[Floats, Floats]
"""For flux and for Kp, a row for each sample: the means that end there, then their quality."""

_YEAR_DAYS = 365
_FLUX_WEIGHTS = {"f107_1d": np.ones(1), "f365": np.ones(_YEAR_DAYS)}
_KP_SLOTS = 48
# The C library's exp, not NumPy's, whose last bit depends on the processor.
_KP_WEIGHTS = {
    f"kp_{hours}h": np.array([math.exp(-3 * back / hours) for back in range(_KP_SLOTS)])
    for hours in (3, 12, 24)
}

ATTRIBUTES = {
    "f107_1d": {"long_name": "observed 10.7 cm solar flux, lagged 1 day", "units": SFU},
    "f365": {"long_name": "365-day mean of F10.7, lagged 1 day", "units": SFU},
    **{
        name: {"long_name": f"Kp, smoothed with a time constant of {name[3:-1]} h", "units": "1"}
        for name in _KP_WEIGHTS
    },
}
OWN_DRIVERS = (*_FLUX_WEIGHTS, *_KP_WEIGHTS)
_GIVEN = ("f107", "f81", "kp")
# The place in `_GIVEN` of the value that stands for each of `OWN_DRIVERS`.
_STEADY = (0, 1, 2, 2, 2)
_FLUX_COUNT, _KP_COUNT = len(_FLUX_WEIGHTS), len(_KP_WEIGHTS)

_tables_by_series: dict[int, WindowTables] = {}


def with_own_drivers(standard: Drivers, series: IndexSeries, time: Times) -> Drivers:
    """The standard's drivers and the correction's, with the worst quality among them all."""
    values, quality = _own_drivers(window_tables(series), elapsed_us(series, time))
    own = dict(zip(OWN_DRIVERS, values, strict=True))
    return standard | own | {"quality": np.maximum(standard["quality"], quality)}


def steady_drivers(given: Mapping[str, Floats]) -> Drivers:
    """The correction's drivers where a given F81 or Kp has held for a long time."""
    sources = zip(OWN_DRIVERS, (_GIVEN[place] for place in _STEADY), strict=True)
    return {name: given[source] for name, source in sources if source in given}


@compiled
def own_point_drivers(tables: WindowTables, since_us: int, given: Given) -> tuple[Floats, int]:
    """`OWN_DRIVERS`, a row each, and their quality, at one time since the series began."""
    values, quality = _own_drivers(tables, np.full(1, since_us))
    for row, place in enumerate(_STEADY):
        if not math.isnan(given[place]):
            values[row, 0] = given[place]
    return values, quality[0]


def window_tables(series: IndexSeries | None) -> WindowTables:
    """Made once, and kept as long as the series. None will do where every driver is given."""
    if series is None:
        return np.zeros((1, _FLUX_COUNT + 1)), np.zeros((1, _KP_COUNT + 1))
    if id(series) not in _tables_by_series:
        weakref.finalize(series, _tables_by_series.pop, id(series), None)
        _tables_by_series[id(series)] = (
            _table(series.f107, series.f107_quality, list(_FLUX_WEIGHTS.values())),
            _table(series.kp, series.kp_quality, list(_KP_WEIGHTS.values())),
        )
    return _tables_by_series[id(series)]


def _table(samples: Floats, quality: Qualities, windows: list[Floats]) -> Floats:
    """It runs on until the windows hold only the last sample, so its last row holds for ever."""
    length = max(weights.size for weights in windows)
    means = (every_window_mean(samples, weights, samples.size + length) for weights in windows)
    worst = trailing_worst(np.pad(quality, (0, length), mode="edge"), length)
    return np.column_stack([*means, worst])


@compiled
def _own_drivers(tables: WindowTables, since_us: Integers) -> tuple[Floats, Qualities]:
    values = np.empty((_FLUX_COUNT + _KP_COUNT, since_us.size))
    quality = np.zeros(since_us.size, np.uint8)
    flux, kp = values[:_FLUX_COUNT], values[_FLUX_COUNT:]
    _between_rows(tables[0], since_us, PENTICTON_STAMP_US + DAY_US, DAY_US, flux, quality)
    _between_rows(tables[1], since_us, SLOT_US, SLOT_US, kp, quality)
    return values, quality


@inlined
def _between_rows(
    table: Floats,
    since_us: Integers,
    first_stamp_us: int,
    step_us: int,
    values: Floats,
    worst: Qualities,
) -> None:
    """Interpolate the means and take in their quality. On a stamp, the next row has no weight."""
    last, count, size = table.shape[0] - 1, values.shape[0], since_us.size
    rows, fractions = np.empty((size, 2), np.uint32), np.empty(size)
    for i in range(size):
        index = (since_us[i] - first_stamp_us) // step_us
        rest_us = since_us[i] - first_stamp_us - index * step_us
        rows[i, 0] = min(max(index, 0), last)
        rows[i, 1] = min(max(index + (rest_us > 0), 0), last)
        fractions[i] = rest_us / step_us
    # A short loop lets the processor wait for many rows at once.
    for i in range(size):
        worst[i] = max(worst[i], np.uint8(max(table[rows[i, 0], count], table[rows[i, 1], count])))
    for i in range(size):
        before, after, fraction = rows[i, 0], rows[i, 1], fractions[i]
        for k in range(count):
            values[k, i] = table[before, k] + fraction * (table[after, k] - table[before, k])

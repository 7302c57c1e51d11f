"""The calibrated model's further drivers: more recent flux, a yearly mean, and smoothed Kp.

No flux reading is later than the time asked for. The Kp of the 3-hour interval in progress counts
in proportion to the part of it that has elapsed, which keeps density continuous in time.
"""

import math
import weakref
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rhocube.model.indices.drivers import PENTICTON_STAMP_US, SLOT_US, Drivers, Given
from rhocube.model.indices.series import IndexSeries, Qualities, trailing_worst
from rhocube.model.indices.windows import elapsed_us, every_window_mean
from rhocube.model.metadata import SFU
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers, Times, compiled, inlined


class WindowTables(NamedTuple):
    """A row for each sample: the means that end there, then their quality."""

    flux: Floats
    kp: Floats


_YEAR_DAYS = 365
_FIRST_FLUX_US = PENTICTON_STAMP_US + DAY_US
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
# The given driver that stands for each of `OWN_DRIVERS`.
_STEADY = {"f107_1d": "f107", "f365": "f81", **dict.fromkeys(_KP_WEIGHTS, "kp")}
_STEADY_PLACES = tuple(_GIVEN.index(_STEADY[name]) for name in OWN_DRIVERS)
_FLUX_COUNT, _KP_COUNT = len(_FLUX_WEIGHTS), len(_KP_WEIGHTS)
_ROWS_AT_ONCE = 512

_tables_by_series: dict[int, WindowTables] = {}


def with_own_drivers(standard: Drivers, series: IndexSeries, time: Times) -> Drivers:
    """The standard's drivers and the correction's, with the worst quality among them all."""
    values, quality = _own_drivers(window_tables(series), elapsed_us(series, time))
    own = dict(zip(OWN_DRIVERS, values, strict=True))
    return standard | own | {"quality": np.maximum(standard["quality"], quality)}


def steady_drivers(given: Mapping[str, Floats]) -> Drivers:
    """The correction's drivers where a given F81 or Kp has lasted for a long time."""
    return {name: given[source] for name, source in _STEADY.items() if source in given}


@compiled
def own_point_drivers(tables: WindowTables, since_us: int, given: Given) -> tuple[Floats, int]:
    """`OWN_DRIVERS`, a row each, and their quality, at one time since the series began."""
    values, quality = _own_drivers(tables, np.full(1, since_us))
    for row, place in enumerate(_STEADY_PLACES):
        if not math.isnan(given[place]):
            values[row, 0] = given[place]
    return values, quality[0]


def window_tables(series: IndexSeries | None) -> WindowTables:
    """Made once, and kept as long as the series. None will do where every driver is given."""
    if series is None:
        return WindowTables(np.zeros((1, _FLUX_COUNT + 1)), np.zeros((1, _KP_COUNT + 1)))
    if id(series) not in _tables_by_series:
        weakref.finalize(series, _tables_by_series.pop, id(series), None)
        _tables_by_series[id(series)] = WindowTables(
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
    _between_rows(tables.flux, since_us, _FIRST_FLUX_US, DAY_US, _FLUX_COUNT, flux, quality)
    _between_rows(tables.kp, since_us, SLOT_US, SLOT_US, _KP_COUNT, kp, quality)
    return values, quality


@inlined
def _between_rows(
    table: Floats,
    since_us: Integers,
    first_stamp_us: int,
    step_us: int,
    count: int,
    values: Floats,
    worst: Qualities,
) -> None:
    """Interpolate `count` means and take in their quality. On a stamp, one row has all weight."""
    last, size = table.shape[0] - 1, since_us.size
    before, after, fraction = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)
    for i in range(size):
        index = (since_us[i] - first_stamp_us) // step_us
        rest_us = since_us[i] - first_stamp_us - index * step_us
        before[i] = min(max(index, 0), last)
        after[i] = min(max(index + (rest_us > 0), 0), last)
        fraction[i] = rest_us / step_us
    # A short loop lets the processor wait for many rows at once. The next finds them in its cache.
    for first in range(0, size, _ROWS_AT_ONCE):
        chunk = range(np.uint64(first), np.uint64(min(first + _ROWS_AT_ONCE, size)))
        for i in chunk:
            worst[i] = max(worst[i], np.uint8(max(table[before[i], count], table[after[i], count])))
        for i in chunk:
            early, late, share = before[i], after[i], fraction[i]
            for k in range(count):
                values[k, i] = table[early, k] + share * (table[late, k] - table[early, k])

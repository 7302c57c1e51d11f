"""The calibrated model's further drivers: more recent flux, a yearly mean, and smoothed Kp.

No flux reading is later than the time asked for. The Kp of the 3-hour interval in progress counts
in proportion to the part of it that has elapsed, which keeps density continuous in time.
"""

import math
from collections.abc import Mapping

import numpy as np

from rhocube.model.indices.drivers import PENTICTON_STAMP_US, SLOT_US, Drivers
from rhocube.model.indices.series import IndexSeries
from rhocube.model.indices.windows import elapsed_us, window_max, window_mean
from rhocube.model.metadata import SFU
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers, Times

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


def with_own_drivers(standard: Drivers, series: IndexSeries, time: Times) -> Drivers:
    """The standard's drivers and the correction's, with the worst quality among them all."""
    since_us = elapsed_us(series, time)
    drivers = dict(standard)
    for samples, quality, first_stamp_us, step_us, windows in (
        (series.f107, series.f107_quality, PENTICTON_STAMP_US + DAY_US, DAY_US, _FLUX_WEIGHTS),
        (series.kp, series.kp_quality, SLOT_US, SLOT_US, _KP_WEIGHTS),
    ):
        index, rest_us = np.divmod(since_us - first_stamp_us, step_us)
        for name, weights in windows.items():
            drivers[name] = _between_windows(samples, index, rest_us / step_us, weights)
        length = max(weights.size for weights in windows.values())
        for newest in (index, index + (rest_us > 0)):
            drivers["quality"] = np.maximum(drivers["quality"], window_max(quality, newest, length))
    return drivers


def steady_drivers(given: Mapping[str, Floats]) -> Drivers:
    """The correction's drivers where a given F81 or Kp has held for a long time."""
    drivers = {}
    if "f107" in given:
        drivers["f107_1d"] = given["f107"]
    if "f81" in given:
        drivers["f365"] = given["f81"]
    if "kp" in given:
        drivers |= dict.fromkeys(_KP_WEIGHTS, given["kp"])
    return drivers


def _between_windows(samples: Floats, index: Integers, fraction: Floats, weights: Floats) -> Floats:
    before = window_mean(samples, index, weights)
    return before + fraction * (window_mean(samples, index + 1, weights) - before)

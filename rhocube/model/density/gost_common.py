"""Formulas that both GOST editions share."""

import math

import numpy as np
from numpy.typing import NDArray

from rhocube.model.numerics.arrays import DAY_US, Floats, compiled, inlined

BASE_ALTITUDE_KM = 120.0
F0_LEVELS = np.array([75.0, 100.0, 125.0, 150.0, 175.0, 200.0, 250.0])

_YEAR_STARTS_US = np.arange("1899", "2202", dtype="datetime64[Y]").astype("M8[us]").view(np.int64)
_MEAN_YEAR_US = 3652425 * DAY_US // 10000


@inlined
def nearest_level(f81: float) -> int:
    """The index of the F0 nearest to F81; the lower one on a tie."""
    level = 0
    for lower in range(F0_LEVELS.size - 1):
        level += f81 > (F0_LEVELS[lower] + F0_LEVELS[lower + 1]) / 2
    return level


@inlined
def day_of_year_at(time_us: int) -> float:
    """Days since 1 January 00:00, with the fraction."""
    year = (time_us - _YEAR_STARTS_US[0]) // _MEAN_YEAR_US
    year += int(time_us >= _YEAR_STARTS_US[year + 1]) - int(time_us < _YEAR_STARTS_US[year])
    return (time_us - _YEAR_STARTS_US[year]) / DAY_US


@compiled
def nearest_levels(f81: Floats) -> NDArray[np.int64]:
    return np.array([nearest_level(value) for value in f81], np.int64)


@compiled
def days_since_new_year(time_us: NDArray[np.int64]) -> Floats:
    days = np.empty(time_us.size)
    for i in range(time_us.size):
        days[i] = day_of_year_at(time_us[i])
    return days


@inlined
def below_120_km(layers: Floats, altitude_km: float) -> float:
    """a0 exp(k1 dh + k2 dh^2), where each row of `layers` is the bottom in km, a0, k1 and k2."""
    layer = 0
    for upper in range(1, layers.shape[0]):
        layer += altitude_km >= layers[upper, 0]
    dh = altitude_km - layers[layer, 0]
    return layers[layer, 1] * math.exp(layers[layer, 2] * dh + layers[layer, 3] * dh * dh)

"""Finds the element sets of a history that can be trusted, without a density model."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rhocube.model.decay.mean_orbits import MeanOrbits
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers, Times, microseconds

NOISE_FACTOR = 6
"""How many standard deviations of noise make a jump."""
SIGMA_PER_MEDIAN = 1.4826
"""A normal distribution's standard deviation, over its median absolute deviation."""

_SAME_EPOCH = np.timedelta64(20, "m")
_LEAST_NOISE_KM = 0.001
_NEIGHBOURS = 7
# No natural change between sets comes near these.
_PERIGEE_JUMP_KM, _INCLINATION_JUMP_RAD = 10.0, 0.002


def trusted_sets(orbits: MeanOrbits) -> NDArray[np.intp]:
    """The indexes left without outliers, and with the last of sets that nearly share an epoch.

    An outlier stands apart from the sets on both sides, which a lasting step does not. The first
    and the last set have only one side, so `find_manoeuvres` judges their size.
    """
    gaps = np.diff(orbits.time, append=orbits.time[-1:] + _SAME_EPOCH)
    kept = np.flatnonzero(gaps >= _SAME_EPOCH)
    if kept.size < 4:
        return kept
    days, size_km = elapsed_days(orbits.time[kept]), orbits.semi_major_axis_km[kept]
    rate = running_median(np.diff(size_km) / np.diff(days), 2 * _NEIGHBOURS + 1)
    level_km = size_km - np.append(0, np.cumsum(rate * np.diff(days)))
    allowed_km = NOISE_FACTOR * noise_km(days, size_km) + 0.3 * np.abs(np.append(rate[0], rate))
    # A set that keeps the order of its neighbours' sizes may only show a storm.
    odd = (_apart(level_km) > allowed_km) & (_apart(size_km) > 0)
    # A perigee falls at most twice as fast as the semi-major axis.
    swing_km = _PERIGEE_JUMP_KM + 2 * _apart(size_km, at_ends=True)
    odd |= _apart(orbits.perigee_km[kept], at_ends=True) > swing_km
    odd |= _apart(orbits.inclination_rad[kept], at_ends=True) > _INCLINATION_JUMP_RAD
    return kept[~odd]


def noise_km(days: Floats, size_km: Floats) -> float:
    """The scatter of one set's semi-major axis, from the line through its two neighbours."""
    if days.size < 3:
        return _LEAST_NOISE_KM
    share = (days[1:-1] - days[:-2]) / (days[2:] - days[:-2])
    off_km = size_km[1:-1] - (1 - share) * size_km[:-2] - share * size_km[2:]
    scaled = np.abs(off_km) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return max(SIGMA_PER_MEDIAN * float(np.median(scaled)), _LEAST_NOISE_KM)


def elapsed_days(time: Times) -> Floats:
    return (time - time[0]) / np.timedelta64(1, "D")


def last_of_each_period(time: Times, days: Any) -> NDArray[np.intp]:
    """Among rising times. Periods count from 1970; their length may differ from time to time."""
    period_us = np.asarray(days) * DAY_US
    end_us = (microseconds(time) // period_us + 1) * period_us
    return np.flatnonzero(end_us <= np.append(microseconds(time)[1:], end_us[-1:]))


def group_medians(values: Floats, group: Integers) -> Floats:
    """For each value, its group's median without NaN, or else zero."""
    return np.nan_to_num(pd.Series(values).groupby(group).transform("median").to_numpy())


def running_median(values: Floats, width: int) -> Floats:
    """Centred, over what there is near the ends. NaN is passed over."""
    return pd.Series(values).rolling(width, center=True, min_periods=1).median().to_numpy()


def _apart(values: Floats, *, at_ends: bool = False) -> Floats:
    """The distance from the median of the neighbours, which is zero in a steady fall or a step."""
    padded = np.pad(values, _NEIGHBOURS // 2, "reflect" if at_ends else "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, _NEIGHBOURS)
    return np.abs(values - np.median(windows, axis=1))

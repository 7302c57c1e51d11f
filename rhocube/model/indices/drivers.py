"""The drivers at any time: GOST R 25645.166-2004, clauses 5.7 (lags) and A.2 (time stamps)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhocube.errors import InputError
from rhocube.model.indices.series import F81_DAYS, IndexSeries, Qualities
from rhocube.model.numerics.arrays import (
    DAY_US,
    HOUR_US,
    Floats,
    Integers,
    Times,
    compiled,
    inlined,
    microseconds,
)

Drivers = dict[str, NDArray[Any]]
"""Arrays along time: float64 f107, f81, kp and kpp, uint8 quality, and what a model adds."""

IndexArrays = tuple[int, bool, Floats, Floats, Floats, Floats, Qualities, Qualities]
Given = tuple[float, float, float]
"""A caller's f107, f81 and kp at one point. NaN leaves a driver to the indices."""

FLUX_LAG_US = 17 * DAY_US // 10
DAILY_KP_LAG_US = 6 * DAY_US // 10
KPP_LAG_US = DAY_US // 4

SLOT_US = 3 * HOUR_US
OTTAWA_STAMP_US = 17 * HOUR_US
PENTICTON_STAMP_US = 20 * HOUR_US
LAST_OTTAWA_DAY = np.datetime64("1991-05-31")
_LONG_AGO_US = -100_000 * DAY_US
_LAST_OTTAWA_READING_US = int(LAST_OTTAWA_DAY.astype("M8[us]").astype(np.int64)) + OTTAWA_STAMP_US


def lagged_drivers(series: IndexSeries, time: Times, *, daily_kp: bool = False) -> Drivers:
    """Each index, interpolated linearly to (time - its lag), for 1-D times without NaT.

    Quality is the worst among the flux values and whichever of Kp and kpp drives the model.
    """
    check_not_too_early(series, time)
    found, quality = _lagged(index_arrays(series, daily_kp=daily_kp), microseconds(time))
    return dict(zip(("f107", "f81", "kp", "kpp", "quality"), (*found, quality), strict=True))


def index_arrays(series: IndexSeries | None, *, daily_kp: bool = False) -> IndexArrays:
    """The series as compiled code takes it. None will do where every driver is given."""
    if series is None:
        blank, best = np.full(1, np.nan), np.zeros(1, np.uint8)
        return _LONG_AGO_US, daily_kp, blank, blank, blank, blank, best, best
    start_us = int(microseconds(np.array([series.first_day]))[0])
    values = series.f107, series.f81, series.daily_kp, series.kpp
    geomagnetic_quality = series.daily_kp_quality if daily_kp else series.kpp_quality
    return start_us, daily_kp, *values, series.f81_quality, geomagnetic_quality


@compiled
def point_drivers(
    indices: IndexArrays, time_us: Integers, given: Given
) -> tuple[Floats, Floats, Floats, int]:
    """F10.7, F81 and whichever of Kp and kpp drives the model, then the quality, for one time."""
    found, quality = _lagged(indices, time_us)
    rows = 0, 1, (2 if indices[1] else 3)
    for k in range(3):
        if not np.isnan(given[k]):
            found[rows[k], 0] = given[k]
    return found[0], found[1], found[rows[2]], quality[0]


@compiled
def _lagged(indices: IndexArrays, time_us: Integers) -> tuple[Floats, Qualities]:
    """The rows f107, f81, kp and kpp, and the quality."""
    start_us, daily_kp, f107, f81, kp, kpp, flux_quality, geomagnetic_quality = indices
    found, quality = np.empty((4, time_us.size)), np.zeros(time_us.size, np.uint8)
    # Rows for the flux, the day and the slot. A loop for each job is faster than one for all.
    index, fraction = np.empty((3, time_us.size), np.int64), np.empty((3, time_us.size))
    for i in range(time_us.size):
        flux_time_us = _on_ottawa_clock(time_us[i] - FLUX_LAG_US)
        index[0, i], fraction[0, i] = _place(flux_time_us, start_us + OTTAWA_STAMP_US, DAY_US)
    day_us, slot_us = start_us + DAILY_KP_LAG_US + DAY_US // 2, start_us + KPP_LAG_US + SLOT_US // 2
    for i in range(time_us.size):
        index[1, i], fraction[1, i] = _place(time_us[i], day_us, DAY_US)
        index[2, i], fraction[2, i] = _place(time_us[i], slot_us, SLOT_US)
    _linear(f107, index[0], fraction[0], found[0])
    _linear(f81, index[0], fraction[0], found[1])
    _linear(kp, index[1], fraction[1], found[2])
    _linear(kpp, index[2], fraction[2], found[3])
    driving = 1 if daily_kp else 2
    _worsen(flux_quality, index[0], fraction[0], quality)
    _worsen(geomagnetic_quality, index[driving], fraction[driving], quality)
    return found, quality


def check_not_too_early(series: IndexSeries, time: Times) -> None:
    if time.size and time.min() < earliest_time(series):
        raise InputError(
            f"{time.min().astype('datetime64[s]')} is too early: F81 needs {F81_DAYS} days of "
            f"flux, the indices start on {series.first_day}, and so drivers begin at "
            f"{earliest_time(series).astype('datetime64[s]')}"
        )


def earliest_time(series: IndexSeries) -> np.datetime64:
    """The first time for which a lagged F81 exists."""
    day = series.first_day + np.timedelta64(F81_DAYS - 1, "D")
    stamp_us = OTTAWA_STAMP_US if day <= LAST_OTTAWA_DAY else PENTICTON_STAMP_US
    return day + np.timedelta64(stamp_us + FLUX_LAG_US, "us")


def select(drivers: Drivers, index: Any) -> Drivers:
    """The same drivers at some of their times."""
    return {name: values[index] for name, values in drivers.items()}


@inlined
def _on_ottawa_clock(time_us: int) -> int:
    """Squeeze the 27 hours from Ottawa's last reading to Penticton's first into 24.

    On that clock every reading stands at 17:00, a day after the one before.
    """
    shift_us = PENTICTON_STAMP_US - OTTAWA_STAMP_US
    since_us = min(max(time_us - _LAST_OTTAWA_READING_US, 0), DAY_US + shift_us)
    return time_us - since_us // ((DAY_US + shift_us) // shift_us)


@inlined
def _place(time_us: int, first_stamp_us: int, step_us: int) -> tuple[int, float]:
    """The sample at or before a time, and the fraction of the way to the next."""
    index = int((time_us - first_stamp_us) / step_us)
    return index, (time_us - first_stamp_us - index * step_us) / step_us


@inlined
def _sample(samples: NDArray[Any], index: int) -> Any:
    """The last sample holds for all later time. Unsigned, the index needs no test for wrapping."""
    return samples[np.uint64(min(index, samples.size - 1))]


@compiled
def _linear(samples: Floats, index: Integers, fraction: Floats, values: Floats) -> None:
    for i in range(index.size):
        before, after = _sample(samples, index[i]), _sample(samples, index[i] + 1)
        values[i] = before + fraction[i] * (after - before)


@compiled
def _worsen(quality: Qualities, index: Integers, fraction: Floats, worst: Qualities) -> None:
    """Take in the worse of the two samples; exactly on a stamp, the next one has no weight."""
    for i in range(index.size):
        after = index[i] + (fraction[i] > 0)
        worst[i] = max(worst[i], _sample(quality, index[i]), _sample(quality, after))

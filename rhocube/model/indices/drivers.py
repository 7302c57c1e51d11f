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

FLUX_LAG_US = 17 * DAY_US // 10
DAILY_KP_LAG_US = 6 * DAY_US // 10
KPP_LAG_US = DAY_US // 4

SLOT_US = 3 * HOUR_US
OTTAWA_STAMP_US = 17 * HOUR_US
PENTICTON_STAMP_US = 20 * HOUR_US
LAST_OTTAWA_DAY = np.datetime64("1991-05-31")
_LAST_OTTAWA_READING_US = int(LAST_OTTAWA_DAY.astype("M8[us]").astype(np.int64)) + OTTAWA_STAMP_US


def lagged_drivers(series: IndexSeries, time: Times, *, daily_kp: bool = False) -> Drivers:
    """Each index, interpolated linearly to (time - its lag), for 1-D times without NaT.

    Quality is the worst among the flux values and whichever of Kp and kpp drives the model.
    """
    check_not_too_early(series, time)
    start_us = int(microseconds(np.array([series.first_day]))[0])
    time_us = microseconds(time)
    flux = _place(_on_ottawa_clock(time_us - FLUX_LAG_US), start_us + OTTAWA_STAMP_US, DAY_US)
    day = _place(time_us, start_us + DAILY_KP_LAG_US + DAY_US // 2, DAY_US)
    slot = _place(time_us, start_us + KPP_LAG_US + SLOT_US // 2, SLOT_US)
    geomagnetic_quality = (
        _worst(series.daily_kp_quality, *day) if daily_kp else _worst(series.kpp_quality, *slot)
    )
    return {
        "f107": _linear(series.f107, *flux),
        "f81": _linear(series.f81, *flux),
        "kp": _linear(series.daily_kp, *day),
        "kpp": _linear(series.kpp, *slot),
        "quality": np.maximum(_worst(series.f81_quality, *flux), geomagnetic_quality),
    }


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


@compiled
def _on_ottawa_clock(time_us: Integers) -> Integers:
    """Squeeze the 27 hours from Ottawa's last reading to Penticton's first into 24.

    On that clock every reading stands at 17:00, a day after the one before.
    """
    shift_us = PENTICTON_STAMP_US - OTTAWA_STAMP_US
    since_us = np.minimum(np.maximum(time_us - _LAST_OTTAWA_READING_US, 0), DAY_US + shift_us)
    return time_us - since_us // ((DAY_US + shift_us) // shift_us)


@compiled
def _place(time_us: Integers, first_stamp_us: int, step_us: int) -> tuple[Integers, Floats]:
    """The sample at or before each time, and the fraction of the way to the next."""
    index, fraction = np.empty(time_us.size, np.int64), np.empty(time_us.size)
    for i in range(time_us.size):
        index[i] = int((time_us[i] - first_stamp_us) / step_us)
        fraction[i] = (time_us[i] - first_stamp_us - index[i] * step_us) / step_us
    return index, fraction


@inlined
def _sample(samples: NDArray[Any], index: int) -> Any:
    """The last sample holds for all later time. Unsigned, the index needs no test for wrapping."""
    return samples[np.uint64(min(index, samples.size - 1))]


@compiled
def _linear(samples: Floats, index: Integers, fraction: Floats) -> Floats:
    values = np.empty(index.size)
    for i in range(index.size):
        before, after = _sample(samples, index[i]), _sample(samples, index[i] + 1)
        values[i] = before + fraction[i] * (after - before)
    return values


@compiled
def _worst(quality: Qualities, index: Integers, fraction: Floats) -> Qualities:
    """The worse of the two samples; exactly on a stamp, the next one has no weight."""
    worst = np.empty(index.size, np.uint8)
    for i in range(index.size):
        after = index[i] + (fraction[i] > 0)
        worst[i] = max(_sample(quality, index[i]), _sample(quality, after))
    return worst

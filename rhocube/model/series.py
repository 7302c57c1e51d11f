"""From daily indices to the unbroken series that drive the models: F10.7, F81, Kp and kpp."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rhocube.model.arrays import Floats, compiled
from rhocube.model.kp import kp_to_ap
from rhocube.model.quality import Quality

Qualities = NDArray[np.uint8]

F81_DAYS = 81
SLOTS_PER_DAY = 8
BURST_RATIO = 1.35
BURST_WINDOW_DAYS = 7
# GOST 25645.115-84, Appendix 3: the mean flux of the preceding 30 to 50 days, and Kp = 2.66667.
FALLBACK_FLUX_DAYS = 40
FALLBACK_KP = 8 / 3
# By then F81 and kpp have settled on the fallback, so the last row stands for all later time.
FALLBACK_DAYS = 128
# A Kp older than this weighs under 0.4% in kpp, and no longer lowers its quality.
KPP_MEMORY_SLOTS = 16


@dataclass(frozen=True)
class IndexTable:
    """Indices for consecutive days. NaN, for a value not yet known, comes only at the end."""

    first_day: np.datetime64
    f107: Floats
    """Observed flux in sfu, shape (days,)."""
    f107_quality: Qualities
    kp: Floats
    """Shape (days, 8)."""
    kp_quality: Qualities


@dataclass(frozen=True)
class IndexSeries:
    """What the models read. Daily arrays have shape (days,), 3-hourly ones (days * 8,).

    They run on past the last known value with the fallback; the last row holds for ever after.
    """

    first_day: np.datetime64
    f107: Floats
    """As used: radio bursts are replaced."""
    burst: NDArray[np.bool_]
    f81: Floats
    """NaN for the first 80 days."""
    daily_kp: Floats
    kp: Floats
    ap: Floats
    kpp: Floats
    f107_quality: Qualities
    f81_quality: Qualities
    daily_kp_quality: Qualities
    kp_quality: Qualities
    kpp_quality: Qualities


def derive_series(table: IndexTable, *, remove_bursts: bool = True) -> IndexSeries:
    """Derive every driver from the start of the history, so none depends on the range asked for."""
    days = table.f107.size + FALLBACK_DAYS
    flux = table.f107[~np.isnan(table.f107)]
    burst = np.zeros(days, dtype=bool)
    if remove_bursts:
        flux, burst[: flux.size] = _without_bursts(flux)
    f107, f107_quality = _extended(
        flux, table.f107_quality, days, float(flux[-FALLBACK_FLUX_DAYS:].mean())
    )
    kp, kp_quality = _extended(
        table.kp[~np.isnan(table.kp)], table.kp_quality.ravel(), days * SLOTS_PER_DAY, FALLBACK_KP
    )
    return IndexSeries(
        first_day=table.first_day,
        f107=f107,
        burst=burst,
        f81=weighted_f81(f107),
        daily_kp=kp.reshape(days, SLOTS_PER_DAY).mean(axis=1),
        kp=kp,
        ap=kp_to_ap(kp),
        kpp=modified_kp(kp),
        f107_quality=f107_quality,
        f81_quality=trailing_worst(f107_quality, F81_DAYS),
        daily_kp_quality=kp_quality.reshape(days, SLOTS_PER_DAY).max(axis=1),
        kp_quality=kp_quality,
        kpp_quality=trailing_worst(kp_quality, KPP_MEMORY_SLOTS),
    )


@compiled
def weighted_f81(f107: Floats) -> Floats:
    """Clause 5.4: the mean of a day and the 80 before it, weighted 1 + 0.5 i / 80, i = -80 ... 0."""
    weights = 1 + 0.5 * np.arange(-80, 1) / 80
    total_weight = weights.sum()
    f81 = np.full(f107.size, np.nan)
    for day in range(80, f107.size):
        total = 0.0
        for i in range(F81_DAYS):
            total += weights[i] * f107[day - 80 + i]
        f81[day] = total / total_weight
    return f81


@compiled
def modified_kp(kp: Floats) -> Floats:
    """Clause 5.6: kpp follows a rising Kp quickly and a falling one slowly."""
    kpp = kp.copy()
    for j in range(1, kp.size):
        change = kp[j] - kpp[j - 1]
        kpp[j] = kp[j] - (0.3 if change > 0 else 0.7) * change
    return kpp


def trailing_worst(quality: Qualities, length: int) -> Qualities:
    """The worst quality among each value and the `length - 1` before it."""
    worst = quality.copy()
    for back in range(1, min(length, quality.size)):
        np.maximum(worst[back:], quality[:-back], out=worst[back:])
    return worst


def _without_bursts(flux: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """A flare during the reading says nothing of that day's ultraviolet, so take the median."""
    padded = np.pad(flux, BURST_WINDOW_DAYS // 2, constant_values=np.nan)
    windows = sliding_window_view(padded, BURST_WINDOW_DAYS)
    suspect = np.flatnonzero(flux > BURST_RATIO * np.fmin.reduce(windows, axis=1))
    median = flux.copy()
    median[suspect] = np.nanmedian(windows[suspect], axis=1)
    burst = flux > BURST_RATIO * median
    return np.where(burst, median, flux), burst


def _extended(
    known: Floats, quality: Qualities, size: int, fallback: float
) -> tuple[Floats, Qualities]:
    padding = (0, size - known.size)
    return (
        np.pad(known, padding, constant_values=fallback),
        np.pad(quality[: known.size], padding, constant_values=int(Quality.CLIMATOLOGY)),
    )

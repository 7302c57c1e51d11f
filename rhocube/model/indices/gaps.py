"""Fills gaps in the indices. A filled value depends only on the values around its gap."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rhocube.model.indices.quality import Quality
from rhocube.model.numerics.arrays import Floats


def find_gaps(values: Floats) -> list[tuple[int, int]]:
    """The start and stop of each run of NaN."""
    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def find_short_gaps(values: Floats, longest: int) -> list[tuple[int, int]]:
    """The runs of at most `longest` NaN that have a value on both sides."""
    return [
        (start, stop)
        for start, stop in find_gaps(values)
        if start > 0 and stop < values.size and stop - start <= longest
    ]


def bridge_short_gaps(values: Floats, quality: NDArray[np.uint8], longest: int) -> None:
    """Interpolate in place. The result is at best provisional: a measurement may yet come."""
    for start, stop in find_short_gaps(values, longest):
        ends = [start - 1, stop]
        values[start:stop] = np.interp(np.arange(start, stop), ends, values[ends])
        quality[start:stop] = quality[ends].max(initial=Quality.PROVISIONAL)


def follow_monthly(
    values: Floats, quality: NDArray[np.uint8], monthly: Floats, longest: int
) -> None:
    """Fill gaps in place with straight lines through the monthly forecasts that fall in them.

    The lines also join a gap's two ends, but none spans more than `longest` steps.
    """
    for start, stop in find_gaps(values):
        if np.isnan(monthly[start:stop]).all():
            continue
        values[start:stop] = monthly[start:stop]
        around = slice(max(start - 1, 0), stop + 1)
        bridge_short_gaps(values[around], quality[around], longest)
        quality[start:stop] = Quality.FORECAST


def fall_back(
    values: Floats, quality: NDArray[np.uint8], fallback: Callable[[Floats], float]
) -> None:
    """Fill every gap in place with a constant, formed from all the values before it."""
    for start, stop in find_gaps(values):
        values[start:stop] = fallback(values[:start])
        quality[start:stop] = Quality.CLIMATOLOGY

"""Geomagnetic storms in a series of Kp, graded on NOAA's scale."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.indices.quality import Quality
from rhocube.model.numerics.arrays import Floats, Times

# G1 to G4 begin at 5-, 6-, 7- and 8-, and G5 at 9o. Just under each, for thirds that were rounded.
_GRADE_FROM_KP = np.array([4.6, 5.6, 6.6, 7.6, 8.9])
_LONGEST_LULL = np.timedelta64(24, "h")


class Storm(NamedTuple):
    start: np.datetime64
    end: np.datetime64
    peak_kp: float
    grade: int
    """1 to 5, for G1 to G5."""
    quality: Quality
    """The worst of its stormy intervals."""


def find_storms(
    time: Times, step: np.timedelta64, kp: Floats, quality: NDArray[Any]
) -> list[Storm]:
    """Each Kp holds for `step` from its time. A lull of under a day does not end a storm."""
    stormy = np.flatnonzero(kp >= _GRADE_FROM_KP[0])
    if not stormy.size:
        return []
    firsts = np.append(0, np.flatnonzero(np.diff(time[stormy]) - step >= _LONGEST_LULL) + 1)
    lasts = np.append(firsts[1:], stormy.size) - 1
    peaks = np.maximum.reduceat(kp[stormy], firsts)
    return list(
        map(
            Storm,
            time[stormy[firsts]],
            time[stormy[lasts]] + step,
            peaks.tolist(),
            np.searchsorted(_GRADE_FROM_KP, peaks, side="right").tolist(),
            map(Quality, np.maximum.reduceat(quality[stormy], firsts)),
        )
    )

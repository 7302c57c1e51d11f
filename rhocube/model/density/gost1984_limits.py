"""GOST 25645.115-84, Appendix 1: how far density strays from its mean."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rhocube.errors import InputError
from rhocube.model.coefficients import read_rows
from rhocube.model.numerics.arrays import Floats, checked


class DeviationLimits(NamedTuple):
    """Percent of the mean density; the lower limit is negative."""

    lower_percent: Floats
    upper_percent: Floats


def deviation_limits(
    altitude: ArrayLike, activity: Literal["low", "medium", "high"], *, daily: bool = False
) -> DeviationLimits:
    """The limits of Table 1 at 160 to 1500 km, linear between its rows.

    `activity` is the phase of the solar cycle: "low" at minimum, "medium" while it rises or falls,
    "high" at maximum. With `daily`, the limits are those of Table 2, for the change in one day.

    >>> deviation_limits(400, "high")
    """
    if not isinstance(activity, str) or activity.lower() not in ("low", "medium", "high"):
        raise InputError(f"activity {activity!r} is not a phase of the cycle: low, medium or high")
    table = "gost1984_daily_deviation_limits.csv" if daily else "gost1984_deviation_limits.csv"
    rows = [row for row in read_rows(table) if row["activity"] == activity.lower()]
    heights, lower, upper = (
        [float(row[column]) for row in rows] for column in ("h_km", "min_pct", "max_pct")
    )
    h = checked("altitude", altitude, heights[0], heights[-1], "km")
    return DeviationLimits(np.interp(h, heights, lower), np.interp(h, heights, upper))

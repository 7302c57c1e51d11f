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
    """Give the limits within which real density strays from the mean of the 1984 standard.

    Parameters
    ----------
    altitude : array_like
        In km, 160 to 1500. The limits are linear between the table's rows.
    activity : {"low", "medium", "high"}
        The phase of the solar cycle: its minimum, its rise or fall, or its maximum.
    daily : bool
        Give the limits of the change in one day.

    Returns
    -------
    DeviationLimits
        `lower_percent`, which is negative, and `upper_percent` of the mean density.

    References
    ----------
    GOST 25645.115-84, Appendix 1, Table 1; Table 2 for `daily`.

    Examples
    --------
    >>> print(*rhocube.deviation_limits(400, "high"))
    -35.0 50.0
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

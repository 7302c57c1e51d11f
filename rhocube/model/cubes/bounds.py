"""The check that a day must pass: finite, positive, and within physical bounds."""

import numpy as np
from numpy.typing import NDArray

from rhocube.model.cubes.statistics import MapStatistics
from rhocube.model.interface import Axes

# Altitude in km, then the least and the most density in kg/m3; logarithmic in between. They are
# meant to catch a wrong unit or index, and lie well outside all that the models give since 1958.
_ENVELOPE = np.array(
    [
        (0, 0.5, 2.5),
        (20, 0.02, 0.3),
        (50, 1e-4, 1e-2),
        (80, 5e-7, 2e-4),
        (100, 1e-8, 1e-5),
        (120, 1e-10, 5e-7),
        (200, 5e-13, 1e-8),
        (400, 3e-16, 5e-10),
        (600, 1e-17, 1e-10),
        (1000, 1e-18, 2e-11),
        (1500, 1e-19, 5e-12),
    ]
)


def first_violation(
    axes: Axes, profiles: MapStatistics, underground_cells: NDArray[np.int64] | int
) -> str | None:
    """What is wrong with these maps, and where; None if nothing is."""
    least, most = (
        np.exp(np.interp(axes.altitude_km, _ENVELOPE[:, 0], np.log(_ENVELOPE[:, column])))
        for column in (1, 2)
    )
    checks = (
        (profiles.blank_cells != underground_cells, None, "is not a number"),
        (profiles.minimum <= 0, profiles.minimum, "is not positive (the `floor` setting lifts it)"),
        (profiles.minimum < least, profiles.minimum, "is below the physical bound"),
        (profiles.maximum > most, profiles.maximum, "is above the physical bound"),
    )
    for failed, values, complaint in checks:
        if failed.any():
            step, level = np.argwhere(failed)[0]
            value = "" if values is None else f" {values[step, level]:.3g} kg/m3"
            time, altitude_km = axes.time[step].astype("datetime64[m]"), axes.altitude_km[level]
            return f"density{value} at {time}, {altitude_km:g} km {complaint}"
    return None

"""The fall that a density model gives along an observed history."""

import numpy as np

from rhocube.model.decay.averaging import Density, fall_rate
from rhocube.model.decay.cleaning import elapsed_days
from rhocube.model.decay.mean_orbits import MeanOrbits, coasted
from rhocube.model.numerics.arrays import Floats

_STEP_DAYS = 0.25
_ECCENTRIC = 0.01


def modelled_fall(orbits: MeanOrbits, density: Density) -> Floats:
    """The km by which the semi-major axis falls from each set to the next, for B = 1 m2/kg.

    This is the integral of Picone, Emmert and Lean (2005), by the midpoint rule. The epochs must
    rise strictly.
    """
    days = np.diff(elapsed_days(orbits.time))
    counts = np.ceil(days / _STEP_DAYS).astype(np.intp)
    before = np.repeat(np.arange(days.size), counts)
    share = (np.arange(before.size) - (np.cumsum(counts) - counts)[before] + 0.5) / counts[before]
    rate = fall_rate(_between(orbits, before, share), density)
    return np.bincount(before, rate, days.size) * days / counts


def _between(orbits: MeanOrbits, before: np.ndarray, share: Floats) -> MeanOrbits:
    """The nearer set carried to a share of the way to the next, with the size that both show."""
    early, late = orbits.select(before), orbits.select(before + 1)
    time = early.time + (late.time - early.time) * share
    nearer = coasted(orbits.select(before + (share > 0.5)), time)
    size_km = (1 - share) * early.semi_major_axis_km + share * late.semi_major_axis_km
    # Drag lowers the apogee of an eccentric orbit, and leaves its perigee.
    shrunk = (1 - nearer.eccentricity) * (1 - nearer.semi_major_axis_km / size_km)
    eccentric = nearer.eccentricity > _ECCENTRIC
    eccentricity = np.maximum(nearer.eccentricity + np.where(eccentric, shrunk, 0), 0)
    return nearer._replace(semi_major_axis_km=size_km, eccentricity=eccentricity)

"""The fall that a density model gives between observed orbits.

This is the integral of Picone, Emmert and Lean (2005), by the midpoint rule. The fit of B, the
calibration and the assimilation all use it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rhocube.model.decay.averaging import POINTS_PER_ORBIT, Density, samples
from rhocube.model.decay.mean_orbits import MeanOrbits, coasted
from rhocube.model.interface import Points
from rhocube.model.numerics.arrays import DAY_US, HOUR_US, Floats, Integers, microseconds

_STEP_US = 6 * HOUR_US
_ECCENTRIC = 0.01
# An orbit whose height varies this little needs half the points.
_ROUND_KM = 30.0
_ORBITS_AT_ONCE = 3000


class Drag(NamedTuple):
    """Points along some pairs of orbits, in the pairs' order.

    A pair's fall in km, for B = 1 m2/kg, is its sum of `weight` times density in kg/m3.
    """

    pair: Integers
    points: Points
    weight: Floats


class Modelled(NamedTuple):
    fall_km: Floats
    """Of the semi-major axis, for B = 1 m2/kg."""
    height_km: Floats
    """The mean height, weighted by drag."""


def modelled_fall(orbits: MeanOrbits, density: Density) -> Floats:
    """The fall from each orbit to the next. The epochs must rise strictly."""
    return falls_between(orbits.select(slice(-1)), orbits.select(slice(1, None)), density).fall_km


def falls_between(early: MeanOrbits, late: MeanOrbits, density: Density) -> Modelled:
    """No pair's result depends on the other pairs."""
    fall_km, moment = np.zeros((2, early.time.size))
    for pair, points, weight in drag_between(early, late):
        starts, drag = np.flatnonzero(np.diff(pair, prepend=-1)), weight * density(points)
        fall_km[pair[starts]] = np.add.reduceat(drag, starts)
        moment[pair[starts]] = np.add.reduceat(drag * points.altitude_km, starts)
    return Modelled(fall_km, np.divide(moment, fall_km, late.perigee_km, where=fall_km > 0))


def drag_between(early: MeanOrbits, late: MeanOrbits) -> Iterator[Drag]:
    """In pieces of bounded size. Each pair lies whole in one piece."""
    length_us = microseconds(late.time) - microseconds(early.time)
    counts = np.maximum(-(-length_us // _STEP_US), 1)
    is_round = early.semi_major_axis_km * early.eccentricity < _ROUND_KM
    for chosen, each in ((is_round, POINTS_PER_ORBIT // 2), (~is_round, POINTS_PER_ORBIT)):
        rows = np.flatnonzero(chosen)
        cuts = np.flatnonzero(np.diff(np.cumsum(counts[rows]) // _ORBITS_AT_ONCE)) + 1
        for piece in np.split(rows, cuts) if rows.size else ():
            steps = counts[piece]
            pair = np.repeat(piece, steps)
            number = np.arange(pair.size) - np.repeat(np.cumsum(steps) - steps, steps)
            share = (number + 0.5) / counts[pair]
            found = samples(_between(early.select(pair), late.select(pair), share), each)
            days = length_us[pair] / counts[pair] / DAY_US
            yield Drag(np.repeat(pair, each), found.points, (found.fall * days[:, None]).ravel())


def _between(early: MeanOrbits, late: MeanOrbits, share: Floats) -> MeanOrbits:
    """The nearer orbit carried to a share of the way, with the size that both show."""
    time = early.time + (late.time - early.time) * share
    nearer = MeanOrbits(*(np.where(share > 0.5, b, a) for a, b in zip(early, late, strict=True)))
    nearer = coasted(nearer, time)
    size_km = (1 - share) * early.semi_major_axis_km + share * late.semi_major_axis_km
    # Drag lowers the apogee of an eccentric orbit, and leaves its perigee.
    shrunk = (1 - nearer.eccentricity) * (1 - nearer.semi_major_axis_km / size_km)
    eccentric = nearer.eccentricity > _ECCENTRIC
    eccentricity = np.maximum(nearer.eccentricity + np.where(eccentric, shrunk, 0), 0)
    return nearer._replace(semi_major_axis_km=size_km, eccentricity=eccentricity)

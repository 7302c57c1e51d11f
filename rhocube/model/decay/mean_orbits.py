"""Mean elements in SGP4's sense, and how the Earth's flattening turns them."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from rhocube.model.geometry.earth import GM_KM3_S2, WGS84
from rhocube.model.numerics.arrays import Floats, Times, compiled

RADIUS_KM = WGS84.equatorial_radius_km
J2, J3, J4 = 1.08262668e-3, -2.53265649e-6, -1.61962159e-6
DAY_S = 86400.0


class MeanOrbits(NamedTuple):
    """1-D arrays of one length, on TEME axes. The axis comes from the un-Kozai'd mean motion."""

    time: Times
    semi_major_axis_km: Floats
    eccentricity: Floats
    inclination_rad: Floats
    node_rad: Floats
    perigee_rad: Floats

    @property
    def perigee_km(self) -> Floats:
        """The height of the mean perigee above the equator's radius."""
        return self.semi_major_axis_km * (1 - self.eccentricity) - RADIUS_KM

    @property
    def apogee_km(self) -> Floats:
        """The height of the mean apogee above the equator's radius."""
        return self.semi_major_axis_km * (1 + self.eccentricity) - RADIUS_KM

    @property
    def period_s(self) -> Floats:
        return 2 * np.pi * np.sqrt(self.semi_major_axis_km**3 / GM_KM3_S2)

    def select(self, rows: Any) -> "MeanOrbits":
        """The orbits that a slice, a mask or an array of positions picks."""
        return MeanOrbits(*(values[rows] for values in self))

    @classmethod
    def joined(cls, parts: Iterable["MeanOrbits"]) -> "MeanOrbits":
        none = cls(np.empty(0, "M8[us]"), *np.empty((len(cls._fields) - 1, 0)))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))


def coasted(orbits: MeanOrbits, time: Times) -> MeanOrbits:
    """The orbits at other times, without drag. One orbit may go to many times."""
    time, then, *elements = np.broadcast_arrays(np.asarray(time, "M8[us]"), *orbits)
    axis, eccentricity, inclination, node, perigee = (np.array(x, np.float64) for x in elements)
    days = (time - then) / np.timedelta64(1, "D")
    _turn(days, axis, eccentricity, inclination, node, perigee)
    return MeanOrbits(time.copy(), axis, eccentricity, inclination, node, perigee)


@compiled
def drift_rad_day(axis_km: float, eccentricity: float, cosine: float) -> tuple[float, float]:
    """Brouwer's secular rates of the node and the perigee, from the inclination's cosine."""
    motion = DAY_S * math.sqrt(GM_KM3_S2 / axis_km**3)
    ratio, c2 = (RADIUS_KM / (axis_km * (1 - eccentricity**2))) ** 2, cosine * cosine
    first, second, fourth = 1.5 * J2 * ratio, 0.75 * (J2 * ratio) ** 2, -15 / 32 * J4 * ratio**2
    node = cosine * (-first + second * (4 - 19 * c2) / 2 + 2 * fourth * (3 - 7 * c2))
    perigee = first * (5 * c2 - 1) / 2 + second * (7 - 114 * c2 + 395 * c2 * c2) / 16
    return motion * node, motion * (perigee + fourth * (3 - 36 * c2 + 49 * c2 * c2))


@compiled
def frozen_eccentricity(axis_km: float, eccentricity: float, sine: float) -> float:
    """J3's long-period term: what it adds to the eccentricity vector, 90 degrees from the node."""
    return -0.5 * J3 / J2 * sine * RADIUS_KM / (axis_km * (1 - eccentricity**2))


@compiled
def _turn(
    days: Floats,
    axis: Floats,
    eccentricity: Floats,
    inclination: Floats,
    node: Floats,
    perigee: Floats,
) -> None:
    for k in range(days.size):
        node_rate, perigee_rate = drift_rad_day(axis[k], eccentricity[k], math.cos(inclination[k]))
        node[k] += node_rate * days[k]
        perigee[k] += perigee_rate * days[k]

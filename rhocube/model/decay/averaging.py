"""Gauss's equations for drag, averaged over one revolution through air that turns with the Earth.

The places follow SGP4's periodic terms (Hoots and Roehrich 1980, Spacetrack Report 3).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rhocube.model.decay.mean_orbits import DAY_S, J2, RADIUS_KM, MeanOrbits, frozen_eccentricity
from rhocube.model.geometry.earth import GM_KM3_S2, ROTATION_RATE_RAD_S, WGS84
from rhocube.model.interface import MAX_ALTITUDE_KM, MIN_ALTITUDE_KM, Points
from rhocube.model.numerics.arrays import Floats, Integers, compiled, microseconds

Density = Callable[[Points], Floats]
"""Density in kg/m3 at points from 0 to 1500 km."""

POINTS_PER_ORBIT = 12
# The points crowd towards perigee once a e, half the range of heights, is about this.
_CROWDING_KM = 150.0
_FLATTENING = WGS84.flattening
# Greenwich mean sidereal time, which turns TEME into the Earth's axes.
_SIDEREAL_1970_RAD, _SIDEREAL_RAD_US = 1.7493371983, 7.2921158553e-11
_ORBITS_AT_ONCE = 20_000


class Samples(NamedTuple):
    """Points round each orbit, all at the orbit's own time, and their weights.

    A weight has the shape (orbits, points), and is zero above 1500 km. Its sum with the density in
    kg/m3 is a mean rate per day for B = 1 m2/kg: `fall` of the semi-major axis in km, positive,
    and the others of the eccentricity vector, towards the node and 90 degrees ahead of it.
    """

    points: Points
    fall: Floats
    towards_node: Floats
    ahead_of_node: Floats

    def densities(self, density: Density) -> Floats:
        """The density at the points, in the shape of the weights."""
        return density(self.points).reshape(self.fall.shape)


def samples(orbits: MeanOrbits, count: int = POINTS_PER_ORBIT) -> Samples:
    """`count` points round each orbit, at their true geodetic places."""
    a, e, tilt, node, perigee = (np.ascontiguousarray(values, np.float64) for values in orbits[1:])
    time_us = microseconds(orbits.time)
    found = np.empty((6, time_us.size, count))
    sample_orbits(time_us, a, e, tilt, node, perigee, found)
    time = np.repeat(time_us, count).view("M8[us]")
    return Samples(Points(time, *found[:3].reshape(3, -1)), *found[3:])


def fall_rate(orbits: MeanOrbits, density: Density) -> Floats:
    """How fast each semi-major axis falls, in km/day, for B = 1 m2/kg."""
    rate = np.empty(orbits.time.size)
    for first in range(0, rate.size, _ORBITS_AT_ONCE):
        rows = slice(first, first + _ORBITS_AT_ONCE)
        found = samples(orbits.select(rows))
        rate[rows] = (found.fall * found.densities(density)).sum(axis=1)
    return rate


@compiled
def sample_orbits(
    time_us: Integers,
    axis: Floats,
    eccentricity: Floats,
    inclination: Floats,
    node: Floats,
    perigee: Floats,
    found: Floats,
) -> None:
    """Fill `found` with latitude, longitude, altitude and the three weights of `Samples`."""
    count = found.shape[2]
    angle = 2 * np.pi * (np.arange(count) + 0.5) / count
    cosines, sines = np.cos(angle), np.sin(angle)
    for k in range(time_us.size):
        a, cos_i, sin_i = axis[k], math.cos(inclination[k]), math.sin(inclination[k])
        ex = eccentricity[k] * math.cos(perigee[k])
        frozen = frozen_eccentricity(a, eccentricity[k], sin_i)
        ey = eccentricity[k] * math.sin(perigee[k]) + frozen
        e = math.sqrt(ex * ex + ey * ey)
        cos_w, sin_w = (ex / e, ey / e) if e > 0 else (1.0, 0.0)
        root = math.sqrt(1 - e * e)
        p, motion = a * root * root, math.sqrt(GM_KM3_S2 / a**3)
        speed, bulge_km = motion * a / root, 0.5 * J2 * RADIUS_KM**2 / p
        tilt = 3 * cos_i * cos_i - 1
        node_deg = math.degrees(node[k] - _SIDEREAL_1970_RAD - _SIDEREAL_RAD_US * time_us[k])
        crowding = 1 - 2 / (1 + math.sqrt(1 + a * e / _CROWDING_KM))
        for j in range(count):
            # Even steps of `angle` map smoothly to the eccentric anomaly, so few suffice.
            stretch = 1 / (1 + crowding * (2 * cosines[j] + crowding))
            cos_e = ((1 + crowding**2) * cosines[j] + 2 * crowding) * stretch
            stretch *= 1 - crowding**2
            near = 1 - e * cos_e
            cos_f, sin_f = (cos_e - e) / near, root * sines[j] * stretch / near
            cos_u, sin_u = cos_f * cos_w - sin_f * sin_w, sin_f * cos_w + cos_f * sin_w
            wave = sin_i * sin_i * (cos_u * cos_u - sin_u * sin_u)
            steady_km, wave_km = -1.5 * a * near * bulge_km / p * root * tilt, 0.5 * bulge_km * wave
            r = a * near + steady_km + wave_km
            up = speed * e * sin_f
            forward = speed * (1 + e * cos_f) + motion * bulge_km * (wave + 1.5 * tilt)

            latitude_deg, altitude_km = _geodetic(r, sin_i * sin_u)
            longitude_deg = node_deg + math.degrees(math.atan2(cos_i * sin_u, cos_u))
            found[0, k, j] = latitude_deg
            found[1, k, j] = longitude_deg - 360 * math.floor(longitude_deg / 360 + 0.5)
            found[2, k, j] = min(max(altitude_km, MIN_ALTITUDE_KM), MAX_ALTITUDE_KM)

            wind = ROTATION_RATE_RAD_S * r
            ahead, across = forward - wind * cos_i, wind * sin_i * cos_u
            share = near * stretch / count if altitude_km <= MAX_ALTITUDE_KM else 0.0
            drag = 1000 * DAY_S / GM_KM3_S2 * share * math.sqrt(up**2 + ahead**2 + across**2)
            # Gauss's equations over `drag`: the rates of ln a, ln p and the eccentricity vector.
            of_a, of_p = -2 * a * (up * up + forward * ahead), -2 * GM_KM3_S2 * ahead / forward
            outward, onward = -2 * a * near * forward * ahead, a * near * up * (forward + ahead)
            # Drag does not move the satellite at once, so the mean elements take up the change of
            # the periodic terms. Without this an eccentric orbit's perigee strays by kilometres.
            outward -= (steady_km * (1.5 * of_p + 0.5 * of_a) + wave_km * of_p) / a
            found[3, k, j] = -drag * a * of_a
            found[4, k, j] = drag * (outward * cos_u - onward * sin_u)
            found[5, k, j] = drag * (outward * sin_u + onward * cos_u + frozen * of_p)


@compiled
def _geodetic(radius_km: float, sine: float) -> tuple[float, float]:
    """Latitude and altitude from the geocentric latitude's sine, by series, good to a metre."""
    double_sine = 2 * sine * math.sqrt(max(1 - sine * sine, 0.0))
    lean = _FLATTENING * RADIUS_KM / radius_km
    second_order = (lean / 2 - _FLATTENING / 8) * double_sine**2
    altitude_km = radius_km - RADIUS_KM * (1 - _FLATTENING * (sine * sine + second_order))
    return math.degrees(math.asin(sine) + lean * double_sine), altitude_km

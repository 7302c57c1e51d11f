import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ive
from sgp4.api import WGS84, Satrec

from rhocube import Orbit
from rhocube.model.decay.averaging import fall_rate
from rhocube.model.decay.cleaning import elapsed_days
from rhocube.model.decay.mean_orbits import MeanOrbits, coasted
from rhocube.model.decay.propagation import descend
from rhocube.model.geometry.earth import earth_fixed_to_geodetic

GM, RADIUS, SPIN, J2 = 398600.4418, 6378.137, 7.292115e-5, 1.08263e-3
EPOCH = "2023-12-03"


def exponential(points):
    return air(points.altitude_km)


def air(height_km):
    return 2e-11 * np.exp((300 - height_km) / 40)


def sgp4_pair(perigee_km, apogee_km, inclination):
    axis = RADIUS + (perigee_km + apogee_km) / 2
    e, motion = (apogee_km - perigee_km) / (2 * axis), 60 * np.sqrt(GM / axis**3)
    record = Satrec()
    record.sgp4init(WGS84, "i", 1, 27000.0, 0, 0, 0, e, 1.0, inclination, 0, motion, 2.0)
    elements = np.array([[record.a * RADIUS], [e], [inclination], [2.0], [1.0]])
    return record, MeanOrbits(np.array([EPOCH], "M8[us]"), *elements)


@pytest.mark.parametrize("case", [(300, 310, 1.7), (200, 2000, 0.5), (160, 4500, 1.2)])
def test_the_fall_and_the_drift_are_those_along_the_sgp4_track(case):
    record, orbit = sgp4_pair(*case)
    days = (np.arange(1000) / 1000 - 0.5) * 2 * np.pi / record.mdot / 1440
    _, r, v = record.sgp4_array(np.full(1000, record.jdsatepoch), days)
    u = v - np.cross([0, 0, SPIN], r)
    power = 1000 * air(earth_fixed_to_geodetic(r)[2]) * np.linalg.norm(u, axis=1) * (u * v).sum(1)
    expected = 2 * orbit.semi_major_axis_km**2 / GM * power.mean() * 86400
    assert fall_rate(orbit, exponential) == pytest.approx(expected, rel=2e-3)
    later = coasted(orbit, np.datetime64(EPOCH) + 10)
    assert later.node_rad == pytest.approx(2 + 14400 * record.nodedot, abs=1e-4)
    assert later.perigee_rad == pytest.approx(1 + 14400 * record.argpdot, abs=1e-4)


def test_a_rate_does_not_depend_on_the_other_orbits():
    orbits = [sgp4_pair(200 + 30 * k, 300 + 400 * k, 0.3 * k)[1] for k in range(9)]
    together = fall_rate(MeanOrbits(*map(np.concatenate, zip(*orbits, strict=True))), exponential)
    assert together.tolist() == [fall_rate(orbit, exponential)[0] for orbit in orbits]


@pytest.mark.parametrize("height_km", [220, 400, 520])
def test_a_circular_lifetime_is_the_integral_over_height(height_km):
    def days_per_km(axis):
        radius = axis - 1.5 * J2 * RADIUS**2 / axis
        speed = np.sqrt(GM / axis) * (1 + 1.5 * J2 * (RADIUS / axis) ** 2)
        power = 1000 * 0.01 * air(radius - RADIUS) * speed * (speed - SPIN * radius) ** 2
        return GM / (2 * axis**2 * power * 86400)

    orbit = Orbit(height_km, height_km, 0, EPOCH).mean_elements()
    path, has_ended = descend(orbit, exponential, 0.01, 1e5)
    expected = quad(days_per_km, RADIUS + 100, RADIUS + height_km)[0]
    assert has_ended
    assert elapsed_days(path.time)[-1] == pytest.approx(expected, rel=3e-3)


def test_an_eccentric_orbit_contracts_as_king_hele_found():
    def axis_per_x(x_km):
        """King-Hele's da/dx for x = a e, to first order in e."""
        e, (i0, i1, i2) = x_km / 6750, ive([0, 1, 2], x_km / 40)
        return (i0 + 2 * e * i1) / (i1 + e / 2 * (3 * i0 + i2))

    path, _ = descend(Orbit(300, 600, 0, EPOCH).mean_elements(), exponential, 0.01, 1e4)
    x_km = path.semi_major_axis_km * path.eccentricity
    k = np.argmax(x_km < 40)
    expected = quad(axis_per_x, x_km[k], x_km[0])[0]
    assert path.semi_major_axis_km[0] - path.semi_major_axis_km[k] == pytest.approx(expected, 0.01)


@pytest.mark.parametrize("period_days", [1, 4.3, 12.3, 27])
def test_long_steps_take_the_mean_of_a_quick_variation(period_days):
    def varying(points):
        days = (points.time - np.datetime64(EPOCH)) / np.timedelta64(1, "D")
        return exponential(points) * (1 + 0.8 * np.cos(2 * np.pi * days / period_days))

    orbit = Orbit(500, 520, 60, EPOCH).mean_elements()
    plain, varied = (descend(orbit, each, 0.01, 1e5).orbits for each in (exponential, varying))
    assert elapsed_days(varied.time)[-1] == pytest.approx(elapsed_days(plain.time)[-1], rel=5e-3)

"""Lifetimes by SciPy, under J2 to J4 and drag, with nothing of rhocube but its drag."""

import math

import numpy as np
from scipy.integrate import solve_ivp

GM, RADIUS = 398600.4418, 6378.137
ZONALS = {2: 1.08262668e-3, 3: -2.53265649e-6, 4: -1.61962159e-6}


def perigee_state(perigee_km, apogee_km, inclination_deg, from_node_rad=0.8):
    radius, tilt = RADIUS + perigee_km, math.radians(inclination_deg)
    speed = math.sqrt(GM * (2 / radius - 2 / (2 * RADIUS + perigee_km + apogee_km)))
    plane = np.array([[1, 0, 0], [0, math.cos(tilt), math.sin(tilt)]])
    cos, sin = math.cos(from_node_rad), math.sin(from_node_rad)
    return np.concatenate(
        [radius * np.array([cos, sin]) @ plane, speed * np.array([-sin, cos]) @ plane]
    )


def gravity(x, y, z):
    r = math.sqrt(x * x + y * y + z * z)
    s = z / r
    # The slopes of Legendre's polynomials of degrees 2 to 5.
    slopes = (
        3 * s,
        (15 * s**2 - 3) / 2,
        (35 * s**3 - 15 * s) / 2,
        (315 * s**4 - 210 * s**2 + 15) / 8,
    )
    outward, northward = -1.0, 0.0
    for degree, zonal in ZONALS.items():
        size = zonal * (RADIUS / r) ** degree
        outward += size * slopes[degree - 1]
        northward -= size * slopes[degree - 2]
    pull = GM / r**2
    return pull * outward * x / r, pull * outward * y / r, pull * (outward * s + northward)


def integrated_days(air, start, state, ballistic):
    """Until the satellite is 80 km above the equator's radius. The axes are TEME."""
    start_s = air.seconds(start)

    def slope(t, y):
        drag = air.drag_acceleration(start_s + t, y[:3], y[3:], ballistic, "TEME")
        return np.concatenate([y[3:], drag + gravity(*y[:3].tolist())])

    def height(_, y):
        return math.hypot(*y[:3]) - RADIUS - 80

    height.terminal = True
    found = solve_ivp(slope, (0, 1e9), state, "DOP853", [], events=height, rtol=1e-9, atol=1e-9)
    return found.t_events[0][0] / 86400

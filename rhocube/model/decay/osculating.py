"""Finds mean elements from one state, by fitting the orbit's radius over a revolution."""

import math

import numpy as np

from rhocube.errors import InputError
from rhocube.model.decay.mean_orbits import (
    DAY_S,
    J2,
    RADIUS_KM,
    MeanOrbits,
    drift_rad_day,
    frozen_eccentricity,
)
from rhocube.model.geometry.earth import GM_KM3_S2, WGS84
from rhocube.model.numerics.arrays import Floats, Times, compiled

_HALF_TURN_STEPS = 200
_MOST_ECCENTRIC = 0.9
_WEIGHED_KM = 100.0


def mean_orbit_of_state(time: Times, position_km: Floats, velocity_km_s: Floats) -> MeanOrbits:
    """From one position and velocity on TEME axes, at the one time in `time`."""
    a, e = _ellipse(position_km, velocity_km_s)
    step_s = math.pi * math.sqrt(a**3 / GM_KM3_S2) / _HALF_TURN_STEPS
    state = np.concatenate([position_km, velocity_km_s])
    states = np.vstack([_flown(state, -step_s)[::-1], state, _flown(state, step_s)])
    days = np.arange(-_HALF_TURN_STEPS, _HALF_TURN_STEPS + 1) * step_s / DAY_S
    pole = np.cross(states[:, :3], states[:, 3:]).mean(axis=0)
    pole /= np.linalg.norm(pole)
    cos_i, sin_i, node = pole[2], math.hypot(*pole[:2]), math.atan2(pole[0], -pole[1])
    to_node = np.array([math.cos(node), math.sin(node), 0])
    u = np.arctan2(states[:, :3] @ np.cross(pole, to_node), states[:, :3] @ to_node)
    radius_km = np.linalg.norm(states[:, :3], axis=1)
    # What the fit cannot match is left to the apogee, where there is no air.
    weight = 1 / (_WEIGHED_KM + radius_km - radius_km.min())
    for _ in range(3):
        p = a * (1 - e * e)
        bulge = 0.5 * J2 * (RADIUS_KM / p) ** 2
        node_rate, perigee_rate = drift_rad_day(a, e, cos_i)
        angle = u - bulge / 4 * sin_i**2 * np.sin(2 * u) - (perigee_rate + node_rate * cos_i) * days
        ellipse_km = radius_km - bulge * p / 2 * sin_i**2 * np.cos(2 * u)
        ellipse_km /= 1 - 1.5 * bulge * math.sqrt(1 - e * e) * (3 * cos_i**2 - 1)
        terms = np.column_stack([np.ones_like(u), np.cos(angle), np.sin(angle)])
        solution = np.linalg.lstsq(terms * weight[:, None], weight / ellipse_km, rcond=None)
        inverse_p, x, y = solution[0]
        x, y = x / inverse_p, y / inverse_p
        e = math.hypot(x, y)
        a = 1 / (inverse_p * (1 - e * e))
    y -= frozen_eccentricity(a, e, sin_i)
    elements = [a, math.hypot(x, y), math.atan2(sin_i, cos_i), node, math.atan2(y, x)]
    return MeanOrbits(time, *np.array(elements)[:, None])


def _ellipse(position_km: Floats, velocity_km_s: Floats) -> tuple[float, float]:
    """The osculating axis and eccentricity of a state that is an orbit at all."""
    radius_km, speed = math.hypot(*position_km), math.hypot(*velocity_km_s)
    state = f"the state {radius_km:,.6g} km from the Earth's centre at {speed:,.4g} km/s"
    advice = "check the frame, and that the units are km and km/s"
    if radius_km < WGS84.polar_radius_km:
        raise InputError(f"{state} is under the ground; {advice}")
    inverse_axis = 2 / radius_km - speed * speed / GM_KM3_S2
    if inverse_axis <= 0:
        raise InputError(f"{state} escapes from the Earth; {advice}")
    p = math.hypot(*np.cross(position_km, velocity_km_s)) ** 2 / GM_KM3_S2
    e = math.sqrt(max(1 - p * inverse_axis, 0))
    if p / (1 + e) < WGS84.polar_radius_km:
        raise InputError(f"{state} hits the ground within a revolution; {advice}")
    if e > _MOST_ECCENTRIC:
        raise InputError(f"{state} goes so far out that the Sun and the Moon rule its orbit")
    return 1 / inverse_axis, e


@compiled
def _flown(state: Floats, step_s: float) -> Floats:
    """Half a revolution of Runge-Kutta steps under J2."""
    states, slope = np.empty((_HALF_TURN_STEPS + 1, 6)), np.zeros(6)
    trial = np.empty(6)
    for k in range(6):
        states[0, k] = state[k]
    for step in range(_HALF_TURN_STEPS):
        for stage, (lead, weight) in enumerate(((0.0, 1), (0.5, 2), (0.5, 2), (1.0, 1))):
            for k in range(6):
                trial[k] = states[step, k] + lead * step_s * slope[k]
            squared = trial[0] ** 2 + trial[1] ** 2 + trial[2] ** 2
            flattening, polar = 1.5 * J2 * RADIUS_KM**2 / squared, 5 * trial[2] ** 2 / squared
            for k in range(3):
                pull = GM_KM3_S2 / squared**1.5 * (1 + flattening * ((3 if k == 2 else 1) - polar))
                slope[k], slope[k + 3] = trial[k + 3], -pull * trial[k]
            for k in range(6):
                so_far = states[step + 1, k] if stage else states[step, k]
                states[step + 1, k] = so_far + weight / 6 * step_s * slope[k]
    return states[1:]

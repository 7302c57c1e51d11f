"""Follows mean elements down to re-entry, with one call of the density for many steps.

Each window of steps is planned in an exponential atmosphere. The true rates are evaluated along
that guess, and the orbit marches with them, corrected by the local scale height, for as long as it
stays near the guess. Time is in days from the start.
"""

import math
from typing import NamedTuple

import numpy as np

from rhocube.errors import InputError
from rhocube.model.decay.averaging import POINTS_PER_ORBIT, Density, fall_rate, sample_orbits
from rhocube.model.decay.mean_orbits import RADIUS_KM, MeanOrbits, drift_rad_day
from rhocube.model.interface import Points
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers, compiled, microseconds

REENTRY_KM = 100.0
"""An orbit has ended when its mean height is this: minutes are left."""
LOWEST_PERIGEE_KM = 80.0
"""An eccentric orbit has ended when its perigee is this low."""
HIGHEST_APOGEE_KM = 5000.0
"""Beyond this the Sun and the Moon move the perigee by kilometres."""

# The longest step is a hundredth of the time so far, within these: a long life evens out more.
_LONGEST_STEP_DAYS = 4.3, 12.3
_MOST_STEPS = 200
# In scale heights: the fall in a step and in a window, and how far the orbit may leave the guess.
_STEP, _WINDOW, _LEEWAY = 0.06, 1.5, 0.2
_LEEWAY_RAD = 0.15
# One step in so many is evaluated again, lower down, for the scale height.
_PROBED, _PROBE_KM = 5, 2.0
_SCALE_HEIGHTS_KM = 5.0, 400.0
_GOLDEN = (math.sqrt(5) - 1) / 2
_DAY, _AXIS, _ECCENTRICITY, _NODE, _PERIGEE, _FALL, _SPAN = range(7)


class Descent(NamedTuple):
    """The orbit after each step, and whether the last of them is the re-entry."""

    orbits: MeanOrbits
    has_ended: bool


def check_orbit(orbit: MeanOrbits) -> None:
    """Refuse an orbit that has ended, or for which drag and zonal gravity are not the story."""
    perigee_km, apogee_km = orbit.perigee_km[0], orbit.apogee_km[0]
    heights = f"the orbit of {perigee_km:,.0f} by {apogee_km:,.0f} km"
    if not _margin_km(orbit.semi_major_axis_km[0], orbit.eccentricity[0]) > 0:
        raise InputError(
            f"{heights} is already down: a prediction needs a mean height above {REENTRY_KM:g} km "
            f"and a perigee above {LOWEST_PERIGEE_KM:g} km"
        )
    if apogee_km > HIGHEST_APOGEE_KM:
        raise InputError(
            f"{heights} has its apogee above {HIGHEST_APOGEE_KM:,g} km, where the Sun and the Moon "
            "move the perigee, which this method leaves out; heights are in km above the ground"
        )


def descend(orbit: MeanOrbits, density: Density, ballistic: float, days: float) -> Descent:
    """Follow one orbit, with B in m2/kg, until it ends or so many days have passed."""
    start_us, inclination = int(microseconds(orbit.time)[0]), float(orbit.inclination_rad[0])
    fall = ballistic * fall_rate(orbit, density)[0]
    state = np.array([0, *(orbit[k][0] for k in (1, 2, 4, 5)), fall])
    scale_km = min(max(orbit.perigee_km[0] / 7, _SCALE_HEIGHTS_KM[0]), 80.0)
    rows, has_ended = [state[None].copy()], False
    while not has_ended and state[_DAY] < days:
        plan, weights, time_us, places = _plan(state, scale_km, inclination, start_us, days)
        found = ballistic * density(Points(time_us.view("M8[us]"), *places))
        if not math.isfinite(found.sum()):
            raise InputError(f"the model has no density near {time_us[0].astype('M8[us]')}")
        passed, scale_km, has_ended = _march(state, plan, weights, found, inclination)
        rows.append(passed)
    day, axis, eccentricity, node, perigee, _ = np.concatenate(rows).T
    time = (start_us + np.rint(day * DAY_US).astype(np.int64)).view("M8[us]")
    inclinations = np.full(day.size, inclination)
    return Descent(MeanOrbits(time, axis, eccentricity, inclinations, node, perigee), has_ended)


@compiled
def _margin_km(axis: float, eccentricity: float) -> float:
    return min(axis - REENTRY_KM, axis * (1 - eccentricity) - LOWEST_PERIGEE_KM) - RADIUS_KM


@compiled
def _lean(z: float) -> float:
    """How far drag leans to the perigee at z = a e / H: nearly the Bessel ratio I1(z) / I0(z)."""
    return z / (0.5 + math.sqrt(z * z + 2.25))


@compiled
def _plan(
    state: Floats, scale_km: float, inclination: float, start_us: int, days: float
) -> tuple[Floats, Floats, Integers, Floats]:
    """The guess at the middle of each step, its weights, and the times and places to evaluate."""
    plan, steps, progress = np.empty((7, _MOST_STEPS)), 0, 0.0
    day, a, e, node, perigee, fall = state
    fall = max(fall, 1e-12)
    while steps < _MOST_STEPS and progress < _WINDOW and day < days and _margin_km(a, e) > -5:
        lean, reach_km = _lean(a * e / scale_km), scale_km + a * e / 4
        longest = min(max(day / 100, _LONGEST_STEP_DAYS[0]), _LONGEST_STEP_DAYS[1])
        span = min(_STEP * reach_km / fall, longest, days - day + 1e-9)
        for half in range(2):
            drop, before = fall * span / 2, a * (1 - e * lean)
            node_rate, perigee_rate = drift_rad_day(a - drop / 2, e, math.cos(inclination))
            day, node = day + span / 2, node + node_rate * span / 2
            perigee += perigee_rate * span / 2
            a, e = a - drop, max(e - lean * (1 - e) * drop / a, 0.0)
            fall *= math.exp((before - a * (1 - e * lean)) / scale_km)
            progress += drop / reach_km
            if half == 0:
                for k, value in enumerate((day, a, e, node, perigee, fall, span)):
                    plan[k, steps] = value
        steps += 1
    plan = plan[:, :steps].copy()
    middle_us = start_us + (plan[_DAY] * DAY_US).astype(np.int64)
    found = np.empty((6, steps, POINTS_PER_ORBIT))
    tilt = np.full(steps, inclination)
    sample_orbits(
        middle_us, plan[_AXIS], plan[_ECCENTRICITY], tilt, plan[_NODE], plan[_PERIGEE], found
    )
    time_us, places = _spread(middle_us, plan[_SPAN], found)
    return plan, found[3:], time_us, places


@compiled
def _spread(middle_us: Integers, span_days: Floats, found: Floats) -> tuple[Integers, Floats]:
    """Each step's points at times all through it, so that no storm falls between two steps.

    They keep their local solar time. The lower points for the scale height follow at the end.
    """
    steps, count = found.shape[1:]
    rows = steps + (steps + _PROBED - 1) // _PROBED
    time_us, places = np.empty(rows * count, np.int64), np.empty((3, rows * count))
    for row in range(rows):
        k = row if row < steps else (row - steps) * _PROBED
        for j in range(count):
            # Neighbours lie far apart in time, and the pattern never repeats.
            days = span_days[k] * ((5 * j / count + _GOLDEN * k) % 1 - 0.5)
            at = row * count + j
            time_us[at] = middle_us[k] + int(days * DAY_US)
            places[0, at] = found[0, k, j]
            places[1, at] = (found[1, k, j] - 360 * days + 180) % 360 - 180
            places[2, at] = max(found[2, k, j] - (_PROBE_KM if row >= steps else 0.0), 0.0)
    return time_us, places


@compiled
def _rates(weights: Floats, density: Floats) -> tuple[Floats, Floats]:
    """The three rates of each step, and its scale height."""
    steps, count = weights.shape[1:]
    rates, lower = np.zeros((3, steps)), np.zeros((steps + _PROBED - 1) // _PROBED)
    for k in range(steps):
        for j in range(count):
            for which in range(3):
                rates[which, k] += weights[which, k, j] * density[k * count + j]
            if k % _PROBED == 0:
                lower[k // _PROBED] += (
                    weights[0, k, j] * density[(steps + k // _PROBED) * count + j]
                )
    scale_km, (least, most) = np.empty(steps), _SCALE_HEIGHTS_KM
    for k in range(steps):
        probe = min((k + _PROBED // 2) // _PROBED, lower.size - 1)
        growth = math.log((lower[probe] + 1e-300) / (rates[0, probe * _PROBED] + 1e-300))
        scale_km[k] = max(_PROBE_KM / max(growth, _PROBE_KM / most), least)
    return rates, scale_km


@compiled
def _march(
    state: Floats, plan: Floats, weights: Floats, density: Floats, inclination: float
) -> tuple[Floats, float, bool]:
    """Advance `state`. Gives it after each step, the last scale height, and whether it ended."""
    rates, scale_km = _rates(weights, density)
    steps, cosine = plan.shape[1], math.cos(inclination)
    passed, taken, has_ended, above = np.empty((steps, 6)), 0, False, 0.0
    day, a, along, node, apsis, _ = state
    # The eccentricity vector is `along` and `across` the line `apsis`, which drifts as a perigee.
    across, k = 0.0, 0
    for k in range(steps):
        _, guess_a, guess_e, _, guess_perigee, _, span = plan[:, k]
        cos_w, sin_w, fall = math.cos(guess_perigee), math.sin(guess_perigee), rates[0, k] + 1e-300
        guess_per_km = along_per_km = (rates[1, k] * cos_w + rates[2, k] * sin_w) / fall
        across_per_km = (rates[2, k] * cos_w - rates[1, k] * sin_w) / fall
        guess_lean, lever = _lean(guess_a * guess_e / scale_km[k]), guess_a / (1 - guess_e)
        drop, e = fall * span, guess_e
        for _round in range(3):
            middle = a - drop / 2
            x, y = along + along_per_km * drop / 2, across + across_per_km * drop / 2
            lean, e = _lean(middle * x / scale_km[k]), math.hypot(x, y)
            along_per_km = guess_per_km + guess_lean / lever - lean * (1 - x) / middle
            # Drag acts at the radius a (1 - e cos E), with cos E weighted by drag.
            cos_e = (lean - guess_lean) / 2 - lever * guess_per_km
            above = middle * (1 - x * cos_e + y * lever * across_per_km)
            above = (above - guess_a * (1 - guess_e * cos_e)) / scale_km[k]
            drop = fall * span * math.exp(-max(above, -1.0))
        node_rate, perigee_rate = drift_rad_day(a - drop / 2, e, cosine)
        astray = abs(apsis + perigee_rate * span / 2 - guess_perigee)
        astray += abs(node + node_rate * span / 2 - plan[_NODE, k])
        reach_km = scale_km[k] + guess_a * guess_e / 4
        apart = max(abs(above), abs(a - drop / 2 - guess_a) / reach_km)
        if drop > 4 * _STEP * reach_km or (k > 0 and (apart > _LEEWAY or astray > _LEEWAY_RAD)):
            break
        before_km = _margin_km(a, math.hypot(along, across))
        after_km = _margin_km(a - drop, 2 * e - math.hypot(along, across))
        has_ended = after_km <= 0
        if has_ended:
            share = before_km / (before_km - after_km)
            span, drop = share * span, share * drop
        day, a = day + span, a - drop
        node, apsis = node + node_rate * span, apsis + perigee_rate * span
        along, across = along + along_per_km * drop, across + across_per_km * drop
        perigee = apsis + math.atan2(across, along)
        for column, value in enumerate((day, a, math.hypot(along, across), node, perigee, 0.0)):
            state[column] = passed[k, column] = value
        taken += 1
        if has_ended:
            break
    # The next guess goes on at the true pace of the steps around here.
    true, guessed = 0.0, 0.0
    for near in range(max(k - 6, 0), min(k + 12, steps) if taken else 1):
        true, guessed = true + rates[0, near], guessed + plan[_FALL, near]
    state[_FALL] = plan[_FALL, k] * true / guessed * math.exp(-max(above, -1.0))
    return passed[:taken], scale_km[k], has_ended

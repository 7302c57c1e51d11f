"""The calibration as a linear problem: how each observation changes with each coefficient."""

from typing import Any, NamedTuple

import numpy as np

from rhocube.model.calibration import factors
from rhocube.model.calibration.calibrated import bulge_parts
from rhocube.model.calibration.correction import term_places
from rhocube.model.calibration.drivers import steady_drivers
from rhocube.model.calibration.smoothed import smoothed_standard
from rhocube.model.calibration.terms import SMOOTHING_SIZE, TERMS
from rhocube.model.decay.falls import Falls
from rhocube.model.decay.modelled_fall import drag_between
from rhocube.model.geometry.sun import sun_position
from rhocube.model.indices.drivers import Drivers, DriversAt
from rhocube.model.interface import DensityModel, Points
from rhocube.model.numerics.arrays import Floats, Integers, compiled

UNKNOWNS = {"smoothing": SMOOTHING_SIZE, **TERMS}
"""The rows of a design, each with its prior standard deviation."""
SMOOTHING, HELIUM, HIGH = map(list(UNKNOWNS).index, ("smoothing", "helium", "high"))
OF_UPPER_AIR = np.array([bool({"high", "thin"} & set(name.split())) for name in UNKNOWNS])

_PLACES = np.array([term_places(term) for term in TERMS])
_PROBES = 1500
# At the probes, density should change by at least this share of what the standard's does.
_LEAST_RESPONSE, _LEAST_FALL = 0.3, 0.6
_PROBE_KM = 20.0


class Probes(NamedTuple):
    """How each coefficient answers a change, and the least that their sum should."""

    response: Floats
    least: Floats


def conditions_at(points: Points, drivers: Drivers) -> Floats:
    smoothed = smoothed_standard(points.time, points.altitude_km, drivers)
    return factors.conditions(points.altitude_km, drivers, smoothed)


def at_points(
    standard: DensityModel, points: Points, drivers: Drivers, ranges: Floats
) -> tuple[Floats, Floats]:
    """A row for each of `UNKNOWNS`, and ln of the standard's density."""
    ln_standard = np.log(standard.at_points(points, drivers))
    smoothed = smoothed_standard(points.time, points.altitude_km, drivers)
    conditions = factors.conditions(points.altitude_km, drivers, smoothed)
    states = factors.state_factors(points.time, conditions, ranges)
    sun = sun_position(points.time)
    zonals = factors.zonal_factors(points.latitude_deg)
    hour_angle_rad = np.radians(points.longitude_deg) - sun.longitude_rad
    waves = factors.wave_factors(points.latitude_deg, hour_angle_rad)

    design = np.empty((len(UNKNOWNS), ln_standard.size))
    design[SMOOTHING] = smoothed.mean - ln_standard
    for (zonal, wave), part in bulge_parts(sun.sin_declination).items():
        design[SMOOTHING] += smoothed.swing * part * zonals[zonal] * waves[wave]
    _multiply(_PLACES, zonals, waves, states, design[SMOOTHING + 1 :])
    return design, ln_standard


def along_falls(
    standard: DensityModel, falls: Falls, drivers_at: DriversAt, ranges: Floats, near: Floats
) -> tuple[Floats, Floats]:
    """As `at_points`, for ln of each modelled fall. It is linear only `near` some coefficients."""
    design, ln_standard = np.empty((len(UNKNOWNS), falls.seen.size)), np.empty(falls.seen.size)
    for pair, points, weight in drag_between(falls.early, falls.late):
        inside = points._replace(altitude_km=np.maximum(points.altitude_km, ranges[0, 0]))
        rows, _ = at_points(standard, inside, drivers := drivers_at(points.time), ranges)
        drag = weight * standard.at_points(points, drivers) * np.exp(near @ rows)
        starts = np.flatnonzero(np.diff(pair, prepend=-1))
        total = np.add.reduceat(drag, starts)
        design[:, pair[starts]] = means = np.add.reduceat(rows * drag, starts, axis=1) / total
        ln_standard[pair[starts]] = np.log(total) - near @ means
    return design, ln_standard + np.log(falls.scale)


def probes(standard: DensityModel, points: Points, drivers: Drivers, ranges: Floats) -> Probes:
    """A rise of Kp, of the day's flux or of the cycle's, and a step down, at random in the ranges.

    Satellites miss whole corners of the ranges, such as low orbits at solar maximum. Left alone,
    the terms would let density fall there as the air is heated.
    """
    random = np.random.default_rng(0)
    rows, others = random.integers(points.time.size, size=(2, _PROBES))
    bottom_km, top_km = ranges[factors.HEIGHT]
    heights_km = random.uniform(bottom_km, top_km, _PROBES)
    f81, kp = drivers["f81"][others], random.uniform(0, 8, _PROBES)
    # Density falls most slowly in the thinnest air, where chance would put too few.
    thinnest = slice(_PROBES // 20)
    heights_km[thinnest], f81[thinnest], kp[thinnest] = top_km, f81.min(), kp[thinnest] / 4
    places = select_points(points, rows)._replace(altitude_km=heights_km)
    f107 = f81 * random.uniform(0.9, 1.3, _PROBES)

    def at(points: Points, **changed: Floats) -> tuple[Floats, Floats]:
        given = {"f107": f107, "f81": f81, "kp": kp} | changed
        drivers = standard.given_drivers(given) | steady_drivers(given)
        return at_points(standard, points, drivers, ranges)

    design, ln_standard = at(places)
    denser = [
        at(places, kp=kp + 1),
        at(places, f107=f107 * 1.1),
        at(places, f107=f107 * 1.1, f81=f81 * 1.1),
        at(places._replace(altitude_km=heights_km - _PROBE_KM)),
    ]
    # The standard steps between its levels of F0, so the rise is that of its smooth form.
    rises = [ln + other[SMOOTHING] - ln_standard - design[SMOOTHING] for other, ln in denser]
    shares = np.repeat([*3 * [_LEAST_RESPONSE], _LEAST_FALL], _PROBES)
    return Probes(
        np.hstack([other - design for other, _ in denser]),
        shares * np.hstack(rises) - np.hstack([ln - ln_standard for _, ln in denser]),
    )


def select_points(points: Points, rows: Any) -> Points:
    return Points._make(values[rows] for values in points)


@compiled
def _multiply(places: Integers, zonals: Floats, waves: Floats, states: Floats, out: Floats) -> None:
    for term in range(len(places)):
        zonal, wave, a, b, c, d = places[term]
        for i in range(out.shape[1]):
            state = states[a, i] * states[b, i] * states[c, i] * states[d, i]
            out[term, i] = zonals[zonal, i] * waves[wave, i] * state

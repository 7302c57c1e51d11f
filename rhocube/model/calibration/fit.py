"""Fitting a correction: ridge regression that gives noisy and stray measurements less weight."""

from typing import Any, NamedTuple

import numpy as np

from rhocube.model.calibration import factors
from rhocube.model.calibration.calibrated import bulge_parts
from rhocube.model.calibration.correction import term_places
from rhocube.model.calibration.drivers import steady_drivers
from rhocube.model.calibration.smoothed import smoothed_standard
from rhocube.model.calibration.terms import SMOOTHING_SIZE, TERMS
from rhocube.model.geometry.sun import sun_position
from rhocube.model.indices.drivers import Drivers, select
from rhocube.model.interface import DensityModel, Points
from rhocube.model.numerics.arrays import Floats, Integers, Times

MAX_FIT_ROWS = 40_000

# The rows of the design, and of the solution.
_UNKNOWNS = {"smoothing": SMOOTHING_SIZE, **TERMS}
_SMOOTHING, _HELIUM = map(list(_UNKNOWNS).index, ("smoothing", "helium"))

_PASSES = 4
_FIRST_NOISE = 0.25
_LEAST_NOISE = 0.005
_HUBER_SIGMAS = 1.5
_ROWS_FOR_OWN_NOISE = 20
# Errors that neighbouring measurements share make each worth less than an independent one.
_INDEPENDENT_SHARE = 0.7
_INDEPENDENT_ROWS_PER_DAY = 4
# At random probes, density should answer heating with at least this share of the standard's rise.
_PROBES = 1000
_LEAST_RESPONSE = 0.3
_RESPONSE_TOLERANCE = 0.02


class Fit(NamedTuple):
    """The arguments of `correction_text`."""

    smoothing: float
    terms: dict[str, float]
    ranges: Floats


def fit_correction(
    standard: DensityModel, points: Points, drivers: Drivers, measured: Floats, satellite: Integers
) -> Fit:
    """Fit to densities from 180 km up. `satellite` numbers the instrument of each."""
    rows = _thinned(points)
    points, drivers = select_points(points, rows), select(drivers, rows)
    smoothed = smoothed_standard(points.time, points.altitude_km, drivers)
    conditions = factors.conditions(points.altitude_km, drivers, smoothed)
    ranges = np.stack([conditions.min(axis=1), conditions.max(axis=1)], axis=1)
    design, ln_standard = _design(standard, points, drivers, ranges)
    target = np.log(measured[rows]) - ln_standard
    response, least_response = _responses(standard, points, drivers, ranges)

    _, day, counts = np.unique(_days(points), return_inverse=True, return_counts=True)
    worth = _INDEPENDENT_SHARE * np.minimum(1, _INDEPENDENT_ROWS_PER_DAY / counts[day])
    helium = design[_HELIUM]
    penalty = np.diag(np.array(list(_UNKNOWNS.values())) ** -2)
    weights = worth / _FIRST_NOISE**2
    solution = np.zeros(len(design))
    for _ in range(_PASSES):
        root = np.sqrt(weights)
        weighted = design * root
        matrix, vector = weighted @ weighted.T + penalty, weighted @ (root * target)
        for _ in range(_PASSES):
            weak = solution @ response < least_response
            pull = response[:, weak] / _RESPONSE_TOLERANCE**2
            solution = np.linalg.solve(
                matrix + pull @ response[:, weak].T, vector + pull @ least_response[weak]
            )
        weights = worth * _precision(target - solution @ design, helium, satellite[rows], worth)
    found = dict(zip(_UNKNOWNS, solution.tolist(), strict=True))
    return Fit(found.pop("smoothing"), found, ranges)


def _responses(
    standard: DensityModel, points: Points, drivers: Drivers, ranges: Floats
) -> tuple[Floats, Floats]:
    """How each term answers a rise in Kp or in flux, and the least that their sum should.

    Satellites miss whole corners of the ranges, such as low orbits at solar maximum. Left alone,
    the terms would let density fall there as the air is heated.
    """
    random = np.random.default_rng(0)
    rows, others = random.integers(points.time.size, size=(2, _PROBES))
    probes = select_points(points, rows)
    bottom_km, top_km = ranges[factors.HEIGHT]
    probes = probes._replace(altitude_km=random.uniform(bottom_km, top_km, _PROBES))
    f81 = drivers["f81"][others]
    calm = {
        "f107": f81 * random.uniform(0.9, 1.3, _PROBES),
        "f81": f81,
        "kp": random.uniform(0, 8, _PROBES),
    }
    (design, ln_standard), *heated = (
        _design(standard, probes, standard.given_drivers(given) | steady_drivers(given), ranges)
        for given in (calm, calm | {"kp": calm["kp"] + 1}, calm | {"f107": calm["f107"] * 1.1})
    )
    return (
        np.hstack([other - design for other, _ in heated]),
        np.hstack([(_LEAST_RESPONSE - 1) * (other - ln_standard) for _, other in heated]),
    )


def select_points(points: Points, rows: Any) -> Points:
    return Points._make(values[rows] for values in points)


def _days(points: Points) -> Times:
    return points.time.astype("datetime64[D]")


def _thinned(points: Points) -> Integers:
    """At most `MAX_FIT_ROWS` rows: the fullest days give up theirs, and sparse ones keep all."""
    size = points.time.size
    if size <= MAX_FIT_ROWS:
        return np.arange(size)
    # At random, since a fixed stride could keep step with the orbit.
    shuffled = np.random.default_rng(0).permutation(size)
    by_day = shuffled[np.argsort(_days(points)[shuffled], kind="stable")]
    days = _days(points)[by_day]
    rank_in_day = np.arange(size) - np.searchsorted(days, days)
    return np.sort(by_day[np.argsort(rank_in_day, kind="stable")[:MAX_FIT_ROWS]])


def _design(
    standard: DensityModel, points: Points, drivers: Drivers, ranges: Floats
) -> tuple[Floats, Floats]:
    """A row for the smoothing and one for each term; and ln of the standard's density."""
    ln_standard = np.log(standard.at_points(points, drivers))
    smoothed = smoothed_standard(points.time, points.altitude_km, drivers)
    conditions = factors.conditions(points.altitude_km, drivers, smoothed)
    states = factors.state_factors(points.time, conditions, ranges)
    sun = sun_position(points.time)
    zonals = factors.zonal_factors(points.latitude_deg)
    hour_angle_rad = np.radians(points.longitude_deg) - sun.longitude_rad
    waves = factors.wave_factors(points.latitude_deg, hour_angle_rad)

    design = np.empty((len(_UNKNOWNS), ln_standard.size))
    design[_SMOOTHING] = smoothed.mean - ln_standard
    for (zonal, wave), part in bulge_parts(sun.sin_declination).items():
        design[_SMOOTHING] += smoothed.swing * part * zonals[zonal] * waves[wave]
    for row, term in enumerate(TERMS, _SMOOTHING + 1):
        zonal, wave, *others = term_places(term)
        design[row] = zonals[zonal] * waves[wave] * states[others].prod(axis=0)
    return design, ln_standard


def _precision(residuals: Floats, helium: Floats, satellite: Integers, worth: Floats) -> Floats:
    """1 / variance, by satellite and by how thin the air is, with Huber's discount for outliers."""
    sizes = np.hypot(residuals, max(0.5 * float(np.median(np.abs(residuals))), _LEAST_NOISE))
    centred = helium - np.average(helium, weights=worth)
    # The 1 keeps the slope near zero where the measurements hardly differ in density.
    slope = (worth * centred) @ np.log(sizes) / ((worth * centred) @ centred + 1)
    shape = np.exp(slope * centred)
    common = np.average(sizes / shape, weights=worth)
    own = (np.bincount(satellite, worth * sizes / shape) + _ROWS_FOR_OWN_NOISE * common) / (
        np.bincount(satellite, worth) + _ROWS_FOR_OWN_NOISE
    )
    noise = np.sqrt(np.pi / 2) * shape * own[satellite]
    return np.minimum(1, _HUBER_SIGMAS * noise / sizes) / noise**2

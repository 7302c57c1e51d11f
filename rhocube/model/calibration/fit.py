"""Fitting a correction: ridge regression that gives noisy and stray measurements less weight."""

from typing import NamedTuple

import numpy as np

from rhocube.model.arrays import Floats
from rhocube.model.calibration import factors
from rhocube.model.calibration.calibrated import bulge_parts
from rhocube.model.calibration.correction import term_places
from rhocube.model.calibration.smoothed import smoothed_standard
from rhocube.model.calibration.terms import SMOOTHING_SIZE, TERMS
from rhocube.model.drivers import Drivers, select
from rhocube.model.interface import Points
from rhocube.model.sun import sun_position

MAX_FIT_ROWS = 40_000

_PASSES = 4
_FIRST_NOISE = 0.25
_LEAST_NOISE = 0.005
_HUBER_SIGMAS = 1.5
# Errors that neighbouring measurements share make each worth less than an independent one.
_INDEPENDENT_SHARE = 0.7
_INDEPENDENT_ROWS_PER_DAY = 4


class Fit(NamedTuple):
    """The arguments of `correction_text`."""

    smoothing: float
    terms: dict[str, float]
    ranges: Floats


def fit_correction(points: Points, drivers: Drivers, standard: Floats, measured: Floats) -> Fit:
    """Fit to densities from 180 km up, given the standard's at the same points."""
    rows = _thinned(points)
    points, drivers = Points(*(values[rows] for values in points)), select(drivers, rows)
    ln_standard = np.log(standard[rows])
    design, ranges, helium = _design(points, drivers, ln_standard)
    target = np.log(measured[rows]) - ln_standard

    _, day, counts = np.unique(_days(points), return_inverse=True, return_counts=True)
    worth = _INDEPENDENT_SHARE * np.minimum(1, _INDEPENDENT_ROWS_PER_DAY / counts[day])
    penalty = np.diag(np.array([SMOOTHING_SIZE, *TERMS.values()]) ** -2)
    weights = worth / _FIRST_NOISE**2
    for _ in range(_PASSES):
        root = np.sqrt(weights)
        weighted = design * root
        solution = np.linalg.solve(weighted @ weighted.T + penalty, weighted @ (root * target))
        weights = worth * _precision(target - solution @ design, helium, worth)
    return Fit(float(solution[0]), dict(zip(TERMS, solution[1:].tolist(), strict=True)), ranges)


def _days(points: Points) -> np.ndarray:
    return points.time.astype("datetime64[D]")


def _thinned(points: Points) -> np.ndarray:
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


def _design(points: Points, drivers: Drivers, ln_standard: Floats) -> tuple[Floats, Floats, Floats]:
    """A row for the smoothing and for each term; the conditions' ranges; the helium factor."""
    smoothed = smoothed_standard(points.time, points.altitude_km, drivers)
    conditions = factors.conditions(points.altitude_km, drivers, smoothed)
    ranges = np.stack([conditions.min(axis=1), conditions.max(axis=1)], axis=1)
    states = factors.state_factors(points.time, conditions, ranges)
    sun = sun_position(points.time)
    zonals = factors.zonal_factors(points.latitude_deg)
    hour_angle_rad = np.radians(points.longitude_deg) - sun.longitude_rad
    waves = factors.wave_factors(points.latitude_deg, hour_angle_rad)

    design = np.empty((1 + len(TERMS), ln_standard.size))
    design[0] = smoothed.mean - ln_standard
    for (zonal, wave), part in bulge_parts(sun.sin_declination).items():
        design[0] += smoothed.swing * part * zonals[zonal] * waves[wave]
    for row, term in enumerate(TERMS, 1):
        zonal, wave, *others = term_places(term)
        design[row] = zonals[zonal] * waves[wave] * states[others].prod(axis=0)
    return design, ranges, states[factors.STATES.index("helium")]


def _precision(residuals: Floats, helium: Floats, worth: Floats) -> Floats:
    """1 / variance, which grows as the air thins, with Huber's discount for outliers."""
    sizes = np.hypot(residuals, max(0.5 * float(np.median(np.abs(residuals))), _LEAST_NOISE))
    centred = helium - np.average(helium, weights=worth)
    # The 1 keeps the slope near zero where the measurements hardly differ in density.
    slope = (worth * centred) @ np.log(sizes) / ((worth * centred) @ centred + 1)
    shape = np.exp(slope * centred)
    noise = shape * np.sqrt(np.pi / 2) * np.average(sizes / shape, weights=worth)
    return np.minimum(1, _HUBER_SIGMAS * noise / sizes) / noise**2

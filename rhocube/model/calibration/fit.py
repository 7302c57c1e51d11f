"""Fitting a correction: ridge regression that gives noisy and stray observations less weight."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rhocube.model.calibration import design
from rhocube.model.calibration.correction import LOWEST_ALTITUDE_KM
from rhocube.model.calibration.design import (
    HELIUM,
    HIGH,
    OF_UPPER_AIR,
    SMOOTHING,
    UNKNOWNS,
    Probes,
    select_points,
)
from rhocube.model.calibration.terms import MOST_TERMS
from rhocube.model.decay.averaging import samples
from rhocube.model.decay.falls import PERIOD_DAYS, Falls
from rhocube.model.indices.drivers import Drivers, DriversAt, select
from rhocube.model.interface import DensityModel, Points
from rhocube.model.numerics.arrays import Floats, Integers, Times

MAX_FIT_ROWS = 40_000
MAX_FIT_FALLS = 24_000

_PASSES = 4
_FIRST_NOISE = 0.25
_LEAST_NOISE = 0.005
_HUBER_SIGMAS = 1.5
_ROWS_FOR_OWN_NOISE = 20
# Errors that neighbouring measurements share make each worth less than an independent one.
_INDEPENDENT_SHARE = 0.7
_INDEPENDENT_ROWS_PER_DAY = 4
_INDEPENDENT_FALLS_PER_CELL = 2
_RESPONSE_TOLERANCE = 0.02
_FIRST_SMOOTHING = 0.9
_NO_LEVEL, _OF_GIVEN_B = -1, 0


class Fit(NamedTuple):
    """The arguments of `correction_text`."""

    smoothing: float
    terms: dict[str, float]
    ranges: Floats


class Rows(NamedTuple):
    """Observations as a linear problem, along the last axis of each array."""

    design: Floats
    target: Floats
    """ln(observed / the standard's)."""
    worth: Floats
    source: Integers
    """Each source has a noise of its own."""
    level: Integers
    """Rows with one number share an unknown factor, such as an object's B."""

    def select(self, rows: Any) -> "Rows":
        return Rows._make(values[..., rows] for values in self)


def fit_correction(
    standard: DensityModel, points: Points, drivers: Drivers, measured: Floats, satellite: Integers
) -> Fit:
    """Fit to densities from 180 km up. `satellite` numbers the instrument of each."""
    rows = thinned_points(points)
    points, drivers = select_points(points, rows), select(drivers, rows)
    ranges = ranges_of(points, drivers)
    problem = rows_of_points(standard, points, drivers, measured[rows], satellite[rows], ranges)
    return as_fit(solve([problem], design.probes(standard, points, drivers, ranges)), ranges)


def ranges_of(points: Points, drivers: Drivers) -> Floats:
    conditions = design.conditions_at(points, drivers)
    return np.stack([conditions.min(axis=1), conditions.max(axis=1)], axis=1)


def where_drag_acts(falls: Falls) -> Points:
    """A point on each orbit, at the drag's mean height, which stands for it among the ranges."""
    points = samples(falls.early._replace(time=falls.time), 1).points
    return points._replace(altitude_km=np.maximum(falls.height_km, LOWEST_ALTITUDE_KM))


def rows_of_points(
    standard: DensityModel,
    points: Points,
    drivers: Drivers,
    measured: Floats,
    satellite: Integers,
    ranges: Floats,
) -> Rows:
    rows, ln_standard = design.at_points(standard, points, drivers, ranges)
    worth, level = _daily_worth(points.time), np.full(measured.size, _NO_LEVEL)
    return Rows(rows, np.log(measured) - ln_standard, worth, satellite, level)


def rows_of_falls(
    standard: DensityModel,
    falls: Falls,
    drivers_at: DriversAt,
    ranges: Floats,
    near: Floats | None,
    *,
    are_orbit_means: bool = False,
    has_densities: bool = True,
) -> Rows:
    """Beside measured densities, which set the scale, the given Bs count only as ratios."""
    if near is None:
        near = _FIRST_SMOOTHING * np.eye(len(UNKNOWNS))[SMOOTHING]
    rows, ln_standard = design.along_falls(standard, falls, drivers_at, ranges, near)
    if are_orbit_means:
        worth, level = _daily_worth(falls.time), np.full(falls.seen.size, _NO_LEVEL)
    else:
        _, cell, counts = np.unique(falls.cell, return_inverse=True, return_counts=True)
        worth = np.minimum(1, _INDEPENDENT_FALLS_PER_CELL / counts[cell])
        # A given B has no stand-in among the others of its cell.
        worth = np.where(falls.has_scale, np.sqrt(np.maximum(falls.days / PERIOD_DAYS, 1)), worth)
        of_given = _OF_GIVEN_B if has_densities else _NO_LEVEL
        level = np.where(falls.has_scale, of_given, _OF_GIVEN_B + 1 + falls.source)
    return Rows(rows, np.log(falls.seen) - ln_standard, worth, falls.source, level)


def solve(parts: Sequence[Rows], probes: Probes) -> Floats:
    """The coefficients of `UNKNOWNS`. Those of the terms that are dropped are zero."""
    parts = [part for part in parts if part.target.size]
    offsets = np.cumsum([0, *(part.source.max() + 1 for part in parts)])
    parts = [x._replace(source=x.source + n) for x, n in zip(parts, offsets, strict=False)]
    rows = Rows._make(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True))
    has_level, level = rows.level != _NO_LEVEL, rows.level - _NO_LEVEL
    every = np.vstack([rows.design, rows.target]).T.copy()
    # Falls above the measured heights would bend those, so they set only the upper air's terms.
    top = rows.design[HIGH, ~has_level].max(initial=-np.inf)
    is_above = (rows.design[HIGH] > top) & ~has_level.all()
    has_say = ~np.outer(is_above, ~OF_UPPER_AIR)
    penalty = np.diag(np.array(list(UNKNOWNS.values())) ** -2)
    response = probes.response
    weights, solution = rows.worth / _FIRST_NOISE**2, np.zeros(len(penalty))
    kept = np.arange(len(penalty))
    for number in range(_PASSES):
        centred = every
        if has_level.any():
            sums = pd.DataFrame(every * weights[:, None]).groupby(level).transform("sum")
            means = sums.to_numpy() / np.bincount(level, weights)[level, None]
            centred = every - has_level[:, None] * means
        heard = centred[:, :-1] * has_say
        weighted = (heard * weights[:, None]).T
        matrix, vector = weighted @ centred[:, :-1] + penalty, weighted @ centred[:, -1]
        if number == _PASSES - 1:
            kept = _best_determined(weighted @ heard + penalty, solution)
        weak = np.zeros(probes.least.size, bool)
        for _ in range(2 * _PASSES):
            weak |= solution @ response < probes.least
            pull = response[:, weak] / _RESPONSE_TOLERANCE**2
            pulled = matrix + pull @ response[:, weak].T, vector + pull @ probes.least[weak]
            solution = np.zeros(len(penalty))
            solution[kept] = np.linalg.solve(pulled[0][np.ix_(kept, kept)], pulled[1][kept])
            weak &= solution @ response < probes.least + _RESPONSE_TOLERANCE / 10
        residuals = centred[:, -1] - centred[:, :-1] @ solution
        weights = rows.worth * _precision(residuals, rows.design[HELIUM], rows.source, rows.worth)
    return solution


def as_fit(solution: Floats, ranges: Floats) -> Fit:
    found = dict(zip(UNKNOWNS, solution.tolist(), strict=True))
    return Fit(found.pop("smoothing"), {term: x for term, x in found.items() if x}, ranges)


def thinned_points(points: Points) -> Integers:
    """At most `MAX_FIT_ROWS` rows, chosen at random, as a stride could keep step with the orbit."""
    shuffled = np.random.default_rng(0).permutation(points.time.size)
    return _thinned(points.time.astype("M8[D]"), shuffled, MAX_FIT_ROWS)


def thinned_falls(falls: Falls) -> Integers:
    """At most `MAX_FIT_FALLS`. Given Bs and long histories go first, as they tie most together."""
    lengths = np.bincount(falls.source, falls.days)[falls.source]
    return _thinned(falls.cell, np.lexsort((-lengths, ~falls.has_scale)), MAX_FIT_FALLS)


def _thinned(groups: Any, preferred: Integers, most: int) -> Integers:
    """The fullest groups give up their rows, and sparse ones keep all."""
    by_group = preferred[np.argsort(groups[preferred], kind="stable")]
    rank = np.arange(groups.size) - np.searchsorted(groups[by_group], groups[by_group])
    return np.sort(by_group[np.argsort(rank, kind="stable")[:most]])


def _daily_worth(time: Times) -> Floats:
    _, day, counts = np.unique(time.astype("M8[D]"), return_inverse=True, return_counts=True)
    return _INDEPENDENT_SHARE * np.minimum(1, _INDEPENDENT_ROWS_PER_DAY / counts[day])


def _best_determined(matrix: Floats, solution: Floats) -> Integers:
    """Drops, one at a time, the term whose loss harms the fit least."""
    covariance, solution = np.linalg.inv(matrix), solution.copy()
    kept = np.ones(solution.size, bool)
    for _ in range(len(UNKNOWNS) - 1 - MOST_TERMS):
        terms = np.flatnonzero(kept)[SMOOTHING + 1 :]
        worst = terms[np.argmin(solution[terms] ** 2 / np.diag(covariance)[terms])]
        shift = covariance[worst] / covariance[worst, worst]
        solution, kept[worst] = solution - shift * solution[worst], False
        covariance = covariance - np.outer(shift, covariance[worst])
    return np.flatnonzero(kept)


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

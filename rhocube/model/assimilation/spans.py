"""Turns observations into spans of time, each with what was seen and what the model gives.

A span depends only on what was observed within it, so every window of days finds the same ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.assimilation.observations import Measured, Observations
from rhocube.model.decay.averaging import Density
from rhocube.model.decay.cleaning import last_of_each_period
from rhocube.model.decay.falls import HIGHEST_KM, relative_drag_coefficient, sunlight_share
from rhocube.model.decay.mean_orbits import MeanOrbits
from rhocube.model.decay.modelled_fall import falls_between
from rhocube.model.interface import Points
from rhocube.model.numerics.arrays import DAY_US, HOUR_US, Floats, Integers, microseconds

KINDS = DAILY, WEEKLY, MONTHLY, ORBITS, POINTS = range(5)
"""Falls by their length; then measured densities, over whole orbits or less."""

# In thin air an orbit falls too little in a day. Each period divides the step between windows.
_DENSITIES, _PERIOD_DAYS = (6e-15, 2e-14, 1.5e-13), np.array([30, 10, 5, 1])
# Higher up, the swings of single days say little of the air below, and mislead in storms.
_HIGHEST_DAILY_KM = 600.0
_LONGEST_US = 45 * DAY_US
_KIND_EDGES_DAYS, _ORBIT_DAYS = (3.5, 15.0), 0.055
_SPANS_AT_ONCE = 5_000
_MEAN_OVER_US = 3 * HOUR_US


class Spans(NamedTuple):
    """In order of source, then time. The sources are the histories, then the measured tables.

    `seen` and `modelled` are mean densities, or falls in km. A modelled fall is that of an object
    whose B would be 1 m2/kg at 400 km, and whose drag coefficient changes as a sphere's does.
    """

    source: Integers
    start_us: Integers
    end_us: Integers
    seen: Floats
    modelled: Floats
    height_km: Floats
    sunlight: Floats
    """The most that sunlight's pressure can do, as a share of the drag."""
    is_measured: NDArray[np.bool_]

    @property
    def days(self) -> Floats:
        return (self.end_us - self.start_us) / DAY_US

    @property
    def kind(self) -> Integers:
        measured = np.where(self.days < _ORBIT_DAYS, POINTS, ORBITS)
        return np.where(self.is_measured, measured, np.searchsorted(_KIND_EDGES_DAYS, self.days))

    def select(self, rows: np.ndarray) -> "Spans":
        return Spans(*(values[rows] for values in self))


def find_spans(observations: Observations, density: Density, from_us: int, to_us: int) -> Spans:
    """The spans of the observations from `from_us` up to `to_us`. Both are midnights."""
    found = [Spans._make(np.empty(0, kind) for kind in 3 * [np.int64] + 4 * [float] + [bool])]
    daily = [_sets_to_use(each.orbits, density, from_us, to_us) for each in observations.histories]
    if daily:
        source = np.repeat(np.arange(len(daily)), [each.time.size for each in daily])
        sets = MeanOrbits.joined(daily)
        near = np.diff(microseconds(sets.time)) <= _LONGEST_US
        firsts = np.flatnonzero(near & (np.diff(source) == 0))
        for at in range(0, firsts.size, _SPANS_AT_ONCE):
            rows = firsts[at : at + _SPANS_AT_ONCE]
            found.append(_falls(source[rows], sets.select(rows), sets.select(rows + 1), density))
    for number, table in enumerate(observations.measured, len(daily)):
        rows = _between(table.points.time, from_us, to_us)
        if rows.size:
            found.append(_means(number, table, rows, density))
    return Spans(*map(np.concatenate, zip(*found, strict=True)))


def _between(time: np.ndarray, from_us: int, to_us: int) -> NDArray[np.intp]:
    time_us = microseconds(time)
    return np.flatnonzero((time_us >= from_us) & (time_us < to_us))


def _sets_to_use(orbits: MeanOrbits, density: Density, from_us: int, to_us: int) -> MeanOrbits:
    """The last of each day, and of those the first in each period, which no later set changes."""
    orbits = orbits.select(_between(orbits.time, from_us, to_us))
    orbits = orbits.select(last_of_each_period(orbits.time, 1))
    day = microseconds(orbits.time) // DAY_US
    if not day.size:
        return orbits
    # Over a pole, density does not depend on the hour.
    pole = np.full(day.size, 90.0), np.zeros(day.size)
    at_perigee = density(Points(orbits.time, *pole, np.clip(orbits.perigee_km, 200, HIGHEST_KM)))
    finest = len(_DENSITIES) - (orbits.perigee_km > _HIGHEST_DAILY_KM)
    period = _PERIOD_DAYS[np.minimum(np.searchsorted(_DENSITIES, at_perigee), finest)]
    return orbits.select(day - day % period > np.append(from_us // DAY_US - 1, day)[:-1])


def _falls(source: Integers, early: MeanOrbits, late: MeanOrbits, density: Density) -> Spans:
    start_us, end_us = microseconds(early.time), microseconds(late.time)
    fall_km = early.semi_major_axis_km - late.semi_major_axis_km
    modelled_km, height_km = falls_between(early, late, density)
    sunlight = sunlight_share(late, modelled_km * DAY_US / (end_us - start_us))
    modelled_km *= relative_drag_coefficient(height_km)
    is_measured = np.zeros(source.size, bool)
    return Spans(source, start_us, end_us, fall_km, modelled_km, height_km, sunlight, is_measured)


def _means(number: int, table: Measured, rows: NDArray[np.intp], density: Density) -> Spans:
    """Means over three hours, which is about two orbits."""
    points = Points._make(values[rows] for values in table.points)
    time_us, model = microseconds(points.time), density(points)
    _, firsts, counts = np.unique(time_us // _MEAN_OVER_US, return_index=True, return_counts=True)
    seen, modelled, moment = (
        np.add.reduceat(values, firsts) / counts
        for values in (table.density[rows], model, model * points.altitude_km)
    )
    times = time_us[firsts], time_us[firsts + counts - 1]
    source, is_measured = np.full(firsts.size, number), np.ones(firsts.size, bool)
    return Spans(source, *times, seen, modelled, moment / modelled, 0 * seen, is_measured)

"""Turns observations into spans of time, each with what was seen and what the model gives.

A span depends only on what was observed within it, so every window of days finds the same ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.assimilation.observations import Measured, Observations
from rhocube.model.decay.averaging import Density
from rhocube.model.decay.mean_orbits import MeanOrbits
from rhocube.model.decay.modelled_fall import falls_between
from rhocube.model.interface import Points
from rhocube.model.numerics.arrays import DAY_US, HOUR_US, Floats, Integers, microseconds

_SET_EVERY_US = DAY_US
_LONGEST_US = 8 * DAY_US
_SPANS_AT_ONCE = 5_000
_MEAN_OVER_US = 3 * HOUR_US


class Spans(NamedTuple):
    """In order of source, then time. The sources are the histories, then the measured tables.

    `seen` and `modelled` are falls in km, the latter for B = 1 m2/kg, or else mean densities.
    """

    source: Integers
    start_us: Integers
    end_us: Integers
    seen: Floats
    modelled: Floats
    height_km: Floats
    is_measured: NDArray[np.bool_]

    @property
    def days(self) -> Floats:
        return (self.end_us - self.start_us) / DAY_US

    def select(self, rows: np.ndarray) -> "Spans":
        return Spans(*(values[rows] for values in self))


def find_spans(observations: Observations, density: Density, from_us: int, to_us: int) -> Spans:
    """The spans of the observations from `from_us` up to `to_us`. Both are midnights."""
    found = [Spans._make(np.empty(0, kind) for kind in 3 * [np.int64] + 3 * [float] + [bool])]
    daily = [_last_of_each_day(each.orbits, from_us, to_us) for each in observations.histories]
    if daily:
        source = np.repeat(np.arange(len(daily)), [each.time.size for each in daily])
        sets = MeanOrbits(*map(np.concatenate, zip(*daily, strict=True)))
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


def _last_of_each_day(orbits: MeanOrbits, from_us: int, to_us: int) -> MeanOrbits:
    """Shorter steps are mostly noise."""
    rows = _between(orbits.time, from_us, to_us)
    day = microseconds(orbits.time[rows]) // _SET_EVERY_US
    return orbits.select(rows[np.diff(day, append=day[-1:] + 1) > 0])


def _falls(source: Integers, early: MeanOrbits, late: MeanOrbits, density: Density) -> Spans:
    start_us, end_us = microseconds(early.time), microseconds(late.time)
    fall_km = early.semi_major_axis_km - late.semi_major_axis_km
    modelled_km, height_km = falls_between(early, late, density)
    is_measured = np.zeros(source.size, bool)
    return Spans(source, start_us, end_us, fall_km, modelled_km, height_km, is_measured)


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
    return Spans(source, *times, seen, modelled, moment / modelled, is_measured)

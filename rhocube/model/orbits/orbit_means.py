"""Means over time from one northward crossing of the equator to the next."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.errors import InputError
from rhocube.model.geometry.earth import MEAN_RADIUS_KM
from rhocube.model.numerics.arrays import Floats, Times, microseconds
from rhocube.model.orbits.ephemeris import mean_motion_rad_s
from rhocube.model.orbits.track import Track

# An eighth of an orbit: 11 minutes when low.
_LONGEST_STEP_RAD = np.pi / 4
# No orbit is this short; a latitude that jitters about zero is.
_SHORTEST_ORBIT_S = 80 * 60


class Orbits(NamedTuple):
    """Whole orbits. `means` and `maxima` have a column for each quantity given."""

    start: Times
    end: Times
    means: Floats
    maxima: Floats


class OrbitAverager:
    """Takes a track piece by piece, in bounded memory, and integrates by the trapezoid rule.

    `skipped` counts orbits left out for a gap. The parts before the first node and after the last
    are left out too. `minima` belong to the orbits that `add` last returned.
    """

    def __init__(self, quantities: int) -> None:
        self.skipped = 0
        self.minima = np.empty((0, quantities))
        self._last_us = np.empty(0, np.int64)
        # Latitude, altitude, then the quantities.
        self._last_row = np.empty((0, quantities + 2))
        self._node_us: int | None = None
        self._integrals = np.zeros(quantities)
        self._maxima = self._minima = np.full(quantities, np.nan)
        self._has_gap = False

    def add(self, track: Track, values: Floats) -> Orbits:
        """The orbits that these rows complete. NaN makes a mean NaN; extremes pass over it."""
        known = track.known
        time_us = np.concatenate([self._last_us, microseconds(track.time[known])])
        rows = np.column_stack([track.latitude_deg, track.altitude_km, values])[known]
        rows = np.concatenate([self._last_row, rows])
        self._last_us, self._last_row = time_us[-1:], rows[-1:]
        _check_order(time_us)

        long_step = long_steps(time_us, rows[:, 1])
        crossing = np.flatnonzero((rows[:-1, 0] < 0) & (rows[1:, 0] >= 0))
        node_us, node_rows = _nodes(time_us, rows, crossing)
        time_us = np.insert(time_us, crossing + 1, node_us)
        values = np.insert(rows, crossing + 1, node_rows, axis=0)[:, 2:]
        long_step = np.insert(long_step, crossing + 1, long_step[crossing])

        # What came before stands in front as one more step, so that every orbit is a run of steps.
        areas = (values[:-1] + values[1:]) / 2 * (np.diff(time_us) / 1e6)[:, None]
        firsts = np.concatenate([[0], crossing + np.arange(crossing.size) + 2])
        integrals = np.add.reduceat(np.vstack([self._integrals, areas]), firsts)
        maxima = np.fmax.reduceat(np.vstack([self._maxima, values[:-1]]), firsts)
        minima = np.fmin.reduceat(np.vstack([self._minima, values[:-1]]), firsts)
        gaps = np.logical_or.reduceat(np.append(self._has_gap, long_step), firsts)
        self._integrals, self._has_gap = integrals[-1], gaps[-1]
        self._maxima, self._minima = maxima[-1], minima[-1]
        return self._completed(node_us, integrals[:-1], maxima[:-1], minima[:-1], gaps[:-1])

    def _completed(
        self,
        end_us: NDArray[np.int64],
        integrals: Floats,
        maxima: Floats,
        minima: Floats,
        gaps: NDArray[np.bool_],
    ) -> Orbits:
        start_us = np.append(self._node_us or 0, end_us)[:-1]
        begun = np.arange(end_us.size) >= (self._node_us is None)
        if end_us.size:
            self._node_us = int(end_us[-1])
        period_s = (end_us - start_us) / 1e6
        whole = begun & ~gaps & (period_s >= _SHORTEST_ORBIT_S)
        self.skipped += int(np.count_nonzero(begun & ~whole))
        self.minima = minima[whole]
        return Orbits(
            start_us[whole].view("datetime64[us]"),
            end_us[whole].view("datetime64[us]"),
            integrals[whole] / period_s[whole, None],
            maxima[whole],
        )


def long_steps(time_us: NDArray[np.int64], altitude_km: Floats) -> NDArray[np.bool_]:
    """The steps between rows that are too long to average across."""
    radius_km = MEAN_RADIUS_KM + np.maximum(np.minimum(altitude_km[:-1], altitude_km[1:]), 0)
    return np.diff(time_us) / 1e6 * mean_motion_rad_s(radius_km) > _LONGEST_STEP_RAD


def _nodes(
    time_us: NDArray[np.int64], rows: Floats, crossing: NDArray[np.intp]
) -> tuple[NDArray[np.int64], Floats]:
    south, north = rows[crossing], rows[crossing + 1]
    fraction = south[:, 0] / (south[:, 0] - north[:, 0])
    offset_us = np.rint(fraction * (time_us[crossing + 1] - time_us[crossing])).astype(np.int64)
    return time_us[crossing] + offset_us, south + fraction[:, None] * (north - south)


def _check_order(time_us: NDArray[np.int64]) -> None:
    falls = np.flatnonzero(np.diff(time_us) < 0)
    if falls.size:
        earlier, later = time_us[falls[0] : falls[0] + 2].view("M8[us]").astype("M8[s]")
        raise InputError(
            f"orbit means need one satellite's rows in order of time, but {later} follows {earlier}"
        )

"""Means of measured and modelled densities over each satellite's orbits or days.

Both take the table of `read_measurements`, and `values` with a column for each quantity. They give
each mean's time (the middle), altitude, file and satellite, and the means of the values.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rhocube.errors import InputError, warn
from rhocube.model.numerics.arrays import Floats, Times, microseconds
from rhocube.model.orbits.orbit_means import OrbitAverager, long_steps
from rhocube.model.orbits.track import Track

_LEAST_HOURS_OF_DAY = 20
_DENSE = "a row at least every eighth of an orbit (11 minutes when low)"

_Found = tuple[Times, Floats, int]
"""The middle times, the means, and the count of those left out."""


def orbit_means(table: pd.DataFrame, values: Floats) -> tuple[pd.DataFrame, Floats]:
    """From one northward crossing of the equator to the next."""
    return _by_satellite(table, values, _orbits, "orbit", f"a whole orbit with {_DENSE}")


def daily_means(table: pd.DataFrame, values: Floats) -> tuple[pd.DataFrame, Floats]:
    """Over UTC days, without their gaps."""
    need = f"{_LEAST_HOURS_OF_DAY} hours of a UTC day with {_DENSE}"
    return _by_satellite(table, values, _days, "daily", need)


def _orbits(track: Track, values: Floats) -> _Found:
    averager = OrbitAverager(values.shape[1])
    orbits = averager.add(track, values)
    return orbits.start + (orbits.end - orbits.start) // 2, orbits.means, averager.skipped


def _days(track: Track, values: Floats) -> _Found:
    steps = np.diff(track.time)
    gap = long_steps(microseconds(track.time), track.altitude_km)
    hours = np.where(gap, 0, steps / np.timedelta64(1, "h"))
    days, day = np.unique((track.time[:-1] + steps // 2).astype("M8[D]"), return_inverse=True)
    covered = np.bincount(day, hours)
    whole = covered >= _LEAST_HOURS_OF_DAY
    sums = np.column_stack([np.bincount(day, hours * (x[:-1] + x[1:]) / 2) for x in values.T])
    noon = (days[whole] + np.timedelta64(12, "h")).astype(track.time.dtype)
    return noon, sums[whole] / covered[whole, None], int(np.count_nonzero(~whole & (covered > 0)))


def _by_satellite(
    table: pd.DataFrame,
    values: Floats,
    average: Callable[[Track, Floats], _Found],
    kind: str,
    need: str,
) -> tuple[pd.DataFrame, Floats]:
    frames, means, skipped, without = [], [], 0, []
    for name, rows in table.groupby("satellite", observed=True).indices.items():
        in_order = np.take(rows, np.argsort(table["time"].to_numpy()[rows], kind="stable"))
        own = table.iloc[in_order]
        track = Track(*(own[x].to_numpy() for x in ("time", "latitude", "longitude", "altitude")))
        time, found, left_out = average(track, np.c_[track.altitude_km, values[in_order]])
        if not time.size:
            without.append(name)
            continue
        # Files that follow one another make one run of rows each.
        if np.count_nonzero(np.diff(own["file"].cat.codes)) >= own["file"].nunique():
            warn(f"several files hold {name!r} at the same times; its {kind} means mix their rows")
        skipped += left_out
        labels = own.iloc[np.searchsorted(track.time, time)][["file", "satellite"]]
        frames.append(labels.assign(time=time, altitude=found[:, 0]))
        means.append(found[:, 1:])
    if not frames:
        raise InputError(
            f"the measurements are too sparse or too short for {kind} means, which need, of one "
            f"satellite, {need}; score them as points"
        )
    if skipped:
        warn(f"{kind} means left out: {skipped:,}; each needs {need}")
    if without:
        warn(
            f"satellites left out of the {kind} means: {len(without):,} (first: {without[0]!r}); "
            f"a mean needs {need}"
        )
    return pd.concat(frames, ignore_index=True), np.concatenate(means)

"""Means of measured and modelled densities over each satellite's orbits and days."""

import numpy as np
import pandas as pd

from rhocube.errors import InputError, warn
from rhocube.model.numerics.arrays import Floats
from rhocube.model.orbits.orbit_means import OrbitAverager
from rhocube.model.orbits.track import Track

_LEAST_HOURS_OF_DAY = 20
_NEED = "a row at least every eighth of an orbit (11 minutes when low)"


def orbit_means(table: pd.DataFrame, values: Floats) -> tuple[pd.DataFrame, Floats]:
    """Each whole orbit of `read_measurements`, and its mean of each column of `values`.

    The orbits have a time (their middle), altitude, file, satellite and length in hours.
    """
    frames, means, skipped, without = [], [], 0, []
    for name, rows in table.groupby("satellite", observed=True).indices.items():
        in_order = rows[np.argsort(table["time"].to_numpy()[rows], kind="stable")]
        own = table.iloc[in_order]
        track = Track(*(own[x].to_numpy() for x in ("time", "latitude", "longitude", "altitude")))
        averager = OrbitAverager(1 + values.shape[1])
        orbits = averager.add(track, np.column_stack([track.altitude_km, values[in_order]]))
        if not orbits.start.size:
            without.append(name)
            continue
        _warn_of_overlap(own, str(name))
        skipped += averager.skipped
        length = orbits.end - orbits.start
        middle = orbits.start + length // 2
        frames.append(
            own.iloc[np.searchsorted(track.time, middle)][["file", "satellite"]].assign(
                time=middle, altitude=orbits.means[:, 0], hours=length / np.timedelta64(1, "h")
            )
        )
        means.append(orbits.means[:, 1:])
    if not frames:
        raise InputError(
            "the measurements are too sparse or too short for orbit means and daily means, which "
            f"need a whole orbit of one satellite with {_NEED}; score them as points"
        )
    if skipped:
        warn(f"{skipped:,} orbits or stretches with gaps are left out: a mean needs {_NEED}")
    if without:
        warn(
            f"{len(without):,} of the satellites have no whole orbit with {_NEED}, and are left "
            f"out of the means (first: {without[0]!r})"
        )
    return pd.concat(frames, ignore_index=True), np.concatenate(means)


def daily_means(orbits: pd.DataFrame, values: Floats) -> tuple[pd.DataFrame, Floats]:
    """As `orbit_means` and from its result, for UTC days. An orbit has the day of its middle."""
    days = orbits.assign(time=orbits["time"].dt.floor("D") + pd.Timedelta(hours=12))
    day = days.groupby(["satellite", "time"], observed=True).ngroup().to_numpy()
    hours = orbits["hours"].to_numpy()
    covered = np.bincount(day, hours)
    whole = covered >= _LEAST_HOURS_OF_DAY
    need = f"whole orbits of one satellite over {_LEAST_HOURS_OF_DAY} hours of a UTC day"
    if not whole.any():
        raise InputError(f"the measurements give no daily mean, which needs {need}")
    if not whole.all():
        warn(f"{np.count_nonzero(~whole):,} days are left out: a daily mean needs {need}")
    columns = (orbits["altitude"].to_numpy(), *values.T)
    means = np.column_stack([np.bincount(day, hours * column) / covered for column in columns])
    days = days.iloc[np.unique(day, return_index=True)[1]]
    return days.assign(altitude=means[:, 0], hours=covered)[whole], means[whole, 1:]


def _warn_of_overlap(rows: pd.DataFrame, satellite: str) -> None:
    """The rows are in order of time, so files that follow one another make one run each."""
    if np.count_nonzero(np.diff(rows["file"].cat.codes)) >= rows["file"].nunique():
        warn(f"several files hold {satellite!r} at the same times; its means mix their rows")

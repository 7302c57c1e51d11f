"""GOST 2004 against pymsis: on the default grid, and on a million scattered points."""

from timing import best_seconds, report  # isort: skip

import numpy as np
import pymsis

import rhocube
from rhocube.model.cubes.grid import Grid

POINTS = 1_000_000


def on_the_default_grid():
    axes = Grid.parse().axes(np.datetime64("2024-05-11").item())
    # pymsis gets one of the 24 time steps: its cost for each cell is the same.
    indices = {"f107s": [220.0], "f107as": [175.0], "aps": np.full((1, 7), 200.0)}
    ours, theirs = best_seconds(
        lambda: rhocube.cube(*axes),
        lambda: pymsis.calculate(
            axes.time[:1], axes.longitude_deg, axes.latitude_deg, axes.altitude_km, **indices
        ),
        repeats=9,
    )
    cells = np.prod(axes.shape)
    our_rate, their_rate = cells / ours, cells / axes.time.size / theirs
    detail = f"{our_rate / 1e6:.0f} against {their_rate / 1e6:.2f} million cells/s"
    report("cube / MSIS 2.1, cells a second", our_rate / their_rate, detail, at_least=400)

    time, altitude, latitude, longitude = np.ix_(*axes)
    error = np.abs(rhocube.cube(*axes) / rhocube.density(time, latitude, longitude, altitude) - 1)
    report("cube against density, largest relative difference", float(error.max()), at_most=1e-5)


def on_scattered_points():
    random = np.random.default_rng(0)
    seconds = random.integers(0, 68 * 365 * 86400, POINTS)
    time = np.datetime64("1958-01-01") + seconds.astype("timedelta64[s]")
    latitude, longitude = random.uniform(-90, 90, POINTS), random.uniform(-180, 180, POINTS)
    altitude = random.uniform(120, 1500, POINTS)
    # pymsis is handed its indices, while rhocube looks them up inside the timing.
    known = rhocube.drivers(time)
    indices = known.f107.to_numpy(), known.f81.to_numpy(), np.full((POINTS, 7), 10.0)
    ours, theirs = best_seconds(
        lambda: rhocube.density(time, latitude, longitude, altitude),
        lambda: pymsis.calculate(time, longitude, latitude, altitude, *indices, version=0),
    )
    detail = f"{ours:.3f} s against {theirs:.2f} s, in random order over 68 years"
    report("density / NRLMSISE-00, points a second", theirs / ours, detail, at_least=20)


if __name__ == "__main__":
    on_the_default_grid()
    on_scattered_points()

"""Positions against Skyfield, from files that the tests parse for themselves."""

import gzip

import numpy as np
import pandas as pd
from skyfield.api import EarthSatellite
from skyfield.positionlib import Geocentric
from skyfield.units import Distance

from rhocube import fly_through
from tests.orbits import TIMESCALE, earth_fixed_km, follow, miss_km, skyfield_times


def lines_of(reference_data, pattern):
    (path,) = (reference_data / "orbits").glob(pattern)
    return path, gzip.decompress(path.read_bytes()).decode().splitlines()


def test_the_tle_history_of_tiangong_1(reference_data):
    path, lines = lines_of(reference_data, "*.tle.gz")
    sets = list(zip(lines[::2], lines[1::2], strict=True))
    epochs = np.array([EarthSatellite(*pair, ts=TIMESCALE).epoch.tt for pair in sets])
    frame = fly_through(path, step="71h")
    assert len(frame) > 250
    for row, time in enumerate(skyfield_times(frame["time"]).tt):
        point = frame[row : row + 1]
        assert miss_km(point, follow(point["time"], sets[np.abs(epochs - time).argmin()])) < 0.35


def test_the_oem_of_the_iss(reference_data):
    path, lines = lines_of(reference_data, "*.oem.gz")
    rows = [line.split() for line in lines if line.startswith("2023")]
    frame = fly_through(path)
    assert frame["time"].tolist() == [pd.Timestamp(row[0]) for row in rows]
    position = Distance(km=np.array([row[1:4] for row in rows[::10]], float).T)
    truth = Geocentric(position.au, t=skyfield_times(frame["time"][::10]))
    assert miss_km(frame[::10], truth) < 0.05
    # The file's comments number its first and last ascending nodes 3237 and 3469.
    assert len(fly_through(path, orbit_means=True)) == 3469 - 3237


def test_the_sp3_of_swarm_a(reference_data, tmp_path):
    path, lines = lines_of(reference_data, "*.sp3.gz")
    frame = fly_through(path)
    # The file's name gives its first time in UTC.
    assert frame["time"][0] == pd.Timestamp(path.name.split("_")[5])
    positions = [[float(line[i : i + 14]) for i in (4, 18, 32)] for line in lines if line[0] == "P"]
    assert np.abs(earth_fixed_km(frame) - positions).max() < 1e-5

    # Thinned to four minutes, the file must give back the states that were left out.
    first = next(i for i, line in enumerate(lines) if line[0] == "*")
    thinned = [line for i, line in enumerate(lines[first:-1]) if i // 3 % 24 == 0]
    (tmp_path / "thin.sp3").write_text("\n".join([*lines[:first], *thinned, "EOF"]))
    between = earth_fixed_km(fly_through(tmp_path / "thin.sp3", step=10))
    assert np.linalg.norm(between - positions[: len(between)], axis=1).max() < 0.002

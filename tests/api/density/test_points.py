import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import rhocube
from rhocube.errors import ClimatologyWarning, InputError

STORM = "2024-05-11T03:00"


def test_arguments_broadcast_across_blocks():
    times = pd.date_range("2024-05-10", periods=300, freq="10min").to_numpy()[:, None]
    altitudes = np.linspace(0, 1500, 301)
    found = rhocube.density(times, 10, 20, altitudes)
    assert (found.shape, found.dtype) == ((300, 301), np.float64)
    assert found[299, 80] == rhocube.density(times[299, 0], 10, 20, altitudes[80])
    assert rhocube.density([], [], [], []).shape == (0,)


def test_either_longitude_convention():
    west, east = rhocube.density(STORM, 10, [-70, 290], 400)
    assert west == pytest.approx(east, rel=1e-12, abs=0)


def test_nan_or_nat_in_gives_nan_out():
    found = rhocube.density(
        [STORM, None, STORM, STORM, STORM, STORM],
        [0, 0, np.nan, 0, 0, 0],
        [0, 0, 0, np.nan, 0, 0],
        [400, 400, 400, 400, np.nan, 400],
        kp=[3, 3, 3, 3, 3, np.nan],
    )
    assert np.isnan(found).tolist() == [False] + [True] * 5
    assert rhocube.drivers([STORM, None]).quality.tolist() == ["definitive", "missing"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"altitude": 400_000}, "altitude 400000 is outside 0 to 1500 km"),
        ({"latitude": [0, -91]}, "latitude -91 is outside -90 to 90"),
        ({"kp": 27}, "kp 27 is outside 0 to 9"),
        ({"altitude": "high"}, "altitude must be a number"),
        ({"latitude": [1, 2], "longitude": [1, 2, 3]}, "do not broadcast"),
        ({"model": "jacchia"}, "no model 'jacchia'"),
        ({"geomagnetic": "weekly"}, "geomagnetic = 'weekly'"),
        ({"flor": 0.1}, "no option 'flor'"),
        ({"time": "1957-11-01"}, "too early"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"time": STORM, "latitude": 0, "longitude": 0, "altitude": 400} | changes
    with pytest.raises(InputError, match=message):
        rhocube.density(**arguments)


def test_given_drivers_are_used_as_they_are():
    looked_up = rhocube.drivers(STORM).iloc[0]
    given = {"f107": looked_up.f107, "f81": looked_up.f81, "kp": looked_up.kpp}
    assert rhocube.density(STORM, 5, 6, 400, **given) == rhocube.density(STORM, 5, 6, 400)
    assert rhocube.density(STORM, 5, 6, 400, kp=0) < rhocube.density(STORM, 5, 6, 400)
    assert rhocube.density("1920-01-01", 5, 6, 400, **given) > 0


def test_climatology_is_marked_and_warned_of():
    with pytest.warns(ClimatologyWarning, match="1 of the times"):
        found = rhocube.drivers([STORM, "2090-01-01"])
    assert found.quality.tolist() == ["definitive", "climatology"]
    assert found.kp.iloc[1] == pytest.approx(2.667, abs=1e-3)


def test_an_analyst_pays_for_no_prefect_and_leaves_no_files(root):
    script = (
        "import sys, rhocube; rhocube.density('2024-05-11', 0, 0, 400); rhocube.open_product;"
        "print({'prefect', 'requests', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
    assert not root.exists()


def test_the_point_command_prints_the_check_value(cli):
    place = ("--lat", -55.56, "--lon", 71.24, "--alt", 646.5)
    row = pd.read_csv(io.StringIO(cli("point", "--time", "1993-02-14T01:31:16Z", *place).out)).iloc[
        0
    ]
    assert row.density == pytest.approx(7.968707e-14, rel=1e-4, abs=0)
    assert (row.f107, row.quality) == (160.1609, "definitive")


def test_a_mistake_on_the_command_line_is_one_line(cli):
    outcome = cli("point", "--time", STORM, "--lat", 95, "--lon", 0, "--alt", 400)
    assert outcome == (1, "", "error: latitude 95 is outside -90 to 90 degrees\n")

import json

import numpy as np
import pandas as pd
import pytest

from rhocube import fly_through
from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.tables import opening
from rhocube.plots import style
from rhocube.plots.track import draw_track
from tests.files import INPUTS, saved
from tests.orbits import OEM_HEADER, OMM, minutes, oem_segment, tle

PLACE = ["time", "latitude", "longitude", "altitude"]


@pytest.fixture
def tracks():
    orbits = {"Low": tle(), "T0000": tle(motion=14.5, inclination=98)}
    return {
        name: fly_through(lines, end="2024-05-10T05:00", step=120)[PLACE]
        for name, lines in orbits.items()
    }


def joined(tracks, column="satellite"):
    return pd.concat(rows.assign(**{column: name}) for name, rows in tracks.items())


@pytest.mark.parametrize("interleaved", [False, True])
def test_orbit_means_of_each(tracks, interleaved, monkeypatch):
    monkeypatch.setattr(opening, "BATCH_ROWS", 101)
    both = joined(tracks, "Sat ID").assign(spacecraft="one series")
    means = fly_through(both.sort_values("time") if interleaved else both, orbit_means=True)
    for name, rows in tracks.items():
        own = means[means["satellite"] == name].drop(columns="satellite").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, fly_through(rows, orbit_means=True))


def test_a_satellite_without_a_whole_orbit_is_named(tracks):
    with pytest.warns(RhocubeWarning, match="no whole orbit .*'Short'"):
        fly_through(joined(tracks | {"Short": tracks["Low"][:5]}), orbit_means=True)


def test_one_is_chosen_from_a_table(tracks):
    both = joined(tracks).sort_values("time")
    for wanted, name in (("low", "Low"), (270000, "T0000")):
        pd.testing.assert_frame_equal(fly_through(both, satellite=wanted)[PLACE], tracks[name])
    with pytest.raises(InputError, match="no satellite 'ISS'; it has"):
        fly_through(both, satellite="ISS")
    with pytest.raises(InputError, match="no satellite column"):
        fly_through(tracks["Low"], satellite="Low")


def test_alpha_5():
    path = INPUTS / "alpha5_two_satellites.tle"
    expected = fly_through(path.read_text().splitlines()[:2], step="6h")
    for name in (270000, "T0000", "t0000"):
        pd.testing.assert_frame_equal(fly_through(path, satellite=name, step="6h"), expected)
    catalogue = saved(json.dumps([OMM | {"NORAD_CAT_ID": n} for n in (180001, 90001)]))
    assert len(fly_through(catalogue, satellite="J0001", step="6h")) == 5


@pytest.mark.parametrize("wanted", ["24001A", "2024-001a"])
def test_international_designators(wanted):
    for content in (
        "\n".join(tle()),
        json.dumps([OMM | {"OBJECT_ID": "2024-001A"}]),
        OEM_HEADER + oem_segment(minutes(3)),
        "time,lat,lon,alt,cospar_id\n2024-05-10,0,0,400,2024-001A\n",
    ):
        assert len(fly_through(saved(content), satellite=wanted))
        with pytest.raises(InputError, match="no satellite '24001B'"):
            fly_through(saved(content), satellite="24001B")


def test_a_plot_has_a_line_for_each(tracks):
    figure = style.new_figure(8, 5)
    draw_track(figure, fly_through(joined(tracks), stream=True), "both", "gost2004")
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    for name, rows in tracks.items():
        np.testing.assert_allclose(lines[name], fly_through(rows)["density"])
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert len(labels) == len(set(labels))

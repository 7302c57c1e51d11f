import numpy as np
import pandas as pd
import pytest
from skyfield import framelib

import rhocube
from rhocube.errors import ClimatologyWarning, InputError, RhocubeWarning
from rhocube.formats.tables import opening
from rhocube.model.registry import MODEL_NAMES
from tests.orbits import minutes, states, tle

PLACE = ["time", "latitude", "longitude", "altitude"]
DRIVERS = ["f107", "f81", "kp", "kpp", "quality"]
# Perigee at 400 km and apogee at 40,000 km.
ECCENTRIC = tle(motion=2.006, eccentricity="7450000", bstar=" 00000-0", inclination=63.4)


@pytest.fixture
def table(monkeypatch):
    monkeypatch.setattr(opening, "BATCH_ROWS", 2)
    return pd.DataFrame(
        {
            "time": minutes(5, step=600).astype("datetime64[us]"),
            "latitude": [-90, -30, 0, 45, 90.0],
            "longitude": [0, 350, -170, 20, 180.0],
            "altitude": [0, 119, 400, 800, 1500.0],
        },
        index=list("vwxyy"),
    )


@pytest.mark.parametrize(
    "options",
    [
        *({"model": name} for name in MODEL_NAMES),
        {"geomagnetic": "daily", "floor": None},
        {"lower_atmosphere": "gost4401"},
        {"kp": [1, 2, np.nan, 4, 5]},
        {"f107": 150, "f81": 140, "kp": 3},
    ],
    ids=str,
)
def test_density_is_that_of_the_point_function(table, options):
    expected = rhocube.density(*(table[name] for name in PLACE), **options)
    np.testing.assert_array_equal(rhocube.fly_through(table, **options)["density"], expected)


def test_columns_index_and_units(table):
    given = table.assign(Density=1.0, Density_input=2.0, note=pd.Categorical(list("aabbc")))
    frame = rhocube.fly_through(given)
    assert list(frame) == [*PLACE, "density", *DRIVERS, "Density_input_2", "Density_input", "note"]
    pd.testing.assert_frame_equal(frame[[*PLACE, "note"]], given[[*PLACE, "note"]])
    pd.testing.assert_frame_equal(frame.set_index("time")[DRIVERS], rhocube.drivers(table["time"]))
    assert frame.attrs["units"]["density"] == "kg m-3"
    assert list(rhocube.fly_through(given[:0])) == list(frame)


def test_streaming_and_a_span(table):
    pieces = list(rhocube.fly_through(table, stream=True))
    assert [len(piece) for piece in pieces] == [2, 2, 1]
    span = {"start": "2024-05-10T10:00", "end": "2024-05-11T06:00"}
    pd.testing.assert_frame_equal(rhocube.fly_through(table, **span), pd.concat(pieces)[1:4])


def test_points_outside_or_unknown_get_nan_and_one_counted_warning_each(table):
    table["altitude"] = [-1, 1501, 400, 400, 400]
    table.loc["x", "time"] = pd.NaT
    with pytest.warns(RhocubeWarning) as caught:
        frame = rhocube.fly_through(table)
    assert frame["density"].isna().tolist() == [True, True, True, False, False]
    assert frame["quality"]["x"] == "missing"
    outside, unknown = (str(warning.message) for warning in caught)
    assert outside.startswith("2 of 5 points lie outside 0 to 1500 km")
    assert unknown.startswith("1 of 5 rows lack a time or a position")


def test_climatology_is_warned_of_once(table):
    with pytest.warns(ClimatologyWarning, match="5 of the times") as caught:
        rhocube.fly_through(table.assign(time="2150-01-01"))
    assert len(caught) == 1


def test_drag_opposes_the_velocity_through_the_air():
    frame = rhocube.fly_through(tle(), step="1h", ballistic_coefficient=0.01)
    state = states(frame["time"], framelib.itrs)
    wind_m_s = state[:, 3:] * 1000
    scale = 0.01 * frame["density"].to_numpy() * np.linalg.norm(wind_m_s, axis=1)
    expected = -scale[:, None] * wind_m_s
    np.testing.assert_allclose(frame[["drag_x", "drag_y", "drag_z"]], expected, atol=1e-10, rtol=0)
    size = np.linalg.norm(expected, axis=1)
    np.testing.assert_allclose(frame["drag_acceleration"], size, rtol=1e-5)

    table = pd.DataFrame(state, frame["time"], ["x", "y", "z", "vx", "vy", "vz"])
    again = rhocube.fly_through(table, ballistic_coefficient=0.01)
    np.testing.assert_allclose(again["drag_acceleration"], size, rtol=1e-4)


def test_the_other_custom_for_the_ballistic_coefficient_is_noticed():
    with pytest.warns(RhocubeWarning, match=r"give 0\.005"):
        rhocube.fly_through(tle(), step="12h", ballistic_coefficient=100)


@pytest.mark.filterwarnings("ignore:.*points lie outside")
@pytest.mark.parametrize(("lines", "period_min"), [(tle(), 1440 / 15.5), (ECCENTRIC, 1440 / 2.006)])
def test_orbit_means_equal_the_mean_of_close_points(lines, period_min):
    options = {"end": "2024-05-11T12:00", "ballistic_coefficient": 0.01}
    means = rhocube.fly_through(lines, step=20, orbit_means=True, **options)
    points = rhocube.fly_through(lines, step=5, **options).set_index("time")
    periods = (means["end"] - means["start"]) / pd.Timedelta("1min")
    np.testing.assert_allclose(periods, period_min, rtol=2e-3)
    names = ["altitude", "density", "drag_acceleration", "kpp"]
    for _, orbit in means.iterrows():
        expected = points.loc[orbit["start"] : orbit["end"], names].fillna(0).mean()
        np.testing.assert_allclose(orbit[names].astype(float), expected, rtol=2e-3)
        assert orbit["quality"] == "definitive"


@pytest.mark.filterwarnings("ignore:.*points lie outside")
def test_no_mean_where_the_air_above_the_model_would_matter():
    grazing = tle(motion=12.42, eccentricity="0100000")
    assert rhocube.fly_through(grazing, orbit_means=True)["density"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 60}, "is a table"),
        ({"start": "2030-01-01"}, "no rows in the span"),
        ({"orbit_means": True}, "no whole orbit"),
        ({"ballistic_coefficient": 0}, "not one positive number"),
        ({"kp": [1, 2, 3]}, "one for each row"),
        ({"kp": [1] * 6}, "one for each row"),
        ({"date_order": "ymd"}, "neither dmy nor mdy"),
        ({"length_unit": "ft"}, "neither km nor m"),
    ],
)
def test_mistakes(table, options, message):
    with pytest.raises(InputError, match=message):
        rhocube.fly_through(table, **options)


def test_orbit_means_need_order(table):
    with pytest.raises(InputError, match="in order of time"):
        rhocube.fly_through(table[::-1], orbit_means=True)

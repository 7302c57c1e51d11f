import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rhocube
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.errors import InputError
from rhocube.model.calibration.correction import correction_text, shipped_correction
from rhocube.model.geometry.sun import sun_position
from rhocube.model.indices.quality import Quality
from rhocube.model.indices.series import IndexTable, derive_series
from rhocube.model.interface import Points
from tests.measurements import density_at, random_points

MODEL = "gost2004-calibrated"
STORM = pd.date_range("2024-05-10T18:00", periods=4, freq="5h")
MAP = [-90, -50, 0, 35, 90], [-120, 0, 45, 200]
HEIGHTS = np.r_[100, 119, 120:700:10, 700:940:20, 940:1501:40]


def own(terms, smoothing=0.0, like="latest"):
    """The options for a correction with these terms, over a shipped one's ranges."""
    Path("own.toml").write_text(correction_text(smoothing, terms, shipped_correction(like).ranges))
    return {"model": MODEL, "calibration": "own.toml"}


def check_bounded_and_falling(time, **options):
    standard = rhocube.cube(time, HEIGHTS, *MAP).values
    density = rhocube.cube(time, HEIGHTS, *MAP, **options).values
    assert (density > standard / 3).all() and (density < standard * 3).all()
    assert (np.diff(density, axis=1) < 0)[np.diff(standard, axis=1) < 0].all()
    np.testing.assert_array_equal(density[:, :3], standard[:, :3])


@pytest.mark.parametrize(
    ("name", "sha256"),
    [
        ("0.2.0", "91aee4f5d0a922b27ad2b9858a383172851d0487b1b5da406abe2b7d2c6800ba"),
        (None, "4cdd84214cf891a42927de2509cc8503fd940ad2f1f1d8113b384f4a99e014ea"),
    ],
)
def test_a_shipped_correction_is_the_file_that_its_fit_wrote(name, sha256):
    """Products find their correction by this checksum, so a new fit needs a new name."""
    assert (
        Evaluation(model=MODEL, calibration=name).model.identity()["calibration_sha256"] == sha256
    )


def test_the_whole_history_is_bounded_and_falls_with_height():
    check_bounded_and_falling(pd.date_range("1958", "2026-10", freq="127h"), model=MODEL)


@pytest.mark.parametrize("ln_factor", [-9, 9])
def test_so_does_a_correction_at_its_limit(ln_factor):
    check_bounded_and_falling(pd.date_range("1958", "2026", freq="999h"), **own({"1": ln_factor}))


def test_terms_mean_what_their_names_say():
    table = random_points(50)
    sun = sun_position(table.time.to_numpy("M8[us]"))
    latitude = np.radians(table.latitude)
    hour_angle = np.radians(table.longitude) - sun.longitude_rad
    expected = (
        -0.2
        + 0.1 * (table.altitude - 430) / 100 * (1.5 * np.sin(latitude) ** 2 - 0.5)
        + 0.3 * np.cos(latitude) ** 2 * np.sin(2 * hour_angle) * np.sin(latitude)
        + 0.07 * np.clip(table.altitude - 500, 0, None) ** 2 / 200**2
        + 0.05 * (5 - 2) / 1.2 * np.log((160 - 50) / 55) / 0.7
    )
    terms = {"1": -0.2, "height polar": 0.1, "north semidiurnal_sin": 0.3, "kp_12h flux": 0.05}
    terms["high"] = 0.07
    drivers = {"f107": 170, "f81": 160, "kp": 5}
    ratio = density_at(table, **own(terms), **drivers) / density_at(table, **drivers)
    np.testing.assert_allclose(np.log(ratio), expected, atol=1e-9)


def test_terms_level_off_outside_the_measured_drivers():
    drivers = {"f107": 240, "f81": [245, 260, 400], "kp": 3}
    place = "2020-03-01", 10, 20, 400
    density = rhocube.density(*place, **own({"flux": 0.1}), **drivers)
    assert np.ptp(density / rhocube.density(*place, **drivers)) < 1e-12


@pytest.mark.parametrize(("name", "faded"), [("0.2.0", 0.97), ("latest", 0.8)])
def test_the_correction_is_continuous_at_its_edges_and_fades(name, faded):
    bottom, top = shipped_correction(name).ranges[0]
    altitude = [120, bottom - 1e-6, bottom + 1e-6, top - 1e-6, top + 1e-6, 1500]
    place = STORM[0], 10, 20, altitude
    ratio = rhocube.density(*place, **own({"1": np.log(0.5)}, like=name)) / rhocube.density(*place)
    np.testing.assert_allclose(ratio[:5], [1, 0.5, 0.5, 0.5, 0.5], rtol=1e-4)
    assert faded < ratio[5] < 1


def test_the_steps_between_levels_of_f0_nearly_vanish():
    f81 = np.array([87.5, 112.5, 137.5, 162.5, 187.5, 225])[:, None] + [0, 1e-6]
    standard, calibrated = (
        np.abs(np.diff(np.log(rhocube.density(STORM[0], 0, 0, 450, model=m, f107=f81, f81=f81))))
        for m in ("gost2004", MODEL)
    )
    assert standard.max() > 0.1 and calibrated.max() < 0.03


def test_no_step_in_time_at_a_new_kp_or_a_new_year():
    time = np.array(["2024-05-10T18:00", "2024-05-10T20:00", "2024-01-01"], "M8[us]")[:, None]
    density = rhocube.density(time + np.array([-1, 1], "m8[s]"), 0, 0, 400, model=MODEL)
    # The standard steps by 4% at New Year.
    np.testing.assert_allclose(density[:, 0], density[:, 1], rtol=7e-3)


@pytest.mark.parametrize("altitude", [240, 400, 540, 700, 880])
@pytest.mark.parametrize("f81", [75, 150, 220])
def test_heating_raises_the_mean_density(altitude, f81):
    drivers = {"f81": f81, "kp": [1, 4, 7, 1], "f107": np.array([1, 1, 1, 1.3]) * f81}
    cube = rhocube.cube(STORM[:1].repeat(4), altitude, *MAP, model=MODEL, **drivers)
    quiet, active, storm, bright = cube.values.mean(axis=(1, 2, 3))
    assert quiet < active < storm and quiet < bright


def test_the_mean_density_rises_through_the_solar_cycle_at_every_height_and_season():
    # Lower down, the standard itself steps back between two levels of F0.
    flux, heights = np.arange(67, 260, 8.0), np.r_[230, 250:901:50]
    for day in pd.date_range("2020-01-15", periods=6, freq="2MS"):
        for kp in (0.5, 3, 6):
            cube = rhocube.cube(
                [day] * flux.size, heights, *MAP, model=MODEL, f107=flux, f81=flux, kp=kp
            )
            assert (np.diff(cube.values.mean(axis=(2, 3)), axis=0) > 0).all()


def test_cube_agrees_with_points():
    longitude = np.arange(-180, 180, 9.0)
    t, h, latitude, east = np.ix_(range(4), HEIGHTS, MAP[0], longitude)
    points = rhocube.density(STORM.to_numpy()[t], latitude, east, h, model=MODEL)
    cube = rhocube.cube(STORM, HEIGHTS, MAP[0], longitude, model=MODEL)
    np.testing.assert_allclose(cube, points, rtol=1e-5)


@given(st.data())
def test_a_cell_does_not_depend_on_its_company(data):
    axes = STORM.to_numpy(), np.array([100, 150, 300, 540, 600, 1400]), MAP[0], np.r_[0:360:7]
    picks = [
        data.draw(st.lists(st.integers(0, len(axis) - 1), min_size=1, max_size=4)) for axis in axes
    ]
    part = rhocube.cube(*(np.take(a, p) for a, p in zip(axes, picks, strict=True)), model=MODEL)
    np.testing.assert_array_equal(part, rhocube.cube(*axes, model=MODEL).values[np.ix_(*picks)])


def test_a_point_does_not_depend_on_its_company():
    table = random_points(40, altitude=(0, 900))
    alone = [density_at(table[i : i + 1], model=MODEL)[0] for i in range(40)]
    assert density_at(table, model=MODEL).tolist() == alone


def test_a_long_series_equals_its_parts():
    time = pd.date_range("2020", periods=3000, freq="h")
    whole = rhocube.cube(time, [300, 400, 800], 0, 0, model=MODEL)
    np.testing.assert_array_equal(
        whole[2500:], rhocube.cube(time[2500:], [300, 400, 800], 0, 0, model=MODEL)
    )


def test_maps_kept_from_one_call_never_serve_a_different_one():
    def cube(options):
        return rhocube.cube(STORM, 800, *MAP, **({"model": MODEL} | options)).values

    jobs = [{}, {"kp": 1}, {}, {"floor": 1}, {}, own({"1": 0.1})]
    fresh = []
    for job in jobs:
        with ThreadPoolExecutor(1) as thread:
            fresh.append(thread.submit(cube, job).result())
    np.testing.assert_array_equal([cube(job) for job in jobs], fresh)


def random_indices(seed):
    random = np.random.default_rng(seed)
    flux, kp = random.uniform(140, 160, 500), random.integers(0, 20, (500, 8)) / 3
    definitive = np.zeros((500, 8), np.uint8)
    return IndexTable(np.datetime64("2019-01-01"), flux, definitive[:, 0].copy(), kp, definitive)


@given(st.integers(400 * 48, 402 * 48))
def test_no_later_index_is_used(half_hours):
    """Flux counts from its reading at 20:00, and Kp from the start of its interval."""
    table, other = random_indices(1), random_indices(2)
    flux_known = np.arange(500) * 48 + 40 <= half_hours
    kp_known = np.arange(4000).reshape(500, 8) * 6 < half_hours
    changed = dataclasses.replace(
        table,
        f107=np.where(flux_known, table.f107, other.f107),
        f107_quality=np.where(flux_known, 0, Quality.FORECAST).astype(np.uint8),
        kp=np.where(kp_known, table.kp, other.kp),
        kp_quality=np.where(kp_known, 0, Quality.FORECAST).astype(np.uint8),
    )
    time = np.full(3, table.first_day + np.timedelta64(30 * half_hours, "m"), "M8[us]")
    points = Points(time, np.zeros(3), np.zeros(3), np.array([150.0, 400, 900]))
    model = Evaluation(model=MODEL).model
    first, second = (model.drivers(derive_series(each), time) for each in (table, changed))
    assert model.at_points(points, first).tolist() == model.at_points(points, second).tolist()
    assert not second["quality"].any()


@pytest.mark.parametrize(("column", "place"), [("f107", 100), ("kp", (395, 0)), ("kp", (400, 0))])
def test_quality_covers_every_index_used(column, place):
    table = random_indices(1)
    time = np.array([table.first_day + np.timedelta64(400 * 24 + 1, "h")], "M8[us]")
    model = Evaluation(model=MODEL).model
    before = model.drivers(derive_series(table), time)
    getattr(table, column)[place] += 1
    getattr(table, f"{column}_quality")[place] = Quality.PROVISIONAL
    after = model.drivers(derive_series(table), time)
    assert any(before[name] != after[name] for name in ("f365", "kp_24h"))
    assert (before["quality"], after["quality"]) == (Quality.DEFINITIVE, Quality.PROVISIONAL)
    assert all(model.driver_attributes(name)["units"] for name in after)


def test_drivers_and_single_points_follow_the_windows_past_the_end_of_the_series():
    series, model = derive_series(random_indices(1)), Evaluation(model=MODEL).model
    days = np.r_[90:1100:37, 40_000]
    # Day n's reading, at 20:00, has its full weight a day later.
    time = (series.first_day + (24 * days + 44).astype("m8[h]")).astype("M8[us]")
    found = model.drivers(series, time)
    held = np.pad(series.f107, (0, days[-1]), mode="edge")
    np.testing.assert_allclose(found["f365"], [held[: day + 1][-365:].mean() for day in days])

    heights, zeros = np.linspace(100, 1500, days.size), np.zeros(days.size)
    at_point = model.point_function(series)
    for stated in ({}, {"f107": zeros + 170}, {"f81": zeros + 90, "kp": zeros + 7}):
        density = model.at_points(
            Points(time, zeros, zeros, heights), found | model.given_drivers(stated)
        )
        three = tuple(stated.get(name, [np.nan])[0] for name in ("f107", "f81", "kp"))
        single = [
            at_point(t, 0.0, 0.0, h, three) for t, h in zip(time.view("i8"), heights, strict=True)
        ]
        assert single == list(zip(density, found["quality"], strict=True))


def test_large_maps_equal_their_parts():
    """Large maps are filled a few levels at a time, and small ones many steps at a time."""
    latitude, longitude = np.arange(-90, 91, 2), np.arange(0, 360, 2)
    whole = rhocube.cube(STORM, HEIGHTS[::-1], latitude, longitude, model=MODEL).values
    part = rhocube.cube(STORM, HEIGHTS, latitude[::30], longitude[::60], model=MODEL).values
    np.testing.assert_array_equal(whole[:, ::-1, ::30, ::60], part)


def test_identity_holds_the_content_of_the_file_and_not_its_path():
    model = Evaluation(**own({"1": 0.1})).model
    Path("own.toml").rename("moved.toml")
    assert Evaluation(model=MODEL, calibration="moved.toml").model.identity() == model.identity()
    assert Evaluation(**own({"1": 0.2})).model.identity() != model.identity()
    assert pickle.loads(pickle.dumps(model)).identity() == model.identity()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": MODEL, "geomagnetic": "daily"}, "needs the 3-hourly Kp"),
        ({"model": MODEL, "floor": None}, "needs a floor"),
        ({"model": MODEL, "calibration": "absent.toml"}, "cannot read absent.toml"),
        ({"calibration": "own.toml"}, "gost2004 would ignore the calibration own.toml"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        rhocube.density(STORM[0], 0, 0, 400, **options)

import datetime as dt
import pickle
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import erfa
import numpy as np
import pandas as pd
import pytest

import rhocube
from rhocube.errors import ClimatologyWarning, InputError, RhocubeWarning
from rhocube.formats import stamps
from rhocube.model.orbits.frames import rotation_to_earth_fixed, to_earth_fixed
from tests.formats.feeds.support import celestrak_text
from tests.storage.indices.support import ingest

WHEN, PLACE = "2024-05-11T03:00", (55.7, 37.6, 400.0)
POSITION, VELOCITY = np.array([4000.0, 3000.0, 4570.0]), np.array([-4.6, 6.1, 0.0])


def scattered(count=60):
    random = np.random.default_rng(14)
    time = np.datetime64("1960-01-01") + random.integers(0, 2e15, count).astype("m8[us]")
    return time, *random.uniform([-90, -360, 0], [90, 360, 1500], (count, 3)).T


def by_arrays(time=WHEN, **options):
    return rhocube.density([time], *PLACE, **options)[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"geomagnetic": "daily", "floor": None, "coefficients": "printed"},
        {"ap": 80},
        {"f107": 180, "f81": 140.5, "kp": 0},
        {"lower_atmosphere": "gost4401"},
        {"model": "gost1984", "k3": "listing", "f81": 90},
        {"model": "gost2004-calibrated"},
        {"model": "nrlmsise00"},
    ],
)
@pytest.mark.filterwarnings("ignore:a number as the time")
def test_single_points_have_the_bits_of_arrays(options):
    points = scattered()
    expected = rhocube.density(*points, **options)
    air = pickle.loads(pickle.dumps(rhocube.Atmosphere(**options)))
    np.testing.assert_array_equal(air.density(air.seconds(points[0]), *points[1:]), expected)
    for value, time, *place in zip(expected, *points, strict=True):
        plain = rhocube.density(time, *place, **options)
        assert (type(plain), plain.shape, plain) == (np.ndarray, (), value)
        fixed = air.density(air.seconds(time), *place)
        assert (type(fixed), fixed) == (float, value)


@pytest.mark.parametrize(
    "time",
    [
        "2024-05-11T06:00+03:00",
        "11 May 2024 03:00",
        dt.datetime(2024, 5, 10, 22, tzinfo=dt.timezone(dt.timedelta(hours=-5))),
        pd.Timestamp("2024-05-11T12:00", tz="Asia/Tokyo"),
        np.datetime64(WHEN, "ns"),
        np.datetime64(WHEN, "h"),
    ],
)
def test_every_kind_of_time(time):
    assert (
        rhocube.Atmosphere().density(time, *PLACE) == rhocube.density(time, *PLACE) == by_arrays()
    )


@pytest.mark.parametrize("frame", ["GCRF", "TEME", "MOD", "ECEF"])
def test_states_agree_with_the_array_functions(frame):
    air, (time, *place) = rhocube.Atmosphere(), scattered()
    place[0][:2], place[2][:2] = (90, 0), (1500, 0)
    turn = np.eye(3) if frame == "ECEF" else None
    if turn is None:
        turn = rotation_to_earth_fixed(frame.replace("GCRF", "EME2000"), time)
    position = erfa.trxp(turn, rhocube.earth.geodetic_to_earth_fixed(*place))
    density = rhocube.density(time, *place)
    fixed = to_earth_fixed(frame, time, position, VELOCITY)
    drag = erfa.trxp(turn, rhocube.drag.acceleration(*fixed, density, 0.01, earth_fixed=True)) / 1e3
    states = list(zip(time, position, strict=True))
    for found, expected in (
        ([air.density_at(*state, frame) for state in states], density),
        (air.density_at(time, position, frame), density),
        ([air.drag_acceleration(*state, VELOCITY, 0.01, frame) for state in states], drag),
        (air.drag_acceleration(time, position, VELOCITY, 0.01, frame), drag),
    ):
        error = np.abs(found - expected).reshape(time.size, -1).max(axis=1)
        assert (error <= 1e-9 * np.abs(expected).reshape(time.size, -1).max(axis=1)).all()


@pytest.mark.parametrize("model", ["gost2004", "nrlmsise00"])
def test_nothing_above_the_model_and_nan_for_nan(model):
    air = rhocube.Atmosphere(model)
    assert air.density_at(WHEN, [42164, 0, 0]) == 0
    assert not air.drag_acceleration(WHEN, 2 * POSITION, VELOCITY, 0.01).any()
    assert np.isnan(air.density(np.nan, *PLACE))
    assert np.isnan(air.density(WHEN, np.nan, 0, 400))
    assert np.isnan(air.density_at(WHEN, [np.nan, 0, 7000]))
    assert np.isnan(air.drag_acceleration(np.datetime64("NaT"), POSITION, VELOCITY, 0.01)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda air: air.density(WHEN, 91, 0, 400), "latitude 91"),
        (lambda air: air.density(WHEN, 0, 0, 1501), "altitude 1501"),
        (lambda air: air.density("1950-01-01", *PLACE), "too early"),
        (lambda air: air.density(1e18, *PLACE), "time 1e"),
        (lambda air: air.density_at(WHEN, [6300, 0, 0]), "altitude -78"),
        (lambda air: air.density_at(WHEN, 1000 * POSITION), "metres"),
        (lambda air: air.density_at(WHEN, POSITION, "LVLH"), "LVLH"),
        (lambda air: air.drag_acceleration(WHEN, POSITION, 1000 * VELOCITY, 0.01), "metres"),
        (lambda air: air.drag_acceleration(WHEN, POSITION, VELOCITY, -1), "ballistic"),
        (lambda air: rhocube.Atmosphere(kp=[1, 2]), "one number for kp"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call(rhocube.Atmosphere())


def test_threads_share_one_atmosphere_and_one_warning():
    air, times = rhocube.Atmosphere(), np.datetime64("2150-01-01") + np.arange(200)
    with pytest.warns(ClimatologyWarning) as caught, ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda time: air.density(time, *PLACE), times))
    assert len(caught) == 1
    with pytest.warns(ClimatologyWarning):
        np.testing.assert_array_equal(found, rhocube.density(times, *PLACE))


def test_a_scalar_call_warns_every_time():
    for _ in range(2):
        with pytest.warns(RhocubeWarning) as caught:
            rhocube.density("2150-01-01", *PLACE, k3="listing")
        assert [each.category for each in caught] == [RhocubeWarning, ClimatologyWarning]


@pytest.mark.parametrize("trusts_fresh_files", [False, True])
def test_a_scalar_call_notices_changes(short_history, root, monkeypatch, trusts_fresh_files):
    if trusts_fresh_files:
        monkeypatch.setattr(stamps, "_FINE_TICK_NS", 0)
    time = "2026-10-14"

    def now(**options):
        value = rhocube.density(time, *PLACE, **options)
        assert value == by_arrays(time, **options)
        return value

    before = now()
    ingest(celestrak_text("2026-10-20", days=120, flux=200.0, thirds=3))
    after, pickled = now(), pickle.dumps(rhocube.Atmosphere())
    assert after > before
    monkeypatch.delenv("RHOCUBE_ROOT")
    assert now() == before
    Path("rhocube.toml").write_text('root = "data"')
    assert now() == after
    Path("rhocube.toml").write_text('root = "nowhere"')
    assert now() == before
    assert now(root="data") == after
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert now(root="data") == before
    for flux in (90, 150):
        Path("if.csv").write_text(f"date,f107\n2026-10-11,{flux}\n2026-10-12,{flux}\n")
        assert (now(scenario="if.csv") > before) == (flux > 100)
    shutil.rmtree(root)
    assert pickle.loads(pickled).density(time, *PLACE) == after


def test_a_scalar_call_notices_a_changed_calibration(monkeypatch):
    monkeypatch.setattr(stamps, "_FINE_TICK_NS", 0)
    options = {"model": "gost2004-calibrated", "calibration": "own.toml"}
    shutil.copy(Path(rhocube.__file__).parent / "model/calibration/data/0.2.0.toml", "own.toml")
    assert rhocube.density(WHEN, *PLACE, **options) == by_arrays(**options)
    Path("own.toml").write_text("spoilt")
    with pytest.raises(InputError, match=r"own\.toml"):
        rhocube.density(WHEN, *PLACE, **options)


def test_the_example_of_the_docs(capsys):
    page = (Path(__file__).parents[3] / "docs/propagation.md").read_text()
    code, output = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    names = {}
    exec(code, names)
    # On a circular orbit, da/dt = -2 B rho u^2 a / v.
    air, orbit, radius = names["air"], names["orbit"], names["radius"]
    density = air.density_at(names["start"] + orbit.t, orbit.y[:3].T).mean()
    speed = orbit.y[4, 0]
    sink = 2e3 * names["B"] * density * (speed - 7.292e-5 * radius) ** 2 * radius / speed * 21600
    assert radius - names["semi_major_axis"] == pytest.approx(sink, rel=0.03)
    assert capsys.readouterr().out == output

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pymsis
import pytest

import rhocube
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.errors import MissingExtraError, RhocubeWarning
from rhocube.model.indices.quality import Quality
from rhocube.model.indices.series import IndexTable, derive_series
from tests.measurements import density_at, random_points

VERSIONS = {"nrlmsise00": 0, "msis21": 2.1}
both = pytest.mark.parametrize("model", VERSIONS)


@pytest.fixture(autouse=True)
def pymsis_may_not_look_for_indices(monkeypatch):
    monkeypatch.delattr(pymsis.msis, "get_f107_ap")


def ramp(flux_quality=None):
    """From 1 January 2020, flux is 100 + the day's number, and Kp is 0 but for a few intervals."""
    kp = np.zeros((200, 8))
    kp[100, :4] = 1, 2, 3, 4  # ap 4, 7, 15, 27
    kp[99, 0], kp[98, 0] = 5, 6  # ap 48 and 80
    quality = np.zeros(200, np.uint8) if flux_quality is None else flux_quality
    first_day, flux = np.datetime64("2020-01-01"), 100.0 + np.arange(200)
    return derive_series(IndexTable(first_day, flux, quality, kp, np.zeros((200, 8), np.uint8)))


def test_drivers_follow_the_conventions_of_msis():
    model = Evaluation(model="msis21").model
    drivers = model.drivers(ramp(), np.array(["2020-04-10T11:59"], "M8[us]"))
    expected = {
        "f107_day_before": 199,
        "f81_centred": 200,
        "ap_daily": 7,
        "ap_now": 27,
        "ap_3h_before": 15,
        "ap_6h_before": 7,
        "ap_9h_before": 4,
        "ap_12_33h_before": 6,
        "ap_36_57h_before": 10,
    }
    assert {name: drivers[name][0] for name in expected} == expected
    assert all(model.driver_attributes(name)["units"] for name in drivers)


def test_quality_covers_the_forty_days_ahead():
    quality = np.zeros(200, np.uint8)
    quality[141:] = Quality.FORECAST
    time = np.array(["2020-04-10T23:59", "2020-04-11"], "M8[us]")
    drivers = Evaluation(model="msis21").model.drivers(ramp(quality), time)
    assert drivers["quality"].tolist() == [Quality.DEFINITIVE, Quality.FORECAST]


@both
@pytest.mark.parametrize(("geomagnetic", "switch"), [("3-hourly", -1), ("daily", 1)])
def test_given_drivers_agree_with_pymsis(model, geomagnetic, switch):
    table = random_points(40, altitude=(0, 1500))
    place = table.time.to_numpy(), table.longitude, table.latitude, table.altitude
    indices = [180] * 40, [150] * 40, [[48] * 7] * 40
    direct = pymsis.calculate(
        *place, *indices, version=VERSIONS[model], geomagnetic_activity=switch
    )
    found = density_at(table, model=model, geomagnetic=geomagnetic, f107=180, f81=150, kp=5)
    np.testing.assert_array_equal(found, direct[:, 0])


@both
def test_history_agrees_with_pymsis_reading_celestrak_itself(model, reference_data, monkeypatch):
    path = reference_data / "feeds/celestrak/SW-All_2026-08-07.csv"
    monkeypatch.setattr(pymsis.utils._SPACE_WEATHER, "path", path)
    monkeypatch.setattr(pymsis.utils._SPACE_WEATHER, "data", None)
    table = random_points(500, "2024-04-20", days=35, altitude=(100, 900))
    time = table.time.to_numpy()
    direct = pymsis.calculate(
        *(time, table.longitude, table.latitude, table.altitude),
        *pymsis.utils.get_f107_ap(time),
        version=VERSIONS[model],
        geomagnetic_activity=-1,
    )
    # CelesTrak rounds the centred mean to 0.1 sfu.
    found = density_at(table, model=model, remove_bursts=False)
    np.testing.assert_allclose(found, direct[:, 0], rtol=2e-3)


@both
@pytest.mark.parametrize("shape", [(2, 2, 2, 2), (3, 4, 2, 5)])
def test_cube_equals_points(model, shape):
    time = pd.date_range("2024-05-10T20:00", periods=shape[0], freq="5h").to_numpy()
    ends = (50, 900), (-80, 60), (-170, 300)
    axes = [np.linspace(*pair, count) for pair, count in zip(ends, shape[1:], strict=True)]
    t, h, latitude, longitude = np.ix_(np.arange(time.size), *axes)
    points = rhocube.density(time[t], latitude, longitude, h, model=model)
    np.testing.assert_array_equal(rhocube.cube(time, *axes, model=model), points)


def test_threads_with_different_switches_do_not_mix():
    table = random_points(300)
    jobs = [{"model": m, "geomagnetic": g} for m in VERSIONS for g in ("daily", "3-hourly")] * 4
    alone = [density_at(table, **job) for job in jobs]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(lambda j: density_at(table, **j), jobs)), alone)


def test_a_model_can_be_pickled():
    model = Evaluation(model="nrlmsise00", geomagnetic="daily").model
    assert pickle.loads(pickle.dumps(model)).identity() == model.identity()
    assert model.identity() != Evaluation(model="nrlmsise00").model.identity()


def test_a_breakdown_gives_nan_and_a_warning():
    with pytest.warns(RhocubeWarning, match="msis21 breaks down at 1 points"):
        found = rhocube.density(
            "2020-01-01", 0, 0, 400, model="msis21", f107=[70, 1e3], f81=70, kp=1
        )
    assert np.isnan(found).tolist() == [False, True]


def test_without_the_extra_the_message_names_it_and_the_licence(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymsis", None)
    with pytest.raises(MissingExtraError, match=r"non-commercial.*'msis' extra"):
        rhocube.density("2020-01-01", 0, 0, 400, model="msis21")

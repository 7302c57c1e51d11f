import numpy as np
import pytest

from rhocube.errors import InputError
from rhocube.model.indices.drivers import lagged_drivers
from rhocube.model.indices.quality import Quality
from rhocube.model.indices.series import IndexTable, derive_series

DAYS = 200
HOUR = np.timedelta64(3600_000_000, "us")


def random_table(first_day):
    random = np.random.default_rng(3)
    return IndexTable(
        np.datetime64(first_day),
        random.uniform(100, 120, DAYS),
        np.zeros(DAYS, np.uint8),
        random.integers(0, 28, (DAYS, 8)) / 3,
        np.zeros((DAYS, 8), np.uint8),
    )


def test_lags_and_stamps_across_the_move_from_ottawa_to_penticton():
    table = random_table("1991-02-01")
    series = derive_series(table)
    hours = np.arange(90 * 24, 190 * 24, 0.25)
    found = lagged_drivers(series, table.first_day + hours * HOUR)

    days = np.arange(DAYS)
    at_ottawa = table.first_day + days.astype("m8[D]") <= np.datetime64("1991-05-31")
    flux_stamps = days * 24 + np.where(at_ottawa, 17, 20)
    expected = {
        "f107": np.interp(hours - 1.7 * 24, flux_stamps, table.f107),
        "f81": np.interp(hours - 1.7 * 24, flux_stamps, series.f81[:DAYS]),
        "kp": np.interp(hours - 0.6 * 24, days * 24 + 12, table.kp.mean(axis=1)),
        "kpp": np.interp(hours - 6, np.arange(DAYS * 8) * 3 + 1.5, series.kpp[: DAYS * 8]),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=1e-8, err_msg=name)


def test_a_time_carries_the_worst_quality_of_what_drives_it():
    table = random_table("2020-01-01")
    table.kp_quality[150, 4:] = table.kp_quality[151:] = Quality.FORECAST
    series, noon = derive_series(table), table.first_day + (150 * 24 + 12) * HOUR
    # The last measured slot stands at 10:30 and acts 6 hours later.
    times = np.array([noon + 4.5 * HOUR, noon + 4.6 * HOUR])
    assert list(lagged_drivers(series, times)["quality"]) == [Quality.DEFINITIVE, Quality.FORECAST]
    # The last wholly measured day stands at noon the day before, and acts 14.4 hours later.
    times = np.array([noon - 9.7 * HOUR, noon - 9.5 * HOUR])
    daily = lagged_drivers(series, times, daily_kp=True)
    assert list(daily["quality"]) == [Quality.DEFINITIVE, Quality.FORECAST]


def test_far_past_the_indices_the_fallback_holds():
    table = random_table("2020-01-01")
    found = lagged_drivers(derive_series(table), np.array(["2150-01-01"], "M8[us]"))
    assert found["f107"] == pytest.approx(table.f107[-40:].mean())
    assert found["f81"] == pytest.approx(table.f107[-40:].mean())
    assert found["kp"] == pytest.approx(8 / 3)
    assert found["kpp"] == pytest.approx(8 / 3)
    assert found["quality"] == Quality.CLIMATOLOGY


def test_drivers_begin_with_the_first_f81():
    series = derive_series(random_table("2020-01-01"))
    first = np.array(["2020-03-23T12:48"], "M8[us]")  # day 81 at 20:00, plus 1.7 days
    assert np.isfinite(lagged_drivers(series, first)["f81"]).all()
    with pytest.raises(InputError, match=r"too early.*2020-03-23T12:48"):
        lagged_drivers(series, first - np.timedelta64(1, "s"))

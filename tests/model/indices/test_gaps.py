"""Gaps, monthly forecasts, bursts and what-if values on their way into the series."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocube.model.indices.quality import Quality
from rhocube.model.indices.series import IndexTable, WhatIf, derive_series

DAYS = 300
START = np.datetime64("2020-01-01")


def series_of(flux, kp=None, quality=None, monthly=None, **options):
    kp = np.full(DAYS * 8, 2.0) if kp is None else kp
    quality = np.zeros(DAYS, np.uint8) if quality is None else quality
    anchors = np.full(DAYS, np.nan)
    for day, value in (monthly or {}).items():
        anchors[day] = value
    table = IndexTable(
        START, flux, quality, kp.reshape(-1, 8), np.zeros((DAYS, 8), np.uint8), anchors
    )
    return derive_series(table, **options)


def flux_with(changes):
    flux = np.full(DAYS, 100.0)
    for (start, stop), value in changes.items():
        flux[start:stop] = value
    return flux


def test_a_short_gap_is_interpolated_before_f81_and_marked():
    series = series_of(flux_with({(100, 105): np.nan, (105, DAYS): 112}))
    assert series.f107[99:106] == pytest.approx([100, 102, 104, 106, 108, 110, 112])
    assert series.f81[100] == pytest.approx(100 + 2 / 60.75)  # the weights sum to 81 * 0.75
    assert np.flatnonzero(series.f107_quality[:DAYS]).tolist() == [100, 101, 102, 103, 104]
    assert np.flatnonzero(series.f81_quality[:DAYS]).tolist() == list(range(100, 185))
    assert series.f107_quality[100] == Quality.PROVISIONAL


def test_a_long_gap_takes_the_mean_of_the_40_days_before():
    series = series_of(flux_with({(90, 100): 120, (100, 106): np.nan}))
    assert series.f107[100:107].tolist() == [105] * 6 + [100]
    assert set(series.f107_quality[100:106]) == {Quality.CLIMATOLOGY}


@pytest.mark.parametrize(("slots", "value", "quality"), [(8, 2, 1), (9, 8 / 3, 3)])
def test_kp_gaps(slots, value, quality):
    kp = np.full(DAYS * 8, 2.0)
    kp[803 : 803 + slots] = np.nan
    series = series_of(flux_with({}), kp)
    assert (set(series.kp[803 : 803 + slots]), series.kp_quality[803]) == ({value}, quality)


def test_monthly_forecasts_are_joined_only_where_no_daily_value_is():
    series = series_of(
        flux_with({(100, DAYS): np.nan}), monthly={95: 500, 109: 120, 139: 150, 250: 90}
    )
    assert series.f107[[95, 104, 109, 124, 139, 250]] == pytest.approx(
        [100, 110, 120, 135, 150, 90]
    )
    assert set(series.f107_quality[100:140]) == {Quality.FORECAST}
    assert set(series.f107_quality[140:250]) == {Quality.CLIMATOLOGY}


def test_a_burst_spreads_neither_into_a_gap_nor_towards_a_monthly_forecast():
    flux = flux_with({(50, 51): 900, (51, 56): np.nan, (99, 100): 900, (100, DAYS): np.nan})
    series = series_of(flux, monthly={120: 100})
    assert set(series.f107) == {100}
    assert np.flatnonzero(series.burst).tolist() == [50, 99]
    assert series_of(flux, remove_bursts=False).f107[50] == 900


def test_forecasts_neither_are_bursts_nor_make_one():
    quality = np.where(np.arange(DAYS) < 100, 0, Quality.FORECAST).astype(np.uint8)
    flux = flux_with({(97, 100): 140, (150, 151): 200})
    assert np.array_equal(series_of(flux, quality=quality).f107[:DAYS], flux)


def test_what_if_values_replace_only_themselves():
    flux = flux_with({(100, 101): 900})
    what_if = WhatIf(
        START + np.timedelta64(100, "D"), np.array([300, np.nan, 400]), np.full((3, 8), np.nan)
    )
    series = series_of(flux, what_if=what_if)
    assert series.f107[99:104].tolist() == [100, 300, 100, 400, 100]
    assert not series.burst.any()
    assert np.array_equal(series.kp, series_of(flux).kp)


@given(
    st.lists(st.tuples(st.integers(1, DAYS), st.integers(1, 70)), max_size=6), st.integers(0, 99)
)
def test_any_gaps_are_filled_within_the_range_of_the_values(gaps, seed):
    flux = np.random.default_rng(seed).uniform(100, 130, DAYS)
    for start, length in gaps:
        flux[start : start + length] = np.nan
    series, known = series_of(flux, monthly={60: 100, 90: 130, 240: 110}), ~np.isnan(flux)
    assert ((series.f107 > 99.999) & (series.f107 < 130.001)).all()
    assert np.array_equal(series.f107[:DAYS][known], flux[known])
    assert np.array_equal(series.f107_quality[:DAYS] == Quality.DEFINITIVE, known)
    assert series.f107_quality.max() == Quality.CLIMATOLOGY

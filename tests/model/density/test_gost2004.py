import math
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rhocube
from rhocube.errors import InputError
from rhocube.model.density import gost2004
from rhocube.model.density.gost_common import days_since_new_year, nearest_level
from rhocube.model.indices.kp import ap_to_kp

DATA = Path(__file__).parents[2] / "data"
LEVELS = [75, 100, 125, 150, 175, 200, 250]
GROUPS = {
    "K0p": gost2004.L,
    "K1p": gost2004.C,
    "K2p": gost2004.D,
    "K3p": gost2004.B,
    "K4p": gost2004.E,
}
# What Tables 6 and 7 demand instead of the printed value, by range, name and F0.
CORRECTIONS = {
    (2, "c0", 175): -31.8428,
    (2, "c0", 250): -147.828,
    (1, "d4", 200): -4.24908e-13,
    (2, "d4", 200): -4.24908e-13,
}
TABLE_1 = [
    -2.53418e-2, -2.44075e-3, 3.08389e-6, 2.90115e-6, -4.99606e-8, 3.36327e-10, -1.0966e-12,
    1.73227e-15, -1.06271e-18,
]  # fmt: skip


def last_digits_off(computed, printed):
    return abs(computed - float(printed)) / 10.0 ** Decimal(printed).as_tuple().exponent


def height_table_errors(reading):
    table = gost2004.coefficient_table(reading)
    errors = {}
    for row in pd.read_csv(DATA / "gost2004_tables4_9.csv", dtype={"printed": str}).itertuples():
        level, h = LEVELS.index(row.f0), float(row.h_km)
        if row.quantity == "rho_night":
            computed = gost2004.night_density(table, level, h)
        else:
            computed = gost2004.height_polynomial(table, level, GROUPS[row.quantity], 4, h)
        errors[row.table, row.h_km, row.f0] = last_digits_off(computed, row.printed)
    return errors


def test_semiannual_factor_has_the_coefficients_of_table_1():
    days = np.linspace(0, 366, 25)
    found = [gost2004.semiannual_factor(day) for day in days]
    np.testing.assert_allclose(found, np.polyval(TABLE_1[::-1], days), rtol=0, atol=1e-11)


@pytest.mark.parametrize(("reading", "changes"), [("printed", {}), ("corrected", CORRECTIONS)])
def test_every_cell_of_tables_2_and_3(reading, changes):
    # The scan has -671937e-4 for c2 of range 2 at F0 = 250; the file restores the decimal point.
    path = DATA / "gost2004_tables2_3.csv"
    cells = pd.read_csv(
        path, index_col=["range", "name"], dtype=dict.fromkeys(map(str, LEVELS), str)
    )
    expected = cells.rename(columns=int).stack().map(float).to_dict() | changes
    found = {
        (span + 1, gost2004._COLUMNS[column], LEVELS[level]): value
        for (level, span, column), value in np.ndenumerate(gost2004.coefficient_table(reading))
    }
    assert found == expected


def test_every_cell_of_tables_4_to_9():
    errors = height_table_errors("corrected")
    assert len(errors) == 2940
    # The standard prints 4.466 for 2.466 here.
    assert errors.pop((7, 780, 125)) == pytest.approx(2000, abs=0.5)
    assert max(errors.values()) < 1
    past_rounding = [cell for cell, error in errors.items() if error > 0.50001]
    assert len(past_rounding) == 18
    assert {(table, f0) for table, _, f0 in past_rounding} == {(5, 250), (6, 150)}


def test_the_printed_coefficients_miss_the_tables_in_three_places():
    missed = {(table, f0) for (table, _, f0), e in height_table_errors("printed").items() if e > 1}
    assert missed == {(6, 175), (6, 250), (7, 200), (7, 125)}


def test_every_cell_of_tables_10_and_11():
    table = gost2004.coefficient_table("corrected")
    rows = pd.read_csv(DATA / "gost2004_tables10_11.csv", dtype={"printed": str})
    assert len(rows) == 308
    for row in rows.itertuples():
        column = gost2004.DAILY_KP if row.table == 10 else gost2004.KPP
        computed = gost2004.geomagnetic_factor(table, LEVELS.index(row.f0), column, row.kp)
        assert last_digits_off(computed, row.printed) <= 0.5001, row


@pytest.fixture(scope="module")
def end_to_end():
    return pd.read_csv(DATA / "gost2004_end_to_end.csv")


def test_drivers_from_the_index_history(end_to_end):
    found = rhocube.drivers(end_to_end.time)
    for name in ("f107", "f81", "kp", "kpp"):
        np.testing.assert_allclose(found[name], end_to_end[name], rtol=1e-6)


@pytest.mark.parametrize(
    ("geomagnetic", "column"), [("3-hourly", "density_3hourly"), ("daily", "density_daily")]
)
def test_density_from_the_index_history(end_to_end, geomagnetic, column):
    place = end_to_end.latitude_deg, end_to_end.longitude_deg, end_to_end.altitude_km
    found = rhocube.density(end_to_end.time, *place, geomagnetic=geomagnetic)
    np.testing.assert_allclose(found, end_to_end[column], rtol=1e-4)


def test_the_floor_lifts_the_bracket_and_none_leaves_it_bare(end_to_end):
    arguments = [end_to_end[name] for name in end_to_end.columns[:4]]
    bracket = end_to_end.bracket_3hourly_unfloored
    assert (bracket < 0.25).any()
    ratio = rhocube.density(*arguments, floor=None) / rhocube.density(*arguments)
    np.testing.assert_allclose(ratio, bracket / np.maximum(bracket, 0.25), atol=2e-4)


@pytest.mark.parametrize(
    ("altitude", "expected"),
    [
        (0, 1.228),
        (10, 1.228 * math.exp(-0.90764 - 0.20452)),
        (20, 9.013e-2),
        (50, 9.013e-2 * math.exp(-0.16739 * 30 + 6.2669e-4 * 900)),
        (60, 3.104e-4),
        (80, 3.104e-4 * math.exp(-0.137 * 20 - 7.8653e-4 * 400)),
        (100, 3.66e-7),
        (119, 3.66e-7 * math.exp(-0.18553 * 19 + 1.5397e-3 * 361)),
    ],
)
def test_clause_a4_below_120_km(altitude, expected):
    found = rhocube.density(["2003-10-30", "2009-01-01T12"], [0, 70], [0, 100], altitude)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_120_km_itself_uses_formula_1():
    quiet, stormy = rhocube.density("2020-01-01", 0, 0, 120, f107=150, f81=150, kp=[0, 9])
    assert quiet != stormy


def test_ap_to_kp_follows_table_a1():
    table = pd.read_csv(DATA / "gost2004_kp_ap.csv")
    np.testing.assert_allclose(ap_to_kp(table.ap), table.kp, atol=5e-5)
    assert ap_to_kp(350) == pytest.approx(8 + 5 / 6)


@pytest.mark.parametrize(
    ("f81", "f0"),
    [(60, 75), (87.5, 75), (87.51, 100), (187.5, 175), (213, 200), (225, 200), (225.1, 250)],
)
def test_f0_is_the_nearest_level_and_the_lower_on_a_tie(f81, f0):
    assert LEVELS[nearest_level(float(f81))] == f0


def test_day_of_year_counts_from_new_year_with_the_fraction():
    new_years = pd.date_range("1900", "2199", freq="YS", unit="us")
    tick = pd.Timedelta(1, "us")
    times = new_years.append([new_years[1:] - tick, new_years + pd.Timedelta(hours=1500)])
    expected = times.day_of_year - 1 + (times - times.normalize()) / pd.Timedelta(days=1)
    np.testing.assert_allclose(days_since_new_year(times.asi8.copy()), expected, atol=1e-9)


def test_an_f81_that_would_turn_density_negative_is_refused():
    with pytest.raises(InputError, match="f81 = 30 is too low"):
        rhocube.density("2020-01-01", 0, 0, 600, f107=30, f81=30, kp=2)

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocube import reference_atmosphere, seasonal_atmosphere, standard_atmosphere
from rhocube.api.atmospheres.reference import (
    barometric_altitude,
    to_geometric_altitude,
    to_geopotential_height,
)
from rhocube.errors import InputError

P835_COLUMNS = {"temperature": "T_K", "pressure": "P_hPa", "vapour_density": "rho_w_g_m3"}
GOST_COLUMNS = {
    "temperature": "T_K",
    "pressure": "p_Pa",
    "density": "rho_kg_m3",
    "gravity": "g_m_s2",
    "speed_of_sound": "a_m_s",
    "dynamic_viscosity": "mu_Pa_s",
}


def table(name):
    return pd.read_csv(Path(__file__).parents[2] / "data" / "atmospheres" / f"{name}.csv")


def assert_matches(result, rows, columns, rtol):
    for name, column in columns.items():
        assert_allclose(result[name], rows[column], rtol=rtol, err_msg=name)


def test_annex_1_gives_all_of_the_itu_validation_rows():
    rows = table("p835_annex1_itu_validation")
    assert len(rows) == 922
    assert_matches(reference_atmosphere(rows.Z_km), rows, P835_COLUMNS, 1e-9)


def test_annex_1_at_its_joints_and_the_vapour_floor():
    rows = table("p835_annex1")
    assert 85.99998 in rows.Z_km.values
    columns = P835_COLUMNS | {"vapour_pressure": "e_hPa"}
    assert_matches(reference_atmosphere(rows.Z_km), rows, columns, 1e-9)


def test_moist_air_is_lighter_as_its_virtual_temperature_says():
    air = reference_atmosphere(0)
    assert air.dry_pressure == pytest.approx(1013.25 - 9.97288878634)
    assert air.density == pytest.approx(1.225 * (1 - 0.378 * 9.97289 / 1013.25), rel=1e-5)


def test_every_height_has_a_value():
    altitude = np.r_[np.linspace(0, 100, 50_001), np.linspace(85.9999, 86.0001, 201)]
    for air in (reference_atmosphere(altitude), seasonal_atmosphere(altitude, 50, "winter")):
        assert np.isfinite(air.to_dataarray()).all()
        assert (air.density > 0).all()


@pytest.mark.parametrize("hemisphere", [1, -1])
def test_annex_2_profiles_and_the_latitudes_between(hemisphere):
    rows = table("p835_annex2")
    band, _, season = rows.profile.str.partition("_").T.values
    latitude = hemisphere * pd.Series(band).map({"low": 15, "mid": 45, "high": 60})
    air = seasonal_atmosphere(rows.Z_km, latitude, np.where(band == "low", "autumn", season))
    assert_matches(air, rows, P835_COLUMNS, 1e-9)

    rows = table("p835_annex2_latitude")
    air = seasonal_atmosphere(rows.Z_km, hemisphere * rows.lat_deg, rows.season)
    assert_matches(air, rows, P835_COLUMNS, 1e-9)


def test_gost_4401_gives_the_published_rows():
    rows = table("gost4401_table_rows")
    air = standard_atmosphere(rows.h_m / 1000)
    assert_matches(air, rows, GOST_COLUMNS, 1.5e-4)  # NaN over 80 km, where the table is blank
    low = (rows.h_m <= 80_000).values
    assert_matches(air.isel(altitude=low), rows[low], {"pressure": "p_Pa"}, 1e-5)
    listed = rows.M_kg_kmol.notna().values
    assert_allclose(air.molar_mass[listed], rows.M_kg_kmol[listed], atol=0.006)


def pieces(name):
    """Each row of a fit, with heights in km from just over its lower end to its upper end."""
    rows = table(name)
    for bottom, (_, row) in zip([120, *rows.up_to_km[:-1]], rows.iterrows(), strict=True):
        yield row, np.linspace(bottom + 1e-6, row.up_to_km, 5)


def test_gost_4401_molar_mass_in_every_piece_above_120_km():
    for row, altitude in pieces("gost4401_molar_mass_fit"):
        expected = sum(row[f"B{i}"] * (1000 * altitude) ** i for i in range(4))
        assert_allclose(standard_atmosphere(altitude).molar_mass, expected, rtol=1e-11)


def test_gost_4401_number_density_in_every_piece_above_120_km():
    for row, altitude in pieces("gost4401_number_density_fit"):
        expected = 10**row.m * sum(row[f"A{i}"] * (1000 * altitude) ** i for i in range(5))
        air = standard_atmosphere(altitude)
        per_m3 = air.pressure * 602.257e24 / (8314.32 * air.temperature)
        assert_allclose(per_m3, expected, rtol=1e-10)


def test_gost_4401_by_either_height():
    rows = table("gost4401")
    columns = GOST_COLUMNS | {"kinematic_viscosity": "nu_m2_s"}
    columns["thermal_conductivity"] = "lambda_W_m_K"
    by_altitude = standard_atmosphere(rows.h_m / 1000)
    assert_matches(by_altitude, rows, columns, 1e-7)
    assert_allclose(by_altitude.geopotential_height, rows.H_m / 1000, rtol=1e-10)
    by_geopotential = standard_atmosphere(
        geopotential_height=by_altitude.geopotential_height.values
    )
    assert_matches(by_geopotential, rows, columns, 1e-7)
    assert_allclose(by_geopotential.altitude, rows.h_m / 1000, rtol=1e-10)


@given(st.floats(-2, 1200))
def test_heights_convert_both_ways(altitude):
    height = to_geopotential_height(altitude)
    assert height == pytest.approx(altitude / (1 + altitude / 6356.766))
    assert to_geometric_altitude(height) == pytest.approx(altitude, abs=1e-9)


def test_one_height_is_not_taken_for_the_other():
    geopotential, geometric = to_geopotential_height([11.0]), to_geometric_altitude([11.0])
    for function in (standard_atmosphere, reference_atmosphere, to_geopotential_height):
        with pytest.raises(InputError, match="labelled geopotential"):
            function(geopotential)
    with pytest.raises(InputError, match="labelled geometric"):
        standard_atmosphere(geopotential_height=geometric)
    assert standard_atmosphere(geometric).temperature == pytest.approx(216.65)


def test_barometric_altitude_of_the_published_pressures():
    rows = table("gost4401_table_rows")
    error_km = abs(barometric_altitude(rows.p_Pa).altitude.values - rows.h_m / 1000)
    assert error_km[rows.h_m <= 80_000].max() < 1e-4
    assert error_km.max() < 0.06


def test_barometric_altitude_inverts_pressure_through_all_layers():
    altitude = np.linspace(-2, 1200, 12_021)
    found = barometric_altitude(standard_atmosphere(altitude).pressure.values).altitude.values
    repeated = np.isin(altitude.round(1), [250.1, 350.1, 1000.1])  # where pressure steps up
    assert_allclose(found[~repeated], altitude[~repeated], atol=1e-7)
    assert (found <= altitude + 1e-7).all()
    in_the_step = 0.997 * standard_atmosphere(120).pressure
    assert barometric_altitude(in_the_step).altitude == pytest.approx(120)


def test_relative_barometric_altitude_is_an_altimeters():
    def geopotential_km(pressure):
        return 288.15 / 6.5 * (1 - (pressure / 101325) ** (0.0065 * 287.05287 / 9.80665))

    found = barometric_altitude([70_000, 99_500], reference_pressure=99_500)
    assert_allclose(found.geopotential_height, [geopotential_km(7e4) - geopotential_km(99_500), 0])
    assert found.altitude[0] > found.geopotential_height[0]


FUNCTIONS = [
    reference_atmosphere,
    standard_atmosphere,
    barometric_altitude,
    lambda x: seasonal_atmosphere(x, 50, "Summer"),
    lambda x: seasonal_atmosphere(5, x, "winter"),
]


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.filterwarnings("error")
def test_shapes_units_and_nan(function):
    result = function([[5, np.nan], [7, 9]])
    for variable in result.data_vars.values():
        assert variable.isnull().values.tolist() == [[False, True], [False, False]]
    assert all(variable.attrs["units"] for name, variable in result.items())
    assert function(5).sizes == {}
    assert list(function([]).sizes.values()) == [0]


def test_dimensions_are_named_for_their_arguments():
    assert seasonal_atmosphere([[1], [2]], [10, 20, 30], "winter").sizes == {
        "altitude": 2,
        "latitude": 3,
    }
    assert seasonal_atmosphere([1, 2], [10, 20], "winter").sizes == {"point": 2}
    station = xr.DataArray([10.0, 50.0], coords={"station": ["a", "b"]})
    air = seasonal_atmosphere(xr.DataArray([1, 2, 3], dims="z"), station, "winter")
    expected = seasonal_atmosphere(3, 50, "winter").pressure.item()
    assert air.pressure.sel(station="b").isel(z=2) == expected


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: reference_atmosphere(100.5), "altitude 100.5 is outside 0 to 100 km"),
        (lambda: reference_atmosphere("high"), "must be a number"),
        (lambda: reference_atmosphere(xr.DataArray(5, attrs={"units": "m"})), "must be in km"),
        (lambda: seasonal_atmosphere(1, 91, "summer"), "latitude 91 is outside"),
        (lambda: seasonal_atmosphere(1, 50, "monsoon"), "no season 'monsoon'"),
        (lambda: seasonal_atmosphere(1, [0, -16], "spring"), "no spring at latitude -16"),
        (lambda: seasonal_atmosphere([1, 2], [1, 2, 3], "winter"), "do not broadcast"),
        (lambda: seasonal_atmosphere(np.ones((10**5, 1)), np.ones(10**4), "winter"), "limit"),
        (lambda: standard_atmosphere(-3), "outside -2 to 1200 km"),
        (lambda: standard_atmosphere(1, geopotential_height=1), "either"),
        (lambda: barometric_altitude(0), "pressure 0 is outside"),
        (lambda: barometric_altitude(reference_atmosphere(5).pressure), "in Pa, but .* in hPa"),
    ],
)
def test_a_mistake_is_named(call, reason):
    with pytest.raises(InputError, match=reason):
        call()

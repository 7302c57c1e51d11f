import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rhocube import open_p835_maps, seasonal_atmosphere, site_atmosphere
from rhocube.api.atmospheres.p835_maps import write_synthetic_p835_maps
from rhocube.errors import InputError
from tests.storage.p835 import handmade

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    return open_p835_maps(handmade.write_part(tmp_path_factory.mktemp("maps")))


def values(air):
    return air.to_dataarray().values


@given(st.floats(-90, 90), st.floats(-360, 360), st.floats(5, 40))
def test_each_corner_in_height_and_then_bilinearly(maps, latitude, longitude, altitude):
    south, west = min(latitude // 10 * 10, 80), longitude // 10 * 10
    v, u = (latitude - south) / 10, (longitude - west) / 10
    warmth = sum(
        (u if east else 1 - u) * (v if north else 1 - v)
        * handmade.warmth_k(south + north, west + east, 0)
        for north in (0, 10)
        for east in (0, 10)
    )  # fmt: skip
    air = site_atmosphere(maps, latitude, longitude, altitude)
    assert air.temperature == pytest.approx(280 - altitude + warmth, rel=1e-6)
    assert air.pressure == pytest.approx((1000 + latitude / 9) * np.exp(-altitude / 7), rel=1e-6)
    assert air.vapour_density == pytest.approx(10 * np.exp(-altitude / 2), rel=1e-5, abs=0)


def test_many_sites_equal_each_alone(maps):
    sites = np.random.default_rng(0).uniform((-90, -180, 0), (90, 360, 85), (100_000, 3))
    together = site_atmosphere(maps, *sites.T)
    assert together.sizes == {"point": 100_000}
    for i in (0, 1, 500, 99_999):
        np.testing.assert_array_equal(
            values(together)[:, i], values(site_atmosphere(maps, *sites[i]))
        )


def test_vapour_is_linear_next_to_a_dry_level(maps):
    profile = handmade.profiles(0.0, 0.0)
    wet, dry = handmade.DRY_FROM_LEVEL - 1, handmade.DRY_FROM_LEVEL
    air = site_atmosphere(maps, 0, 0, [profile["height"][wet : dry + 1].mean(), 60])
    assert_allclose(air.vapour_density, [profile["vapour_density"][wet] / 2, 0], rtol=1e-4)


def test_the_date_line_and_both_conventions_agree(maps):
    air = values(site_atmosphere(maps, 12, [180, -180, 180 - 1e-9, np.nextafter(180, 0)], 7))
    assert_allclose(air, air[:, :1].repeat(4, axis=1), rtol=1e-8)
    assert_allclose(*(values(site_atmosphere(maps, 12, x, 7)) for x in ([287.5, 360], [-72.5, 0])))


@pytest.mark.parametrize(("latitude", "ground_km"), [(90, 0), (-90, 2.8)])
def test_a_pole_is_one_place(maps, latitude, ground_km):
    air = site_atmosphere(maps, latitude, [-180, -3, 0, 77, 360], ground_km)
    assert_allclose(air.temperature, 280 - ground_km + latitude / 10, rtol=1e-6)
    assert_allclose(air.surface_altitude, ground_km, atol=1e-6)


def test_there_is_no_air_under_the_ground_or_over_the_top(maps):
    air = site_atmosphere(maps, 30, 90, [-0.5, 4.999, 5, 80, 80.001, 100])
    for name in set(air) - {"surface_altitude"}:
        assert air[name].notnull().values.tolist() == [False, False, True, True, False, False]
    assert (air.surface_altitude == 5).all()


def test_on_a_slope_the_higher_corner_is_carried_down(maps):
    ground_km = (5 + handmade.ground_km(20, 90)) / 2
    air = site_atmosphere(maps, 25, 90, [ground_km - 0.001, 3])
    assert_allclose(air.surface_altitude, ground_km, rtol=1e-6)
    assert air.pressure[0].isnull()

    summit_k, valley_k = 275 + handmade.warmth_k(30, 90, 0), 277 + handmade.warmth_k(20, 90, 0)
    sunk_hpa = (1000 + 30 / 9) * np.exp(-5 / 7) * (1 + 13 / summit_k) ** (34.1632 / 6.5)
    assert air.temperature[1] == pytest.approx((summit_k + 13 + valley_k) / 2, rel=1e-6)
    valley_hpa = (1000 + 20 / 9) * np.exp(-3 / 7)
    assert air.pressure[1] == pytest.approx((sunk_hpa + valley_hpa) / 2, rel=1e-6)


def test_nan_in_gives_nan_out(maps):
    air = site_atmosphere(maps, [np.nan, 1, 1, 1], [1, np.nan, 1, 1], [9, 9, np.nan, 9])
    assert air.density.notnull().values.tolist() == [False, False, False, True]
    assert site_atmosphere(maps, np.nan, 0, 9).density.isnull()
    assert site_atmosphere(maps, [], [], []).sizes == {"point": 0}


def test_a_region_of_the_maps_serves_its_own_sites(maps):
    region = maps.sel(latitude=slice(40, 60), longitude=slice(-20, 40)).load()
    site = [40, 55.7, 60], [340, 37.6, 40], 3
    xr.testing.assert_identical(site_atmosphere(region, *site), site_atmosphere(maps, *site))
    with pytest.raises(InputError, match="latitude 61 is outside these maps"):
        site_atmosphere(region, 61, 0, 3)


def test_a_mistake_is_named(maps):
    for arguments, reason in (
        ((maps, 91, 0, 1), "latitude 91 is outside -90 to 90"),
        ((maps, 0, 361, 1), "longitude 361 is outside"),
        ((maps, 0, 0, 5000), "altitude 5000 is outside -1 to 100 km"),
        ((maps.drop_vars("height"), 0, 0, 1), "need height"),
        ((maps.isel(level=slice(None, None, -1)), 0, 0, 1), "rising level"),
    ):
        with pytest.raises(InputError, match=reason):
            site_atmosphere(*arguments)


def test_synthetic_maps_follow_annex_2_and_say_what_they_are(tmp_path):
    path = write_synthetic_p835_maps(tmp_path / "maps", periods=["jan", 7], step_degrees=10)
    assert sorted(p.name for p in path.glob("s*")) == ["synthetic-part01", "synthetic-part07"]
    maps = open_p835_maps(path)
    assert maps.file_order == "level from the top, then latitude from -90, then longitude from -180"
    air = site_atmosphere(maps, [50, -50], -150, 5)
    assert "SYNTHETIC" in air.source
    assert air.temperature.dims == ("period", "latitude")
    expected = seasonal_atmosphere(5, 50, [["winter", "summer"], ["summer", "winter"]])
    assert_allclose(air.pressure, expected.pressure, rtol=1e-4)

    at_ground = site_atmosphere(maps, 33, 88, site_atmosphere(maps, 33, 88, 0).surface_altitude)
    assert ((at_ground.pressure > 500) & (at_ground.pressure < 650)).values.tolist() == [True] * 2


def test_the_writer_replaces_only_its_own(tmp_path):
    other = tmp_path / "synthetic-part01" / "P.bin"
    other.parent.mkdir()
    other.write_text("precious")
    for options, reason in (
        ({"periods": 1}, "not synthetic maps"),
        ({"periods": 14}, "no period 14"),
        ({"periods": []}, "at least one period"),
        ({"step_degrees": 7}, "divide 180"),
    ):
        with pytest.raises(InputError, match=reason):
            write_synthetic_p835_maps(tmp_path, **options)
    assert other.read_text() == "precious"

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocube import earth
from rhocube.errors import InputError

ELLIPSOIDS = st.sampled_from([earth.WGS84, earth.PZ90, earth.KRASOVSKY])
PLACES = st.tuples(st.floats(-89.9, 89.9), st.floats(-179.9, 179.9), st.floats(-10, 2000))


@pytest.mark.parametrize(
    ("ellipsoid", "polar_m"),
    [(earth.WGS84, 6356752.3142), (earth.PZ90, 6356751.3618), (earth.KRASOVSKY, 6356863.019)],
)
def test_polar_radii_are_the_published_ones(ellipsoid, polar_m):
    assert 1000 * ellipsoid.polar_radius_km == pytest.approx(polar_m, abs=1e-3)


def test_krasovsky_has_the_corrected_constants():
    assert earth.KRASOVSKY.flattening == pytest.approx(0.00335233, abs=5e-9)
    assert earth.KRASOVSKY.eccentricity == pytest.approx(0.081813334, abs=5e-10)
    assert earth.KRASOVSKY.second_eccentricity == pytest.approx(0.082088522, abs=5e-10)


@given(PLACES, ELLIPSOIDS)
def test_earth_fixed_position_follows_the_reduced_latitude(place, ellipsoid):
    latitude, longitude = np.radians(place[:2])
    a, b = ellipsoid.equatorial_radius_km, ellipsoid.polar_radius_km
    reduced = math.atan(b / a * math.tan(latitude))
    from_axis = a * math.cos(reduced) + place[2] * math.cos(latitude)
    z = b * math.sin(reduced) + place[2] * math.sin(latitude)
    expected = [from_axis * math.cos(longitude), from_axis * math.sin(longitude), z]
    assert earth.geodetic_to_earth_fixed(*place, ellipsoid) == pytest.approx(expected, abs=1e-8)


@given(PLACES, ELLIPSOIDS)
def test_coordinates_convert_both_ways(place, ellipsoid):
    position = earth.geodetic_to_earth_fixed(*place, ellipsoid)
    central = earth.geodetic_to_geocentric(*place, ellipsoid)
    assert earth.earth_fixed_to_geodetic(position, ellipsoid) == pytest.approx(place, abs=1e-7)
    assert earth.geocentric_to_geodetic(*central, ellipsoid) == pytest.approx(place, abs=1e-7)
    assert earth.geocentric_to_earth_fixed(*central) == pytest.approx(position, abs=1e-8)


def test_geocentric_latitude_on_the_surface():
    latitude = np.linspace(-89, 89, 1781)
    found = earth.geodetic_to_geocentric(latitude, 0, 0, earth.KRASOVSKY).latitude_deg
    tangent = (1 - 0.081813334**2) * np.tan(np.radians(latitude))
    assert found == pytest.approx(np.degrees(np.arctan(tangent)), abs=1e-8)
    assert 3600 * (latitude - found).max() == pytest.approx(11 * 60 + 32.6, abs=0.05)


def test_poles_and_longitudes_past_180():
    assert earth.earth_fixed_to_geodetic([0, 0, -6400]) == pytest.approx((-90, 0, 43.2476858))
    assert earth.geodetic_to_geocentric(10, 350, 0).longitude_deg == pytest.approx(-10)


def test_navigators_latitude_rule():
    shift = 519 / 3600
    assert earth.geodetic_to_navigator([-45, 0, 15, 90]) == pytest.approx(
        [-45 + shift, 0, 15 - shift / 2, 90]
    )
    assert earth.navigator_to_geodetic(45) == pytest.approx(45 + shift)
    latitude = np.linspace(-90, 90, 721)
    error = earth.navigator_to_geodetic(earth.geodetic_to_navigator(latitude)) - latitude
    assert 3600 * abs(error).max() == pytest.approx(1.3, abs=0.05)


def test_sphere_radii_preserve_what_they_are_named_for():
    radii, e = earth.SPHERE_RADII_KM, earth.KRASOVSKY.eccentricity
    authalic = 6378.245 * math.sqrt((1 + (1 - e * e) * math.atanh(e) / e) / 2)
    assert radii["equal-area"] == pytest.approx(authalic, abs=1e-3)
    assert radii["normals"] * math.radians(1 / 60) == pytest.approx(1.852, abs=1e-6)
    assert radii["central"] == earth.KRASOVSKY.equatorial_radius_km
    assert 2 * math.pi * earth.MEAN_RADIUS_KM == pytest.approx(40030, abs=0.5)

    latitude = np.linspace(0, 89, 891)
    ellipsoid = earth.geodetic_to_earth_fixed(latitude, 0, 0, earth.KRASOVSKY)
    sphere = earth.geocentric_to_earth_fixed(
        earth.geodetic_to_navigator(latitude), 0, radii["equidistant"]
    )
    steps = [np.linalg.norm(np.diff(points, axis=0), axis=1) for points in (sphere, ellipsoid)]
    assert steps[0] == pytest.approx(steps[1], rel=8.6e-4)
    assert sphere[:, 0] == pytest.approx(ellipsoid[:, 0], rel=8.6e-4)


def test_gravity_falls_with_height_as_in_gost_4401():
    assert earth.gravity([0, 10, 50, 6356.766]) == pytest.approx(
        [9.80665, 9.7759, 9.6542, 9.80665 / 4], abs=5e-5
    )


def test_centrifugal_part():
    assert earth.centrifugal_acceleration([0, 90]) == pytest.approx([0.0339157, 0], abs=1e-7)
    geostationary = 398600.4418e9 / 42164.17e3**2
    assert earth.centrifugal_acceleration(0, 35786.035) == pytest.approx(geostationary, rel=1e-6)


def test_magnetic_components():
    field = earth.magnetic_components(50_000, 60, -30)
    assert field == pytest.approx((12_500 * 3**0.5, -12_500, 25_000 * 3**0.5))
    assert field.horizontal == pytest.approx(25_000)


@given(st.floats(1, 7e4), st.floats(-89, 89), st.floats(-179, 179))
def test_magnetic_elements_come_back(intensity, inclination, declination):
    field = earth.magnetic_components(intensity, inclination, declination)
    expected = (intensity, inclination, declination)
    assert earth.magnetic_elements(*field) == pytest.approx(expected, abs=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize(
    "convert",
    [
        lambda *xyz: earth.earth_fixed_to_geodetic(np.stack(xyz, -1)),
        lambda *xyz: earth.earth_fixed_to_geocentric(np.stack(xyz, -1)),
        lambda *place: earth.geodetic_to_earth_fixed(*place).T,
        lambda *place: earth.geocentric_to_earth_fixed(*place).T,
        earth.magnetic_components,
        earth.magnetic_elements,
    ],
)
def test_nan_in_gives_nan_out(convert, column):
    arguments = np.full((3, 2), 50.0)
    arguments[column, 1] = np.nan
    assert np.isnan(convert(*arguments)).tolist() == [[False, True]] * 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: earth.geodetic_to_earth_fixed(91, 0, 0), "latitude 91 is outside -90 to 90"),
        (lambda: earth.geodetic_to_earth_fixed([1, 2], [1, 2, 3], 0), "do not broadcast"),
        (lambda: earth.earth_fixed_to_geodetic([1, 2]), "x, y and z"),
        (lambda: earth.geocentric_to_geodetic(0, 0, -1), "radius -1"),
        (lambda: earth.magnetic_components(-1, 0, 0), "intensity -1"),
        (lambda: earth.Ellipsoid("mine", 6378, 298.3), "such as 1 / 298.3"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()

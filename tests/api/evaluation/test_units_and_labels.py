import subprocess
import sys

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import rhocube
from rhocube import density, drag, earth
from rhocube.cli import main
from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.orbits import Span

pytestmark = pytest.mark.filterwarnings("error::rhocube.errors.RhocubeWarning")

T = "2024-05-11T03:00"
LAT = xr.DataArray([0, 30, 60], dims="lat", coords={"lat": [0, 30, 60]})
ALT = xr.DataArray([300, 400, 500], dims="alt")
POSITION, VELOCITY = [6778.137, 0, 0], [0, 4.76, 6.01]
PLACE = {"altitude": 400, "latitude": 0, "longitude": 0}
TIMES = pd.date_range("2024-05-11", periods=4, freq="6h")


def test_density_converts_units():
    assert_allclose(density(T, 55.7 * u.deg, 37.6 * u.deg, 400 * u.km), 7.917e-12, rtol=1e-4)
    assert_allclose(density(T, 0, 0, xr.DataArray([1200.0], attrs={"units": "m"})), 1.10, rtol=5e-3)
    assert density(T, 0, 0, 400, f107=1.5e6 * u.Jy) == density(T, 0, 0, 400, f107=150)
    with pytest.raises(InputError, match="labelled geopotential"):
        density(T, 0, 0, rhocube.to_geopotential_height(400))


def test_own_outputs_are_taken_back():
    cube = rhocube.open_virtual(T, T, altitude=[300, 400], latitude=[0, 30], longitude=[5, 9])
    found = density(cube.time, cube.latitude, cube.longitude, cube.altitude, labelled=True)
    assert_allclose(found.transpose(*cube.density.dims), cube.density, rtol=1e-5)
    given = density(T, 0, 0, 400, f107=cube.f107, f81=cube.f81)
    assert_allclose(given, density(T, 0, 0, 400))
    assert drag.acceleration(POSITION, VELOCITY, cube.density, 0.004).shape == (1, 2, 2, 2, 3)


def test_dataarrays_broadcast_by_name():
    expected = density(T, [[0], [30], [60]], 0, [300, 400, 500])
    found = density(T, LAT, 0, ALT)
    assert type(found) is np.ndarray
    assert_array_equal(found, expected)
    # An array with every dimension sets their order.
    assert_array_equal(density(T, LAT, 0, ALT + 0 * LAT), expected.T)
    assert_array_equal(density(T, LAT, 0, ALT + 0 * LAT, labelled=True), expected.T)
    assert_array_equal(density(T, xr.DataArray([0]), 0, xr.DataArray(ALT.values)), expected[0])
    with pytest.raises(InputError, match="share coordinates"):
        density(T, LAT, LAT[::-1], 400)


def test_labelled_density():
    found = density(T, LAT, 0, (1000 * ALT).assign_attrs(units="m"), ap=15, labelled=True)
    assert (found.dims, found.units, found.altitude.units) == (("lat", "alt"), "kg m-3", "km")
    assert found.altitude.values.tolist() == [300, 400, 500]
    assert found.sel(lat=30)[1] == density(T, 30, 0, 400, kp=3)
    assert density(TIMES, 0, 0, [[300], [400]], labelled=True).dims == ("altitude", "time")
    assert density(T, 0, 0, 400, labelled=True).time == np.datetime64(T)


def test_drag_and_earth_broadcast_by_name():
    expected = earth.geodetic_to_earth_fixed([[0], [30], [60]], 0, [300, 400, 500])
    assert_array_equal(earth.geodetic_to_earth_fixed(LAT, 0, ALT), expected)
    assert earth.centrifugal_acceleration(LAT, ALT).shape == (3, 3)
    assert drag.coefficient(drag.Box((1, 1, 1)), ALT, attack=LAT).cx.shape == (3, 3)
    position = xr.DataArray(expected[:, 0].T[::-1], {"c": list("zyx")}, ("c", "lat"))
    assert_allclose(earth.earth_fixed_to_geodetic(position).latitude_deg, LAT, atol=1e-7)
    assert_array_equal(
        drag.acceleration(position, VELOCITY, 1e-14 * ALT, 0.004),
        drag.acceleration(expected[:, :1], VELOCITY, 1e-14 * ALT.values, 0.004),
    )


def test_series_with_other_indexes_get_a_warning():
    first, second = pd.Series([1.0, 2]), pd.Series([3.0, 4], index=[1, 0])
    assert_array_equal(density(T, first, first, 400), density(T, [1, 2], [1, 2], 400))
    table = pd.DataFrame({"time": TIMES[:2], **PLACE})
    for call in (
        lambda: density(T, first, second, 400),
        lambda: earth.geodetic_to_geocentric(first, second, 0),
        lambda: drag.coefficient(drag.Box((1, 1, 1)), 400, attack=first, mass_kg=second),
        lambda: rhocube.seasonal_atmosphere(first, second, "summer"),
        lambda: rhocube.fly_through(table, kp=second),
        lambda: rhocube.cube(TIMES, **PLACE, kp=pd.Series(3.0, TIMES[::-1])),
    ):
        with pytest.warns(RhocubeWarning, match="differ"):
            call()


def test_drag_and_earth_convert_units():
    assert drag.Box((34, 10, 10) * u.cm) == drag.Box((0.34, 0.1, 0.1))
    turned = drag.Cone(5 * u.mm, 1, position_m=(0, 0, 5 * u.cm), roll_deg=np.pi * u.rad)
    assert turned == drag.Cone(0.005, 1, position_m=(0, 0, 0.05), roll_deg=180)
    assert drag.Mesh(np.eye(3) * u.cm, [[0, 1, 2]]).facets.triangles_m.max() == 0.01
    body = drag.Satellite([drag.Box((1, 1, 1))], mass_kg=4000 * u.g)
    found = drag.coefficient(
        body, 4e5 * u.m, speed_km_s=7500 * u.m / u.s, direction=(1, 0, 0) * u.m
    )
    assert found == drag.coefficient(body.parts[0], 400, speed_km_s=7.5, mass_kg=4)
    assert_allclose(
        drag.acceleration([6778137, 0, 0] * u.m, [0, 4760, 6010] * u.m / u.s, 3e-12, 0.004),
        drag.acceleration(POSITION, VELOCITY, 3e-12, 0.004),
    )
    assert earth.Ellipsoid("sphere", 6371000 * u.m, 0).polar_radius_km == 6371
    assert_allclose(earth.magnetic_elements(3 * u.uT, 4000 * u.nT, 0).intensity, 5000)


def test_other_functions_convert_units():
    assert rhocube.standard_atmosphere(11000 * u.m).equals(rhocube.standard_atmosphere(11))
    assert rhocube.deviation_limits(4e5 * u.m, "high") == rhocube.deviation_limits(400, "high")
    cube = rhocube.open_virtual(*TIMES[:2], step_minutes=2 * u.h, altitude=[4e5] * u.m)
    assert (cube.time.size, cube.altitude.item()) == (4, 400)
    assert Span.parse(None, None, 0.5 * u.min).step == np.timedelta64(30, "s")


def test_metres_are_refused_in_drag():
    for position, velocity in (([6778137, 0, 0], VELOCITY), (POSITION, [0, 4760, 6010])):
        for earth_fixed in (False, True):
            with pytest.raises(InputError, match="metres"):
                drag.acceleration(position, velocity, 3e-12, 0.004, earth_fixed=earth_fixed)
        with pytest.raises(InputError, match="metres"):
            drag.velocity_through_air(position, velocity)


@pytest.mark.parametrize(
    "call",
    [
        lambda: drag.Box((340, 100, 100)),
        lambda: drag.Sphere(500),
        lambda: drag.Cylinder(50, 340),
        lambda: drag.coefficient(drag.Box((34, 10, 10)), 400, mass_kg=4),
        lambda: drag.velocity_through_air([1.06, 0, 0], VELOCITY),
        lambda: earth.earth_fixed_to_geodetic([6778137, 0, 0]),
        lambda: earth.earth_fixed_to_geodetic([1.06, 0, 0]),
        lambda: earth.geocentric_to_earth_fixed(0, 0, 6778137),
        lambda: earth.gravity(400_000),
        lambda: earth.Ellipsoid("WGS 84", 6378137, 1 / 298.257),
    ],
)
def test_a_slip_of_unit_gets_a_warning(call):
    with pytest.warns(RhocubeWarning, match="metres|km"):
        call()


def test_a_tether_and_the_moon_get_no_warning():
    assert drag.Cylinder(0.001, 20_000).length_m == 20_000
    assert earth.earth_fixed_to_geocentric([384_400, 0, 0]).radius_km == 384_400


def test_ap_stands_for_kp():
    table = pd.DataFrame({"time": TIMES, **PLACE})
    for call in (
        lambda **given: density(T, 0, 0, 400, **given),
        lambda **given: rhocube.cube(T, **PLACE, **given),
        lambda **given: rhocube.fly_through(table, **given).density,
        lambda **given: rhocube.open_virtual(T, T, **PLACE, **given).density,
    ):
        assert_array_equal(call(ap=27), call(kp=4))  # Table A.1
        with pytest.raises(InputError, match="either kp or ap"):
            call(ap=27, kp=4)


def test_the_point_command_takes_ap(capsys):
    with pytest.raises(SystemExit):
        main(f"point --time {T} --lat 0 --lon 0 --alt 400 --ap 27".split())
    header, row = (line.split(",") for line in capsys.readouterr().out.splitlines())
    assert row[header.index("kp")] == "4"


@pytest.mark.parametrize("given", [{"f107": 200}, {"f107": 90, "f81": 99, "kp": [1, np.nan, 5, 9]}])
def test_the_virtual_cube_takes_drivers_as_cube_does(given):
    virtual = rhocube.open_virtual(TIMES[0], TIMES[-1], step_minutes=360, **PLACE, **given)
    expected = rhocube.cube(TIMES, **PLACE, **given)
    assert_array_equal(virtual.density[:0:-1], expected[:0:-1])
    assert virtual.floored_cells.sum() == expected.floored_cells
    assert (virtual.f107 == given["f107"]).all()
    with pytest.raises(InputError, match="one for each time"):
        rhocube.open_virtual(T, T, kp=[1, 2])


def test_no_library_of_units_is_imported():
    code = "import sys, rhocube.earth, rhocube.drag; print({'astropy', 'pint'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"

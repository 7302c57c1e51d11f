import numpy as np
import pytest
from skyfield.api import wgs84

from rhocube.errors import InputError
from rhocube.formats.tables.positions import PositionTable
from tests.files import saved

XYZ_KM = wgs84.latlon(45, -90, 400_000).itrs_xyz.km


def read(header, *rows, **options):
    lines = [f"time,{header}", *("2024-05-11," + ",".join(map(str, row)) for row in rows)]
    positions = PositionTable(saved("\n".join(lines)), **options)
    return positions.read(positions.table.first_batch)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("lat,lon,alt", (45, -90, 400), {}),
        ("latitude_deg,longitude_deg,altitude_km", (45, -90, 400), {"length_unit": "m"}),
        ("Lat (°N),Long (°E),Height [m]", (45, -90, 4e5), {}),
        ("geodetic_latitude,lng,alt_m", (45, -90, 4e5), {}),
        ("lat_rad,lon_rad,h", (np.pi / 4, -np.pi / 2, 4e5), {"length_unit": "m"}),
        ("x,y,z", XYZ_KM, {}),
        ("X_ECEF_m,Y_ECEF_m,Z_ECEF_m", XYZ_KM * 1000, {}),
        ("pos_x,pos_y,pos_z,alt", (*XYZ_KM * 1000, 1), {"length_unit": "m"}),
    ],
)
def test_usual_headers(header, row, options):
    np.testing.assert_allclose(np.ravel(read(header, row, **options)[1:4]), [45, -90, 400])


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("lat,lon,alt", [(0, 0, 900), (0, 0, 4e5)], "line 3: alt '400000.0' looks like metres"),
        ("lat,lon,alt_km", [(0, 0, 4e5)], "too large for the unit given"),
        ("x,y,z", [XYZ_KM * 1000], "looks like metres"),
        ("x_m,y_m,z_m", [XYZ_KM], "deep inside the Earth"),
        ("lat,lon,alt", [(91, 0, 400)], "lat '91' is outside -90 to 90"),
        ("lat,lon,alt", [(0, 361, 400)], "lon '361' is outside"),
        ("lat,lon,alt_ft", [(0, 0, 400)], "no altitude .* column"),
        ("lat,lon,up", [(0, 0, 400)], "names are altitude, alt, height.*x_eci.*--column"),
    ],
)
def test_wrong_units_and_ranges_get_a_message(header, rows, message):
    with pytest.raises(InputError, match=message):
        read(header, *rows)


def test_a_far_apogee_in_km_is_no_mistake():
    assert read("lat,lon,alt_km", (0, 0, 500), (0, 0, 1.4e5)).in_atmosphere.tolist() == [1, 0]


def test_zeros_are_no_position():
    assert read("x,y,z", (0, 0, 0), XYZ_KM).known.tolist() == [False, True]


def test_velocities():
    row = (*XYZ_KM, 7000, 0, 100)
    found = read("x,y,z,vx (m/s),vy (m/s),vz (m/s)", row, with_velocity=True)
    assert found.velocity_km_s.tolist() == [[7, 0, 0.1]]
    with pytest.raises(InputError, match="vx '7000' looks like metres"):
        read("x,y,z,vx,vy,vz", row, with_velocity=True)
    with pytest.raises(InputError, match="which drag needs"):
        read("x,y,z", XYZ_KM, with_velocity=True)

import numpy as np
import pandas as pd
import pytest

import rhocube
from rhocube.errors import InputError

# The day on which the bracket of formula (1) is lowest, a great storm, and a deep minimum.
TIMES = pd.to_datetime(["2014-07-21T05:00", "2003-10-30T23:00", "2008-12-01T12:00"])


def at_points(cube, **options):
    time, altitude, latitude, longitude = np.ix_(*(cube[name].values for name in cube.dims))
    return rhocube.density(time, latitude, longitude, altitude, **options)


@pytest.mark.parametrize("options", [{}, {"geomagnetic": "daily", "coefficients": "printed"}])
def test_the_default_grid_is_within_1e_5_of_density(options):
    cube = rhocube.cube(TIMES, **options)
    assert cube.dims == ("time", "altitude", "latitude", "longitude")
    assert (cube.shape, cube.dtype, cube.units) == ((3, 70, 91, 180), np.float32, "kg m-3")
    assert np.abs(cube.values / at_points(cube, **options) - 1).max() < 1e-5


def test_floored_cells_are_counted():
    axes = TIMES[0], [100, 400, 800], "-90:90:10", "0:350:10"
    floored, bare = rhocube.cube(*axes), rhocube.cube(*axes, floor=None)
    assert bare.min() < 0 < floored.min()
    assert floored.floored_cells == (bare < floored).sum() > 0
    assert bare.floored_cells == 0


def test_a_cell_has_the_same_bits_on_any_grid():
    whole = rhocube.cube(TIMES, "120:1500:230")
    part = whole.isel(
        time=[2, 0], altitude=[3], latitude=[90, 7, 45], longitude=slice(None, None, -7)
    )
    assert rhocube.cube(*(part[name].values for name in part.dims)).equals(part)


def test_nan_on_an_axis_blanks_its_slice_alone():
    cube = rhocube.cube([TIMES[0], None], [400, np.nan], [0, np.nan], 0)
    assert np.isfinite(cube.values).ravel().tolist() == [True] + [False] * 7


def test_given_drivers_run_along_time():
    cube = rhocube.cube(TIMES, 400, 0, 0, f107=150, f81=140, kp=[1, 2, 3])
    expected = rhocube.density(TIMES, 0, 0, 400, f107=150, f81=140, kp=[1, 2, 3])
    np.testing.assert_allclose(cube.values.ravel(), expected, rtol=1e-5)


def test_a_cube_too_large_for_memory_is_refused_at_once():
    with pytest.raises(InputError, match="open_virtual"):
        rhocube.cube(pd.date_range("2000", "2020", freq="h"))

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

import rhocube
from rhocube.errors import InputError, RhocubeWarning
from rhocube.storage.folders import LocalFolder
from tests.orbits import START, tle
from tests.products import make_product

AXES = ["time", "altitude", "latitude", "longitude"]


def points(hours, altitude=400, latitude=0, longitude=0):
    columns = (START + pd.to_timedelta(hours, unit="h"), altitude, latitude, longitude)
    return pd.DataFrame(dict(zip(AXES, columns, strict=True)))


@pytest.fixture
def product():
    make_product("small", "2024-05-10", "2024-05-11", mantissa_bits=23)
    return rhocube.open_product("small")


def test_nodes_give_the_model_and_its_drivers(product):
    table = points([0, 6, 42], [200, 500, 800], [-90, 30, 90], [180, 315, 135])
    found, direct = rhocube.sample_product("small", table), rhocube.fly_through(table)
    pd.testing.assert_frame_equal(found, direct, rtol=1e-6, atol=0)


def test_between_nodes_and_across_the_seam_agrees_with_scipy(product):
    place = np.random.default_rng(1).uniform([0, 200, -90, -180], [42, 800, 90, 180], (500, 4))
    ln_density = np.log(product["density"].to_numpy().astype(float))
    axes = (np.arange(8) * 6, product["altitude"], product["latitude"], np.arange(-180, 181, 45))
    closed = np.concatenate([ln_density, ln_density[..., :1]], axis=-1)
    expected = np.exp(RegularGridInterpolator(axes, closed)(place))
    for longitude in (place[:, 3], place[:, 3] % 360):
        found = rhocube.sample_product(product, points(*place.T[:3], longitude))
        np.testing.assert_allclose(found["density"], expected, rtol=1e-9)


def test_a_regional_grid_does_not_wrap(product):
    region = product.sel(longitude=slice(-90, 45))
    with pytest.warns(RhocubeWarning, match=r"2 of the points lie outside .* longitude -90 to 45"):
        found = rhocube.sample_product(region, points([0] * 4, longitude=[270, 45, 46, 180]))
    assert found["density"].notna().tolist() == [True, True, False, False]


def test_off_the_grid_and_days_not_made_are_nan(product):
    make_product("small", "2024-05-13", "2024-05-13", mantissa_bits=23)
    table = points([-1, 0, 42, 43, 72, np.nan], altitude=[400, 199, 400, 400, 400, 400])
    with pytest.warns(RhocubeWarning) as caught:
        found = rhocube.sample_product("small", table)
    assert found["density"].notna().tolist() == [False, False, True, False, True, False]
    assert found["quality"][3] == "missing"
    off_grid, not_made, _ = (str(warning.message) for warning in caught)
    assert off_grid.startswith("2 of the points lie outside the product")
    assert not_made.startswith("1 of the points need a day not yet made")


def test_only_the_chunks_that_are_needed_are_read(monkeypatch):
    grid = {"altitude": "200:480:20", "latitude": "-90:90:2", "longitude": "-180:178:2"}
    make_product("tall", "2024-05-10", "2024-05-11", step_minutes=60, **grid)
    product, read, ranges = rhocube.open_product("tall"), LocalFolder.read, []

    def counting(folder, key, start=0, size=None):
        if "/density/c" in key and start >= 0:
            ranges.append((key, size))
        return read(folder, key, start, size)

    monkeypatch.setattr(LocalFolder, "read", counting)
    rhocube.sample_product(product, points([0.5, 46.5, 1.5, 47], altitude=[210, 390, 230, 470]))
    # 390 km lies between two chunks of levels; the last step needs none after it.
    assert product["density"].encoding["chunks"][:2] == (6, 5)
    assert len(ranges) == 3
    assert all(size is not None for _, size in ranges)


def test_the_error_on_the_default_spacing_is_as_documented():
    grid = {"latitude": "-52:52:2", "longitude": "-180:178:2", "altitude": "400:460:20"}
    make_product("fine", "2024-05-11", "2024-05-11", step_minutes=60, **grid)
    span = {"start": "2024-05-11", "end": "2024-05-11T23:00", "ballistic_coefficient": 0.01}
    found, direct = (
        rhocube.sample_product("fine", tle(), **span),
        rhocube.fly_through(tle(), **span),
    )
    for name in ("density", "drag_acceleration"):
        error = (found[name] / direct[name] - 1).to_numpy()
        assert np.sqrt(np.mean(error**2)) < 0.01


def test_swapped_arguments():
    with pytest.raises(InputError, match="and then the track"):
        rhocube.sample_product(points([0]), "small")

import datetime as dt
import pickle
import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import rhocube
from rhocube.api.atmospheres.p835_maps import write_synthetic_p835_maps
from rhocube.api.density import lazy_arrays
from rhocube.errors import ClimatologyWarning, InputError
from rhocube.model.density.gost2004 import Gost2004
from tests.products import SMALL_GRID, make_product

# A deep solar minimum, so that cells are floored; and two months, for the monthly atmospheres.
QUIET = ("2008-07-31", "2008-08-01")
FROM_THE_GROUND = "0,1,65,95,115,130,400,600,1400"
SHAPE = (8, 7, 7, 8)


def assert_same_bits(virtual, product):
    xr.testing.assert_identical(virtual, product)
    for name, variable in product.variables.items():
        assert virtual[name].dtype == variable.dtype, name
        assert virtual[name].to_numpy().tobytes() == variable.to_numpy().tobytes(), name


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"geomagnetic": "daily", "floor": 0.6, "coefficients": "printed", "remove_bursts": False},
        {"model": "gost1984", "k3": "listing", "floor": 0.9},
        {"model": "gost2004-calibrated", "lower_atmosphere": "annex2"},
        {"model": "nrlmsise00", "lower_atmosphere": "gost4401"},
        {"model": "msis21", "geomagnetic": "daily"},
        {"lower_atmosphere": "annex1", "floor": 1},
    ],
    ids=str,
)
def test_it_is_a_full_precision_product_bit_for_bit(options):
    options = SMALL_GRID | {"altitude": FROM_THE_GROUND} | options
    make_product("full", *QUIET, mantissa_bits=23, **options)
    product = rhocube.open_product("full")
    assert_same_bits(rhocube.open_virtual(*QUIET, **options), product)
    assert product.floored_cells.any() == ("msis" not in options.get("model", ""))


def test_a_what_if_over_terrain_is_its_product_too(tmp_path):
    (tmp_path / "mine.csv").write_text("date,f107,kp\n2008-07-30,250,8\n")
    maps = write_synthetic_p835_maps(tmp_path / "maps", periods=[7, 8], step_degrees=30)
    options = SMALL_GRID | {"altitude": FROM_THE_GROUND, "scenario": "mine.csv"}
    options |= {"lower_atmosphere": "annex3", "p835_maps": maps}
    make_product("full", *QUIET, mantissa_bits=23, **options)
    virtual = pickle.loads(pickle.dumps(rhocube.open_virtual(*QUIET, **options)))
    assert_same_bits(virtual, rhocube.open_product("full"))
    assert virtual.density.isnull().any()
    assert virtual.kpp.max() > 7


@cache
def lazy_and_eager():
    lazy = rhocube.open_virtual(*QUIET, **SMALL_GRID).density
    axes = (lazy[name].to_numpy() for name in lazy.dims)
    return lazy.variable, rhocube.cube(*axes).variable


def key_for(size):
    index = st.integers(-size, size - 1)
    return index | st.slices(size) | st.lists(index, max_size=5).map(lambda x: np.array(x, int))


@settings(max_examples=150)
@given(st.data())
def test_any_chain_of_keys_gives_the_eager_cubes_values(data):
    lazy, eager = lazy_and_eager()
    for _ in range(data.draw(st.integers(1, 3))):
        key = tuple(data.draw(key_for(size)) if size else slice(None) for size in eager.shape)
        lazy, eager = lazy[key], eager[key]
    np.testing.assert_array_equal(lazy.values, eager.values, strict=True)


def test_transposed_and_pointwise_keys_give_the_eager_cubes_values(monkeypatch):
    monkeypatch.setattr(lazy_arrays, "_CHEAP_CELLS", 4)
    lazy, eager = lazy_and_eager()
    rng = np.random.default_rng(0)
    points = [xr.Variable("point", rng.integers(-size, size, 30)) for size in SHAPE]
    for key in (tuple(points), (slice(None, None, -1), 2, *points[2:])):
        np.testing.assert_array_equal(lazy[key].values, eager[key].values, strict=True)
    np.testing.assert_array_equal(lazy.T[1:].values, eager.T[1:].values, strict=True)


def test_blocks_of_time_join_up(monkeypatch):
    whole = rhocube.open_virtual(*QUIET, **SMALL_GRID).load()
    monkeypatch.setattr(lazy_arrays, "_BLOCK_MAPS", 3)
    assert_same_bits(rhocube.open_virtual(*QUIET, **SMALL_GRID), whole)


def test_an_index_past_the_end_is_refused():
    with pytest.raises(IndexError):
        lazy_and_eager()[0][[8]].to_numpy()


@pytest.fixture
def cells_computed(monkeypatch):
    counts, on_grid = [], Gost2004.on_grid

    def counting(self, axes, drivers):
        counts.append(np.prod(axes.shape))
        return on_grid(self, axes, drivers)

    monkeypatch.setattr(Gost2004, "on_grid", counting)
    return counts


def test_68_years_open_in_little_memory_and_compute_only_what_is_indexed(cells_computed):
    rhocube.open_virtual(*QUIET)
    tracemalloc.start()
    cube = rhocube.open_virtual("1958-01-01", "2025-12-31")
    repr(cube)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cube.density.shape == (24 * 24837, 70, 91, 180)
    assert peak_bytes < 20e6
    assert not cells_computed

    series = cube.density.sel(altitude=400, latitude=56, longitude=38).to_series()
    assert sum(cells_computed) == series.size
    some = series.iloc[::50_000]
    np.testing.assert_allclose(some, rhocube.density(some.index, 56, 38, 400), rtol=1e-5)


def test_scattered_points_do_not_compute_the_grid_that_they_span(cells_computed):
    cube, rng = rhocube.open_virtual("1958", "2025").density, np.random.default_rng(1)
    points = {dim: ("point", rng.integers(0, size, 200)) for dim, size in cube.sizes.items()}
    found = cube.isel({dim: xr.Variable(*point) for dim, point in points.items()})
    expected = rhocube.density(found.time, found.latitude, found.longitude, found.altitude)
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert sum(cells_computed) < 200 * 1000


def test_loading_it_all_is_refused_at_once():
    with pytest.raises(InputError, match="over the limit"):
        rhocube.open_virtual("1958", "2025").density.load()


def test_dask_chunks_are_days_and_never_mix_up_two_cubes():
    chunked = rhocube.open_virtual(*QUIET, chunks={}, **SMALL_GRID)
    assert chunked.density.chunks == ((4, 4), (7,), (7,), (8,))
    assert_same_bits(chunked.compute(), rhocube.open_virtual(*QUIET, **SMALL_GRID))
    higher = rhocube.open_virtual(*QUIET, floor=1, **SMALL_GRID).chunk(time=4)
    assert (higher.density - chunked.density).max() > 0


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("2024-05-10", "2024-05-11", "2024-05-10T00", "2024-05-11T23"),
        (dt.date(2024, 5, 10), dt.date(2024, 5, 10), "2024-05-10T00", "2024-05-10T23"),
        ("10 May 2024", np.datetime64("2024-05-10"), "2024-05-10T00", "2024-05-10T23"),
        ("2024", "2024-02", "2024-01-01T00", "2024-02-29T23"),
        ("1960-05-10T03:01", "1960-05-11T00:00", "1960-05-10T04", "1960-05-11T00"),
        ("2024-05-10T03:00+03:00", pd.Timestamp("2024-05-11"), "2024-05-10T00", "2024-05-11T00"),
        ("2024-05-10T05", "2024-05-10T05:59:59Z", "2024-05-10T05", "2024-05-10T05"),
    ],
)
def test_both_ends_are_included(start, end, first, last):
    time = rhocube.open_virtual(start, end).time
    np.testing.assert_array_equal(time, pd.date_range(first, last, freq="h"))


@pytest.mark.parametrize(
    ("span", "options", "message"),
    [
        (("2024-05-11", "2024-05-10"), {}, "before the start"),
        (("1957-10-04", "1958-01-01"), {}, "too early"),
        (("2024-05-11T03:10", "2024-05-11T03:50"), {}, "no time step"),
        (("2024-05-11", None), {}, "not one date"),
        (("1958", "2199"), {"step_minutes": 1}, "the limit is"),
        (QUIET, {"step_minutes": 7}, "does not divide"),
        (QUIET, {"altitude": 400_000}, "outside 0 to 1500"),
        (QUIET, {"modle": "gost1984"}, "no option 'modle'"),
    ],
)
def test_bad_arguments_are_refused_on_opening(span, options, message):
    with pytest.raises(InputError, match=message):
        rhocube.open_virtual(*span, **options)


def test_a_span_past_the_indices_warns_once_and_says_from_when():
    with pytest.warns(ClimatologyWarning) as caught:
        cube = rhocube.open_virtual("2020", "2100", step_minutes=1440).quality.load()
    (warning,) = caught
    assert str(cube.time[cube == 3].values[0])[:10] in str(warning.message)

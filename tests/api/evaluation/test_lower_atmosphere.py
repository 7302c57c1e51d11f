import pickle
import shutil

import numpy as np
import pytest
from cachetools import LRUCache
from numpy.testing import assert_allclose, assert_array_equal

import rhocube
from rhocube.api.evaluation import lower_atmosphere
from rhocube.api.evaluation.models import build_model
from rhocube.errors import InputError
from rhocube.model.atmospheres import p835_sites
from rhocube.model.interface import Axes
from rhocube.model.options import ModelOptions
from rhocube.model.registry import MODEL_NAMES
from tests.storage.p835 import handmade

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DRIVERS = {"f107": 150, "f81": 150, "kp": 3}
JULY = "2024-07-15T06:00"
BLENDS_KM = {"annex1": (90, 100), "annex2": (90, 100), "gost4401": (110, 120), "annex3": (60, 70)}


@pytest.fixture(scope="module")
def maps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    for month in (6, 7):
        handmade.write_part(folder / f"part{month}", period=month)
    return folder


@pytest.fixture(params=BLENDS_KM)
def options(request, maps):
    path = maps if request.param == "annex3" else None
    return {"lower_atmosphere": request.param, "p835_maps": path, **DRIVERS}


def model(**options):
    return build_model(ModelOptions(**options))


def own_density(name, maps, altitude):
    return {
        "annex1": lambda: rhocube.reference_atmosphere(altitude),
        "annex2": lambda: rhocube.seasonal_atmosphere(altitude, 52, "summer"),
        "gost4401": lambda: rhocube.standard_atmosphere(altitude),
        "annex3": lambda: rhocube.site_atmosphere(maps, 52, 13, altitude).sel(period=7),
    }[name]().density.values


def test_the_source_below_the_model_above_and_the_stated_blend_between(options, maps):
    bottom, top = BLENDS_KM[options["lower_atmosphere"]]
    low, high = [1, 30, bottom, bottom + 2.5, bottom + 5], [top, 120, 400, 1500]
    column = rhocube.density(JULY, 52, 13, low + high, **options)
    bare = rhocube.density(JULY, 52, 13, low + high, **DRIVERS)
    weight = np.array([0, 0, 0, 5 / 32, 1 / 2])
    own = own_density(options["lower_atmosphere"], maps, low)
    if top == 120:
        bare[:5] = own * bare[5] / own_density("gost4401", maps, top - 1e-12)
    assert_allclose(column[:5], own ** (1 - weight) * bare[:5] ** weight, rtol=1e-12)
    assert_array_equal(column[5:], bare[5:])


def test_the_blend_adds_no_step(options):
    bottom, top = BLENDS_KM[options["lower_atmosphere"]]
    altitude = np.arange(bottom - 1, top, 0.001)[:-1]
    column = rhocube.density(JULY, [[52], [-75]], 13, altitude, **options)
    slope_per_km = np.diff(np.log(column)) / np.diff(altitude)
    assert ((slope_per_km < -0.03) & (slope_per_km > -0.4)).all()


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_column_is_continuous_at_both_ends_of_its_blend(options, name):
    ends = np.array(BLENDS_KM[options["lower_atmosphere"]])[:, None] + [-1e-7, 0, 1e-7]
    column = rhocube.density(JULY, 52, 13, ends, model=name, **options)
    own_step = np.ones((2, 3))
    if ends[1, 1] == 100 and name.startswith("gost"):
        # The GOST formulas for low heights change layer here.
        own_step[1] = rhocube.density(JULY, 52, 13, ends[1], model=name, **DRIVERS)
    column /= own_step
    assert_allclose(column, column[:, [1, 1, 1]], rtol=2e-5)


def test_gost_1984_over_gost_4401_follows_that_standard_through_the_join():
    altitude = np.linspace(110, 120, 21)
    options = {"model": "gost1984", "lower_atmosphere": "gost4401"}
    column = rhocube.density(JULY, 52, 13, altitude, **options)
    assert_allclose(column, rhocube.standard_atmosphere(altitude).density, rtol=1e-3)


def test_only_the_columns_that_scale_their_profile_have_version_2():
    for name, lower, version in [
        ("gost1984", "gost4401", 2),
        ("gost2004", "gost4401", 2),
        ("msis21", "gost4401", 1),
        ("gost1984", "annex1", 1),
    ]:
        identity = model(model=name, lower_atmosphere=lower).identity()
        assert identity["lower_atmosphere_version"] == version


def test_a_cube_equals_its_points_across_a_change_of_month(options):
    time = np.array(["2024-07-01T00", "2024-06-30T23", "2024-07-31T23"], "datetime64[us]")
    axes = [400, 0, 3, 65, 95, 115, 120], [-90, 25, 31.5, 90], [-180, 87, 350]
    cube = rhocube.cube(time, *axes, **options)
    t, z, y, x = np.meshgrid(time, *axes, indexing="ij")
    assert_allclose(cube, rhocube.density(t, y, x, z, **options), rtol=1e-5)
    for level in (1, 3, 6):
        alone = rhocube.cube(time[1], axes[0][level], axes[1][1], axes[2], **options)
        assert_array_equal(alone[0, 0, 0], cube[1, level, 1])


@pytest.mark.parametrize(
    ("time", "north", "south"),
    [
        ("2024-03-31T23:59", "winter", "summer"),
        ("2024-04-01", "summer", "winter"),
        ("1965-09-30T23:59", "summer", "winter"),
        ("1965-10-01", "winter", "summer"),
    ],
)
def test_the_season_follows_date_and_hemisphere(time, north, south):
    found = rhocube.density(time, [50, -50], 0, 8, lower_atmosphere="annex2", **DRIVERS)
    assert_array_equal(found, rhocube.seasonal_atmosphere(8, 50, [north, south]).density)


def test_the_cells_under_the_terrain_are_nan_and_declared(maps):
    options = {"lower_atmosphere": "annex3", "p835_maps": maps}
    time = np.array(["2024-06-30", "2024-07-01"], "datetime64[us]")
    latitude, longitude = (axis.astype(float) for axis in handmade.axes(10))
    axes = Axes(time, np.array([0.1, 2.8, 4, 200]), latitude, longitude)
    expected = axes.altitude_km[:, None, None] < handmade.ground_km(latitude[:, None], longitude)
    blank = rhocube.cube(*axes, **options, **DRIVERS).isnull().values
    assert_array_equal(blank, [expected] * 2)
    assert_array_equal(model(**options).underground(axes), blank)
    assert model(**options).underground(axes._replace(altitude_km=np.array([6.0]))) is None
    assert model(lower_atmosphere="annex1").underground(axes) is None


def test_a_grid_too_fine_to_hold_gives_the_same_bits(maps, monkeypatch):
    def cube():
        options = {"lower_atmosphere": "annex3", "p835_maps": maps, **DRIVERS}
        return rhocube.cube(JULY, [1, 66], "-88:90:7", "0:359:11", **options)

    held = cube()
    monkeypatch.setattr(lower_atmosphere, "_MAX_HELD_PROFILES", 0)
    monkeypatch.setattr(p835_sites, "SITES_PER_BLOCK", 200)
    monkeypatch.setattr(lower_atmosphere, "_cache", LRUCache(0))
    assert_array_equal(cube(), held)


def test_the_identity_has_the_content_and_not_the_path(maps, tmp_path):
    def identity(path):
        return model(lower_atmosphere="annex3", p835_maps=path).identity()

    def cube():
        return rhocube.cube(JULY, 9, 0, 0, lower_atmosphere="annex3", p835_maps=copy, **DRIVERS)

    copy = shutil.copytree(maps, tmp_path / "copy")
    before = cube()
    assert identity(copy) == identity(maps)
    assert identity(copy).items() > model().identity().items()
    handmade.write_part(copy / "part7", period=9)
    assert identity(copy) != identity(maps)
    assert cube() < before
    assert (
        model(lower_atmosphere="annex1").identity() != model(lower_atmosphere="annex2").identity()
    )


def test_the_model_travels_without_its_maps(maps):
    column = model(lower_atmosphere="annex3", p835_maps=maps)
    identity, content = column.identity(), pickle.dumps(column)
    assert len(content) < 2000
    assert pickle.loads(content).identity() == identity


@pytest.mark.parametrize("name", ["gost1984", "gost2004-calibrated", "nrlmsise00"])
def test_any_model_takes_a_lower_atmosphere(name):
    if name == "nrlmsise00":
        pytest.importorskip("pymsis")
    options = {"model": name, "lower_atmosphere": "gost4401"}
    for column, bare in (
        [rhocube.density(JULY, 52, 13, [0, 400], **o) for o in (options, {"model": name})],
        [
            rhocube.cube(JULY, [0, 400], 52, 13, **o).values.ravel()
            for o in (options, {"model": name})
        ],
    ):
        assert column[0] == pytest.approx(1.225)
        assert column[1] == bare[1]
    assert rhocube.drivers(JULY, **options).equals(rhocube.drivers(JULY, model=name))


def test_a_lone_annual_part_serves_all_year_but_a_missing_month_is_refused(maps, tmp_path):
    def density(time, path):
        return rhocube.density(time, 0, 0, 9, lower_atmosphere="annex3", p835_maps=path, **DRIVERS)

    annual = handmade.write_part(tmp_path / "annual", period=7)
    assert density("2024-01-01", annual) == density(JULY, maps)
    with pytest.raises(InputError, match=r"no part 1 \(January\), only: June, July"):
        density("2024-01-01", maps)
    with pytest.raises(InputError, match="needs p835_maps"):
        density(JULY, None)


def test_maps_that_end_under_the_blend_are_refused(tmp_path):
    low = handmade.write_part(
        tmp_path / "low", change=lambda name, v: 0.8 * v if name == "height" else v
    )
    with pytest.raises(InputError, match="end under 70 km"):
        rhocube.density(JULY, 0, 0, 68, lower_atmosphere="annex3", p835_maps=low, **DRIVERS)

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rhocube import open_p835_maps
from tests.storage.p835 import handmade


@pytest.fixture
def maps(tmp_path):
    for period in (7, 13):
        handmade.write_part(tmp_path / "maps" / f"part{period}", 30, period)
    return tmp_path / "maps"


def test_profile_prints_the_annual_levels_by_default(cli, maps):
    code, out, err = cli("p835", "profile", maps, "--latitude", -30, "--longitude", 300)
    table, expected = pd.read_csv(io.StringIO(out)), handmade.profiles(-30, -60, 13)
    assert (code, err) == (0, "warning: these maps are synthetic, not ITU data\n")
    np.testing.assert_allclose(table.altitude_km, expected["height"], rtol=1e-6)
    np.testing.assert_allclose(table.temperature_k, expected["temperature"], rtol=1e-6)
    np.testing.assert_allclose(table.pressure_hpa, expected["pressure"], rtol=1e-5)


def test_profile_says_why_rows_are_blank(cli, maps):
    site = "--lat", 30, "--lon", 90
    _, out, err = cli("p835", "profile", maps, *site, "--period", "July", "--altitude", "0:6:3")
    temperature = pd.read_csv(io.StringIO(out)).temperature_k
    np.testing.assert_allclose(temperature, [np.nan, np.nan, 274 + handmade.warmth_k(30, 90, 7)])
    assert "2 of the rows have no values" in err
    assert "ground at 5.000 km" in err


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("profile", "maps", "--lat", 95, "--lon", 0), "latitude 95 is outside"),
        (("profile", "maps", "--lat", "nan", "--lon", 0), "latitude must be a number"),
        (("profile", "maps", "--lat", 0, "--lon", 0, "--period", 2), "one of 7, 13"),
        (("profile", "maps/part7", "--lat", 0, "--lon", 0, "--period", "x"), "no period 'x'"),
        (("import", "nowhere", "maps.zarr"), "No such file"),
        (("import", "maps/part7", "maps/part13"), "must name a new store"),
        (("synthetic", "new", "--step-degrees", 0), "must be 0.25 to 90"),
    ],
)
def test_a_mistake_is_one_line(cli, maps, arguments, reason):
    code, out, err = cli("p835", *arguments)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert reason in err


def test_from_synthetic_maps_to_a_product_from_the_ground_up(cli, prefect_api, root):
    import rhocube

    assert cli("p835", "synthetic", "maps", "--period", "may", "--step-degrees", 10).code == 0
    code, out, _ = cli("p835", "import", "maps", "maps.zarr")
    assert code == 0
    assert "4 files converted, 0 already there" in out
    xr.testing.assert_equal(open_p835_maps("maps.zarr"), open_p835_maps("maps"))

    code, _, err = cli(
        *("reanalysis", "--start", "2024-05-11", "--end", "2024-05-11", "--product", "column"),
        *("--altitude", "0,10,65,400", "--latitude", "-90:90:30", "--longitude", "0:330:30"),
        *("--set", "lower_atmosphere=annex3", "--set", "p835_maps=maps.zarr"),
    )
    assert code == 0, err
    tibet = rhocube.open_product("column").density.isel(time=0).sel(latitude=30, longitude=90)
    assert tibet.isnull().values.tolist() == [True, False, False, False]
    expected = rhocube.site_atmosphere("maps", 30, 90, 10).density.item()
    assert tibet.sel(altitude=10).item() == pytest.approx(expected, rel=2e-4)

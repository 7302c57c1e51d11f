import rhocube
from tests.products import SMALL_GRID_FLAGS


def test_a_night_assimilates_for_a_product_of_that_model(cli, prefect_api, root):
    assert cli("ingest", rhocube.examples.path("synthetic-twin.tle.gz")).code == 0
    flags = "--offline", "--date=2023-08-28", "--set=report=false", *SMALL_GRID_FLAGS
    night = cli("nightly", "--model=gost2004-assimilated", *flags)
    assert night.code == 0, night.err
    assert "5 of 5 objects used" in night.out and "The scale is fixed" in night.out
    assert rhocube.open_product("nightly")["objects"].max() >= 4
    kept = list(root.glob("assimilation/*/????-??-??"))

    again = cli("assimilate", "--output=correction.csv")
    assert again.code == 0 and f"0 of {len(kept)} blocks" in again.out
    assert "correction_uncertainty" in (root.parent / "correction.csv").read_text()

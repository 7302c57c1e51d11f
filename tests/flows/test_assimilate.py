import rhocube
from tests.orbits import tle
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


def test_a_night_fails_once_the_observations_in_use_are_stale(
    cli, prefect_api, providers, tmp_path
):
    def night(day):
        flags = f"--date=2024-05-{day}", "--set=report=false", "--set=days_ahead=0"
        return cli("nightly", "--model=gost2004-assimilated", *flags, *SMALL_GRID_FLAGS)

    providers.serve("heartbeat", b"OK")
    assert night(28).code == 0  # none are set up
    falling = [tle(epoch=f"24{135 + i}.00000000", motion=15.5 + 4e-4 * i) for i in range(10)]
    geostationary = [tle(90002, f"24{135 + i}.00000000", motion=1.0027) for i in range(16)]
    (tmp_path / "sets").write_text("\n".join(map("\n".join, falling + geostationary)))
    assert cli("ingest", "sets").code == 0
    assert night(28).code == 0

    failed, complaint = night(29), "the last that was used is of 2024-05-23, 6 days before"
    assert failed.code == 1 and complaint in failed.err
    assert rhocube.open_product().density.sel(time="2024-05-29").notnull().all()
    assert [path for path, _ in providers.requests] == ["heartbeat"] * 2 + ["heartbeat/fail"]
    status = cli("status", "--date=2024-05-29").out
    assert f"nightly: the observations are stale: {complaint}" in status

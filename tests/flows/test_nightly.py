import datetime as dt
import subprocess
import sys

import numpy as np
import pytest

import rhocube
from tests.formats.feeds.support import Reply, celestrak_text, gfz_daily
from tests.products import SMALL_GRID_FLAGS, contents, make_product, stored
from tests.servers import post


@pytest.fixture
def nightly(cli, prefect_api):
    return lambda *flags: cli("nightly", *SMALL_GRID_FLAGS, "--set=report=false", *flags)


def qualities(name="nightly"):
    return {str(day): record.quality for day, record in stored(name).done.items()}


def modified(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_offline_on_the_embedded_server_from_start_to_summary(root):
    command = [sys.executable, "-m", "rhocube", "nightly", "--offline", *SMALL_GRID_FLAGS]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Traceback" not in run.stderr and "ERROR" not in run.stderr
    assert "Making days: 4 of 4" in run.stderr
    assert (
        "climatology for want of indices (Kp 2.667, mean recent flux): 2026-10-16 to 2026-10-18"
        in run.stderr
    )
    assert "new: 2026-10-15 to 2026-10-18" in run.stdout
    assert "1 provisional, 3 climatology" in run.stdout
    assert str(root / "products/nightly") in run.stdout
    assert "<html" in (root / "reports/nightly.html").read_text()

    opened = {}
    exec(run.stdout.splitlines()[-1].removeprefix("Open with").strip(), opened)
    assert opened["ds"].density.notnull().all() and opened["ds"].sizes["time"] == 16


def test_a_second_run_with_nothing_new_rewrites_nothing(nightly, root):
    nightly("--offline")
    before = modified(root)
    outcome = nightly("--offline")
    assert outcome.code == 0 and "no day" in outcome.out
    changed = {path for path, _ in modified(root).items() ^ before.items()}
    assert changed == {root / "runs/nightly/runs.json"}


def test_each_night_reaches_the_heartbeat_and_status(nightly, cli, providers):
    providers.serve("heartbeat", b"OK")
    assert nightly("--date=2026-10-15").code == 0
    assert cli("status", "--date=2026-10-15").code == 0
    assert nightly("--date=2026-10-22", "--set=catch_up_days=0").code == 1
    assert "failed: the indices are stale" in cli("status", "--date=2026-10-15").out
    assert (
        "2011-03-07: F10.7 of 938.6" in nightly("--offline", "--date=2011-03-08", "--product=x").out
    )
    assert [path for path, _ in providers.requests] == ["heartbeat", "heartbeat/fail", "heartbeat"]


def test_missed_nights_are_filled_for_thirty_days_back(nightly):
    nightly("--offline", "--date=2024-01-01")
    nightly("--offline", "--date=2024-03-01")
    days = sorted(qualities())
    assert days[3:5] == ["2024-01-04", "2024-01-31"]
    assert len(days) == 4 + 30 + 4


def test_pruned_days_stay_gone(nightly, cli, root):
    nightly("--offline", "--date=2024-01-01")
    nightly("--offline", "--date=2024-01-10")
    assert "would drop 5 days" in cli("prune", "--before=2024-01-06", "--dry-run").out
    assert "dropped 5 days" in cli("prune", "--before=2024-01-06").out
    assert (
        "2024-01-06 to 2024-01-07" in nightly("--offline", "--date=2024-01-11", "--keep-days=3").out
    )
    nightly("--offline", "--date=2024-01-11")
    assert min(qualities()) == "2024-01-08"
    gone = rhocube.open_product().sel(time=slice(None, "2024-01-07"))
    assert gone.density.isnull().all() and (gone.quality == 4).all()
    assert not list(root.glob("products/nightly/tables/*/date=2024-01-07"))
    assert cli("verify").code == 0


def test_catch_up_makes_nothing_older_than_the_last_prune(nightly, cli):
    nightly("--offline", "--date=2024-01-01")
    cli("prune", "--before=2024-01-18")
    nightly("--offline", "--date=2024-01-20")
    assert min(qualities()) == "2024-01-18"


def test_offline_after_a_first_night_online_starts_at_the_first_day(nightly):
    make_product("nightly", "2026-10-20", "2026-10-20")
    assert "new: 2026-10-21 to 2026-10-23" in nightly("--offline").out


def test_a_changed_setting_remakes_every_stored_day_and_says_why(nightly):
    nightly("--offline", "--date=2024-01-01")
    outcome = nightly("--offline", "--date=2024-01-02", "--set=floor=0.3")
    assert "settings changed (floor 0.25 -> 0.3): 2024-01-01 to 2024-01-04" in outcome.out


def test_forecast_days_turn_into_observed_ones(nightly, providers):
    providers.serve("celestrak", celestrak_text("2026-10-20", days=5, forecast_days=10))
    assert nightly("--date=2026-10-20").code == 0
    assert [qualities()[day] for day in ("2026-10-20", "2026-10-23")] == ["provisional", "forecast"]
    forecast = rhocube.open_product().load()

    def since_the_21st(later, earlier):
        return lambda day: later if day > dt.date(2026, 10, 20) else earlier

    providers.serve("gfz", gfz_daily("2026-10-24", days=4, thirds=since_the_21st(20, 6)))
    outcome = nightly("--date=2026-10-24")
    assert "drivers changed (forecast -> provisional): 2026-10-21 to 2026-10-23" in outcome.out
    assert "2026-10-20" not in outcome.out.partition("Made")[2]
    assert providers.count("celestrak") == 1
    observed = rhocube.open_product().density
    assert observed.sel(time="2026-10-20").equals(forecast.density.sel(time="2026-10-20"))
    assert observed.sel(time="2026-10-23").mean() > forecast.density.sel(time="2026-10-23").mean()


def test_one_provider_down_leaves_the_night_to_the_others(nightly, providers):
    providers.serve("celestrak", Reply(status=503))
    providers.serve("gfz", gfz_daily("2026-10-22"))
    outcome = nightly("--date=2026-10-22")
    assert outcome.code == 0 and "503" in outcome.out
    assert qualities()["2026-10-22"] == "provisional"
    assert providers.count("celestrak") == 1


def test_with_all_down_the_days_are_made_and_old_indices_fail_the_run(
    nightly, providers, prefect_api
):
    providers.serve("celestrak", Reply(status=500))
    providers.serve("gfz", Reply(b"<html>Maintenance</html>"))
    assert nightly("--date=2026-10-18", "--product=outage").code == 0
    outcome = nightly("--date=2026-10-25", "--product=outage")
    assert outcome.code == 1
    assert "error: the indices are stale: the last observed day is 2026-10-15" in outcome.err
    assert "Traceback" not in outcome.err
    assert set(qualities("outage").values()) == {"climatology"} and len(qualities("outage")) == 11

    def ask(path, query):
        return post(prefect_api, f"{path}/filter", query)

    (run,) = ask("flow_runs", {"flow_runs": {"name": {"any_": ["outage 2026-10-25"]}}})
    assert run["state_type"] == "FAILED"
    (artifact,) = ask(
        "artifacts",
        {"artifacts": {"flow_run_id": {"any_": [run["id"]]}, "type": {"any_": ["markdown"]}}},
    )
    assert "NO PROVIDER COULD BE READ" in artifact["data"] and "stale" in artifact["data"]


def test_a_day_that_fails_its_check_is_not_stored(nightly):
    outcome = nightly("--offline", "--date=2014-07-20", "--set=floor=none")
    assert outcome.code == 1
    assert "having failed the check" in outcome.err and "is not positive" in outcome.err
    assert "2014-07-21" not in qualities()
    assert not (rhocube.open_product().density <= 0).any()


def test_a_failure_to_draw_loses_no_data(nightly, root):
    root.mkdir()
    (root / "reports").write_text("in the way")
    outcome = nightly("--offline", "--date=2024-05-10", "--set=report=true")
    assert outcome.code == 0 and "Report" not in outcome.out
    assert len(qualities()) == 4


def test_a_what_if_table_drives_its_own_product_alone(nightly, root, tmp_path):
    (tmp_path / "storm.csv").write_text("date,f107,kp\n2024-01-01,250,9\n2024-01-02,250,9\n")
    nightly("--offline", "--date=2024-01-01")
    history = contents(root / "indices")
    assert (
        nightly("--offline", "--date=2024-01-01", "--product=x", "--scenario=storm.csv").code == 0
    )
    assert rhocube.open_product("x").kp.max() == 9 > rhocube.open_product().kp.max()
    assert contents(root / "indices") == history
    assert "--scenario" in nightly("--offline", "--date=2024-01-01", "--product=x").err


def test_a_second_run_on_one_product_is_refused(nightly):
    nightly("--offline", "--date=2024-01-01")
    with stored("nightly").folder.locked():
        outcome = nightly("--offline", "--date=2024-01-02")
    assert outcome.code == 1 and "error: another run is writing to" in outcome.err
    assert len(qualities()) == 4


@pytest.mark.parametrize(
    ("earlier", "later", "night"),
    [
        ("SW-All_2026-02-24.csv", "SW-All_2026-08-07.csv", "2026-02-24"),
        ("SW-All_2026-08-10.txt", "SW-All_2026-10-16.txt", "2026-08-10"),
    ],
)
def test_real_vintages_remake_exactly_the_days_affected(
    nightly, cli, root, reference_data, ship_history, earlier, later, night
):
    ship_history(celestrak_text("2020-01-01", days=100))
    files, night = reference_data / "feeds/celestrak", dt.date.fromisoformat(night)
    assert cli("ingest", files / earlier).code == 0
    make_product("nightly", night - dt.timedelta(60), night + dt.timedelta(3))
    assert qualities()[str(night + dt.timedelta(3))] == "forecast"
    shards = root / "products/nightly/density.zarr/density"
    before, written = rhocube.open_product().load(), modified(shards)

    assert cli("ingest", files / later).code == 0
    assert "(forecast -> definitive)" in nightly("--offline", f"--date={night}").out
    assert set(qualities().values()) == {"definitive"}
    after = rhocube.open_product().load()
    drivers = ["f107", "f81", "kp", "kpp", "quality"]
    differs = (after[drivers] != before[drivers]).to_dataarray().any("variable")
    affected = set(np.flatnonzero(differs.values.reshape(64, -1).any(axis=1)))
    rewritten = {
        int(path.name.split(".")[1])
        for path, time in modified(shards).items()
        if time != written[path]
    }
    assert rewritten == affected and 4 < len(affected) < 64

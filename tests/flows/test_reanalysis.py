import datetime as dt
import subprocess

import pytest
from distributed import Client

import rhocube
from rhocube.model.density import gost2004
from rhocube.production.planner import Planner
from rhocube.production.verification import verify
from rhocube.settings import load_settings
from tests.formats.feeds.support import gfz_daily
from tests.products import SMALL_GRID, SMALL_GRID_FLAGS, contents, make_product, stored
from tests.servers import background, free_port, wait_for


@pytest.fixture
def reanalysis(cli, prefect_api):
    def run(product, start, end, *flags):
        span = ("--start", start, "--end", end, "--product", product)
        return cli("reanalysis", *span, *SMALL_GRID_FLAGS, *flags)

    return run


def test_files_do_not_depend_on_workers_or_on_how_the_span_is_split(reanalysis, root):
    assert "40 days" in reanalysis("whole", "1999-12-10", "2000-01-18", "--workers=1").out
    reanalysis("split", "1999-12-10", "1999-12-12", "--workers=3")
    reanalysis("split", "2000-01-05", "2000-01-18", "--workers=2")
    rest = reanalysis("split", "1999-12-10", "2000-01-18", "--workers=5")
    assert "new: 1999-12-13 to 2000-01-04" in rest.out
    assert contents(root / "products/split") == contents(root / "products/whole")


def test_as_of_rebuilds_a_product_bit_for_bit(reanalysis, cli, root, tmp_path):
    span = "2026-10-14", "2026-10-20"
    as_of = reanalysis("then", *span).out.partition("as of ")[2].split()[0]
    (tmp_path / "gfz.txt").write_bytes(gfz_daily("2026-10-22", days=7))
    assert cli("ingest", "gfz.txt").code == 0
    reanalysis("now", *span)
    reanalysis("again", *span, "--as-of", as_of)
    assert contents(root / "products/again") == contents(root / "products/then")
    assert cli("diff", "then", "again") == (0, "7 shared days, identical\n", "")
    assert "(drivers)" in cli("diff", "then", "now").out
    assert "drivers changed (climatology -> provisional)" in reanalysis("then", *span).out


def test_a_dry_run_writes_nothing_and_its_estimate_is_near(cli, root):
    grid = {
        "step_minutes": 180,
        "altitude": "120:1500:60",
        "latitude": "-90:90:3",
        "longitude": "0:357:3",
    }
    flags = [f"--set={name}={value}" for name, value in grid.items()]
    outcome = cli(
        "reanalysis", "--start=2024-05-01", "--end=2024-05-03", "--product=p", "--dry-run", *flags
    )
    assert "new: 2024-05-01 to 2024-05-03" in outcome.out and not root.exists()
    estimate_mb = float(outcome.out.partition("about ")[2].split(" MB")[0])
    make_product("p", "2024-05-01", "2024-05-03", **grid)
    assert estimate_mb == pytest.approx(stored("p").folder.size() / 1e6, rel=0.25)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--product=../x"], "'../x' cannot name a product"),
        (["--end=2023-01-01"], "the end, 2023-01-01, is before the start"),
        (["--start=1957-10-05"], "too early"),
        (["--start=01/02/2024"], "cannot read the time"),
        (["--latitude=-90:90:0.01", "--longitude=0:359:0.02"], "cells in one map; the limit"),
        (
            ["--start=1958-01-01", "--step-minutes=1", "--latitude=-90:90:1"],
            "not enough disk space",
        ),
        (["--model=jacchia"], "no model 'jacchia'"),
        (
            ["--product=old", "--model=gost1984"],
            "its model is gost2004, not gost1984; choose another name with --product",
        ),
        (["--product=old", "--altitude=400"], "its altitude is 7 values from 200 to 800, not 400"),
        (["--product=old", "--start=2024-01-01"], "its first day is 2024-05-01, after 2024-01-01"),
    ],
)
def test_refused_at_once(cli, root, flags, message):
    make_product("old", "2024-05-01", "2024-05-01")
    before = contents(root)
    outcome = cli("reanalysis", "--start=2024-05-01", "--end=2024-05-03", "--product=p", *flags)
    assert outcome.code == 1 and message in outcome.err
    assert len(outcome.err.splitlines()) == 1
    assert contents(root) == before and not (root / "products/p").exists()


def test_a_month_or_year_as_the_end_is_included_whole(cli):
    outcome = cli("reanalysis", "--start=2023", "--end=2024-02", "--product=p", "--dry-run")
    assert "new: 2023-01-01 to 2024-02-29" in outcome.out


def test_a_missing_flag_is_one_line(cli):
    assert cli("reanalysis") == (2, "", "error: Missing option '--start'; see --help\n")


def test_a_grid_and_model_left_unsaid_are_the_products_own(cli, prefect_api):
    make_product("p", "2024-05-01", "2024-05-01", model="gost1984")
    assert "1 day" in cli("reanalysis", "--start=2024-05-01", "--end=2024-05-02", "--product=p").out
    dataset = rhocube.open_product("p")
    assert (dataset.model, dataset.density.shape) == ("gost1984", (8, 7, 7, 8))


def test_the_whole_history_is_a_few_hundred_tasks():
    plan = Planner(load_settings(**SMALL_GRID), "p").span(dt.date(1958, 1, 1), dt.date(2026, 6, 30))
    sizes = [len(batch.drivers) for batch in plan.batches(workers=2)]
    assert sum(sizes) == 25_018 and len(sizes) < 300


def test_a_worker_with_another_version_of_the_model_refuses(monkeypatch):
    day = dt.date(2024, 5, 11)
    (batch,) = Planner(load_settings(**SMALL_GRID), "p").span(day, day).batches(workers=1)
    monkeypatch.setattr(gost2004, "VERSION", 0)
    with pytest.raises(rhocube.RhocubeError, match="another version of the model"):
        batch.stage()


def test_dask_workers_write_to_s3_and_one_may_die(reanalysis, s3_root, root, tmp_path):
    address, span = f"tcp://127.0.0.1:{free_port()}", ("2024-01-01", "2024-01-24")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    dask = ("-m", "dask")
    worker = (
        *dask,
        "worker",
        address,
        "--nthreads=1",
        "--no-nanny",
        "--no-dashboard",
        "--host=127.0.0.1",
    )
    scheduler = (
        *dask,
        "scheduler",
        f"--host={address}",
        "--no-dashboard",
        "--dashboard-address=127.0.0.1:0",
    )
    with (
        background(*scheduler, **quiet),
        background(*worker, "--name=doomed", **quiet) as doomed,
        background(*worker, "--name=spared", **quiet),
        Client(address, timeout=120, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)

        def die_in_the_second_day(dask_worker):
            import os
            import signal

            from rhocube.production.days import DayMaker

            stage, staged = DayMaker.stage, []

            def stage_then_die(*arguments):
                staged.append(stage(*arguments))
                if len(staged) == 2:
                    os.kill(os.getpid(), signal.SIGKILL)
                return staged[-1]

            if dask_worker.name == "doomed":
                DayMaker.stage = stage_then_die

        client.run(die_in_the_second_day)
        outcome = reanalysis("p", *span, "--scheduler", address)
        assert outcome.code == 0, outcome.err
        assert wait_for(doomed.poll, "the worker's death", 10) == -9

    on_s3 = stored("p")
    assert verify(on_s3).sound and on_s3.folder.names(".staging") == []
    local = make_product("p", *span, root=root).product
    assert on_s3.records == local.records
    assert rhocube.open_product("p").equals(rhocube.open_product("p", root=root))
    with on_s3.folder.locked():
        assert "another run is writing to s3://" in reanalysis("p", *span).err

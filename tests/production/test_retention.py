import datetime as dt
import io
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import rhocube
from rhocube.errors import InputError
from rhocube.formats.times import today
from rhocube.production.planner import Planner
from rhocube.production.verification import verify
from rhocube.settings import load_settings
from tests.products import SMALL_GRID_FLAGS, make_product, stored

MAY = [dt.date(2024, 5, day) for day in range(1, 32)]


def missed(date, **settings):
    return list(Planner(load_settings(days_ahead=0, **settings), "p").night(date).reasons)


def test_a_night_dated_next_year_prunes_from_today(cli, prefect_api):
    make_product("p", today() - dt.timedelta(3), today())
    slip = today() + dt.timedelta(365)
    settings = ["--set=keep_days=2", "--set=report=false", "--set=catch_up_days=0"]
    outcome = cli("nightly", "--offline", "--product=p", f"--date={slip}", *settings)
    assert outcome.code == 0
    kept = [today() - dt.timedelta(back) for back in (2, 1, 0)]
    assert list(stored("p").done)[:4] == [*kept, slip]
    assert "dropped 4 days" in cli("prune", "--product=p", f"--after={today()}").out
    assert rhocube.open_product("p").indexes["time"][-1].date() == today()
    assert verify(stored("p")).sound


def test_the_mark_can_be_lowered(cli):
    make_product("p", MAY[0], MAY[4])
    cli("prune", "--product=p", f"--before={MAY[3]}")
    assert missed(MAY[4]) == []
    assert f"back to {MAY[1]}" in cli("prune", "--product=p", f"--before={MAY[1]}").out
    assert missed(MAY[4]) == MAY[1:3]


def test_a_mark_that_an_earlier_release_left_in_the_future_hides_no_gap():
    product = make_product("p", MAY[0], MAY[0]).product
    product.manifest = product.manifest.model_copy(update={"pruned_before": dt.date(2150, 1, 1)})
    product.prepare()
    assert missed(MAY[2]) == MAY[1:3]


@pytest.mark.parametrize(("answer", "left"), [("n\n", 2), ("y\n", 0)])
def test_at_a_terminal_prune_asks_before_it_drops_everything(cli, monkeypatch, answer, left):
    make_product("p", MAY[0], MAY[1])
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})(answer)
    monkeypatch.setattr("sys.stdin", terminal)
    assert "drops every day" in cli("prune", "--product=p", "--before=2025-01-01").err
    assert len(stored("p").done) == left


def test_a_day_that_a_killed_run_left_is_nan_and_the_next_run_clears_it(root):
    product = make_product("p", MAY[0], MAY[1]).product
    product._record({MAY[0]: replace(product.records[MAY[0]], checksums={})})
    product.series.clear("quality", [MAY[0]])
    blank = rhocube.open_product("p").density.isnull().all(["altitude", "latitude", "longitude"])
    assert blank.values.tolist() == [True] * 4 + [False] * 4
    make_product("p", MAY[2], MAY[2])
    plain = xr.open_zarr(root / "products/p/density.zarr", chunks=None)
    assert np.isnan(plain.density[:4]).all() and np.isnan(plain.f107[:4]).all()
    assert not list(root.glob(f"products/p/tables/*/date={MAY[0]}"))
    assert missed(MAY[2]) == [MAY[0]]


def test_first_day_leaves_room_but_asks_for_no_catch_up(cli):
    make_product("p", MAY[9], MAY[9], first_day="2024")
    assert missed(MAY[10]) == [MAY[10]]
    make_product("p", "2024-01-01", "2024-01-01")
    assert rhocube.open_product("p").density.sel(time="2024-01-01").notnull().all()
    with pytest.raises(InputError, match="first_day is 2024-06-01, after"):
        make_product("q", MAY[0], MAY[0], first_day="2024-06")
    span = ["--start=2024-05-01", "--end=2024-05-01", "--first-day=soon", *SMALL_GRID_FLAGS]
    assert "'soon'" in cli("reanalysis", "--product=q", *span).err


def test_diff_across_data_roots(cli):
    make_product("p", MAY[0], MAY[0])
    make_product("p", MAY[0], MAY[0], root="same")
    make_product("p", MAY[0], MAY[0], root="other", geomagnetic="daily")
    assert cli("diff", "p", "same/products/p/")[:2] == (0, "1 shared day, identical\n")
    assert "geomagnetic daily -> 3-hourly" in cli("diff", "other/products/p", "p").out

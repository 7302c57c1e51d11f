import datetime as dt
from contextlib import contextmanager

import pytest

from rhocube.errors import DiskFullError, RhocubeWarning
from rhocube.plots.report_facts import freshness
from rhocube.production.planner import Planner
from rhocube.production.runs import Recorder
from rhocube.production.status import gather_status
from rhocube.production.summary import Summary
from rhocube.settings import load_settings
from rhocube.storage.indices import ensure_store
from tests.formats.feeds.support import celestrak_text
from tests.products import contents, make_product, stored
from tests.storage.indices.support import ingest

TODAY = dt.date(2026, 10, 25)
BURST = {dt.date(2026, 10, 22): 400.0}


def publish(issued, fluxes):
    ingest(
        celestrak_text(
            "2026-10-24", issued=issued, days=60, flux=lambda day: fluxes.get(day, 100.0)
        )
    )


@pytest.fixture(autouse=True)
def product(short_history):
    publish("2026-10-25T06:00", BURST)
    make_product("nightly", TODAY, "2026-10-27")


@contextmanager
def night():
    settings, folder = load_settings(), stored("nightly").folder
    recorder = Recorder(settings, "nightly", folder)
    with folder.locked(), recorder.recording("nightly"):
        ensure_store(settings)
        summary = Summary(Planner(settings, "nightly").span(TODAY, TODAY), settings.root)
        yield summary
        recorder.finish(summary, TODAY)


def quiet_night():
    with night() as summary:
        pass
    return "\n".join(summary.lines())


def status(today=TODAY):
    return gather_status(load_settings(), today)


def page():
    text = freshness(load_settings(), stored("nightly"), TODAY)
    return text.replace("<time>", "").replace("</time>", "")


def test_a_night_is_shown_while_it_runs_and_leaves_no_time_in_the_product(root):
    before = contents(root / "products")
    with night():
        during = status()
    assert (during.problems, during.last_successful_night) == ([], None)
    assert during.runs_in_progress[0].line().endswith("in progress since 2026-10-25T12:00Z")
    assert "Nights     last success 2026-10-25T12:00Z, for 2026-10-25" in status().lines()
    assert contents(root / "products") == before


def test_a_failed_night_is_a_problem_until_one_succeeds(clock):
    quiet_night()
    clock.advance(hours=1)
    with pytest.raises(DiskFullError), night():
        raise DiskFullError("no room")
    assert status().problems == ["nightly: the night begun 2026-10-25T13:00Z failed: no room"]
    assert status().last_successful_night.started == "2026-10-25T12:00Z"
    quiet_night()
    assert status().problems == []


def test_a_night_killed_before_it_began_a_day_is_a_problem(root):
    log = root / "runs/nightly/runs.json"
    with night():
        left_by_a_kill = log.read_bytes()
    log.write_bytes(left_by_a_kill)
    assert status().problems == [
        "nightly: the night begun 2026-10-25T12:00Z failed: it was interrupted"
    ]
    assert status().runs_in_progress == []


def test_a_night_is_overdue_after_26_hours_though_today_is_made(clock):
    quiet_night()
    clock.advance(hours=25)
    assert status(TODAY + dt.timedelta(1)).problems == []
    clock.advance(hours=2)
    assert status(TODAY + dt.timedelta(1)).problems == [
        "nightly: a night is overdue: the last one began 2026-10-25T12:00Z"
    ]


def test_a_damaged_log_is_named_and_stops_no_night(root):
    quiet_night()
    (root / "runs/nightly/runs.json").write_text("{")
    assert "runs.json is damaged" in status().problems[0]
    with pytest.warns(RhocubeWarning, match="runs.json is damaged"):
        quiet_night()
    assert status().problems == []


def test_a_replaced_burst_is_in_the_summary_and_the_report():
    burst = "2026-10-22: F10.7 of 400.0 replaced by 100.0"
    assert burst in quiet_night() and burst in page()
    make_product("nightly", TODAY, "2026-10-27", remove_bursts=False)
    assert "replaced" not in page()


def test_a_revision_between_two_nights_is_told_once_and_stays_in_the_report():
    assert "Revised" not in quiet_night()
    publish("2026-10-25T09:00", BURST | {dt.date(2026, 9, 1): 104.0})
    revision = "definitive values: 1 F10.7 (2026-09-01"
    assert revision in quiet_night()
    assert "Revised" not in quiet_night() and revision in page()

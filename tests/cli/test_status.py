import datetime as dt
import json
from dataclasses import replace

import pytest

import rhocube
from rhocube.ingest.run import ingest_files, ingest_providers
from rhocube.plots.report_facts import freshness
from rhocube.settings import load_settings
from rhocube.storage.folders import LocalFolder
from rhocube.storage.indices.store import index_folder
from rhocube.storage.products.records import encode_records
from tests.formats.feeds.support import Reply, celestrak_text, gfz_daily
from tests.orbits import tle
from tests.products import make_product, stored

TODAY = dt.date(2026, 10, 15)


@pytest.fixture
def status(cli):
    def ask(*flags):
        outcome = cli("status", "--json", f"--date={TODAY}", *flags)
        found = json.loads(outcome.out)
        assert outcome.code == bool(found["problems"]) != found["ok"]
        return found

    return ask


def test_no_nightly_product_is_a_problem(status):
    assert "there is no product 'nightly'" in status()["problems"][0]


def test_today_on_climatology_is_a_problem(status):
    make_product("nightly", TODAY, "2026-10-18")
    assert status()["problems"] == []
    assert status("--date=2026-10-17")["problems"] == [
        "nightly: 2026-10-17 rests on climatology, for want of indices"
    ]


def test_a_historical_product_is_not_asked_for_today(status):
    make_product("may", "2024-05-10", "2024-05-10")
    make_product("lately", "2026-10-10", "2026-10-10")
    make_product("ahead", TODAY, "2026-10-16")
    assert status("--product=may", "--date=2027-01-01")["problems"] == []
    assert status("--product=lately")["problems"] == []
    assert status("--product=ahead", "--date=2026-10-17")["problems"] == [
        "ahead: not made: 2026-10-17"
    ]


def test_each_provider_has_its_last_success_and_error(status, cli, providers, short_history, clock):
    make_product("nightly", TODAY, TODAY)
    providers.serve("celestrak", celestrak_text("2026-10-24"), Reply(status=503))
    providers.serve("gfz", Reply(status=404), Reply(status=404), gfz_daily("2026-10-24"))
    ingest_providers(load_settings())
    assert status()["problems"] == []

    clock.advance(hours=4)
    ingest_providers(load_settings())
    found = status()
    assert found["problems"] == ["every provider is down: celestrak, gfz"]
    celestrak = found["providers"]["celestrak"]
    assert celestrak["last_success"] == "2026-10-25T12:00Z"
    assert celestrak["last_error_time"] == "2026-10-25T16:00Z"
    assert "HTTP 503" in celestrak["last_error"]
    text = cli("status").out
    assert "celestrak: down, last success 2026-10-25T12:00Z" in text and "HTTP 404" in text
    assert status("--set=providers=none")["problems"] == []

    ingest_providers(load_settings())
    found = status()
    assert found["problems"] == [] and "HTTP 404" in found["providers"]["gfz"]["last_error"]


def test_a_request_log_of_the_first_release_keeps_its_pause(status, providers, short_history):
    pause = {"since": "2026-10-25T11:00:00", "seconds": 10800, "failure": ""}
    log = json.dumps({"pauses": {"celestrak": pause}, "accepted": {}})
    index_folder(load_settings()).write("requests.json", log.encode())
    assert status()["providers"]["celestrak"]["last_success"] is None
    providers.serve("celestrak", Reply(status=503))
    assert "before 2026-10-25T14:00:00Z" in ingest_providers(load_settings()).lines()[0]


def begin_again(product):
    """Leave the records as a run does while it moves days in."""
    begun = {day: replace(record, checksums={}) for day, record in product.records.items()}
    product.folder.write("records/2026.json", encode_records(begun))


@pytest.mark.parametrize("place", ["root", "s3_root"])
def test_begun_days_are_interrupted_only_once_their_run_is_gone(status, request, place):
    request.getfixturevalue(place)
    make_product("nightly", TODAY, TODAY)
    product = stored("nightly")
    with product.folder.locked():
        begin_again(product)
        found, page = status(), freshness(load_settings(), stored("nightly"), TODAY)
        product.folder.check_lock()
    assert found["problems"] == []
    assert [run["product"] for run in found["runs_in_progress"]] == ["nightly"]
    assert "in progress" in page and "interrupted" not in page

    found = status()
    assert f"nightly: a run was interrupted at {TODAY}" in found["problems"]
    assert found["runs_in_progress"] == []
    assert "interrupted" in freshness(load_settings(), stored("nightly"), TODAY)


def test_a_run_that_ends_while_status_reads_is_not_interrupted(status, monkeypatch):
    make_product("nightly", TODAY, TODAY)
    product = stored("nightly")
    begin_again(product)

    def just_ended(folder):
        if folder == product.folder:
            folder.write("records/2026.json", encode_records(product.records))
        return False

    monkeypatch.setattr(LocalFolder, "is_locked", just_ended)
    assert status()["problems"] == []


def test_an_ingest_is_a_run_in_progress(cli):
    with index_folder(load_settings()).locked():
        assert "Running    ingest" in cli("status").out


def test_only_a_product_that_assimilates_needs_observations_that_it_can_use(status, tmp_path):
    def observe(days, **elements):
        sets = (tle(epoch=f"26{day}.00000000", **elements) for day in days)
        (tmp_path / "sets").write_text("\n".join(line for each in sets for line in each))
        ingest_files(load_settings(), ["sets"])

    make_product("nightly", TODAY, TODAY, model="gost2004-assimilated")
    make_product("plain", TODAY, "2026-10-16")
    assert status()["problems"] == []
    assert status("--set=orbit_urls=http://127.0.0.1/gp")["problems"] == [
        "nightly: no observations are stored, though orbit_urls is set"
    ]
    observe([287, 288], motion=1.0027)
    assert status()["problems"] == []  # a new feed
    observe(range(275, 280), motion=1.0027)
    found = status()
    (problem,) = found["problems"]
    assert problem.startswith("nightly: the observations are stale: none from 2026-09-10")
    assert found["observations"]["age_days"] == 0
    summary = str(rhocube.assimilate())
    assert "No object was used" in summary and "variations are corrected" not in summary

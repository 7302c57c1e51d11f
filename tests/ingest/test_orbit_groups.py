import pandas as pd
import pytest

from rhocube.errors import InputError
from rhocube.ingest.run import ingest_providers, retract
from rhocube.settings import load_settings
from rhocube.storage.observations import held_files
from tests.formats.feeds.support import Reply, celestrak_text, gfz_daily
from tests.orbits import OMM

pytestmark = pytest.mark.usefixtures("short_history")

SETS = pd.DataFrame([OMM, OMM | {"NORAD_CAT_ID": 100001}]).to_csv(index=False).encode()


@pytest.fixture
def groups(providers, monkeypatch):
    def serve(**replies):
        for name, reply in replies.items():
            providers.replies[name] = [reply if isinstance(reply, Reply) else Reply(reply)]
        monkeypatch.setenv("RHOCUBE_ORBIT_URLS", ",".join(map(providers.url, replies)))

    return serve


def statuses():
    return [outcome.status for outcome in ingest_providers(load_settings()).outcomes]


def test_each_group_is_asked_once_in_eight_hours(providers, groups, clock):
    providers.serve("celestrak", celestrak_text("2026-10-24"))
    groups(full=SETS, empty=b"No GP data found\r\n")
    assert statuses() == ["read", "read", "unchanged"]
    clock.advance(hours=7)
    assert statuses() == ["read", "skipped", "skipped"]
    (held,) = held_files(load_settings())
    assert (held.count, held.origin) == (2, providers.url("full"))
    retract(load_settings(), held.sha256)
    clock.advance(hours=1)
    assert statuses() == ["skipped", "unchanged", "unchanged"]
    assert (providers.count("full"), held_files(load_settings())) == (2, [])


@pytest.mark.parametrize("status", [301, 403, 503])
def test_a_failed_request_stops_all_to_that_host(providers, groups, clock, cli, status):
    providers.serve("celestrak", celestrak_text("2026-10-24"))
    statuses()
    clock.advance(hours=2)
    groups(first=Reply(status=status, headers={"Location": "/second"}), second=SETS)
    assert statuses() == ["skipped", "failed", "failed"]
    clock.advance(hours=2)
    assert statuses() == ["failed"] * 3
    assert [name for name, _ in providers.requests] == ["celestrak", "first"]
    assert f"failed: HTTP {status}" in cli("status").out.partition("orbit_urls: down")[2]


def test_element_sets_do_not_hide_an_outage_of_the_indices(providers, groups):
    providers.serve("gfz", Reply(status=404))
    groups(sets=SETS)
    report = ingest_providers(load_settings())
    assert (report.outcomes[-1].status, report.all_failed) == ("read", True)


def test_a_bad_answer_or_a_damaged_store_stops_nothing_else(providers, groups, root):
    providers.serve("gfz", gfz_daily("2026-10-24"))
    groups(page=b"<html>Sorry</html>", sets=SETS)
    (root / "observations").mkdir(parents=True)
    (root / "observations/catalogue.json.gz").write_text("x")
    report = ingest_providers(load_settings())
    page, sets = report.failures
    assert ("Sorry" in page, "is damaged" in sets, report.all_failed) == (True, True, False)


def test_a_damaged_request_log_pauses_the_groups(providers, groups, root):
    groups(sets=SETS)
    statuses()
    (root / "indices/requests.json").write_text("x")
    assert (statuses(), providers.count("sets")) == (["skipped"], 1)


def test_the_setting():
    urls = ("http://127.0.0.1/gp?CATNR=1,2", "http://127.0.0.1/b")
    for given in (",".join(urls), ", ".join(urls), [*urls, urls[0]]):
        assert load_settings(orbit_urls=given).orbit_urls == urls
    assert load_settings().orbit_urls == load_settings(orbit_urls="off").orbit_urls == ()
    with pytest.raises(InputError, match="orbit_urls"):
        load_settings(orbit_urls="cubesat")

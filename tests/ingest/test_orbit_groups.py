import gzip
import json

import pandas as pd
import pytest

from rhocube.errors import InputError
from rhocube.ingest.run import ingest_providers, retract
from rhocube.settings import load_settings
from rhocube.settings.showing import without_secrets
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


def test_a_404_sets_only_its_address_aside(providers, groups, cli):
    groups(gone=Reply(b"No GP data found", 404), sets=SETS)
    assert statuses() == ["failed", "read"]
    gone, error, sets = cli("status").out.partition("Addresses")[2].splitlines()[:3]
    assert f"{providers.url('gone')}: down, last success not recorded" in gone
    assert "HTTP 404 'No GP data found'; not asked again before 2026-10-25T20:00:00Z" in error
    assert f"{providers.url('sets')}: up, last success 2026-10-25T12:00Z" in sets


def test_sets_that_have_not_updated_are_unchanged(groups):
    body = b"GP data has not updated since your last successful\ndownload of GROUP=a at 01:16 UTC."
    groups(same=Reply(body, 403), sets=SETS)
    assert statuses() == ["unchanged", "read"]


def test_each_failure_doubles_the_wait_until_a_success(providers, groups, clock):
    groups(sets=SETS)
    providers.replies["sets"][:0] = [Reply(b"\nDown for repairs\r\nSorry", 500)] * 5
    assert "HTTP 500 'Down for repairs';" in ingest_providers(load_settings()).failures[0]
    for asked, hours in enumerate([8, 16, 32, 64, 64, 8], 1):
        clock.advance(hours=hours - 1)
        statuses()
        assert providers.count("sets") == asked
        clock.advance(hours=1)
        statuses()
        assert providers.count("sets") == asked + 1


def test_an_address_that_always_fails_does_not_starve_the_next(groups, clock):
    groups(bad=Reply(status=500), sets=SETS)
    assert statuses() == ["failed", "failed"]
    clock.advance(days=1)
    assert statuses() == ["failed", "read"]


def test_a_token_is_neither_shown_nor_stored(providers, groups, cli, root, monkeypatch):
    groups(
        **{
            "gp?GROUP=a&key=hunter2": SETS,
            "gp?GROUP=b&key=hunter2": Reply(b"Key hunter2 may not read this", 404),
            "gp?list=c&key=hunter2": b"<p>Wrong key: hunter2</p>",
            "gp?list=d&key=hunter2": Reply(status=302, headers={"Location": "/hunter2?k=hunter2"}),
        }
    )
    providers.replies["kp?hunter2"] = [Reply(gfz_daily("2026-10-24"))]
    monkeypatch.setenv(
        "RHOCUBE_GFZ_URL", providers.url("kp?hunter2").replace("//", "//me:hunter2@")
    )
    commands = ["ingest"], ["ingest"], ["status"], ["settings"], ["indices", "--vintages"]
    shown = "".join(str(cli(*command)) for command in commands)
    assert "hunter2" not in shown and "Key *** may not read this" in shown
    a, b, c, d = json.loads(cli("status", "--json").out)["orbit_urls"]
    assert ("GROUP=a" in a, "GROUP=b" in b, c != d) == (True, True, True)
    for path in filter(lambda path: path.is_file(), root.rglob("*")):
        unpack = gzip.decompress if path.suffix == ".gz" else bytes
        assert b"hunter2" not in unpack(path.read_bytes()), path


def test_an_old_request_log_loses_its_tokens_and_keeps_its_pauses(providers, groups, root, cli):
    statuses()
    groups(**{"gp?GROUP=a&key=hunter2": SETS})
    (url,) = load_settings().orbit_urls
    log = {
        "pauses": {url: {"since": "2026-10-25T11:00", "seconds": 28800, "failure": f"no [{url}]"}},
        "accepted": {url: {"conditions": {}, "last_observed": None}},
        "health": {"orbit_urls": {"last_error": f"{url}: failed: HTTP 500"}},
    }
    (root / "indices/requests.json").write_text(json.dumps(log))
    assert "hunter2" not in cli("status").out
    assert (statuses(), providers.requests) == (["failed"], [])
    assert "hunter2" not in (root / "indices/requests.json").read_text()


@pytest.mark.parametrize(
    "query",
    ["hunter2", "k=a'hunter2", "NAME=ISS DEB&k=hunter2", "GROUP=a;k=hunter2", "k=a?b@hunter2=="],
)
def test_secrets_are_hidden_alike_alone_in_a_sentence_and_twice(query):
    url = f"https://me:hunter2@example.org/gp?{query}&FORMAT=csv"
    shown = without_secrets(url)
    assert "hunter2" not in shown and "example.org/gp?" in shown and "FORMAT=csv" in shown
    assert without_secrets(shown) == shown
    assert without_secrets(f"{url}: failed [{url}]") == f"{shown}: failed [{shown}]"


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

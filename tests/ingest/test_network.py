import datetime as dt
import gzip
import json
import pickle
import shutil
import socket
import ssl
import subprocess
from email.utils import format_datetime

import pytest

from rhocube.errors import InputError
from rhocube.ingest import client
from rhocube.ingest.run import ingest_providers
from rhocube.settings import load_settings
from rhocube.storage.indices import list_vintages
from rhocube.storage.indices.writer import Writer
from tests.formats.feeds import support as files
from tests.formats.feeds.support import ProviderServer, Reply
from tests.storage.indices.support import day, files_under, ingest, series_bits

pytestmark = pytest.mark.usefixtures("short_history")

LAST = "2026-10-24"
GFZ, CELESTRAK = files.gfz_daily(LAST), files.celestrak_text(LAST)


def ask(**settings):
    return ingest_providers(load_settings(**settings))


@pytest.fixture
def waits(monkeypatch):
    """The waits between attempts, which are not sat out."""
    waited = []
    monkeypatch.setattr(client.time, "sleep", waited.append)
    return waited


@pytest.fixture
def closed_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{bound.getsockname()[1]}/file"


def test_every_provider_is_asked_once_and_committed_as_one_change(providers, root):
    served = {
        "celestrak": CELESTRAK,
        "gfz": GFZ,
        "swpc_kp": files.swpc_kp(LAST),
        "swpc_kp_forecast": files.swpc_kp_forecast("2026-10-25"),
        "swpc_flux": files.swpc_flux(LAST),
        "swpc_27_day": files.swpc_27_day("2026-10-19"),
        "swpc_45_day": files.swpc_45_day("2026-10-25"),
        "swpc_solar_cycle": files.swpc_solar_cycle(LAST),
        "nrcan": files.nrcan_table(LAST),
    }
    for name in files.FEEDS:
        providers.serve(name, served.get(name, b""))
    report = pickle.loads(pickle.dumps(ask()))
    assert [name for name, _ in providers.requests] == list(served)
    assert all(headers["User-Agent"].startswith("rhocube/") for _, headers in providers.requests)
    assert (len(report.lines()), report.failures, report.all_failed) == (9, [], False)
    assert len(list((root / "indices/states").iterdir())) == 2


def test_the_providers_setting_chooses(providers):
    for name in ("celestrak", "gfz", "nrcan"):
        providers.serve(name, GFZ)
    ask(providers="NRCan, gfz")
    assert [name for name, _ in providers.requests] == ["gfz", "nrcan"]
    assert not ask(providers="none").all_failed
    with pytest.raises(InputError, match="providers = 'noaa'"):
        ask(providers="gfz,noaa")
    with pytest.raises(InputError, match=r"gfz_url = .*http"):
        ask(gfz_url="files/kp.txt")


@pytest.mark.parametrize(
    "validator", [{"ETag": '"1"'}, {"Last-Modified": "Sun, 25 Oct 2026 09:00:00 GMT"}]
)
def test_an_unchanged_file_is_not_fetched_again(providers, validator):
    providers.serve("gfz", Reply(GFZ, headers=validator))
    ask()
    assert ask().lines() == ["gfz: not modified"]


def test_the_same_content_again_rewrites_nothing(providers, root):
    providers.serve("gfz", GFZ)
    ask()
    before = files_under(root)
    assert "nothing new" in ask().lines()[0]
    assert files_under(root) == before


def test_validators_are_kept_only_for_a_file_that_was_stored(providers, monkeypatch):
    tag = {"ETag": '"1"'}
    providers.serve("gfz", Reply(b"<html>", headers=tag), Reply(GFZ, headers=tag))
    assert ask().all_failed
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Writer, "commit", lambda writer: writer.header.arrivals and 1 / 0)
        ask()
    assert providers.count("gfz") == 2
    assert "added" in ask().lines()[0]


def test_of_two_downloads_with_one_last_value_the_later_wins_and_stays(providers):
    first, second, third = (files.gfz_daily(LAST, thirds=thirds) for thirds in (6, 9, 3))
    providers.serve("gfz", first, second, third, first)
    assert [(ask(), day(LAST).kp)[1] for _ in range(4)] == [2, 3, 1, 1]


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (Reply(GFZ, behaviour="cut"), "truncated"),
        (Reply(GFZ[:-9], behaviour="no-length"), "truncated"),
        (Reply(b"<html><title>Oops</title></html>"), "HTML page"),
        (Reply(b"kp 3\n"), "unknown layout"),
        (Reply(files.gfz_daily(LAST, flux=5)), "F10.7 5 is outside"),
        (Reply(files.gfz_daily("2026-11-24")), "in the future"),
        (Reply(files.celestrak_csv(LAST, forecast_days=0, months=0)), "before its forecasts"),
        (Reply(b"#" * 5001), "larger than max_feed_bytes"),
        (Reply(b"#" * 5001, behaviour="no-length"), "larger than max_feed_bytes"),
        (Reply(gzip.compress(b"#" * 99999), headers={"Content-Encoding": "gzip"}), "larger than"),
        (Reply(status=404), "HTTP 404"),
        (Reply(status=304), "HTTP 304"),
        (Reply(behaviour="drop"), "request failed"),
        (Reply(status=302, headers={"Location": "/gfz"}), "more than 5 redirects"),
    ],
)
def test_a_bad_answer_is_refused_and_the_last_good_data_stays(providers, reply, reason):
    providers.serve("gfz", files.gfz_daily("2026-10-22"), reply)
    ask()
    before = series_bits(), list_vintages(load_settings())
    report = ask(max_feed_bytes=5000)
    assert report.all_failed
    assert reason in report.failures[0]
    assert (series_bits(), list_vintages(load_settings())) == before


@pytest.mark.filterwarnings("ignore:the variable RHOCUBE_MOVED_URL")
def test_a_compressed_answer_behind_a_redirect(providers):
    providers.serve("gfz", Reply(status=301, headers={"Location": "/moved"}))
    providers.serve("moved", Reply(gzip.compress(GFZ), headers={"Content-Encoding": "gzip"}))
    ask()
    assert day(LAST).f107_source == "gfz"


def test_time_outs(providers):
    providers.serve("gfz", Reply(GFZ, behaviour="hang"), Reply(GFZ, behaviour="trickle"))
    assert "no answer for 0.1 s" in ask(http_timeout_seconds=0.1, http_attempts=1).failures[0]
    assert "not complete in 0.1 s" in ask(http_deadline_seconds=0.1).failures[0]


def test_back_off_doubles_and_heeds_retry_after(providers, waits):
    busy = Reply(status=429, headers={"Retry-After": "40"})
    providers.serve("gfz", Reply(status=503), Reply(behaviour="drop"), busy, GFZ)
    assert not ask(http_attempts=4, http_backoff_seconds=2).failures
    assert waits == [2, 4, 40]


def test_a_long_retry_after_is_kept_across_runs(providers, clock, waits):
    later = format_datetime(dt.datetime.now(dt.UTC) + dt.timedelta(hours=2), usegmt=True)
    providers.serve(
        "swpc_kp", Reply(status=503, headers={"Retry-After": later}), files.swpc_kp(LAST)
    )
    providers.serve("swpc_flux", files.swpc_flux(LAST))
    assert ask().all_failed
    clock.advance(hours=1)
    assert ask().all_failed
    assert (len(providers.requests), waits) == (1, [])
    clock.advance(hours=1)
    assert not ask().failures


def test_one_provider_down_leaves_the_others(providers, closed_port, waits):
    providers.serve("gfz", GFZ)
    secret = closed_port.replace("//", "//user:hunter2@")
    report = ask(celestrak_url=closed_port, swpc_kp_url=secret, swpc_flux_url=closed_port)
    assert (len(report.failures), report.all_failed) == (3, False)
    assert "cannot connect" in report.failures[0]
    assert "not asked" in report.failures[2]
    assert "hunter2" not in str(report.lines())
    assert len(waits) == 4
    assert day(LAST).quality == "provisional"


def test_freshness_is_judged_inside_the_file(providers, clock):
    providers.serve("gfz", Reply(GFZ, headers={"ETag": '"1"'}))
    assert "STALE" not in ask().lines()[0]
    clock.advance(days=9)
    assert ask().lines() == ["gfz: not modified; STALE: its last observation is 10 days old"]


def test_celestrak_is_asked_once_in_three_hours(providers, clock):
    providers.serve("celestrak", CELESTRAK)
    ask()
    clock.advance(minutes=179)
    report = ask()
    assert "not asked again before 2026-10-25T15:00:00Z" in report.lines()[0]
    assert (providers.count("celestrak"), report.failures) == (1, [])
    clock.advance(minutes=1)
    ask()
    assert providers.count("celestrak") == 2


@pytest.mark.parametrize(
    "reply",
    [
        Reply(status=301, headers={"Location": "/celestrak_all"}),
        Reply(status=403),
        Reply(status=429, headers={"Retry-After": "1"}),
        Reply(status=503),
        Reply(behaviour="drop"),
        Reply(CELESTRAK, behaviour="cut"),
    ],
)
def test_celestrak_is_never_asked_again_after_a_bad_answer(providers, reply):
    providers.serve("celestrak", reply, CELESTRAK)
    providers.serve("celestrak_all", CELESTRAK)
    assert ask().all_failed
    assert ask().all_failed
    assert len(providers.requests) == 1


def test_the_celestrak_pause_is_stored_before_the_request(providers, root):
    stored = []
    providers.on_request = lambda _: stored.append((root / "indices/requests.json").read_text())
    providers.serve("celestrak", CELESTRAK)
    ask()
    assert json.loads(stored[0])["pauses"]["celestrak"]["seconds"] == 3 * 3600


def test_a_damaged_ledger_or_a_clock_set_back_delays_celestrak_three_hours(providers, root, clock):
    providers.serve("celestrak", files.celestrak_text("2026-10-16"))
    ask()
    for upset in (
        lambda: (root / "indices/requests.json").write_text("{"),
        lambda: clock.advance(days=-5),
    ):
        asked = providers.count("celestrak")
        upset()
        ask()
        assert providers.count("celestrak") == asked
        clock.advance(hours=3)
        ask()
        assert providers.count("celestrak") == asked + 1


@pytest.mark.parametrize(
    ("days_later", "feed"), [(5 * 365, "celestrak"), (6 * 365, "celestrak_all")]
)
def test_celestrak_is_asked_for_all_years_only_if_five_leave_a_hole(
    providers, clock, days_later, feed
):
    providers.serve("celestrak", CELESTRAK)
    providers.serve("celestrak_all", CELESTRAK)
    clock.advance(days=days_later)
    ask()
    assert [name for name, _ in providers.requests] == [feed]


def test_gfz_is_asked_for_all_years_only_if_the_nowcast_leaves_a_hole(providers, clock):
    clock.advance(days=30)
    providers.serve("gfz", files.gfz_daily("2026-11-24", days=30))
    providers.serve("gfz_all", files.gfz_daily("2026-11-23", days=60, definitive=1))
    ask()
    assert day("2026-10-20").kp_source == "gfz"
    clock.advance(days=1)
    ask()
    assert (providers.count("gfz"), providers.count("gfz_all")) == (2, 1)


def test_gfz_is_not_asked_for_all_years_when_celestrak_closed_the_hole(providers, clock):
    clock.advance(days=30)
    ingest(files.celestrak_text("2026-11-23", days=60))
    providers.serve("gfz", GFZ)
    providers.serve("gfz_all", GFZ)
    ask()
    assert providers.count("gfz_all") == 0


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_certificates_are_verified_and_tls_is_never_left(providers, monkeypatch):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem "
        "-out cert.pem -days 2 -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(command.split(), check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("cert.pem", "key.pem")
    with ProviderServer(monkeypatch.setenv, tls=context) as secure:
        secure.serve("gfz", GFZ, Reply(status=302, headers={"Location": providers.url("gfz")}))
        assert "TLS failed" in ask().failures[0]
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", "cert.pem")
        assert not ask().failures
        assert "not followed" in ask().failures[0]
    assert not providers.requests

import pytest

from rhocube.production.heartbeat import heartbeat
from rhocube.settings import load_settings
from tests.formats.feeds.support import Reply


def test_fail_is_added_to_the_path_and_the_nights_own_error_stands(providers):
    settings, warnings = load_settings(heartbeat_url=providers.url("key/?name=a")), []
    with pytest.raises(KeyboardInterrupt), heartbeat(settings, warnings.append):
        raise KeyboardInterrupt
    assert [path for path, _ in providers.requests] == ["key/fail?name=a"]
    assert warnings == ["heartbeat_url could not be pinged: HTTP 404"]


@pytest.mark.parametrize(
    ("replies", "pings", "why"),
    [
        ([Reply(status=503), Reply(status=202)], 2, []),
        ([Reply(status=500)], 3, ["HTTP 500"]),
        ([Reply(behaviour="drop")], 3, ["ConnectionError"]),
        ([Reply(behaviour="hang")], 3, ["ConnectionError"]),
    ],
)
def test_a_ping_is_tried_again_and_at_worst_warns(providers, replies, pings, why):
    providers.serve("heartbeat", *replies)
    timeout, warnings = 0.3 if replies[0].behaviour == "hang" else 30, []
    with heartbeat(load_settings(http_timeout_seconds=timeout), warnings.append):
        assert providers.requests == []
    assert providers.count("heartbeat") == pings
    assert [warning.partition(": ")[2] for warning in warnings] == why


@pytest.mark.parametrize("on_success", ["push/key?status=up", None])
def test_a_failed_night_pings_an_address_of_its_own(providers, on_success):
    settings = load_settings(
        heartbeat_url=providers.url(on_success) if on_success else "off",
        heartbeat_failure_url=providers.url("push/key?status=down"),
    )
    with heartbeat(settings, print):
        pass
    with pytest.raises(KeyError), heartbeat(settings, print):
        raise KeyError
    expected = [*filter(None, [on_success]), "push/key?status=down"]
    assert [path for path, _ in providers.requests] == expected


@pytest.mark.parametrize(("reply", "count"), [(b"OK", 0), (b"OK (not found)", 1), (b"", 0)])
def test_a_ping_that_the_service_ignores_gets_a_warning(providers, reply, count):
    providers.serve("heartbeat", reply)
    warnings = []
    with heartbeat(load_settings(), warnings.append):
        pass
    assert ["answered 'OK (not found)'" in each for each in warnings] == [True] * count

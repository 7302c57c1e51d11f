"""Asks for the groups of element sets in `orbit_urls`, under CelesTrak's policy."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from rhocube.errors import InputError, RhocubeError
from rhocube.formats.text import read_bytes
from rhocube.ingest.client import FetchError, fetch, without_credentials
from rhocube.ingest.observations import read_observed, take_in_observed
from rhocube.ingest.report import Outcome
from rhocube.ingest.request_log import CELESTRAK_PAUSE_SECONDS, INTERRUPTED, Ledger
from rhocube.settings import Settings
from rhocube.storage.indices import store
from rhocube.storage.observations import observation_folder
from rhocube.storage.observations.writer import writing

# The sets change about three times a day.
GROUP_PAUSE_SECONDS = 8 * 3600
_EMPTY_ANSWER = b"No GP data found"


def pause_groups(settings: Settings, ledger: Ledger) -> None:
    for url in settings.orbit_urls:
        ledger.pause(without_credentials(url), GROUP_PAUSE_SECONDS)


def ask_for_groups(settings: Settings, ledger: Ledger) -> Iterator[Outcome]:
    """Each at most once in eight hours. After a failed request, its whole host is left alone."""
    for url in settings.orbit_urls:
        name, host, now = without_credentials(url), _host(url, settings), store.now()
        if pause := ledger.pause_in_force(name, now):
            yield pause.outcome(name, "at most one request in eight hours")
        elif (pause := ledger.pause_in_force(host, now)) and pause.failure:
            yield pause.outcome(name, "")
        else:
            yield _ask(url, name, host, settings, ledger)


def _ask(url: str, name: str, host: str, settings: Settings, ledger: Ledger) -> Outcome:
    pause = ledger.pause(name, GROUP_PAUSE_SECONDS, INTERRUPTED)
    try:
        download = fetch(url, {}, settings, once=True)
        assert download is not None  # only a conditional request can give None
        outcome = _accept(name, download.content, settings)
    except FetchError as error:
        outcome = Outcome(name, "failed", f"failed: {error}")
        seconds = max(CELESTRAK_PAUSE_SECONDS, error.asked_wait_seconds)
        ledger.pause(host, seconds, f"{outcome.detail} [{name}]")
    except RhocubeError as error:  # even a damaged store must not stop the indices or the night
        outcome = Outcome(name, "failed", f"refused: {error}")
    pause.since = str(store.now())
    pause.failure = outcome.detail if outcome.status == "failed" else ""
    return outcome


def _accept(name: str, answer: bytes, settings: Settings) -> Outcome:
    if answer.strip() == _EMPTY_ANSWER:
        return Outcome(name, "unchanged", "the group is empty (No GP data found)")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "answer")
        try:
            path.write_bytes(answer)
            content = read_bytes(path, max_bytes=settings.max_observation_bytes)
            observed = read_observed(path)
        except (InputError, OSError) as error:
            raise InputError(str(error).replace(str(path), "the answer")) from None
    if observed is None:
        beginning = content[:60].decode(errors="replace")
        raise InputError(f"it is neither a TLE nor an OMM file, and begins {beginning!r}")
    observed.notes[:] = [note.replace(str(path), "the answer") for note in observed.notes]
    with writing(observation_folder(settings)) as writer:
        return take_in_observed(writer, name, content, observed, origin=name, live=True)


def _host(url: str, settings: Settings) -> str:
    """The name of its pause in the request log, which CelesTrak's index files share."""
    host, *of_indices = (
        urlsplit(without_credentials(each or "")).netloc.lower()
        for each in (url, settings.celestrak_url, settings.celestrak_all_url)
    )
    return "celestrak" if host in of_indices else f"host {host}"

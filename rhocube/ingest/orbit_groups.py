"""Asks for the groups of element sets in `orbit_urls`, under CelesTrak's policy."""

import tempfile
from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

from rhocube.errors import InputError, RhocubeError
from rhocube.formats.text import read_bytes
from rhocube.ingest.client import FetchError, fetch, first_line, without_credentials
from rhocube.ingest.observations import read_observed, take_in_observed
from rhocube.ingest.report import Outcome
from rhocube.ingest.request_log import CELESTRAK_PAUSE_SECONDS, INTERRUPTED, Ledger
from rhocube.settings import Settings
from rhocube.settings.showing import without_secrets
from rhocube.storage.indices import store
from rhocube.storage.observations import observation_folder
from rhocube.storage.observations.writer import writing

# The sets change about three times a day.
GROUP_PAUSE_SECONDS = 8 * 3600
# Sets that are missed cannot be fetched later, so no address is given up.
_LONGEST_PAUSE_SECONDS = 8 * GROUP_PAUSE_SECONDS
_EMPTY_ANSWER = b"No GP data found"
_NOT_UPDATED = b"not updated"


def pause_groups(settings: Settings, ledger: Ledger) -> None:
    for url in settings.orbit_urls:
        ledger.pause(without_credentials(url), GROUP_PAUSE_SECONDS)


def ask_for_groups(settings: Settings, ledger: Ledger) -> list[Outcome]:
    """Each at most once in eight hours. After any error but a 404, its host is left alone."""

    def last_failed(url: str) -> str:
        pause = ledger.pauses.get(without_credentials(url))
        return pause.since if pause and pause.failure else ""

    # Those that failed go last, or one bad address would keep its host's others from being asked.
    outcomes = {
        url: _paused(url, settings, ledger) or _ask(url, settings, ledger)
        for url in sorted(settings.orbit_urls, key=last_failed)
    }
    return [replace(outcomes[url], of_orbits=True) for url in settings.orbit_urls]


def _paused(url: str, settings: Settings, ledger: Ledger) -> Outcome | None:
    name, now = without_credentials(url), store.now()
    if pause := ledger.pause_in_force(name, now):
        return pause.outcome(name, "at most one request in eight hours")
    pause = ledger.pause_in_force(_host(url, settings), now)
    return pause.outcome(name, "") if pause and pause.failure else None


def _ask(url: str, settings: Settings, ledger: Ledger) -> Outcome:
    name, seconds = without_credentials(url), float(GROUP_PAUSE_SECONDS)
    if (before := ledger.pauses.get(name)) and before.failure:
        seconds = min(2 * before.seconds, _LONGEST_PAUSE_SECONDS)
    pause = ledger.pause(name, seconds, INTERRUPTED)
    try:
        outcome = _accept(url, _answer(url, settings), settings)
    except FetchError as error:
        outcome = Outcome(name, "failed", f"failed: {error}")
        if error.status != HTTPStatus.NOT_FOUND or error.host_down:
            seconds = max(CELESTRAK_PAUSE_SECONDS, error.asked_wait_seconds)
            ledger.pause(_host(url, settings), seconds, f"{outcome.detail} [{name}]")
    except RhocubeError as error:  # even a damaged store must not stop the indices or the night
        outcome = Outcome(name, "failed", f"refused: {without_secrets(str(error), echoing=url)}")
    pause.since = str(store.now())
    if outcome.status != "failed":
        pause.seconds, pause.failure = GROUP_PAUSE_SECONDS, ""
        return outcome
    pause.failure = outcome.detail
    return replace(outcome, detail=f"{outcome.detail}; {pause.notice}")


def _answer(url: str, settings: Settings) -> bytes | None:
    """None if CelesTrak says that the sets have not changed since they were last downloaded."""
    try:
        download = fetch(url, {}, settings, once=True)
    except FetchError as error:
        if error.status == HTTPStatus.FORBIDDEN and _NOT_UPDATED in error.body.lower():
            return None
        raise
    return download.content if download else None


def _accept(url: str, answer: bytes | None, settings: Settings) -> Outcome:
    name = without_credentials(url)
    if answer is None:
        return Outcome(name, "unchanged", "not updated since the last download")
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
        beginning = first_line(content, url)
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

"""Polls the providers: which files to ask for, and how often."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

from rhocube.errors import InputError
from rhocube.formats.feeds import celestrak
from rhocube.formats.feeds.recognise import parse_feed
from rhocube.ingest.client import Download, FetchError, fetch, without_credentials
from rhocube.ingest.intake import check_not_from_the_future, take_in
from rhocube.ingest.orbit_groups import ask_for_groups, pause_groups
from rhocube.ingest.report import IngestReport, Outcome
from rhocube.ingest.request_log import (
    CELESTRAK_PAUSE_SECONDS,
    INTERRUPTED,
    ORBIT_GROUPS,
    Accepted,
    Health,
    Ledger,
)
from rhocube.model.indices.quality import Quality
from rhocube.model.indices.values import Standing
from rhocube.settings import Settings
from rhocube.settings.showing import without_secrets
from rhocube.storage.indices import store
from rhocube.storage.indices.writer import Writer

# GFZ rebuilds its whole history once a day.
_GFZ_ALL_PAUSE_SECONDS = 20 * 3600
_GFZ_NOWCAST_REACH = dt.timedelta(days=28)
# Kp that is still preliminary at this age has left the nowcast before GFZ settled it.
_GFZ_SETTLED_AGE = dt.timedelta(days=60)
_CLOCK_TOLERANCE_DAYS = 2
_SWPC_FEEDS = ("kp", "kp_forecast", "flux", "27_day", "45_day", "solar_cycle")


class Round:
    """Asks each chosen provider, and commits all that they gave as one change."""

    def __init__(self, settings: Settings, writer: Writer) -> None:
        self._settings, self._writer = settings, writer
        self._ledger = Ledger(writer.folder)
        self._accepted: dict[str, Accepted] = {}
        self._today: dt.date = store.now().astype("M8[D]").item()

    def run(self) -> list[Outcome]:
        if self._ledger.was_damaged:  # it may have recorded a request a moment ago
            self._ledger.pause("celestrak", CELESTRAK_PAUSE_SECONDS)
            pause_groups(self._settings, self._ledger)
        providers = {
            "celestrak": self._celestrak,
            "gfz": self._gfz,
            "swpc": lambda: self._each("swpc", [f"swpc_{name}" for name in _SWPC_FEEDS]),
            "nrcan": lambda: self._each("nrcan", ["nrcan"]),
        }
        outcomes: dict[str, list[Outcome]] = {
            name: list(ask()) for name, ask in providers.items() if name in self._settings.providers
        }
        self._writer.commit()
        # Only now: after a crash, "not modified" must not stand for a file that was never stored.
        self._ledger.accepted |= self._accepted
        for name in providers:
            self._note_health(name, outcomes.get(name, []))
        self._ledger.save()
        if groups := ask_for_groups(self._settings, self._ledger):
            self._note_health(ORBIT_GROUPS, groups)
            for group in groups:
                self._note_health(group.name, [group])
            self._ledger.save()
        return [outcome for of_provider in outcomes.values() for outcome in of_provider] + groups

    def _note_health(self, provider: str, outcomes: list[Outcome]) -> None:
        health = self._ledger.health.setdefault(provider, Health())
        now = f"{store.now().astype('M8[m]')}Z"
        report = IngestReport(tuple(outcomes))
        health.state = "down" if report.all_failed else "up" if outcomes else "not asked"
        if any(outcome.status in ("read", "unchanged") for outcome in outcomes):
            health.last_success = now
        if report.failures:
            health.last_error_time = now
            health.last_error = report.failures[0].removeprefix(f"{provider}: ")

    def _celestrak(self) -> Iterator[Outcome]:
        """One request in three hours, whatever becomes of it: its policy firewalls the rest."""
        feeds = ["celestrak", "celestrak_all"]
        needed_from = self._writer.snapshot.first_day_with_kp_worse_than(Quality.DEFINITIVE)
        if needed_from < dt.date(self._today.year - 5, 1, 1):
            feeds.reverse()
        feed = next(filter(self._address, feeds), None)
        if feed is None:
            return
        if paused := self._paused("celestrak", feed):
            yield paused
            return
        pause = self._ledger.pause("celestrak", CELESTRAK_PAUSE_SECONDS, INTERRUPTED)
        outcome, error = self._ask(feed, once=True)
        pause.since = str(store.now())
        pause.failure = outcome.detail if outcome.status == "failed" else ""
        if error:
            pause.seconds = max(pause.seconds, error.asked_wait_seconds)
        yield outcome

    def _gfz(self) -> Iterator[Outcome]:
        """The nowcast, and the whole history if the nowcast alone would leave a hole."""
        held = self._writer.snapshot
        has_hole = (
            held.first_day_with_kp_worse_than(Quality.PROVISIONAL)
            < self._today - _GFZ_NOWCAST_REACH
            or held.first_day_with_kp_worse_than(Quality.DEFINITIVE)
            < self._today - _GFZ_SETTLED_AGE
        )
        due = has_hole and not self._ledger.pause_in_force("gfz_all", store.now())
        wanted = ["gfz", "gfz_all"] if due or not self._address("gfz") else ["gfz"]
        for outcome in self._each("gfz", wanted):
            if outcome.name == "gfz_all" and outcome.status != "failed":
                self._ledger.pause("gfz_all", _GFZ_ALL_PAUSE_SECONDS)
            yield outcome

    def _each(self, provider: str, feeds: list[str]) -> Iterator[Outcome]:
        host_failure = None
        for feed in filter(self._address, feeds):
            if host_failure:
                yield Outcome(feed, "failed", f"not asked, since {host_failure} failed")
            elif paused := self._paused(provider, feed):
                yield paused
            else:
                outcome, error = self._ask(feed, once=False)
                if error and error.host_down:
                    host_failure = feed
                if error and error.retry_after_seconds:
                    self._ledger.pause(provider, error.asked_wait_seconds, outcome.detail)
                yield outcome

    def _ask(self, feed: str, *, once: bool) -> tuple[Outcome, FetchError | None]:
        url = self._address(feed)
        shown = without_credentials(url)
        before = self._ledger.accepted.get(shown, Accepted({}, None))
        try:
            download = fetch(url, before.conditions, self._settings, once=once)
            if download is None:
                return Outcome(feed, "unchanged", "not modified" + self._staleness(before)), None
            return self._accept(feed, shown, download), None
        except FetchError as error:
            return Outcome(feed, "failed", f"failed: {error} [{shown}]"), error
        except InputError as error:
            why = without_secrets(str(error), echoing=url)
            return Outcome(feed, "failed", f"refused: {why} [{shown}]"), None

    def _accept(self, feed: str, url: str, download: Download) -> Outcome:
        issue = parse_feed(download.content)
        check_not_from_the_future(issue, _CLOCK_TOLERANCE_DAYS)
        # A CSV cut at the end of a line shows it in no other way.
        if (
            issue.layout == celestrak.CSV_LAYOUT
            and Standing.FORECAST not in issue.values["standing"]
        ):
            raise InputError("it is truncated: it ends before its forecasts")
        last_observed = str(issue.last_observed) if issue.last_observed else None
        accepted = self._accepted[url] = Accepted(download.conditions, last_observed)
        outcome = take_in(self._writer, feed, download.content, issue, origin=url, live=True)
        return replace(outcome, detail=outcome.detail + self._staleness(accepted))

    def _staleness(self, file: Accepted) -> str:
        """Judged by the last observation inside the file, whatever the server says of its age."""
        age = (self._today - dt.date.fromisoformat(file.last_observed or str(self._today))).days
        if age <= self._settings.max_observation_age_days:
            return ""
        return f"; STALE: its last observation is {age} days old"

    def _address(self, feed: str) -> str:
        return getattr(self._settings, f"{feed}_url") or ""

    def _paused(self, provider: str, feed: str) -> Outcome | None:
        pause = self._ledger.pause_in_force(provider, store.now())
        return pause.outcome(feed, "at most one request in three hours") if pause else None

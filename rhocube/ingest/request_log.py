"""Records the requests made to each provider, so that polling limits hold across runs."""

import json
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rhocube.ingest.report import Outcome
from rhocube.settings.showing import without_secrets
from rhocube.storage.folders import Folder
from rhocube.storage.indices import store

CELESTRAK_PAUSE_SECONDS = 3 * 3600
INTERRUPTED = "its run was interrupted"
ORBIT_GROUPS = "orbit_urls"
"""The name under which the health of all groups of element sets is kept. Each has its own too."""

_KEY = "requests.json"


@dataclass
class Pause:
    """A time during which a provider, or one of its files, is not asked."""

    since: str
    seconds: float
    failure: str = ""
    """Why the request that began it failed, if it did."""

    def __post_init__(self) -> None:
        if np.isnat(self.until):
            raise ValueError("a pause has no end")

    @property
    def until(self) -> np.datetime64:
        return np.datetime64(self.since) + np.timedelta64(round(self.seconds * 1e6), "us")

    @property
    def notice(self) -> str:
        return f"not asked again before {np.datetime_as_string(self.until, 's')}Z"

    def outcome(self, name: str, rule: str) -> Outcome:
        """What to report of a file that is not asked for."""
        if self.failure:
            return Outcome(name, "failed", f"{self.notice}; last time: {self.failure}")
        return Outcome(name, "skipped", f"{self.notice} ({rule})")


@dataclass
class Accepted:
    """The last file accepted from an address."""

    conditions: dict[str, str]
    last_observed: str | None


@dataclass
class Health:
    """How a provider has answered. Times are UTC, to the minute."""

    state: str = "not asked"
    """In the last ingest: "up", "down" if none of its files could be read, or "not asked"."""
    last_success: str | None = None
    last_error_time: str | None = None
    last_error: str | None = None


class Ledger:
    """Anyone may read it. Save it only while holding the folder's lock."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.pauses: dict[str, Pause] = {}
        self.accepted: dict[str, Accepted] = {}
        self.health: dict[str, Health] = {}
        self.was_damaged = False
        try:
            content = folder.read(_KEY) or b'{"pauses": {}, "accepted": {}}'
            fields = json.loads(content, object_hook=_scrubbed)
            self.pauses = {name: Pause(**each) for name, each in fields["pauses"].items()}
            self.accepted = {url: Accepted(**each) for url, each in fields["accepted"].items()}
            self.health = {name: Health(**each) for name, each in fields.get("health", {}).items()}
        except (ValueError, TypeError, LookupError, AttributeError):
            self.was_damaged = True

    def pause(self, name: str, seconds: float, failure: str = "") -> Pause:
        """Stored at once, so that no crash, retry or other run can undo it."""
        pause = self.pauses[name] = Pause(str(store.now()), seconds, failure)
        self.save()
        return pause

    def pause_in_force(self, name: str, now: np.datetime64) -> Pause | None:
        pause = self.pauses.get(name)
        if pause and np.datetime64(pause.since) > now:  # the clock was set back: count from now
            pause.since = str(now)
        return pause if pause and now < pause.until else None

    def save(self) -> None:
        fields = {
            "pauses": {name: asdict(pause) for name, pause in self.pauses.items()},
            "accepted": {url: asdict(each) for url, each in self.accepted.items()},
            "health": {name: asdict(each) for name, each in self.health.items()},
        }
        self._folder.write(_KEY, json.dumps(fields, indent=1).encode())


def _scrubbed(fields: dict[str, Any]) -> dict[str, Any]:
    """Earlier releases stored whole queries, in names and in messages."""
    return {
        without_secrets(name): without_secrets(value) if isinstance(value, str) else value
        for name, value in fields.items()
    }

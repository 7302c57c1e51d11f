"""Tells a monitoring service how each night ended, so that it can alert on failure or silence."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter, Retry

from rhocube.ingest.client import USER_AGENT
from rhocube.settings import Settings

_REPLY_BYTES = 40


@contextmanager
def heartbeat(settings: Settings, warn: Callable[[str], None]) -> Iterator[None]:
    """Ping `heartbeat_url` on success, and another address on failure. A lost ping only warns."""
    name, url = "heartbeat_failure_url", settings.heartbeat_failure_url
    if not url and settings.heartbeat_url:
        parts = urlsplit(settings.heartbeat_url)
        name, url = "heartbeat_url", parts._replace(path=f"{parts.path.rstrip('/')}/fail").geturl()
    try:
        yield
        name, url = "heartbeat_url", settings.heartbeat_url
    finally:
        if url and (why := _ping(url, settings)):
            warn(f"{name} could not be pinged: {why}")


def _ping(url: str, settings: Settings) -> str | None:
    """Why the ping failed, if it did. That never quotes the address, which is often a secret."""
    again = Retry(
        settings.http_attempts - 1,
        status_forcelist=range(500, 600),
        backoff_factor=settings.http_backoff_seconds,
        respect_retry_after_header=False,
        raise_on_status=False,
    )
    headers, timeout = {"User-Agent": USER_AGENT}, settings.http_timeout_seconds
    with requests.Session() as session:
        session.mount(f"{urlsplit(url).scheme}://", HTTPAdapter(max_retries=again))
        try:
            with session.get(url, headers=headers, timeout=timeout, stream=True) as answer:
                if not answer.ok:
                    return f"HTTP {answer.status_code}"
                # Healthchecks gives "OK (not found)" for an unknown key, and "OK (rate limited)".
                reply = next(answer.iter_content(_REPLY_BYTES), b"").decode("ascii", "replace")
                ignored = f"the service answered {reply.strip()!r}; check the key in the address"
                return ignored if reply.startswith("OK (") else None
        except (OSError, ValueError) as error:
            return type(error).__name__

"""Tells a monitoring service how each night ended, so that it can alert on failure or silence."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter, Retry

from rhocube.ingest.client import USER_AGENT
from rhocube.settings import Settings


@contextmanager
def heartbeat(settings: Settings, warn: Callable[[str], None]) -> Iterator[None]:
    """Ping `heartbeat_url` on success, and its `/fail` on failure. A lost ping only warns."""
    succeeded = False
    try:
        yield
        succeeded = True
    finally:
        if settings.heartbeat_url and (why := _ping(settings.heartbeat_url, succeeded, settings)):
            warn(f"heartbeat_url could not be pinged: {why}")


def _ping(url: str, succeeded: bool, settings: Settings) -> str | None:
    """Why the ping failed, if it did. That never quotes the address, which is often a secret."""
    if not succeeded:
        parts = urlsplit(url)
        url = parts._replace(path=f"{parts.path.rstrip('/')}/fail").geturl()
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
                return None if answer.ok else f"HTTP {answer.status_code}"
        except (OSError, ValueError) as error:
            return type(error).__name__

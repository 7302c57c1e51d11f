"""Downloads one file over HTTP, within limits of time and size."""

import datetime as dt
import time
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from rhocube import __version__
from rhocube.errors import RhocubeError
from rhocube.settings import Settings
from rhocube.settings.showing import without_secrets

USER_AGENT = f"rhocube/{__version__} (space-weather index ingestion)"

_MAX_REDIRECTS = 5
_REDIRECTS = (301, 302, 303, 307, 308)
_CHUNK_BYTES = 65536
_ERROR_BODY_BYTES, _QUOTED_CHARACTERS = 4096, 200
_LONGEST_RETRY_AFTER_SECONDS = 24 * 3600
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


@dataclass(frozen=True)
class Download:
    content: bytes
    conditions: dict[str, str]
    """The headers that ask for this file again only if it has changed."""


@dataclass
class FetchError(RhocubeError):
    reason: str
    transient: bool = False
    """Whether another attempt might succeed."""
    sent: bool = True
    """Whether the request may have reached the provider."""
    host_down: bool = False
    """Whether the provider's other files would fail likewise."""
    retry_after_seconds: float = field(default=0, kw_only=True)
    status: int | None = field(default=None, kw_only=True)
    body: bytes = field(default=b"", kw_only=True, repr=False)
    """The beginning of the answer that came with that status."""

    def __str__(self) -> str:
        return self.reason

    @property
    def asked_wait_seconds(self) -> float:
        return min(self.retry_after_seconds, _LONGEST_RETRY_AFTER_SECONDS)


def fetch(
    url: str, conditions: dict[str, str], settings: Settings, *, once: bool
) -> Download | None:
    """A file, or None if it has not changed. With `once`, at most one request is sent."""
    attempt = 1
    with _Session() as session:
        while True:
            try:
                return _follow(session, url, conditions, settings, once)
            except FetchError as error:
                backoff = settings.http_backoff_seconds * 2 ** (attempt - 1)
                if (
                    not error.transient
                    or (once and error.sent)
                    or attempt == settings.http_attempts
                    or error.retry_after_seconds > settings.http_max_wait_seconds
                ):
                    error.reason += f" ({attempt} attempts)" if attempt > 1 else ""
                    raise
                backoff = min(backoff, settings.http_max_wait_seconds)
                time.sleep(max(backoff, error.retry_after_seconds))
                attempt += 1


def without_credentials(url: str) -> str:
    """An address as it may be shown or stored."""
    parts = urlsplit(url)
    return without_secrets(parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl())


def first_line(body: bytes, url: str) -> str:
    """Of an answer from this address, as it may be shown or stored."""
    line = body[:_ERROR_BODY_BYTES].decode(errors="replace").strip().partition("\n")[0]
    return without_secrets(line.strip(), echoing=url)[:_QUOTED_CHARACTERS]


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Redirects are followed here: requests would read their bodies without any limit."""


def _follow(
    session: _Session, url: str, conditions: dict[str, str], settings: Settings, once: bool
) -> Download | None:
    headers = {"User-Agent": USER_AGENT, "Accept-Encoding": "gzip", **conditions}
    deadline = time.monotonic() + settings.http_deadline_seconds
    target = url
    try:
        for _ in range(_MAX_REDIRECTS + 1):
            with session.get(
                target, headers=headers, timeout=settings.http_timeout_seconds, stream=True
            ) as response:
                if response.status_code == HTTPStatus.OK:
                    return _read(response, settings, deadline)
                if response.status_code == HTTPStatus.NOT_MODIFIED and conditions:
                    return None
                if response.status_code not in _REDIRECTS or "Location" not in response.headers:
                    raise _refusal(response, url, deadline)
                target = _redirected(response, target, once)
    except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
        raise _explain(error, url, settings) from None
    raise FetchError(f"more than {_MAX_REDIRECTS} redirects")


def _refusal(response: requests.Response, url: str, deadline: float) -> FetchError:
    code, body = response.status_code, b""
    with suppress(OSError, urllib3.exceptions.HTTPError):  # the status is the news
        while len(body) < _ERROR_BODY_BYTES and time.monotonic() < deadline:
            if not (chunk := response.raw.read1(_ERROR_BODY_BYTES, decode_content=True)):
                break
            body += chunk
    wait = _retry_after_seconds(response.headers.get("Retry-After", ""))
    reason = f"HTTP {code} {line!r}" if (line := first_line(body, url)) else f"HTTP {code}"
    return FetchError(
        reason + (f", retry after {wait:.0f} s" if wait else ""),
        transient=code == HTTPStatus.TOO_MANY_REQUESTS or code >= 500,
        host_down=code == HTTPStatus.TOO_MANY_REQUESTS or wait > 0,
        retry_after_seconds=wait,
        status=code,
        body=body,
    )


def _redirected(response: requests.Response, url: str, once: bool) -> str:
    """Where to ask next; an error for a redirect that may not be followed."""
    target = urljoin(url, response.headers["Location"])
    if once or urlsplit(target).scheme not in ("https", urlsplit(url).scheme):
        status, shown = f"HTTP {response.status_code}", without_secrets(target, echoing=url)
        raise FetchError(f"{status} to {shown!r:.200}, not followed; check the address")
    return target


def _read(response: requests.Response, settings: Settings, deadline: float) -> Download:
    too_large = FetchError(f"larger than max_feed_bytes, {settings.max_feed_bytes:,}")
    if (response.raw.length_remaining or 0) > settings.max_feed_bytes:
        raise too_large
    content = bytearray()
    # read1 returns what has come, so that a trickle cannot outlast the deadline.
    while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True):
        content += chunk
        if len(content) > settings.max_feed_bytes:
            raise too_large
        if time.monotonic() > deadline:
            seconds = settings.http_deadline_seconds
            raise FetchError(f"timed out: not complete in {seconds:g} s", host_down=True)
    headers = response.headers
    conditions = {ask: headers[name] for name, ask in _CONDITIONS.items() if name in headers}
    return Download(bytes(content), conditions)


def _retry_after_seconds(header: str) -> float:
    try:
        if header.strip().isdecimal():
            return float(header[:12])
        until = parsedate_to_datetime(header)
        return max(until.replace(tzinfo=until.tzinfo or dt.UTC).timestamp() - time.time(), 0)
    except (ValueError, OverflowError):
        return 0


def _explain(error: Exception, url: str, settings: Settings) -> FetchError:
    causes: list[BaseException] = [error]
    while cause := causes[-1].__cause__ or causes[-1].__context__:
        causes.append(cause)
    detail = getattr(causes[-1], "strerror", None) or str(causes[-1])
    detail = without_secrets(detail, echoing=url)[:_QUOTED_CHARACTERS]

    def caused_by(*kinds: type) -> bool:
        return any(isinstance(cause, kinds) for cause in causes)

    failures = urllib3.exceptions
    if caused_by(failures.SSLError, requests.exceptions.SSLError):
        return FetchError(f"TLS failed: {detail}", host_down=True)
    if caused_by(failures.ConnectTimeoutError):  # also a refusal, or a name that is not found
        return FetchError(f"cannot connect: {detail}", transient=True, sent=False, host_down=True)
    if caused_by(failures.ReadTimeoutError):
        reason = f"timed out: no answer for {settings.http_timeout_seconds:g} s"
        return FetchError(reason, transient=True, host_down=True)
    if isinstance(error, failures.ProtocolError | failures.DecodeError):
        return FetchError(f"the body is truncated: {detail}", transient=True)
    broke = isinstance(error, requests.ConnectionError)
    return FetchError(f"the request failed: {detail}", transient=broke, host_down=broke)

"""Gives a command's flow a Prefect server, and keeps routine logs off the terminal."""

import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from rhocube.errors import RhocubeError, StorageError
from rhocube.flows.database import prefect_home
from rhocube.flows.loopback import bypass_proxy_on_loopback

_NO_TELEMETRY = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}
_REPEATED = (
    "Finished in state",
    "Still processing items",
    "Crash detected! Execution was aborted",
    "Crash detected! Request to",
)
_DATABASE_ROOM_BYTES = 10_000_000
_START_SETTING = "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"
_USUAL_START_SECONDS = 300


@contextmanager
def prefect_session(
    *preload: str, meanwhile: Callable[[], None] | None = None, lasting_port: int | None = None
) -> Iterator[str]:
    """Give the flows a server, and yield its API's address. Enter it before importing Prefect.

    The server is the one that `PREFECT_API_URL` or the Prefect profile names, or else an embedded
    one. That starts while this process imports Prefect and the `preload` modules, and calls
    `meanwhile`. With `lasting_port` it also runs schedules and serves Prefect's web page there.
    """
    os.environ.update(_NO_TELEMETRY)
    bypass_proxy_on_loopback()
    with ExitStack() as stack:
        server = None
        if not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(_EmbeddedServer(lasting_port))
        from prefect.settings import PREFECT_API_URL, temporary_settings

        for module in preload:
            import_module(module)
        url = os.environ.get("PREFECT_API_URL") or PREFECT_API_URL.value()
        embedded = url is None
        if server and embedded:
            if meanwhile:
                meanwhile()
            url = server.wait_until_ready()
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        _check_usable(url)
        if lasting_port is None:
            stack.enter_context(_quiet_console())
        elif embedded:
            from rhocube.flows.serve import take_over_deployments

            take_over_deployments()
        stack.callback(_send_pending_reports)
        yield url


class _EmbeddedServer:
    def __init__(self, lasting_port: int | None) -> None:
        _check_room_for_database()
        self._is_ready, self._started = False, time.monotonic()
        flags = [] if lasting_port is None else ["--lasting", "--port", str(lasting_port)]
        # -P: a user's own `socket.py` or `prefect/` in the working folder must not be imported.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rhocube.flows.embedded_server", *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # Ctrl-C must not reach it while Python is starting
        )

    def __enter__(self) -> "_EmbeddedServer":
        return self

    def __exit__(self, *_: Any) -> None:
        if not self._is_ready:  # it does not listen to us until then
            self._process.kill()
        self._process.communicate("stop")

    def wait_until_ready(self) -> str:
        assert self._process.stdout is not None
        seconds = _start_seconds()
        timer = threading.Timer(seconds, self._process.kill)
        timer.daemon = True
        timer.start()
        port = self._process.stdout.readline().strip()
        self._is_ready = any(line.strip() == "ready" for line in self._process.stdout)
        timer.cancel()
        if self._is_ready:
            return f"http://127.0.0.1:{port}/api"
        if time.monotonic() - self._started >= seconds:
            why = f"it took over {seconds:g} s, and {_START_SETTING} sets that limit"
        else:
            why = "see the messages above" if port.isdigit() or not port else port
        raise RhocubeError(f"Prefect's embedded server did not start: {why}")


def _start_seconds() -> float:
    """Prefect's own default is too short for a first run on a busy machine."""
    from prefect.settings import get_current_settings

    chosen = get_current_settings().server.ephemeral
    is_set = "startup_timeout_seconds" in chosen.model_fields_set
    return chosen.startup_timeout_seconds if is_set else _USUAL_START_SECONDS


def _check_room_for_database() -> None:
    """Inside the server, a full or read-only disk would show as pages of SQL errors."""
    home = prefect_home()
    try:
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=home) as probe:
            probe.write(bytes(_DATABASE_ROOM_BYTES))
    except OSError as error:
        raise StorageError(
            f"cannot write Prefect's database in {home}: {error.strerror}; "
            "fix that, or set PREFECT_HOME to another folder"
        ) from None


def _check_usable(url: str) -> None:
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)  # the health check is answered without credentials
    except Exception as error:
        if getattr(getattr(error, "response", None), "status_code", None) in (401, 403):
            raise RhocubeError(
                f"the Prefect server at {url} wants credentials, or refuses those given; "
                "set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY for Cloud"
            ) from None
        reason = str(error).partition("\n")[0]
        raise RhocubeError(
            f"no Prefect server answers at {url} ({reason}); start it, "
            "or unset PREFECT_API_URL to use the embedded one"
        ) from None


def _send_pending_reports() -> None:
    """Logs and task states travel in the background, and must arrive while the server is up."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all()
    EventsWorker.drain_all()


def drop_pending_reports() -> None:
    """Each would wait many seconds for a server that is gone, and then log its own failure."""
    from prefect.events.worker import EventsWorker

    for name in ("prefect.events", "prefect._internal.concurrency"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    for worker in list(EventsWorker._instances.values()):  # type: ignore[misc]
        worker._queue.queue.clear()


@contextmanager
def _quiet_console() -> Iterator[None]:
    """The server still gets every record. Tracebacks of unforeseen errors still show here."""
    from prefect.logging.handlers import PrefectConsoleHandler

    loggers = [logging.getLogger(name) for name in ("", "prefect", "prefect.flow_runs")]
    handlers = {
        handler
        for logger in loggers
        for handler in logger.handlers
        if isinstance(handler, PrefectConsoleHandler) and "PREFECT_LOGGING_LEVEL" not in os.environ
    }
    for handler in handlers:
        handler.addFilter(_is_news)
    # Prefect prints a traceback for each batch of records that a lost server does not take.
    raised, logging.raiseExceptions = logging.raiseExceptions, False
    try:
        yield
    finally:
        logging.raiseExceptions = raised
        for handler in handlers:
            handler.removeFilter(_is_news)


def is_server_gone(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, is of a lost connection to Prefect's server."""
    from httpx import TransportError  # of rhocube's parts, only Prefect's client uses httpx

    while error is not None and not isinstance(error, TransportError):
        error = error.__cause__
    return error is not None


def _is_news(record: logging.LogRecord) -> bool:
    """False for routine records, and for those that the command's own last line repeats."""
    error = record.exc_info[1] if record.exc_info else None
    return not (
        record.levelno < logging.WARNING
        or isinstance(error, RhocubeError)
        or is_server_gone(error)
        or record.getMessage().startswith(_REPEATED)
    )

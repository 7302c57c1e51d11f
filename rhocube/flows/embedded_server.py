"""Prefect's own server on loopback, as a child process that lasts as long as its parent.

It writes its port and then `ready` to stdout, and stops when stdin closes, which also happens when
the parent is killed. A parent that ends in order writes to stdin first. Prefect is imported late,
because it reads its settings as it is imported.
"""

import argparse
import gc
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from rhocube.flows.database import choose_database, migrate

_ONE_RUN_SETTINGS = {
    # Its timer could start a query just as the server stops.
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
}
_LASTING_SETTINGS = {
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # Slots are in the database, so the leases that free them must outlast the server too.
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": (
        "prefect.server.concurrency.lease_storage.filesystem"
    ),
}
_QUIET_SECONDS = 0.1
_STOP_SECONDS = 20


def main() -> None:
    parent = os.getppid()
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int, default=0)
    parser.add_argument("--lasting", action="store_true", help="with the scheduler and web page")
    arguments = parser.parse_args()

    # A signal to all of a service's processes leaves the parent a final state to report.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    try:
        listener = socket.create_server(("127.0.0.1", arguments.port))
    except OSError as error:
        _tell_parent(f"port {arguments.port}: {os.strerror(error.errno or 0)}")
        return
    port = listener.getsockname()[1]
    _tell_parent(str(port))

    for name, value in (_LASTING_SETTINGS if arguments.lasting else _ONE_RUN_SETTINGS).items():
        os.environ.setdefault(name, value)
    ready, orphaned = threading.Event(), threading.Event()
    watched = (parent, ready, orphaned, None if arguments.lasting else port)
    threading.Thread(target=_watch_parent, args=watched, daemon=True).start()
    # A good part of the start would go to looking for garbage among objects that all stay.
    gc.disable()
    database = choose_database()
    from prefect.settings import get_current_settings

    if get_current_settings().api.url is None:
        if database:
            migrate(database)
        _serve(listener, arguments.lasting, ready, orphaned)
    os._exit(0)  # tearing down the interpreter would keep the parent waiting a second more


def _tell_parent(line: str) -> None:
    with suppress(BrokenPipeError):  # it has ended, which `_watch_parent` sees too
        os.write(sys.stdout.fileno(), f"{line}\n".encode())


def _watch_parent(
    parent: int, ready: threading.Event, orphaned: threading.Event, run_port: int | None
) -> None:
    # On Windows, a thread that is blocked on stdin makes the import of NumPy hang.
    while not ready.wait(_QUIET_SECONDS):
        if os.getppid() != parent:
            os._exit(1)
    killed = True
    while os.read(sys.stdin.fileno(), 1):
        killed = False
    # A restarted `serve` needs the port at once, and clears up after the killed one itself.
    if killed and run_port is None:
        os._exit(1)
    threading.Timer(_STOP_SECONDS, os._exit, [1]).start()
    if killed:
        from prefect.settings import PREFECT_API_URL, temporary_settings

        from rhocube.flows.crashes import crash_dead_runs

        time.sleep(_QUIET_SECONDS)  # the system may close the parent's pipe before its lock
        with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{run_port}/api"}):
            crash_dead_runs()
    orphaned.set()


def _serve(
    listener: socket.socket, lasting: bool, ready: threading.Event, orphaned: threading.Event
) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    activity = _DatabaseActivity()
    app = create_app(ephemeral=not lasting, final=True)
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=5)
    )
    # Off the main thread, uvicorn leaves the signals alone.
    serving = threading.Thread(target=server.run, args=([listener],), daemon=True)
    serving.start()
    while serving.is_alive() and not server.started:
        time.sleep(0.01)
    gc.freeze()
    gc.enable()
    if server.started:
        ready.set()
        _tell_parent("ready")
        orphaned.wait()
        activity.wait_until_quiet()
        server.should_exit = True
        serving.join()


class _DatabaseActivity:
    """Prefect stops its background services by cancelling them. One caught in mid-query, still
    recording the run's last events, prints a `CancelledError` traceback and loses those events.
    Stopping only when the database is idle avoids both, and no log has to be silenced."""

    def __init__(self) -> None:
        from sqlalchemy import Pool, event

        self._in_use: set[int] = set()
        self._last_change = time.monotonic()
        event.listen(Pool, "checkout", self._taken)
        event.listen(Pool, "checkin", self._returned)

    def wait_until_quiet(self) -> None:
        self._last_change = start = time.monotonic()
        while self._in_use or time.monotonic() - self._last_change < _QUIET_SECONDS:
            if time.monotonic() - start > _STOP_SECONDS / 2:
                return
            time.sleep(0.01)

    def _taken(self, _connection: Any, record: Any, _proxy: Any) -> None:
        self._in_use.add(id(record))
        self._last_change = time.monotonic()

    def _returned(self, _connection: Any, record: Any) -> None:
        self._in_use.discard(id(record))
        self._last_change = time.monotonic()


if __name__ == "__main__":
    main()

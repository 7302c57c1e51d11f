"""Prefect's own server on loopback, as a child process that lasts as long as its parent.

It writes its port and then `ready` to stdout, and stops when stdin closes, which also happens when
the parent is killed. Prefect is imported late, because it reads its settings as it is imported.
"""

import argparse
import asyncio
import gc
import os
import signal
import socket
import sys
import threading
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import filelock

_ONE_RUN_SETTINGS = {
    # Its timer could start a query just as the server stops.
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
}
_LASTING_SETTINGS = {
    "PREFECT_SERVER_UI_API_URL": "/api",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_DATABASE_URL = "PREFECT_SERVER_DATABASE_CONNECTION_URL"
_QUIET_SECONDS = 0.1
_STOP_SECONDS = 20


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int, default=0)
    parser.add_argument("--lasting", action="store_true", help="with the scheduler and web page")
    arguments = parser.parse_args()

    # A signal to the whole process group leaves the parent a final state to report.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    try:
        listener = socket.create_server(("127.0.0.1", arguments.port))
    except OSError as error:
        print(f"port {arguments.port}: {os.strerror(error.errno or 0)}", flush=True)
        return
    print(listener.getsockname()[1], flush=True)

    for name, value in (_LASTING_SETTINGS if arguments.lasting else _ONE_RUN_SETTINGS).items():
        os.environ.setdefault(name, value)
    ready, orphaned = threading.Event(), threading.Event()
    threading.Thread(target=_watch_parent, args=(ready, orphaned), daemon=True).start()
    # A good part of the start would go to looking for garbage among objects that all stay.
    gc.disable()
    database = _choose_database()
    from prefect.settings import get_current_settings

    if get_current_settings().api.url is None:
        if database:
            _migrate(database)
        _serve(listener, arguments.lasting, ready, orphaned)
    os._exit(0)  # tearing down the interpreter would keep the parent waiting a second more


def _watch_parent(ready: threading.Event, orphaned: threading.Event) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    orphaned.set()
    time.sleep(_STOP_SECONDS if ready.is_set() else 0)
    os._exit(1)


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


def _choose_database() -> Path | None:
    """A file of rhocube's own beside Prefect's, unless the environment names a database."""
    if _DATABASE_URL in os.environ or "PREFECT_API_DATABASE_CONNECTION_URL" in os.environ:
        return None
    database = prefect_home() / "rhocube.db"
    os.environ[_DATABASE_URL] = f"sqlite+aiosqlite:///{database.absolute()}"
    os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
    return database


def _migrate(database: Path) -> None:
    """Once for each version of Prefect, and by one process at a time."""
    migrated = database.with_suffix(".version")
    with filelock.FileLock(database.with_suffix(".lock")):
        if not (migrated.exists() and database.exists()):
            # Whatever is here was left by a run killed while it was creating the tables.
            for leftover in (migrated, *database.parent.glob(f"{database.name}*")):
                leftover.unlink(missing_ok=True)
        elif migrated.read_text() == version("prefect"):
            return
        from prefect.server.database import provide_database_interface

        asyncio.run(provide_database_interface().create_db())
        migrated.write_text(version("prefect"))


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
        print("ready", flush=True)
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

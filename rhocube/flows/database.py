"""The embedded server's SQLite file: which one to use, and bringing its tables up to date."""

import asyncio
import os
import sqlite3
from contextlib import closing
from importlib.metadata import distribution, version
from pathlib import Path

import filelock

_DATABASE_URL = "PREFECT_SERVER_DATABASE_CONNECTION_URL"
_MIGRATIONS = "prefect/server/database/_migrations/versions/sqlite"


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


def choose_database() -> Path | None:
    """A file of rhocube's own beside Prefect's, unless any of Prefect's settings names another."""
    from prefect.context import refresh_global_settings_context
    from prefect.settings import get_current_settings

    named = get_current_settings().server.database
    is_usual = named.connection_url and named.connection_url.get_secret_value().endswith(
        "prefect.db"
    )
    if "connection_url" in named.model_fields_set or not is_usual:
        return None
    database = prefect_home() / "rhocube.db"
    if _is_from_a_newer_prefect(database):
        database = database.with_stem(f"rhocube-{version('prefect')}")
    os.environ[_DATABASE_URL] = f"sqlite+aiosqlite:///{database.absolute()}"
    os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
    refresh_global_settings_context()
    return database


def migrate(database: Path) -> None:
    """Once for each version of Prefect, and by one process at a time."""
    migrated = database.with_suffix(".version")
    with filelock.FileLock(database.with_suffix(".lock")):
        if migrated.exists() and database.exists():
            if migrated.read_text() == version("prefect"):
                return
        elif not _first_value(database, "select id from flow_run"):
            # Whatever is here was left by a run killed while it was creating the tables.
            for leftover in (migrated, *database.parent.glob(f"{database.name}*")):
                leftover.unlink(missing_ok=True)
        from prefect.server.database import provide_database_interface

        asyncio.run(provide_database_interface().create_db())
        migrated.write_text(version("prefect"))


def _is_from_a_newer_prefect(database: Path) -> bool:
    """Whether the last change to its tables is one that the installed Prefect does not have."""
    revision = _first_value(database, "select version_num from alembic_version")
    migrations = Path(str(distribution("prefect").locate_file(_MIGRATIONS))).glob("*.py")
    return revision is not None and not any(
        f'revision = "{revision}"'.encode() in path.read_bytes() for path in migrations
    )


def _first_value(database: Path, query: str) -> str | None:
    """None if there is no such file, table or row."""
    try:
        uri = f"{database.absolute().as_uri()}?mode=rw"
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            return next((row[0] for row in connection.execute(query)), None)
    except sqlite3.DatabaseError:
        return None

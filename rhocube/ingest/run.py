"""Bringing indices and observations in, from files or the providers, and withdrawing a file."""

import os
import re
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from rhocube.errors import InputError, MissingExtraError
from rhocube.formats.feeds import parse_feed
from rhocube.formats.orbits.picking import Pick
from rhocube.formats.text import BESIDE_THE_DATA, read_bytes
from rhocube.ingest.intake import check_not_from_the_future, take_in
from rhocube.ingest.observations import Observed, read_observed, read_picked, take_in_observed
from rhocube.ingest.report import IngestReport, Outcome
from rhocube.model.indices.merge import Changes
from rhocube.model.indices.values import Issue
from rhocube.settings import Settings
from rhocube.storage.indices import retraction
from rhocube.storage.indices.store import index_folder
from rhocube.storage.indices.writer import writing
from rhocube.storage.observations import observation_folder
from rhocube.storage.observations import writer as orbits

__all__ = ["IngestReport", "ingest_files", "ingest_providers", "retract"]

# Files are carried to machines off the network, whose clocks can be far out.
_CLOCK_TOLERANCE_DAYS = 366
# What `retract` searches. Each has `origins(settings)` and `retract(settings, sha256)`.
_STORES = (retraction, orbits)


def ingest_files(
    settings: Settings,
    paths: Iterable[str | os.PathLike[str]],
    *,
    pick: Pick | None = None,
    **options: Any,
) -> IngestReport:
    """Read files of any known format, and folders of them.

    A file that is refused changes nothing and stops no other. `options` say how to read a
    table of observations: `date_order`, `length_unit`, `columns` and `frame`, as in `score`.
    With `pick`, only some element sets are taken, from files of any size.
    """
    outcomes: dict[int, Outcome] = {}
    issues, orbit_writer = [], None
    # One store is locked at a time, so that two ingests never wait for each other.
    with ExitStack() as stack:
        for place, path in enumerate(file for each in paths for file in _files_at(Path(each))):
            try:
                content, read = _read(settings, path, pick, options)
            except (InputError, MissingExtraError) as error:
                outcomes[place] = Outcome(str(path), "failed", f"refused: {error}")
                continue
            if isinstance(read, Issue):
                issues.append((place, path, content, read))
                continue
            orbit_writer = orbit_writer or stack.enter_context(
                orbits.writing(observation_folder(settings))
            )
            outcomes[place] = take_in_observed(
                orbit_writer, str(path), content, read, origin=path.name, live=False
            )
    if issues:
        with writing(index_folder(settings)) as writer:
            for place, path, content, issue in issues:
                outcomes[place] = take_in(
                    writer, str(path), content, issue, origin=path.name, live=False
                )
            writer.commit()
    return IngestReport(tuple(outcomes[place] for place in sorted(outcomes)))


def _files_at(path: Path) -> list[Path]:
    """The data files in and below a folder. One that has none stays as it is, to be refused."""
    with suppress(OSError):
        files = [
            file
            for file in path.rglob("*")
            if file.is_file() and not BESIDE_THE_DATA.search(file.relative_to(path).as_posix())
        ]
        return sorted(files) or [path]
    return [path]


def _read(
    settings: Settings, path: Path, pick: Pick | None, options: dict[str, Any]
) -> tuple[bytes, Issue | Observed]:
    if os.path.isdir(path):  # noqa: PTH112 - Path's own raises for a name that is too long
        raise InputError("it is a folder with no data file in it")
    if pick is not None:
        return read_picked(path, pick, settings.max_observation_bytes, options.get("date_order"))
    largest = max(settings.max_feed_bytes, settings.max_observation_bytes)
    advice = "; --satellite or --perigee picks element sets from a file of any size"
    content = read_bytes(path, max_bytes=largest, advice=advice)
    try:
        _check_size(content, settings, "max_feed_bytes")
        issue = parse_feed(content)
    except InputError:
        observed = read_observed(path, **options) if path.is_file() else None
        if observed is None:
            raise
        _check_size(content, settings, "max_observation_bytes")
        return content, observed
    check_not_from_the_future(issue, _CLOCK_TOLERANCE_DAYS)
    return content, issue


def _check_size(content: bytes, settings: Settings, name: str) -> None:
    if len(content) > (limit := getattr(settings, name)):
        raise InputError(f"it is larger than the limit of {limit:,} bytes, `{name}`")


def ingest_providers(settings: Settings) -> IngestReport:
    """Ask the settings' `providers` and `orbit_urls`. A failure is reported, never raised."""
    from rhocube.ingest.providers import Round  # only this needs requests

    with writing(index_folder(settings)) as writer:
        return IngestReport(tuple(Round(settings, writer).run()))


def retract(settings: Settings, sha256: str) -> IngestReport:
    """Withdraw the file whose checksum begins with these digits, as a new vintage."""
    prefix = sha256.strip().lower()
    listing = "`rhocube indices --vintages` lists the files"
    if not re.fullmatch("[0-9a-f]{4,64}", prefix):
        raise InputError(f"{sha256!r} is not 4 to 64 hexadecimal digits of a SHA-256; {listing}")
    found = [
        (store, checksum, origin)
        for store in _STORES
        for checksum, origin in store.origins(settings).items()
        if checksum.startswith(prefix)
    ]
    if not found:
        raise InputError(f"no file in the store has a SHA-256 that begins with {prefix}; {listing}")
    if len(found) > 1:
        files = ", ".join(f"{checksum} ({origin})" for _, checksum, origin in found)
        raise InputError(f"{prefix} fits {files}; give more digits")
    store, checksum, origin = found[0]
    changes = store.retract(settings, checksum)
    if isinstance(changes, Changes):
        outcome = Outcome(origin, "read", f"retracted; {changes.summary}", changes, checksum)
    elif changes:
        outcome = Outcome(origin, "read", f"retracted; {changes}", sha256=checksum)
    else:
        outcome = Outcome(origin, "unchanged", "already retracted", sha256=checksum)
    return IngestReport((outcome,))

"""Bringing indices into the store, from files or from the providers, and withdrawing a file."""

import os
import re
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from rhocube.errors import InputError
from rhocube.formats.feeds import parse_feed
from rhocube.ingest.intake import check_not_from_the_future, take_in
from rhocube.ingest.report import IngestReport, Outcome
from rhocube.settings import Settings
from rhocube.storage.indices import retraction
from rhocube.storage.indices.store import index_folder
from rhocube.storage.indices.writer import writing
from rhocube.text import read_bytes

__all__ = ["IngestReport", "ingest_files", "ingest_providers", "retract"]

# Files are carried to machines off the network, whose clocks can be far out.
_CLOCK_TOLERANCE_DAYS = 366
# What `retract` searches. Each has `origins(settings)` and `retract(settings, sha256)`.
_STORES = (retraction,)


def ingest_files(settings: Settings, paths: Iterable[str | os.PathLike[str]]) -> IngestReport:
    """Read files of any known format. One that is refused changes nothing and stops no other."""
    outcomes, writer = [], None
    with ExitStack() as stack:
        for path in map(Path, paths):
            try:
                content = read_bytes(path, max_bytes=settings.max_feed_bytes)
                issue = parse_feed(content)
                check_not_from_the_future(issue, _CLOCK_TOLERANCE_DAYS)
            except InputError as error:
                outcomes.append(Outcome(str(path), "failed", f"refused: {error}"))
                continue
            writer = writer or stack.enter_context(writing(index_folder(settings)))
            outcomes.append(
                take_in(writer, str(path), content, issue, origin=path.name, live=False)
            )
        if writer:
            writer.commit()
    return IngestReport(tuple(outcomes))


def ingest_providers(settings: Settings) -> IngestReport:
    """Ask the providers in `settings.providers`. A provider's failure is reported, never raised."""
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
        raise InputError(f"no file held has a SHA-256 that begins with {prefix}; {listing}")
    if len(found) > 1:
        files = ", ".join(f"{checksum} ({origin})" for _, checksum, origin in found)
        raise InputError(f"{prefix} fits {files}; give more digits")
    store, checksum, origin = found[0]
    if changes := store.retract(settings, checksum):
        outcome = Outcome(origin, "read", f"retracted; {changes.summary}", changes, checksum)
    else:
        outcome = Outcome(origin, "unchanged", "already retracted", sha256=checksum)
    return IngestReport((outcome,))

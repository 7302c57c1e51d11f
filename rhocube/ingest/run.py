"""Bringing indices into the store, from files or from the providers."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from rhocube.errors import InputError
from rhocube.formats.feeds import parse_feed
from rhocube.ingest.intake import check_not_from_the_future, take_in
from rhocube.ingest.report import IngestReport, Outcome
from rhocube.settings import Settings
from rhocube.storage.indices.store import index_folder
from rhocube.storage.indices.writer import writing
from rhocube.text import read_bytes

__all__ = ["IngestReport", "ingest_files", "ingest_providers"]

# Files are carried to machines off the network, whose clocks can be far out.
_CLOCK_TOLERANCE_DAYS = 366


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

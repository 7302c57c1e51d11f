"""What an ingest did with each file or address."""

from dataclasses import dataclass
from typing import Literal

from rhocube.model.indices.merge import Changes


@dataclass(frozen=True)
class Outcome:
    name: str
    """A file's path, a provider's address setting without its `_url`, or one of `orbit_urls`."""
    status: Literal["read", "unchanged", "skipped", "failed"]
    detail: str
    changes: Changes = Changes()  # noqa: RUF009 - frozen
    sha256: str = ""
    """Of the file, if one was read."""
    of_orbits: bool = False
    """Whether it tells of one of `orbit_urls`."""

    @property
    def line(self) -> str:
        return f"{self.name}: {self.detail}"


@dataclass(frozen=True)
class IngestReport:
    outcomes: tuple[Outcome, ...]

    def lines(self) -> list[str]:
        """For each source, what it added and revised, or why it was refused or not asked."""
        return [outcome.line for outcome in self.outcomes]

    @property
    def failures(self) -> list[str]:
        """Those of the lines that tell of a failure."""
        return [outcome.line for outcome in self.outcomes if outcome.status == "failed"]

    @property
    def all_failed(self) -> bool:
        """Whether there were sources, and every one failed. Element sets make up for no index."""
        sources = [outcome for outcome in self.outcomes if not outcome.of_orbits] or self.outcomes
        return {outcome.status for outcome in sources} == {"failed"}

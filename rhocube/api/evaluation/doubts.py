"""What is doubtful in a result. Every way of asking gives the same words, each of them once."""

from collections.abc import Iterable
from typing import NamedTuple

from rhocube.errors import ClimatologyWarning, RhocubeWarning, warn
from rhocube.model.indices.ensemble import describe_climatology
from rhocube.model.indices.series import IndexSeries
from rhocube.model.numerics.arrays import Times


class Doubt(NamedTuple):
    message: str
    category: type[Warning] = RhocubeWarning


def climatology(which: str, outlook: str | None) -> Doubt:
    """`which` names the times or rows."""
    return Doubt(
        f"{which} lack a measured or forecast index and use climatology "
        f"({describe_climatology(outlook)}); `rhocube ingest` fetches newer indices",
        ClimatologyWarning,
    )


def of_correction(series: IndexSeries | None, time: Times) -> list[Doubt]:
    """Those of an assimilated correction at these times, if the series has one."""
    return [Doubt(text) for text in series.drag.cautions(time)] if series and series.drag else []


class Teller:
    """Warns of each doubt once, and of climatology once whatever the count. Safe in threads."""

    def __init__(self) -> None:
        self._told: dict[object, object] = {}

    def tell(self, doubts: Iterable[Doubt]) -> None:
        for message, category in doubts:
            key, mine = category if category is ClimatologyWarning else message, object()
            if self._told.setdefault(key, mine) is mine:
                warn(message, category)

"""STK's reports of several satellites, which repeat a title and the header for each."""

import re
from collections.abc import Iterable

from rhocube.formats.tables.dialect import is_decoration

_TITLE = re.compile(r"\s*Satellite-([^\s:,]+)(?::|\s*$)")
# The time of printing stands at the right margin.
_PRINTED = re.compile(r" {20,}\d\d? \w{3} \d{4} [\d:]+\s*")


def titled_satellites(lines: Iterable[str]) -> list[str]:
    return [found[1] for line in lines if (found := _TITLE.match(line))]


class Sections:
    """Ends each row with its satellite, and empties the lines between the sections."""

    def __init__(self, satellite: str, header: str) -> None:
        self._satellite, self._header = satellite, header.split()

    def labelled(self, line: str) -> str:
        if found := _TITLE.match(line):
            self._satellite = found[1]
        between = found or line.split() in ([], self._header) or _PRINTED.fullmatch(line)
        return "" if between or is_decoration(line) else f"{line}  {self._satellite}"

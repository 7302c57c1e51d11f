"""The header of Delft University of Technology's density files, which gives each column a line.

# Column  4:  f10.3  Altitude (m), GRS80
"""

import re

from rhocube.formats.tables.dialect import SPACES, Layout, is_comment
from rhocube.formats.tables.names import unique

_COLUMN = re.compile(r"\s*#\s*column\s*(\d+)\s*:\s*(?:[aefi]\d+(?:\.\d+)?\s+)?(.*)", re.IGNORECASE)
_ROW = re.compile(r"\s*\d{4}-\d\d-\d\d\s")
# CHAMP's files put the path of a product before each description.
_PREFIX = re.compile(r"(?:\S*/(\S+) +- +)?(.*)")
_NOT_THE_DENSITY = re.compile(r"average|mean|error|uncertainty|wind", re.IGNORECASE)
# GOCE also flags descending passes and an idle thruster, which are no faults.
_MARKS_FAULTS = re.compile(r"flag.*\b0\s*=\s*(data )?(ok|nominal|good|valid)", re.IGNORECASE)


def delft_layout(lines: list[str]) -> Layout | None:
    """None unless such lines describe all columns, and no other header follows them."""
    rows = (index for index, line in enumerate(lines) if line.strip() and not is_comment(line))
    start = next(rows, len(lines))
    described = {
        int(found[1]): found[2] for line in lines[:start] if (found := _COLUMN.match(line))
    }
    if 2 in described:  # GRACE-FO's files begin their list with the time of day
        described = {1: "Date"} | described
    if not described or list(described) != list(range(1, len(described) + 1)):
        return None
    if start < len(lines) and not _ROW.match(lines[start]):
        return None
    return Layout(SPACES, unique(map(_header, described.values())), [], start)


def _header(description: str) -> str:
    product, description = _PREFIX.findall(description)[0]
    name = re.split(r"[(:,]", description)[0].strip().lower()
    if name in ("date", "time", "time system"):
        return name
    # Only its product may say what a flag is for.
    subject = re.split(r"[:=]", description)[0] + (product if "flag" in name else "")
    if not _NOT_THE_DENSITY.search(subject):
        if _MARKS_FAULTS.search(description):
            return "validity_flag"
        if "density" in name and "flag" not in name:
            name = "density"
    unit = re.search(r"\([^()]*\)(?=\s*(,|$))", description)
    return f"{name} {unit[0]}" if unit and "flag" not in name else name

"""Two-line element sets, with or without a line for the name."""

import re
from functools import partial
from typing import Any

from rhocube.errors import InputError
from rhocube.formats.orbits.elements import ElementSet, sgp4_module

# sgp4's fast parser reads whatever stands in the columns, so the columns are checked here.
_POWER = r"[ +-][ \d]{5}[ +-]\d"
_ANGLE = r"[ \d]{3}\.\d{4}"
_LAYOUTS = {
    "1": re.compile(
        r"1 [ \w]{5}[A-Z ] .{8} \d\d[ \d]{3}\.\d{8} [ +\-0]\.\d{8} "
        rf"(?:{_POWER}| {{8}}) (?:{_POWER}|[ +-]\d{{5}}-\d\d ?| {{8}}) ?[ \d] [ \d]{{4}}\d?",
        re.ASCII,
    ),
    "2": re.compile(
        rf"2 [ \w]{{5}} {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} "
        r"[ \d]{2}\.\d{8}[ \d]{5}\d?",
        re.ASCII,
    ),
}
_LINE_START = re.compile(r"[12]\s+\w?\d{1,5}[A-Z]?(\s|$)")
_COLUMNS = 69
_EXTENDED_THEORY = "4"
_WORTH = bytes(int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256)))


def parse_tle(text: str, source: str) -> list[ElementSet]:
    """Every set in the text. Any other line is taken for the name of the set below it."""
    sets, name = [], ""
    first: tuple[str, str] | None = None
    for number, raw in enumerate(text.split("\n"), 1):
        line, place = raw.replace("\xa0", " ").strip("\ufeff").strip(), f"{source}, line {number}"
        if not line:
            continue
        kind = line[0] if _LINE_START.match(line) else None
        if first and kind != "2":
            break
        if kind is None:
            name = line.removeprefix("0 ")
        elif kind == "1":
            first = line, place
        elif first is None:
            raise InputError(f"{place}: the second line of an element set has no first line")
        elif first[0][2:7] != line[2:7]:
            _check(*first)
            _check(line, place)
            raise InputError(f"{place}: satellite {line[2:7]} follows a line of {first[0][2:7]}")
        else:
            build = partial(_record, first, (line, place))
            catalogue_number, designator = line[2:7].strip().lstrip("0"), first[0][9:17].strip()
            sets.append(ElementSet(catalogue_number, name, first[1], build, designator))
            first, name = None, ""
    if first:
        raise InputError(f"{first[1]}: the first line of an element set has no second line")
    return sets


def checksum(line: str) -> int:
    """The last figure of the sum of a line's digits, in which a minus sign counts as 1."""
    return sum(line[: _COLUMNS - 1].encode().translate(_WORTH)) % 10


def _record(first: tuple[str, str], second: tuple[str, str]) -> Any:
    _check(*first)
    _check(*second)
    if first[0][62] == _EXTENDED_THEORY:
        raise InputError(f"{first[1]}: these are SGP4-XP elements, which SGP4 cannot follow")
    return sgp4_module("api").Satrec.twoline2rv(first[0][:_COLUMNS], second[0][:_COLUMNS])


def _check(line: str, place: str) -> None:
    line = line[:_COLUMNS]
    if not _LAYOUTS[line[0]].fullmatch(line):
        raise InputError(
            f"{place}: {line!r} does not fit a TLE's {_COLUMNS} fixed columns; "
            "was it cut, or were spaces lost?"
        )
    computed = checksum(line)
    if len(line) == _COLUMNS and int(line[-1]) != computed:
        raise InputError(
            f"{place}: the checksum is {line[-1]}, but the line sums to {computed}; "
            "it was damaged or edited"
        )

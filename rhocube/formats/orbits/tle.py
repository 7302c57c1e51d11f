"""Two-line element sets, with or without a line for the name."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from rhocube.errors import InputError
from rhocube.formats.orbits.element_set import ElementSet, UnfitError, damaged_set, record_maker
from rhocube.formats.text import is_doubtful, warn_of_encoding

# sgp4's fast parser reads whatever stands in the columns, so the columns are checked here.
_POWER = r"[ +-][ \d]{5}[ +-]\d"
_ANGLE = r"[ \d]{3}\.\d{4}"
_LAYOUTS = {
    "1": re.compile(
        r"1 [ \w]{5}[A-Z ] .{8} \d\d[ \d]{3}\.\d{8} [ +\-0]\.\d{8} "
        rf"(?:{_POWER}| {{8}}) (?:{_POWER}|[ +-]?\d{{5}}-\d\d ?| {{8}}) ?[ \d] [ \d]{{4}}\d?",
        re.ASCII,
    ),
    "2": re.compile(
        rf"2 [ \w]{{5}} {_ANGLE} {_ANGLE} [ \d]{{7}} {_ANGLE} {_ANGLE} "
        r"[ \d]{2}\.\d{8}[ \d]{5}\d?",
        re.ASCII,
    ),
}
_LINE_START = re.compile(r"[12]\s+\w?\d{1,5}[A-Z]?(\s|$)")
# Such a line is no name, whatever has become of its start.
_LIKE_ELEMENTS = re.compile(r"(?=.{50}).*\d\.\d{8}")
# An exponent of two figures takes the column of the sign, or the space that follows.
_SMALL_BSTAR = re.compile(r"([ +-]?)(\d{5})-(\d\d) ?")
_BSTAR_COLUMN = 53
_COLUMNS = 69
_EXTENDED_THEORY = "4"
_WORTH = bytes(int(c) if c in "0123456789" else c == "-" for c in map(chr, range(256)))


def parse_tle(text: str, source: str) -> list[ElementSet]:
    """Every set in the text, as `tle_sets` finds them."""
    return list(tle_sets(text.split("\n"), source))


def tle_sets(lines: Iterable[str], source: str, encoding: str = "utf-8") -> Iterator[ElementSet]:
    """Any other line is taken for the name of the set below it. A lone line is a damaged set."""
    satrec = record_maker()
    name, first, first_place, doubted = "", "", "", False
    for number, raw in enumerate(lines, 1):
        line = (raw if raw.isascii() else raw.replace("\xa0", " ").strip("\ufeff")).strip()
        if not line:
            continue
        is_elements = _LINE_START.match(line) or _LIKE_ELEMENTS.match(line)
        if first and is_elements and line[0] != "1":
            yield pair(name, first, first_place, line, f"{source}, line {number}", satrec)
            name = first = ""
            continue
        if first:
            yield _lone(name, first, first_place)
            name = first = ""
        if not is_elements:
            name = line.removeprefix("0 ")
            if not doubted and (doubted := is_doubtful(name, encoding)):
                warn_of_encoding(f"{source}, line {number}", name, encoding)
        elif line[0] == "2":
            yield _lone(name, line, f"{source}, line {number}")
            name = ""
        else:
            first, first_place = line, f"{source}, line {number}"
    if first:
        yield _lone(name, first, first_place)


def pair(
    name: str, first: str, place: str, second: str, second_place: str, satrec: Callable[[], Any]
) -> ElementSet:
    """The set of two lines. `satrec` comes from `record_maker`."""
    build = partial(_record, first, place, second, second_place, satrec)
    number = first[2:7].strip().lstrip("0") if first[2:7] == second[2:7] else _number(first, second)
    written = f"0 {name}\n{first}\n{second}\n" if name else f"{first}\n{second}\n"
    return ElementSet(number, name, place, build, first[9:17].strip(), "", written)


def checksum(line: str) -> int:
    """The last figure of the sum of a line's digits, in which a minus sign counts as 1."""
    return sum(line[: _COLUMNS - 1].encode().translate(_WORTH)) % 10


def _lone(name: str, line: str, place: str) -> ElementSet:
    has, lacks = ("second", "first") if line[0] == "2" else ("first", "second")
    message = f"{place}: the {has} line of an element set has no {lacks} line"
    return damaged_set(_number(line), name, place, message)


def _number(*lines: str) -> str:
    """The catalogue number in a line that is whole, if there is one."""
    whole = (line for line in lines if not (_fault(line, "1") and _fault(line, "2")))
    return next(whole, "")[2:7].strip().lstrip("0")


def _record(first: str, place: str, second: str, second_place: str, satrec: Any) -> Any:
    first, second = first[:_COLUMNS], second[:_COLUMNS]
    if fault := _fault(first, "1"):
        raise InputError(f"{place}: {fault}")
    if fault := _fault(second, "2"):
        raise InputError(f"{second_place}: {fault}")
    if first[2:7] != second[2:7]:
        raise InputError(f"{second_place}: satellite {second[2:7]} follows a line of {first[2:7]}")
    if small := _SMALL_BSTAR.match(first, _BSTAR_COLUMN):
        # sgp4 reads one figure of the exponent, so the rest moves into the mantissa.
        power = min(int(small[3]), 9)
        mantissa = round(int(small[2]) / 10 ** (int(small[3]) - power))
        bstar = f"{small[1] or ' '}{mantissa:05d}-{power} "
        first = first[:_BSTAR_COLUMN] + bstar + first[small.end() :]
    if first[62] == _EXTENDED_THEORY:
        raise UnfitError(f"{place}: these are SGP4-XP elements, which SGP4 cannot follow")
    return satrec().twoline2rv(first, second)


def _fault(line: str, kind: str) -> str:
    line = line[:_COLUMNS]
    if not _LAYOUTS[kind].fullmatch(line):
        return (
            f"{line!r} does not fit a TLE's {_COLUMNS} fixed columns; "
            "was it cut, or were spaces lost?"
        )
    if len(line) == _COLUMNS and int(line[-1]) != (computed := checksum(line)):
        return (
            f"the checksum is {line[-1]}, but the line sums to {computed}; it was damaged or edited"
        )
    return ""

"""Finds a text table's header line and its delimiter."""

import csv
import re
from collections.abc import Collection
from typing import NamedTuple

from rhocube.formats.tables.names import begins_with_any, key

SPACES = " "
# In a fixed-width report, one space may stand inside a name or a cell.
WIDE_GAPS = "  "
COMMENT_MARKS = ("#", "%", "//")

_DELIMITERS = (",", ";", "\t", "|", SPACES, WIDE_GAPS)
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# Code fences and the lines that rule off a header.
_DECORATION = re.compile(r"\s*(?:```\w*|[\s|+:]*[-=]{3}[-=|+:\s]*|\x1a)\s*")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")
_UNIT_WORDS = re.compile(
    r"k?m|k?ms1?|k?met(er|re)s?|deg\w*|rad\w*|utc?|gps|tai|sfu|nt|kgm3|ft|units?"
)
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_WIDE_GAP = re.compile(r"[ \t]{2,}|\t")
_SPELLED_TIME = re.compile(r"(?<!\S)\d\d? +[A-Za-z]{3} +\d{4} +\d\d?:\d\d\S*")


class Layout(NamedTuple):
    """`data_start` counts the lines above the first row."""

    delimiter: str
    headers: list[str]
    units: list[str]
    data_start: int
    header_line: int = 0


def find_layout(lines: list[str], expected: Collection[str]) -> Layout | None:
    """The line and delimiter that show the expected names best. None if all lines are blank."""
    declared = _SEP_LINE.fullmatch(lines[0].strip(" \n")) if lines else None
    delimiters = (declared[1],) if declared else _DELIMITERS
    best, best_rank = None, (False, False, False, -1)
    for index, line in enumerate(lines):
        if (declared and index == 0) or not line.strip(" \t\n,;") or is_decoration(line):
            continue
        commented = is_comment(line)
        if best and best_rank[0] and not commented and _is_data(split(line, best.delimiter)):
            break
        for delimiter in delimiters:
            headers = _headers(line.lstrip(" \t#%/") if commented else line, delimiter)
            known = sum(begins_with_any(header, expected) for header in headers)
            if best and not known:
                continue
            below = _next_row(lines, index + 1, delimiter)
            fits = below is None or _fits(headers, split(lines[below], delimiter), delimiter)
            rank = (known >= 2, fits and len(headers) > 1, not commented, known)
            if rank > best_rank:
                best, best_rank = Layout(delimiter, headers, [], index + 1, index), rank
    return _with_units(best, lines) if best else None


def split(line: str, delimiter: str) -> list[str]:
    """One line's trimmed fields."""
    if delimiter == WIDE_GAPS:
        line, delimiter = with_tabs(line), "\t"
    elif delimiter == SPACES:
        line = with_time_quoted(line.replace("\t", " ").strip())
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [field.strip() for field in fields]


def with_tabs(line: str) -> str:
    """A line of a fixed-width report, with a tab for each gap."""
    return _WIDE_GAP.sub("\t", line.strip())


def with_time_quoted(line: str) -> str:
    """Makes one field of `11 May 2024 03:00:00` among fields that spaces separate."""
    return line if '"' in line else _SPELLED_TIME.sub(r'"\g<0>"', line)


def is_comment(line: str) -> bool:
    start = line.lstrip()
    return start.startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", start)


def is_decoration(line: str) -> bool:
    return _DECORATION.fullmatch(line) is not None


def _headers(line: str, delimiter: str) -> list[str]:
    headers: list[str] = []
    for field in split(line, delimiter):
        if delimiter == SPACES and headers and _BRACKETED.fullmatch(field):
            headers[-1] += f" {field}"
        else:
            headers.append(field)
    while headers and not headers[-1]:
        headers.pop()
    return headers


def _next_row(lines: list[str], start: int, delimiter: str) -> int | None:
    for index in range(start, len(lines)):
        line = lines[index]
        if not is_comment(line) and not is_decoration(line) and any(split(line, delimiter)):
            return index
    return None


def _fits(headers: list[str], fields: list[str], delimiter: str) -> bool:
    if delimiter in (SPACES, WIDE_GAPS):
        # A date and its clock may stand under one name.
        spare = (0, 1) if delimiter == SPACES else (0,)
        return len(fields) - len(headers) in spare and not set(",;") & set("".join(headers))
    return len(fields) >= len(headers) and not any(fields[len(headers) :])


def _is_data(fields: list[str]) -> bool:
    return sum(bool(_STARTS_AS_NUMBER.match(field)) for field in fields) >= 2


def _with_units(layout: Layout, lines: list[str]) -> Layout:
    """Step over a ruling line, and take in a row of units below the names."""
    start = layout.data_start
    while start < len(lines) and is_decoration(lines[start]):
        start += 1
    below = _next_row(lines, start, layout.delimiter)
    fields = split(lines[below], layout.delimiter) if below is not None else []
    names_units = any(
        _UNIT_WORDS.fullmatch(key(field)) or _BRACKETED.fullmatch(field) or field == "-"
        for field in fields
    )
    has_numbers = any(_STARTS_AS_NUMBER.match(field) for field in fields)
    if below is None or has_numbers or not names_units or len(fields) < len(layout.headers):
        return layout._replace(data_start=start)
    return layout._replace(units=fields[: len(layout.headers)], data_start=below + 1)

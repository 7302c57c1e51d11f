"""Recognises a provider's file by its content, and parses it."""

import json
import re
from dataclasses import replace

from rhocube.errors import InputError, holding_warnings
from rhocube.formats.feeds import celestrak, gfz, msafe, nrcan, swpc
from rhocube.formats.text import decode_text, refuse_binary
from rhocube.model.indices.values import Issue

_HEAD_CHARACTERS = 16_000
_TEXT_LAYOUTS = (
    (r"^DATATYPE +CssiSpaceWeather", celestrak.parse_text),
    (r"F10[._, ]?7[_ ]?DATA[_ ]?TYPE", celestrak.parse_csv),
    (
        r"^#\s*YYY+ +MM +DD +days +days_m +Bsr +dB +Kp1 .* F10\.7obs +F10\.7adj +D\s*$",
        gfz.parse_daily,
    ),
    (r"^#\s*YYY+ +MM +DD +hh\.h +hh\._m +days +days_m +Kp +ap +D\s*$", gfz.parse_three_hourly),
    (r"^\s*fluxdate\s+fluxtime\s+fluxjulian\s+fluxcarrington\s+fluxobsflux\s", nrcan.parse),
    (r"^:Product: *27-day", swpc.parse_27_day),
    (r"^\s*45-DAY AP FORECAST", swpc.parse_45_day_text),
    (msafe.TITLE, msafe.parse),
)


def parse_feed(content: bytes) -> Issue:
    """The values in any provider's file. `InputError` gives the reason for refusing it."""
    refuse_binary(content, "the file")
    # Text copied from a web page has no-break spaces.
    text = decode_text(content).replace("\xa0", " ")
    start = text[:_HEAD_CHARACTERS].lstrip()
    if not start:
        raise InputError("it is empty")
    if start.startswith("<"):
        title = re.search(r"<title>\s*([ -;=-~]{1,80})", start, re.IGNORECASE)
        raise InputError(f"it is an HTML page{f' ({title[1]!r})' if title else ''}, not data")
    with holding_warnings() as notes:
        issue = _parse_json(text) if start[0] in "[{" else _parse_text(text, start)
    if issue is None:
        raise InputError(
            f"unknown layout, beginning {start.splitlines()[0][:40]!r}: not a file from CelesTrak, "
            "GFZ, SWPC, NRCan or MSAFE (a table of your own goes in the `scenario` setting), "
            "nor element sets or a table of measured density"
        )
    if not issue.values.size:
        raise InputError("it holds no value from 1957-10-01 on")
    return replace(issue, notes=tuple(notes))


def _parse_text(text: str, start: str) -> Issue | None:
    for pattern, parse in _TEXT_LAYOUTS:
        if re.search(pattern, start, re.IGNORECASE | re.MULTILINE):
            return parse(text)
    return None


def _parse_json(text: str) -> Issue | None:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is truncated or damaged JSON: {error}") from None
    if isinstance(document, dict) and "datetime" in document:
        return gfz.parse_json(document)
    return swpc.parse_json(document)

"""CCSDS orbit mean-elements messages: keyword notation, XML, and catalogues' JSON and tables."""

import json
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.formats.orbits.ccsds import parse_epoch, parse_number, read_entries
from rhocube.formats.orbits.element_set import (
    ElementSet,
    UnfitError,
    damaged_set,
    record_maker,
    sgp4_module,
)
from rhocube.formats.orbits.tle import pair
from rhocube.formats.tables import Batch, Clock, open_table
from rhocube.formats.text import FEW_ROWS, FEW_SHARE, open_text, read_text

_ELEMENTS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
# What SGP4 needs to be true. A catalogue's JSON and CSV leave these out.
_ALLOWED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "2", "3", "SGP4", "SDP4"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
_LABELS = ("NORAD_CAT_ID", "OBJECT_ID", "OBJECT_NAME")
_LINES = ("TLE_LINE1", "TLE_LINE2")
_TEXTS = (*_ALLOWED, *_LABELS, "CREATION_DATE", "EPOCH_MICROSECONDS")
_HEAD_CHARACTERS = 65536
# The key of a message that could not be read, for the reason.
_FAULT = "fault"
# sgp4 asks for these, but they do not move the satellite.
_UNUSED = {
    "CLASSIFICATION_TYPE": "U",
    "OBJECT_ID": "",
    **dict.fromkeys(("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "NORAD_CAT_ID"), 0),
    **dict.fromkeys(("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), 0),
}

_Message = tuple[str, dict[str, str]]


def read_omm(path: Path, max_bytes: int, date_order: str | None) -> list[ElementSet]:
    """Every message in the file."""
    return list(omm_sets(path, max_bytes, date_order))


def omm_sets(path: Path, max_bytes: int, date_order: str | None) -> Iterator[ElementSet]:
    """The messages of a text file. Only JSON is read whole, up to `max_bytes`."""
    with open_text(path) as stream:
        head = _unfenced(stream.read(_HEAD_CHARACTERS))
    if re.search(r'(?i)"(MEAN_MOTION|TLE_LINE1)"\s*:', head):
        return _as_sets(_from_json(_unfenced(read_text(path, max_bytes=max_bytes)), path))
    if head.lstrip().startswith("<") or re.search(r"(?i)MEAN_ANOMALY\s*=", head):
        return _as_sets(_from_entries(path))
    return table_sets(path, date_order)


def table_sets(source: Any, date_order: str | None) -> Iterator[ElementSet]:
    """The rows of any table that has an OMM's columns, or else TLE_LINE1 and TLE_LINE2."""
    return _as_sets(_from_table(source, date_order))


def _unfenced(text: str) -> str:
    return re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)


def _as_sets(messages: Iterator[_Message]) -> Iterator[ElementSet]:
    satrec = record_maker()
    for place, fields in messages:
        number = next((fields[label] for label in _LABELS if fields.get(label)), "")
        name = fields.get("OBJECT_NAME") or fields.get("TLE_LINE0", "").removeprefix("0 ")
        issued = fields.get("CREATION_DATE", "")
        if _FAULT in fields:
            yield damaged_set(number, name, place, fields[_FAULT])
        elif _LINES[0] in fields and not all(key in fields for key in _ELEMENTS):
            first, second = (fields.get(key, "").replace("\xa0", " ") for key in _LINES)
            yield pair(name, first, place, second, place, satrec)._replace(
                issued=issued, written=fields
            )
        else:
            build = partial(_record, fields, place, satrec)
            designator = fields.get("OBJECT_ID", "")
            yield ElementSet(number, name, place, build, designator, issued, fields)


def _from_json(text: str, path: Path) -> Iterator[_Message]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    for number, fields in enumerate(content if isinstance(content, list) else [content], 1):
        place = f"{path}, message {number}"
        if not isinstance(fields, dict):
            yield place, {_FAULT: f"{place} is not a JSON object"}
        else:
            yield place, {k.upper(): str(v).strip() for k, v in fields.items() if v is not None}


def _from_entries(path: Path) -> Iterator[_Message]:
    place, fields = "", dict[str, str]()
    for line, key, value in read_entries(path):
        if key in (*_ELEMENTS, *_TEXTS, "EPOCH"):
            # The date of issue heads its message, even if the one before had none.
            if key in fields or (
                key == "CREATION_DATE" and "BSTAR" in fields and "EPOCH" in fields
            ):
                yield place, fields
                fields = {}
            if not fields:
                place = f"{path}, message at line {line}"
            fields[key] = value
    if fields.keys() - {"CREATION_DATE"}:
        yield place, fields


def _from_table(source: Any, date_order: str | None) -> Iterator[_Message]:
    table = open_table(source, [*_ELEMENTS, *_LABELS, *_LINES])
    table.broken_rows = {}
    by_lines = table.find(_LINES[:1]) and not all(table.find([key]) for key in _ELEMENTS)
    texts = {key: column for key in (*_TEXTS, "TLE_LINE0") if (column := table.find([key]))}
    texts |= {key: table.require([key]) for key in _LINES if by_lines}
    elements = {key: table.require([key]) for key in _ELEMENTS if not by_lines}
    clock = None if by_lines else Clock(table, date_order)
    unread = 0

    def messages(batch: Batch, most_unread: float) -> Iterator[_Message]:
        """A batch with a cell that cannot be read is halved until that row stands alone."""
        nonlocal unread
        columns = {key: batch.text(column) for key, column in texts.items()}
        try:
            for key, column in elements.items():
                values = batch.numbers(column).tolist()
                columns[key] = ["" if math.isnan(value) else repr(value) for value in values]
            if clock:
                columns["EPOCH"] = [t.replace("NaT", "") for t in clock.read(batch).astype(str)]
        except InputError as error:
            if len(batch) > 1:
                for half in batch.halves():
                    yield from messages(half, most_unread)
                return
            if (unread := unread + 1) > most_unread:
                raise InputError(f"{error}; too many rows cannot be read") from None
            columns[_FAULT] = [str(error)]
        for row, cells in enumerate(zip(*columns.values(), strict=True)):
            yield batch.place(row), dict(zip(columns, cells, strict=True))

    rows = 0
    for batch in table.batches():
        rows += len(batch)
        yield from messages(batch, max(FEW_ROWS, FEW_SHARE * rows))
    for line, fault in table.broken_rows.items():
        yield f"{table.name}, {table.row_word} {line}", {_FAULT: fault}


def _record(fields: dict[str, str], place: str, satrec: Callable[[], Any]) -> Any:
    for key, allowed in _ALLOWED.items():
        # A spreadsheet or pandas may save a whole number as 0.0.
        if fields.get(key) and re.sub(r"[.,]0+$", "", fields[key]).upper() not in allowed:
            raise UnfitError(f"{place}: {key} is {fields[key]!r}, but SGP4 needs {allowed[0]}")
    for key in ("EPOCH", *_ELEMENTS):
        if not fields.get(key):
            raise InputError(f"{place}: {key} is missing")
    numbers = {}
    for key in _ELEMENTS:
        try:
            numbers[key] = parse_number(fields[key])
        except ValueError:
            raise InputError(f"{place}: {key} {fields[key][:60]!r} is not a number") from None
    if numbers["MEAN_MOTION"] <= 0 or not 0 <= numbers["ECCENTRICITY"] < 1:
        raise InputError(f"{place}: MEAN_MOTION and ECCENTRICITY describe no closed orbit")
    record = satrec()()
    sgp4_module("omm").initialize(record, _UNUSED | numbers | {"EPOCH": _epoch(fields, place)})
    return record


def _epoch(fields: dict[str, str], place: str) -> str:
    """Space-Track's older classes give whole seconds, and the fraction in a field of its own."""
    epoch = parse_epoch(fields["EPOCH"], place)
    if (fraction := fields.get("EPOCH_MICROSECONDS")) and epoch == epoch.astype("M8[s]"):
        if not (whole := re.fullmatch(r"(\d{1,6})([.,]0+)?", fraction)):
            raise InputError(f"{place}: EPOCH_MICROSECONDS {fraction[:60]!r} is not 0 to 999999")
        epoch += np.timedelta64(int(whole[1]), "us")
    return str(epoch)

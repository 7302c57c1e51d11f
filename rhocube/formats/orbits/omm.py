"""CCSDS orbit mean-elements messages: keyword notation, XML, and the JSON and CSV of catalogues."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.formats.orbits.ccsds import parse_epochs, parse_number, read_entries
from rhocube.formats.orbits.elements import ElementSet, sgp4_module
from rhocube.formats.tables import Clock, open_table
from rhocube.formats.text import read_text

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
    text = read_text(path, max_bytes=max_bytes)
    text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)
    if re.search(r'(?i)"MEAN_MOTION"\s*:', text):
        messages = _from_json(text, path)
    elif text.lstrip().startswith("<") or re.search(r"(?i)MEAN_ANOMALY\s*=", text):
        messages = _from_entries(path)
    else:
        messages = _from_table(path, date_order)
    return [
        ElementSet(
            next((fields[label] for label in _LABELS if fields.get(label)), ""),
            fields.get("OBJECT_NAME", ""),
            place,
            partial(_record, fields, place),
            fields.get("OBJECT_ID", ""),
        )
        for place, fields in messages
    ]


def _from_json(text: str, path: Path) -> Iterator[_Message]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    for number, fields in enumerate(content if isinstance(content, list) else [content], 1):
        place = f"{path}, message {number}"
        if not isinstance(fields, dict):
            raise InputError(f"{place} is not a JSON object")
        yield place, {k.upper(): str(v).strip() for k, v in fields.items() if v is not None}


def _from_entries(path: Path) -> Iterator[_Message]:
    messages: list[_Message] = []
    for line, key, value in read_entries(path):
        if key in (*_ELEMENTS, *_ALLOWED, *_LABELS, "EPOCH"):
            if not messages or key in messages[-1][1]:
                messages.append((f"{path}, message at line {line}", {}))
            messages[-1][1][key] = value
    return iter(messages)


def _from_table(path: Path, date_order: str | None) -> Iterator[_Message]:
    table = open_table(path, [*_ELEMENTS, *_LABELS])
    clock = Clock(table, date_order)
    elements = {key: table.require([key]) for key in _ELEMENTS}
    labels = {key: column for key in (*_ALLOWED, *_LABELS) if (column := table.find([key]))}
    for batch in table.batches():
        columns = {key: batch.text(column) for key, column in labels.items()}
        columns |= {key: batch.numbers(c).astype(str).tolist() for key, c in elements.items()}
        columns["EPOCH"] = clock.read(batch).astype(str).tolist()
        for row in range(len(batch)):
            yield batch.place(row), {key: values[row] for key, values in columns.items()}


def _record(fields: dict[str, str], place: str) -> Any:
    for key, allowed in _ALLOWED.items():
        if fields.get(key) and fields[key].upper() not in allowed:
            raise InputError(f"{place}: {key} is {fields[key]!r}, but SGP4 needs {allowed[0]}")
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
    epoch = np.datetime_as_string(parse_epochs([fields["EPOCH"]], lambda _: place)[0], unit="us")
    record = sgp4_module("api").Satrec()
    sgp4_module("omm").initialize(record, _UNUSED | numbers | {"EPOCH": str(epoch)})
    return record

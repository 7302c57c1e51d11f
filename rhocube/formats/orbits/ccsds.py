"""CCSDS messages, in keyword notation or in XML, as one stream of entries."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TextIO
from xml.parsers import expat

import numpy as np
import pyarrow as pa

from rhocube.errors import InputError
from rhocube.formats.cells import CellError, refuse_cells
from rhocube.formats.dates import ORDER_ADVICE, read_times
from rhocube.formats.text import open_text
from rhocube.formats.times import EARLIEST, LATEST
from rhocube.formats.zones import Zone
from rhocube.model.geometry.timescales import scale_to_tai
from rhocube.model.numerics.arrays import Times

DATA = ""

_PIECE_CHARACTERS = 65536
_UNIT = re.compile(r"\s*\[[^\]]*\]$")
_PLAIN_EPOCH = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?", re.ASCII)
_STATE_TAGS = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_BLOCK_TAGS = {"METADATA": "META", "COVARIANCEMATRIX": "COVARIANCE"}


class Entry(NamedTuple):
    """`KEY = value`, a marker such as META_START, or a line of data under the key `DATA`."""

    line: int
    key: str
    value: str = ""


def read_entries(path: Path) -> Iterator[Entry]:
    """Comments and units are dropped. An XML state vector comes as a line of data."""
    with open_text(path) as stream:
        is_xml = stream.read(_PIECE_CHARACTERS).lstrip().startswith("<")
    with open_text(path) as stream:
        yield from _xml_entries(stream, path) if is_xml else _keyword_entries(stream)


def parse_epoch(text: str, place: str) -> np.datetime64:
    """One of `parse_epochs`, and far quicker for the form that catalogues write."""
    if _PLAIN_EPOCH.fullmatch(text):
        with suppress(ValueError):
            return np.datetime64(text, "us")
    return np.datetime64(parse_epochs([text], lambda _: place)[0], "us")


def parse_epochs(texts: list[str], place_of: Callable[[int], str]) -> Times:
    """Clock readings by calendar date or by day of the year."""
    return read_epochs(texts, place_of, "UTC")[0]


def read_epochs(
    texts: list[str], place_of: Callable[[int], str], scale: str
) -> tuple[Times, Times]:
    """Epochs of a scale as UTC, and as TAI, which tells a leap second from the second after it."""
    try:
        readings = read_times(pa.array(texts, pa.string()), lambda: None, stated=False)
        time = readings.to_utc(Zone(scale))
        refuse_cells(~((time >= EARLIEST) & (time < LATEST)), f"is not in {EARLIEST} to {LATEST}")
    except CellError as error:
        place, text = place_of(error.row), texts[error.row][:60]
        reason = error.reason.replace(ORDER_ADVICE, "write the year first")
        raise InputError(f"{place}: the epoch {text!r} {reason}") from None
    leap = np.where(readings.leap, 1, 0).astype("m8[s]")
    return time, scale_to_tai((time if scale == "UTC" else readings.clock) - leap, scale) + leap


def parse_number(text: str) -> float:
    """A finite number, or ValueError."""
    value = float(text)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _keyword_entries(stream: TextIO) -> Iterator[Entry]:
    for number, raw in enumerate(iter(lambda: stream.readline(_PIECE_CHARACTERS), ""), 1):
        line = raw.strip()
        if line[:1].isdigit():
            yield Entry(number, DATA, line)
        elif line and not line.upper().startswith(("COMMENT", "```")):
            key, equals, value = line.lstrip("\ufeff").partition("=")
            if equals or key.upper().endswith(("_START", "_STOP")):
                yield Entry(number, key.strip().upper(), _UNIT.sub("", value.strip()))
            else:
                yield Entry(number, DATA, line)


def _xml_entries(stream: TextIO, path: Path) -> Iterator[Entry]:
    parser = expat.ParserCreate()
    entries: list[Entry] = []
    text: list[str] = []
    state: dict[str, str] | None = None

    def opened(name: str, _: object) -> None:
        nonlocal state
        tag = name.rpartition(":")[2].upper()
        text.clear()
        if tag == "STATEVECTOR":
            state = {}
        elif tag in _BLOCK_TAGS:
            entries.append(Entry(parser.CurrentLineNumber, f"{_BLOCK_TAGS[tag]}_START"))

    def closed(name: str) -> None:
        nonlocal state
        tag, value = name.rpartition(":")[2].upper(), "".join(text).strip()
        line = parser.CurrentLineNumber
        text.clear()
        if tag == "STATEVECTOR" and state is not None:
            entries.append(Entry(line, DATA, " ".join(state.get(key, "") for key in _STATE_TAGS)))
            state = None
        elif state is not None:
            state[tag] = value
        elif tag in _BLOCK_TAGS:
            entries.append(Entry(line, f"{_BLOCK_TAGS[tag]}_STOP"))
        elif value and tag != "COMMENT":
            entries.append(Entry(line, tag, value))

    def refuse_entities(*_: object) -> None:
        raise InputError(f"{path} declares XML entities, which no CCSDS message has")

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler, parser.EntityDeclHandler = text.append, refuse_entities
    piece = stream.read(_PIECE_CHARACTERS).lstrip()
    try:
        while piece:
            following = stream.read(_PIECE_CHARACTERS)
            parser.Parse(piece, not following)
            yield from entries
            entries.clear()
            piece = following
    except expat.ExpatError as error:
        raise InputError(f"{path} is not well-formed XML: {error}") from None

"""Orbit files as tracks: TLE and OMM through SGP4, and the states of a CCSDS OEM or an SP3 file."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rhocube.formats.orbits.elements import propagate
from rhocube.formats.orbits.oem import read_oem
from rhocube.formats.orbits.omm import read_omm
from rhocube.formats.orbits.sp3 import read_sp3
from rhocube.formats.orbits.states import as_tracks
from rhocube.formats.orbits.time_steps import Span
from rhocube.formats.orbits.tle import parse_tle
from rhocube.formats.tables.opening import file_path
from rhocube.model.orbits.track import Track
from rhocube.text import open_text, read_text

__all__ = ["Span", "open_orbit"]

MAX_ELEMENT_FILE_BYTES = 100_000_000

_HEAD_CHARACTERS = 65536
_MARKS = {
    "oem": r"^\s*CCSDS_OEM_VERS\s*=|<(\w+:)?oem[\s>]",
    "omm": r"^\s*CCSDS_OMM_VERS\s*=|<(\w+:)?omm[\s>]|\A(?=[\s\S]*?mean.?motion)"
    r"(?=[\s\S]*?ra.?of.?asc.?node)",
    "sp3": r"^\s*#[a-d][PV ]\d{4} .*\n\s*##",
    "tle": r"^[^\S\n]*(1\s+\w?\d{1,5}[UCS]\s.{30}"
    r"|2 [ \w]\d{4} [ \d]{3}\.\d{4} [ \d]{3}\.\d{4} \d{7})",
}


def open_orbit(
    source: Any, span: Span, satellite: str | None = None, date_order: str | None = None
) -> Iterator[Track] | None:
    """The track that a file or the lines of a TLE describe. None if `source` is no orbit."""
    if isinstance(source, list | tuple) and all(isinstance(line, str) for line in source):
        source = "\n".join(source) + "\n"
    if isinstance(source, str) and "\n" in source:
        return propagate(parse_tle(source, "the TLE"), "the TLE", span, satellite)
    if not isinstance(source, str | os.PathLike):
        return None

    path = file_path(source)
    name = str(path)
    match _format_of(path):
        case "oem":
            return as_tracks(read_oem(path, satellite), name, span)
        case "sp3":
            return as_tracks(read_sp3(path, satellite), name, span)
        case "omm":
            sets = read_omm(path, MAX_ELEMENT_FILE_BYTES, date_order)
            return propagate(sets, name, span, satellite)
        case "tle":
            text = read_text(path, max_bytes=MAX_ELEMENT_FILE_BYTES)
            return propagate(parse_tle(text, name), name, span, satellite)
    return None


def _format_of(path: Path) -> str | None:
    """Told by content, since names vary: a TLE is as often `.txt` as `.tle`."""
    with open_text(path) as stream:
        lines = stream.read(_HEAD_CHARACTERS).replace("\xa0", " ").split("\n")
    head = "\n".join(line.strip() for line in lines if line.strip())
    if head.startswith("PAR1"):
        return None
    flags = re.MULTILINE | re.IGNORECASE
    return next((kind for kind, mark in _MARKS.items() if re.search(mark, head, flags)), None)

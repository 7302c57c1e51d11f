"""Orbit files as tracks: TLE and OMM through SGP4, and the states of OEM, SP3, STK and ITC."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rhocube.errors import InputError
from rhocube.formats.orbits.elements import ElementSet, propagate
from rhocube.formats.orbits.itc import read_itc
from rhocube.formats.orbits.oem import read_oem
from rhocube.formats.orbits.omm import read_omm
from rhocube.formats.orbits.sp3 import read_sp3
from rhocube.formats.orbits.states import as_tracks
from rhocube.formats.orbits.stk import read_stk
from rhocube.formats.orbits.time_steps import Span
from rhocube.formats.orbits.tle import parse_tle
from rhocube.formats.tables.opening import file_path
from rhocube.formats.text import binary_kind, open_text, read_text
from rhocube.model.orbits.frame_names import agree, checked_frame
from rhocube.model.orbits.track import Track

__all__ = ["Span", "open_orbit", "read_element_sets"]

MAX_ELEMENT_FILE_BYTES = 100_000_000

_HEAD_CHARACTERS = 65536
_MARKS = {
    "oem": r"^\s*CCSDS_OEM_VERS\s*=|<(\w+:)?oem[\s>]",
    "omm": r"^\s*CCSDS_OMM_VERS\s*=|<(\w+:)?omm[\s>]|\A(?=[\s\S]*?mean.?motion)"
    r"(?=[\s\S]*?ra.?of.?asc.?node)",
    "sp3": r"^\s*#[a-d][PV ]\d{4} .*\n\s*##",
    "stk": r"^stk\.v\.\d|^BEGIN\s+Ephemeris$",
    "itc": r"^\w+\n(19|20)\d\d[0-3]\d{8}(\.\d+)?([ \t]+[-+.\de]+){6}$",
    "tle": r"^[^\S\n]*(1\s+\w?\d{1,5}[UCS]\s.{30}"
    r"|2 [ \w]\d{4} [ \d]{3}\.\d{4} [ \d]{3}\.\d{4} \d{7})",
}


def open_orbit(
    source: Any,
    span: Span,
    satellite: str | None = None,
    date_order: str | None = None,
    frame: str | None = None,
) -> Iterator[Track] | None:
    """The track that a file or the lines of a TLE describe. None if `source` is no orbit."""
    frame = None if frame is None else checked_frame(frame)
    if isinstance(source, list | tuple) and all(isinstance(line, str) for line in source):
        source = "\n".join(source) + "\n"
    if isinstance(source, str) and "\n" in source:
        _check_frame_of_elements(frame)
        return propagate(parse_tle(source, "the TLE"), "the TLE", span, satellite)
    if not isinstance(source, str | os.PathLike):
        return None

    path = file_path(source)
    name = str(path)
    kind = _format_of(path)
    if kind in ("omm", "tle"):
        _check_frame_of_elements(frame)
    if kind in ("stk", "itc") and satellite is not None:
        raise InputError(f"{name} holds one satellite and does not name it; leave --satellite out")
    match kind:
        case "stk":
            return as_tracks(read_stk(path, frame), name, span)
        case "itc":
            return as_tracks(read_itc(path, frame), name, span)
        case "oem":
            return as_tracks(read_oem(path, satellite, frame), name, span)
        case "sp3":
            return as_tracks(read_sp3(path, satellite, frame), name, span)
    sets = read_element_sets(path, date_order)
    return None if sets is None else propagate(sets, name, span, satellite)


def read_element_sets(path: Path, date_order: str | None = None) -> list[ElementSet] | None:
    """Every set of a TLE or an OMM file. None if the file is neither."""
    match _format_of(path):
        case "omm":
            return read_omm(path, MAX_ELEMENT_FILE_BYTES, date_order)
        case "tle":
            return parse_tle(read_text(path, max_bytes=MAX_ELEMENT_FILE_BYTES), str(path))
    return None


def _check_frame_of_elements(frame: str | None) -> None:
    if frame and not agree(frame, "TEME"):
        raise InputError(f"a TLE or an OMM is always in TEME, not {frame}; leave --frame out")


def _format_of(path: Path) -> str | None:
    """Told by content, since names vary: a TLE is as often `.txt` as `.tle`."""
    if binary_kind(path):
        return None
    with open_text(path) as stream:
        lines = stream.read(_HEAD_CHARACTERS).replace("\xa0", " ").split("\n")
    head = "\n".join(line.strip() for line in lines if line.strip())
    flags = re.MULTILINE | re.IGNORECASE
    return next((kind for kind, mark in _MARKS.items() if re.search(mark, head, flags)), None)

"""SP3 precise orbits, versions a to d: km and dm/s, in the header's frame and time scale."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.orbits.ccsds import parse_epochs, parse_number
from rhocube.formats.orbits.satellites import choose_satellite
from rhocube.formats.orbits.state_lines import Lines, in_blocks, numbered_lines
from rhocube.formats.orbits.states import States, check_states
from rhocube.formats.stated_frame import settled_frame
from rhocube.formats.tables.opening import BATCH_ROWS
from rhocube.model.geometry.timescales import check_scale, scale_to_tai, scale_to_utc
from rhocube.model.orbits.ephemeris import velocity_from_positions
from rhocube.model.orbits.frame_names import EARTH_FIXED, checked_frame, frame_named_in
from rhocube.model.orbits.frames import to_earth_fixed

_KM_PER_DM = 1e-4
_NO_FRAME = ("", "UNDEF", "UNKNO", "NONE", "CCCCC", "XXXXX")
_NUMBER = re.compile(r"[-+]?\d*\.\d+")
_EPOCH = re.compile(r"\*\s*(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d?\d?)(\.\d*)?")
_NO_VELOCITY = (np.nan,) * 3
# Files older than version c have a placeholder. GLONASS time is written as UTC.
_SCALE_MEANT = {"CCC": "GPS", "": "GPS", "GLO": "UTC"}


@dataclass(slots=True)
class _Record:
    line: int
    epoch: str
    position_km: tuple[float, ...]
    velocity_dm_s: tuple[float, ...] = _NO_VELOCITY


def read_sp3(path: Path, satellite: str | None, frame: str | None = None) -> Iterator[States]:
    """One satellite's states. Where the file has no velocities, they come from the positions."""
    satellites, scale, titles, lines = _read_header(path, numbered_lines(path))
    frame = settled_frame(frame, lambda: _stated_frame(titles), str(path)) or EARTH_FIXED
    chosen = choose_satellite({name: set() for name in satellites}, satellite, str(path))
    for records in in_blocks(_records(path, lines, chosen), BATCH_ROWS):
        states = _states(path, records, scale)
        position, velocity = to_earth_fixed(frame, *states[:3])
        yield states._replace(position_km=position, velocity_km_s=velocity)


def _stated_frame(titles: list[str]) -> str | None:
    """In columns 47 to 51 of the first line, which a long name overruns, or else in a comment."""
    first = next((line for line in titles if re.match("#[a-d]", line, re.IGNORECASE)), "")
    words = (word for word in re.finditer(r"\S+", first) if word.end() > 47 and word.start() < 51)
    name = next((word[0] for word in words), "")
    if name.upper() in _NO_FRAME:
        return frame_named_in("\n".join(line for line in titles if line.startswith("/*")))
    return checked_frame(name)


def _read_header(path: Path, lines: Lines) -> tuple[list[str], str, list[str], Lines]:
    titles: list[str] = []
    satellites: list[str] = []
    scale = None
    for number, line in lines:
        if line.startswith("*"):
            lines = chain([(number, line)], lines)
            break
        if line.startswith("+ "):
            names = (_satellite(line[i : i + 3]) for i in range(9, min(len(line), 60), 3))
            satellites += [name for name in names if name != "G00"]
        elif line.startswith(("#", "/*")):
            titles.append(line)
        elif line.startswith("%c") and scale is None:
            scale = "".join(line.split()[3:4]).upper()
    scale = _SCALE_MEANT.get(scale or "", scale or "")
    try:
        check_scale(scale)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not satellites:
        raise InputError(f"{path}: the SP3 header lists no satellite")
    return satellites, scale, titles, lines


def _records(path: Path, lines: Lines, chosen: str) -> Iterator[_Record]:
    record, epoch, ended, absent = None, "", False, 0
    for number, line in lines:
        if line.startswith("*"):
            if record:
                yield record
            record, epoch, ended = None, _epoch(path, number, line), False
        elif line.startswith("EOF"):
            ended = True
        elif line[:1] in ("P", "V") and _satellite(line[1:4]) == chosen:
            vector = _vector(path, number, line)
            # Zeros mark a value that is bad or absent.
            if not any(vector):
                absent += line[0] == "P"
            elif line[0] == "P":
                record = _Record(number, epoch, vector)
            elif record:
                record.velocity_dm_s = vector
    if record:
        yield record
    if absent:
        warn(f"{path} marks {absent:,} of its positions as absent; they are left out")
    if not ended:
        warn(f"{path} has no EOF line; was it cut short?")


def _satellite(field: str) -> str:
    """Version a knows only GPS, and leaves the G out."""
    field = field.ljust(3)
    return field[0].replace(" ", "G").replace("0", "G") + field[1:].replace(" ", "0")


def _epoch(path: Path, number: int, line: str) -> str:
    match = _EPOCH.fullmatch(line)
    if not match:
        raise InputError(f"{path}, line {number}: {line[:80]!r} is not an SP3 epoch")
    year, month, day, hour, minute, second, fraction = match.groups("")
    # Some writers round up to minute 60 or second 60, and do not carry.
    if max(int(minute), int(second or 0)) == 60:
        with suppress(ValueError):
            start = dt.datetime(int(year), int(month), int(day), int(hour))
            carried = start + dt.timedelta(minutes=int(minute), seconds=int(second or 0))
            return carried.isoformat() + fraction.rstrip(".")
    clock = f"{hour:0>2}:{minute:0>2}:{second:0>2}{fraction.rstrip('.')}"
    return f"{year}-{month:0>2}-{day:0>2}T{clock}"


def _vector(path: Path, number: int, line: str) -> tuple[float, ...]:
    fields = [line[start : start + 14] for start in (4, 18, 32)]
    # Each number ends its field; one that does not was shifted or cut.
    if not all(len(field) == 14 and _NUMBER.fullmatch(field.lstrip()) for field in fields):
        raise InputError(f"{path}, line {number}: {line[:80]!r} does not fit SP3's fixed columns")
    return tuple(parse_number(field) for field in fields)


def _states(path: Path, records: list[_Record], scale: str) -> States:
    lines = [record.line for record in records]
    epochs = [record.epoch for record in records]
    readings = parse_epochs(epochs, lambda row: f"{path}, line {lines[row]}")
    position_km = np.array([record.position_km for record in records])
    velocity_km_s = np.array([record.velocity_dm_s for record in records]) * _KM_PER_DM
    check_states(str(path), lines, readings, position_km, velocity_km_s)

    # Daily files joined end to end repeat their midnight.
    new = np.append(True, readings[1:] > readings[:-1])
    readings, position_km, velocity_km_s = readings[new], position_km[new], velocity_km_s[new]
    tai = scale_to_tai(readings, scale)
    if np.isnan(velocity_km_s).any():
        derived = velocity_from_positions((tai - tai[0]) / np.timedelta64(1, "s"), position_km)
        velocity_km_s = np.where(np.isnan(velocity_km_s), derived, velocity_km_s)
    return States(scale_to_utc(readings, scale), position_km, velocity_km_s, tai=tai)

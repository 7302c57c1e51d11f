"""STK's ephemeris files (.e). Where the header is silent: Earth-fixed, metres, seconds."""

import re
from collections.abc import Iterator, Mapping
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.orbits.ccsds import parse_epochs, parse_number
from rhocube.formats.orbits.state_lines import (
    Lines,
    derived_velocity,
    in_blocks,
    numbered_lines,
    split_states,
)
from rhocube.formats.orbits.states import States, check_states
from rhocube.formats.stated_frame import settled_frame
from rhocube.formats.tables.opening import BATCH_ROWS
from rhocube.formats.times import EARLIEST, LATEST
from rhocube.model.geometry.earth import geocentric_to_earth_fixed, geodetic_to_earth_fixed
from rhocube.model.geometry.timescales import scale_to_tai, scale_to_utc
from rhocube.model.numerics.arrays import Floats, Times
from rhocube.model.orbits.frame_names import EARTH_FIXED, checked_frame
from rhocube.model.orbits.frames import to_earth_fixed

# The count of numbers after the time, and what turns angles and a length into x, y, z.
_FORMS = {
    "EphemerisTimePos": (3, None),
    "EphemerisTimePosVel": (6, None),
    "EphemerisTimePosVelAcc": (9, None),
    "EphemerisLLATimePos": (3, geodetic_to_earth_fixed),
    "EphemerisLLATimePosVel": (6, geodetic_to_earth_fixed),
    "EphemerisLLRTimePos": (3, geocentric_to_earth_fixed),
    "EphemerisLLRTimePosVel": (6, geocentric_to_earth_fixed),
}
_KM = {"Meters": 1e-3, "m": 1e-3, "Kilometers": 1.0, "km": 1.0, "Feet": 3.048e-4, "ft": 3.048e-4}
# The scale, the fields that a time takes up, and for a count its unit in seconds and its zero.
_TIME_FORMATS: dict[str, tuple[str, int, int, str]] = {
    "EpSec": ("TAI", 1, 1, ""),
    "EpMin": ("TAI", 1, 60, ""),
    "EpHr": ("TAI", 1, 3600, ""),
    "EpDay": ("TAI", 1, 86400, ""),
    "JDate": ("UTC", 1, 86400, "-4713-11-24T12:00"),
    "ModJDate": ("UTC", 1, 86400, "1858-11-17"),
    "ISO-YMD": ("UTC", 1, 0, ""),
    "ISO-YD": ("UTC", 1, 0, ""),
    **{f"{name}G": (name, 4, 0, "") for name in ("UTC", "TAI", "GPS", "TDB")},
    "TDTG": ("TT", 4, 0, ""),
}
_END_OF_STATES = re.compile(r"end\b|begin\b|covariance|stateerror", re.IGNORECASE)

Meaning = TypeVar("Meaning")


def read_stk(path: Path, frame: str | None) -> Iterator[States]:
    """Covariances, accelerations and the rates of angles are passed over."""
    lines = (row for row in numbered_lines(path) if not row[1].startswith("#"))
    ephemeris, count = _Ephemeris(path, lines, frame), 0
    rows = takewhile(lambda row: not _END_OF_STATES.match(row[1]), lines)
    for block in in_blocks(rows, BATCH_ROWS):
        count += len(block)
        yield ephemeris.states(block)
    promised = ephemeris.keywords.get("numberofephemerispoints", "")
    if promised.isdecimal() and count < int(promised):
        warn(f"{path} has {count:,} of its {int(promised):,} points; was it cut short?")


class _Ephemeris:
    def __init__(self, path: Path, lines: Lines, frame: str | None) -> None:
        self._path = path
        self.keywords: dict[str, str] = {}
        for _, line in lines:
            keyword, *value = line.partition("#")[0].split()
            self.keywords[keyword.lower()] = " ".join(value).strip("\"'")
            if re.fullmatch(r"ephemeris\w*timepos\w*", keyword, re.IGNORECASE):
                break
        else:
            raise InputError(f"{path} is a file of STK, but has no line such as EphemerisTimePos")
        # Older files name the frame in the form, as in EphemerisEciTimePosVel.
        is_inertial = keyword.lower().startswith("ephemeriseci")
        form = re.sub("(?i)(?<=^Ephemeris)Ec[if]", "", keyword)
        self._count, self._to_cartesian = self._option("the form", _FORMS, form)
        self._km = self._option("DistanceUnit", _KM, "Meters")
        self._time_format = self._option("TimeFormat", _TIME_FORMATS, "EpSec")
        self._option("TimeScale", {"UTC": None}, "UTC")
        self._option("CentralBody", {"Earth": None}, "Earth")

        system = self.keywords.get("coordinatesystem", "J2000" if is_inertial else "Fixed")
        if self._to_cartesian is geodetic_to_earth_fixed:
            system = "Fixed"
        of_date = re.sub("(?i)OfEpoch$", "OfDate", system)
        self._frozen_at = None if of_date == system else self._epoch("CoordinateSystemEpoch")
        self._frame = settled_frame(frame, lambda: checked_frame(of_date), str(path)) or EARTH_FIXED

    def states(self, block: list[tuple[int, str]]) -> States:
        lines = [number for number, _ in block]
        scale, time_fields = self._time_format[:2]
        texts, values = split_states(self._path, block, self._count, time_fields)
        readings = self._readings(texts, lines)
        position_km = self._positions(values)
        velocity_km_s = np.full_like(position_km, np.nan)
        if self._count > 3 and not self._to_cartesian:
            velocity_km_s = values[:, 3:6] * self._km
        check_states(str(self._path), lines, readings, position_km, velocity_km_s)
        if np.isnan(velocity_km_s).any():
            velocity_km_s = derived_velocity(scale_to_tai(readings, scale), position_km)
        time = scale_to_utc(readings, scale)
        fixed = to_earth_fixed(self._frame, time, position_km, velocity_km_s, self._frozen_at)
        return States(time, *fixed)

    def _positions(self, values: Floats) -> Floats:
        if self._to_cartesian is None:
            return values[:, :3] * self._km
        try:
            return self._to_cartesian(values[:, 0], values[:, 1], values[:, 2] * self._km)
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None

    def _readings(self, texts: list[str], lines: list[int]) -> Times:
        _, _, unit_s, zero = self._time_format
        if not unit_s:
            return parse_epochs(texts, lambda row: f"{self._path}, line {lines[row]}")
        if zero:
            start = np.datetime64(zero, "us")
        else:
            start = scale_to_tai(self._epoch("ScenarioEpoch"), "UTC")[0]
        low_s, high_s = ((end - start) / np.timedelta64(1, "s") for end in (EARLIEST, LATEST))
        seconds = np.empty(len(texts))
        for row, text in enumerate(texts):
            try:
                seconds[row] = parse_number(text) * unit_s
                if not low_s <= seconds[row] < high_s:
                    raise ValueError(text)
            except ValueError:
                raise InputError(
                    f"{self._path}, line {lines[row]}: {text[:60]!r} is no time from {EARLIEST} to "
                    f"{LATEST} in the file's TimeFormat"
                ) from None
        return start + np.rint(seconds * 1e6).astype("m8[us]")

    def _epoch(self, keyword: str) -> Times:
        if not (text := self.keywords.get(keyword.lower())):
            raise InputError(f"{self._path}: {keyword} is missing")
        text = re.sub(r": (?=\d\b)", ":0", text)  # Fortran pads with a space
        return parse_epochs([text], lambda _: f"{self._path}, {keyword}")

    def _option(self, keyword: str, options: Mapping[str, Meaning], default: str) -> Meaning:
        value = self.keywords.get(keyword.lower(), default)
        for name, meaning in options.items():
            if name.lower() == value.lower():
                return meaning
        raise InputError(f"{self._path}: {keyword} is {value[:60]!r}, not {' or '.join(options)}")

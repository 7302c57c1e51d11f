"""Tables of times with geodetic or Earth-fixed positions.

    positions = PositionTable(source, expected=["density"])
    measured = positions.table.require(["density"], units=["kg/m3"])
    for batch in positions.table.batches():
        track = positions.read(batch)       # a Track; `track.in_atmosphere` picks rows
        density = batch.numbers(measured)
        others = positions.kept.read(batch) # a DataFrame of all but time and geodetic position

Messages name `--length-unit` and `--date-order`, so offer those.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.formats.tables.extra_columns import KeptColumns
from rhocube.formats.tables.opening import open_table
from rhocube.formats.tables.table import Batch, Column
from rhocube.formats.tables.time_column import Clock
from rhocube.model.cubes.grid import AXIS_RANGES
from rhocube.model.numerics.arrays import Floats
from rhocube.model.orbits.track import Track

_GEODETIC_NAMES = {
    "latitude": ("latitude", "lat", "glat", "gdlat"),
    "longitude": ("longitude", "lon", "long", "lng", "glon"),
    "altitude": ("altitude", "alt", "height", "hgt", "galt", "gdalt"),
}
_GEODETIC_FORMS = ("{}", "geodetic {}", "{} geodetic", "sat {}", "satellite {}", "{} wgs84")
_FRAME_FORMS = ("{}", "{} ecef", "ecef {}", "{} itrf", "itrf {}", "{} ecf")
_POSITION_FORMS = ("{}", "r{}", "pos {}", "position {}", "{} pos", "{} position")
_VELOCITY_FORMS = ("v{}", "vel {}", "velocity {}", "{} vel", "{} velocity", "{} dot")

_DEGREE_WORDS = ("deg", "degree", "degrees")
_PER_KM = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), 1),
    **dict.fromkeys(("m", "metres", "meters"), 1000),
}
_PER_KM_S = {
    **dict.fromkeys(("km/s", "km s-1", "km/sec", "kmps", "km per s"), 1),
    **dict.fromkeys(("m/s", "m s-1", "m/sec", "mps", "m per s"), 1000),
}

# The lowest orbit in metres, and past the apogee of nearly all that dip into the air in km.
_LIKE_METRES_ALTITUDE = 100_000
_FARTHEST_KM = 2_000_000
_DEEP_RADIUS_KM = 6000
_FASTEST_KM_S = 100


class PositionTable:
    """Geodetic columns are used if all three are there, and x, y, z otherwise.

    `length_unit`, "km" or "m", is the unit of lengths and velocities whose header gives none.
    Without it they are km, and values that look like metres are refused.
    """

    def __init__(
        self,
        source: Any,
        *,
        expected: Iterable[str] = (),
        date_order: str | None = None,
        length_unit: str | None = None,
        with_velocity: bool = False,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        if length_unit not in (None, "km", "m"):
            raise InputError(f"the length unit {length_unit!r} is neither km nor m")
        self._length_unit = length_unit
        geodetic = {axis: _spell(_GEODETIC_FORMS, names) for axis, names in _GEODETIC_NAMES.items()}
        cartesian = [_spell(_FRAME_FORMS, _spell(_POSITION_FORMS, [axis])) for axis in "xyz"]
        known = [name for names in (*geodetic.values(), *cartesian) for name in names]
        self.table = table = open_table(source, [*known, *expected], columns)

        found = {
            "latitude": table.find(geodetic["latitude"], _angle_units("north")),
            "longitude": table.find(geodetic["longitude"], _angle_units("east")),
            "altitude": table.find(geodetic["altitude"], _PER_KM) or table.find(["h"], _PER_KM),
        }
        self._geodetic = _all_or_none(found.values())
        self._cartesian = []
        if not self._geodetic:
            self._cartesian = _all_or_none(table.find(names, _PER_KM) for names in cartesian)
            if not self._cartesian:
                missing = " or ".join(axis for axis, column in found.items() if not column)
                raise table.lacks(f"{missing} (or Earth-fixed x, y, z)")
        self._velocity = self._find_velocity() if with_velocity else []
        self._clock = Clock(table, date_order)
        self.kept = KeptColumns(table, [*self._clock.columns, *self._geodetic])

    @property
    def altitude_unit_assumed(self) -> bool:
        """Whether altitudes are read as km only because nothing says otherwise."""
        return bool(self._geodetic) and not (self._geodetic[2].unit or self._length_unit)

    def read(self, batch: Batch) -> Track:
        """A batch's times and places, in UTC, degrees and km."""
        time = self._clock.read(batch)
        velocity = self._read_velocity(batch) if self._velocity else None
        if self._cartesian:
            return Track.from_earth_fixed(time, self._read_earth_fixed(batch), velocity)
        latitude = _read_angle(batch, self._geodetic[0], "latitude")
        longitude = _read_angle(batch, self._geodetic[1], "longitude")
        return Track(time, latitude, longitude, self._read_altitude(batch), velocity)

    def _find_velocity(self) -> list[Column]:
        names = (_spell(_FRAME_FORMS, _spell(_VELOCITY_FORMS, [axis])) for axis in "xyz")
        columns = _all_or_none(self.table.find(spellings, _PER_KM_S) for spellings in names)
        if not columns:
            raise self.table.lacks("vx, vy or vz (the Earth-fixed velocity, which drag needs)")
        return columns

    def _read_altitude(self, batch: Batch) -> Floats:
        column = self._geodetic[2]
        altitude_km = self._read_lengths(batch, column, _PER_KM)
        like_metres = altitude_km >= _LIKE_METRES_ALTITUDE
        if like_metres.any() and self.altitude_unit_assumed:
            batch.refuse(like_metres, column, _metres_advice(column, "m", "km"))
        if like_metres.any() and self._never_comes_near:
            batch.refuse(like_metres, column, _unit_doubt(column))
        return altitude_km

    @cached_property
    def _never_comes_near(self) -> bool:
        column = self._geodetic[2]
        altitudes = (self._read_lengths(batch, column, _PER_KM) for batch in self.table.batches())
        return not any((altitude_km < _LIKE_METRES_ALTITUDE).any() for altitude_km in altitudes)

    def _read_earth_fixed(self, batch: Batch) -> Floats:
        position_km, radius_km = self._read_vectors(batch, self._cartesian, _PER_KM)
        x = self._cartesian[0]
        reason = _unit_doubt(x) if x.unit or self._length_unit else _metres_advice(x, "m", "km")
        batch.refuse(radius_km > _FARTHEST_KM, x, reason)
        # Receivers write zeros when they have no fix.
        position_km[radius_km == 0] = np.nan
        deep = (radius_km > 0) & (radius_km < _DEEP_RADIUS_KM)
        batch.refuse(deep, x, "with its y and z lies deep inside the Earth; check the unit")
        return position_km

    def _read_velocity(self, batch: Batch) -> Floats:
        velocity_km_s, speed_km_s = self._read_vectors(batch, self._velocity, _PER_KM_S)
        vx = self._velocity[0]
        stated = vx.unit or self._length_unit
        reason = _unit_doubt(vx) if stated else _metres_advice(vx, "m_s", "km_s")
        batch.refuse(speed_km_s > _FASTEST_KM_S, vx, reason)
        return velocity_km_s

    def _read_vectors(
        self, batch: Batch, columns: list[Column], per_km: dict[str, int]
    ) -> tuple[Floats, Floats]:
        x, y, z = (self._read_lengths(batch, column, per_km) for column in columns)
        return np.stack([x, y, z], axis=-1), np.hypot(np.hypot(x, y), z)

    def _read_lengths(self, batch: Batch, column: Column, per_km: dict[str, int]) -> Floats:
        divisor = per_km[column.unit] if column.unit else _PER_KM[self._length_unit or "km"]
        return batch.numbers(column) / divisor


def _read_angle(batch: Batch, column: Column, axis: str) -> Floats:
    degrees = batch.numbers(column) * (180 / math.pi if column.unit.startswith("rad") else 1)
    low, high, unit = AXIS_RANGES[axis]
    batch.refuse(
        (degrees < low) | (degrees > high), column, f"is outside {low:g} to {high:g} {unit}"
    )
    return degrees


def _angle_units(direction: str) -> list[str]:
    directed = [f"{word} {way}" for word in _DEGREE_WORDS for way in (direction, direction[0])]
    return [*_DEGREE_WORDS, *directed, "rad", "radians"]


def _spell(forms: Sequence[str], names: Sequence[str]) -> list[str]:
    return [form.format(name) for form in forms for name in names]


def _all_or_none(columns: Iterable[Column | None]) -> list[Column]:
    found = [column for column in columns if column]
    return found if len(found) == 3 else []


def _metres_advice(column: Column, metres: str, kilometres: str) -> str:
    return (
        f"looks like metres, not kilometres; name the column {column.name}_{metres} or "
        f"{column.name}_{kilometres}, or pass --length-unit m or km (length_unit= in Python)"
    )


def _unit_doubt(column: Column) -> str:
    return f"is too large for the unit given; if {column.name} is in metres, say so in its name"

"""Tables of times with positions: geodetic, geocentric, or x, y, z in any known frame.

    positions = PositionTable(source, expected=["density"])
    measured = positions.table.require(["density"], units=["kg/m3"])
    for batch in positions.table.batches():
        track = positions.read(batch)       # a Track; `track.in_atmosphere` picks rows
        density = batch.numbers(measured)
        others = positions.kept.read(batch) # a DataFrame of all but time and geodetic position

Messages name `--length-unit`, `--date-order` and `--frame`, so offer those.
"""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.stated_frame import FRAME_FLAG
from rhocube.formats.tables.extra_columns import KeptColumns
from rhocube.formats.tables.names import SATELLITE_NAMES
from rhocube.formats.tables.opening import open_table
from rhocube.formats.tables.table import Batch, Column
from rhocube.formats.tables.time_column import Clock
from rhocube.formats.tables.vectors import VectorFrame, all_or_none, find_vector, gmat_craft, spell
from rhocube.model.cubes.grid import AXIS_RANGES
from rhocube.model.drag.acceleration import less_rotation
from rhocube.model.geometry.earth import geocentric_to_earth_fixed, geodetic_to_earth_fixed
from rhocube.model.numerics.arrays import Floats, Times
from rhocube.model.orbits.frame_names import EARTH_FIXED, checked_frame
from rhocube.model.orbits.frames import moves_as_inertial, rotation_to_earth_fixed
from rhocube.model.orbits.track import Track

_GEODETIC_NAMES = {
    "latitude": ("latitude", "lat", "glat", "gdlat"),
    "longitude": ("longitude", "lon", "long", "lng", "glon"),
    "altitude": ("altitude", "alt", "height", "hgt", "galt", "gdalt"),
}
_GEODETIC_FORMS = ("{}", "geodetic {}", "{} geodetic", "sat {}", "satellite {}", "{} wgs84")
_GEOCENTRIC_FORMS = ("{}", "geocentric {}", "{} geocentric", "{} gc")
# ESA's VirES writes these, and Timestamp, Latitude, Longitude and Radius, with lengths in metres.
_VIRES_NAMES = ("latitude gd", "longitude gd", "height gd")
_USUAL_FRAME_FORMS = ("{}", "ecef {}", "itrf {}", "eci {}", "j2000 {}", "gcrf {}", "teme {}")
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
    """Geodetic columns are used if all three are there; then x, y, z; then geocentric ones.

    `frame` is that of x, y, z and the velocity, whatever the table states.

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
        frame: str | None = None,
    ) -> None:
        if length_unit not in (None, "km", "m"):
            raise InputError(f"the length unit {length_unit!r} is neither km nor m")
        self._length_unit = length_unit
        geodetic = spell(_GEODETIC_FORMS, sum(_GEODETIC_NAMES.values(), ()))
        cartesian = spell(_USUAL_FRAME_FORMS, spell(_POSITION_FORMS, "xyz"))
        self.table = table = open_table(source, [*geodetic, *cartesian, *expected], columns)

        found = self._find_geodetic()
        self._geodetic = all_or_none(found)
        self._cartesian = [] if self._geodetic else find_vector(table, _POSITION_FORMS, _PER_KM)
        self._geocentric = [] if self._geodetic or self._cartesian else self._find_geocentric()
        if not (self._geodetic or self._cartesian or self._geocentric):
            raise self._lacks_position(found)
        self._velocity = self._find_velocity() if with_velocity else []

        given = None if frame is None else checked_frame(frame)
        self._frame = None if self._geodetic else VectorFrame(table, self._cartesian, given)
        if self._velocity:
            usual = self._frame.common if self._frame else None
            self._velocity_frame = VectorFrame(table, self._velocity, given, usual)
        elif self._geodetic and given not in (None, EARTH_FIXED):
            warn(f"{table.name} gives latitude, longitude and altitude; the frame is not used")
        self._motion_unchecked = bool(self._cartesian and self._frame and not self._frame.is_stated)
        self._clock = Clock(table, date_order)
        self.kept = KeptColumns(table, [*self._clock.columns, *self._geodetic])

    @property
    def altitude_unit_assumed(self) -> bool:
        """Whether altitudes are read as km only because nothing says otherwise."""
        return bool(self._geodetic) and not (self._geodetic[2].unit or self._length_unit)

    @cached_property
    def satellite_columns(self) -> list[Column]:
        """Those that say whose position a row is."""
        return [column for name in SATELLITE_NAMES if (column := self.table.find([name]))]

    def read(self, batch: Batch) -> Track:
        """A batch's times and places, in UTC, degrees and km."""
        time = self._clock.read(batch)
        if self._frame:
            position_km = self._read_position(batch)
            if self._motion_unchecked:
                self._check_motion(batch, time, position_km)
            frames = self._frame.of_rows(batch, position_km)
            track = Track.from_earth_fixed(time, _in_fixed_axes(frames, time, position_km))
        else:
            track = Track(time, *_read_angles(batch, self._geodetic), self._read_altitude(batch))
        if not self._velocity:
            return track
        return track._replace(velocity_km_s=self._read_fixed_velocity(batch, track))

    def _find_geodetic(self) -> list[Column | None]:
        table = self.table
        if height := table.find(_VIRES_NAMES[2:], _PER_KM):
            latitude = table.find(_VIRES_NAMES[:1], _angle_units("north"))
            longitude = table.find(_VIRES_NAMES[1:2], _angle_units("east"))
            if latitude and (longitude := longitude or self._find_angles(_GEODETIC_FORMS)[1]):
                return [latitude, longitude, self._in_metres(height)]
        craft = gmat_craft(table)
        forms = (*_GEODETIC_FORMS, f"{craft} {{}}") if craft else _GEODETIC_FORMS
        altitude = table.find(spell(forms, _GEODETIC_NAMES["altitude"]), _PER_KM)
        return [*self._find_angles(forms), altitude or table.find(["h"], _PER_KM)]

    def _find_geocentric(self) -> list[Column]:
        radius = self.table.find(spell(_GEOCENTRIC_FORMS, ["radius"]), _PER_KM)
        if radius and {"Timestamp", "Radius"} <= set(self.table.columns):
            radius = self._in_metres(radius)
        return all_or_none([*self._find_angles(_GEOCENTRIC_FORMS), radius])

    def _find_angles(self, forms: tuple[str, ...]) -> list[Column | None]:
        return [
            self.table.find(spell(forms, _GEODETIC_NAMES[axis]), _angle_units(direction))
            for axis, direction in (("latitude", "north"), ("longitude", "east"))
        ]

    def _in_metres(self, column: Column) -> Column:
        return column._replace(unit=column.unit or self._length_unit or "m")

    def _lacks_position(self, found: list[Column | None]) -> InputError:
        missing = [axis for axis, column in zip(_GEODETIC_NAMES, found, strict=True) if not column]
        names = [name for axis in missing for name in _GEODETIC_NAMES[axis]]
        return self.table.lacks(
            f"{' or '.join(missing)} (or x, y, z)",
            [*names, "x", "pos_x", "x_ecef", "x_eci"],
            ["deg", "rad", "km", "m"],
        )

    def _find_velocity(self) -> list[Column]:
        columns = find_vector(self.table, _VELOCITY_FORMS, _PER_KM_S, like=self._cartesian)
        if not columns:
            raise self.table.lacks("vx, vy or vz (the velocity, which drag needs)")
        return columns

    def _check_motion(self, batch: Batch, time: Times, position_km: Floats) -> None:
        """By the first satellite's rows in the first batch."""
        self._motion_unchecked = False
        rows = np.ones(len(batch), bool)
        for column in self.satellite_columns:
            names = np.array(batch.text(column), object)
            rows &= names == names[0]
        if moves_as_inertial(time[rows], position_km[rows]):
            warn(
                f"{self.table.name} names no frame, so x, y, z are read as Earth-fixed, but they "
                f"move as inertial ones do; if they are, give J2000 or TEME with {FRAME_FLAG}"
            )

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

    def _read_position(self, batch: Batch) -> Floats:
        if self._cartesian:
            x = self._cartesian[0]
            position_km, radius_km = self._read_vectors(batch, self._cartesian, _PER_KM)
        else:
            x = self._geocentric[2]
            radius_km = self._read_lengths(batch, x, _PER_KM)
            position_km = geocentric_to_earth_fixed(*_read_angles(batch, self._geocentric), 1.0)
            position_km *= radius_km[:, None]
        reason = _unit_doubt(x) if x.unit or self._length_unit else _metres_advice(x, "m", "km")
        batch.refuse(radius_km > _FARTHEST_KM, x, reason)
        # Receivers write zeros when they have no fix.
        position_km[radius_km == 0] = np.nan
        deep = (radius_km != 0) & (radius_km < _DEEP_RADIUS_KM)
        batch.refuse(deep, x, "puts the point deep inside the Earth; check the unit")
        return position_km

    def _read_fixed_velocity(self, batch: Batch, track: Track) -> Floats:
        """Against the turning Earth."""
        velocity_km_s = self._read_velocity(batch)
        frames = self._velocity_frame.of_rows(batch, velocity_km_s)
        velocity_km_s = _in_fixed_axes(frames, track.time, velocity_km_s)
        if (rows := (frames != EARTH_FIXED) & track.in_atmosphere).any():
            position_km = geodetic_to_earth_fixed(*track.points(rows)[1:])
            velocity_km_s[rows] = less_rotation(position_km, velocity_km_s[rows])
        return velocity_km_s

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


def _in_fixed_axes(frames: np.ndarray, time: Times, vectors: Floats) -> Floats:
    """Turns them in place. Without a time, an inertial vector has no direction on the Earth."""
    inertial = frames != EARTH_FIXED
    vectors[inertial & np.isnat(time)] = np.nan
    for frame in np.unique(frames[inertial]):
        rows = (frames == frame) & ~np.isnat(time)
        rotation = rotation_to_earth_fixed(frame, time[rows])
        vectors[rows] = np.einsum("nij,nj->ni", rotation, vectors[rows])
    return vectors


def _read_angles(batch: Batch, columns: list[Column]) -> tuple[Floats, Floats]:
    return _read_angle(batch, columns[0], "latitude"), _read_angle(batch, columns[1], "longitude")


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


def _metres_advice(column: Column, metres: str, kilometres: str) -> str:
    return (
        f"looks like metres, not kilometres; name the column {column.name}_{metres} or "
        f"{column.name}_{kilometres}, or pass --length-unit m or km (length_unit= in Python)"
    )


def _unit_doubt(column: Column) -> str:
    return f"is too large for the unit given; if {column.name} is in metres, say so in its name"

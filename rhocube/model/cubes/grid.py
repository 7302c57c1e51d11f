"""A product's grid: its time step and axes, and how they are written in settings."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from typing import Any, Self

import numpy as np

from rhocube.errors import InputError
from rhocube.model.interface import MAX_ALTITUDE_KM, MIN_ALTITUDE_KM, Axes
from rhocube.model.numerics.arrays import Floats, Times, checked, floats

MINUTES_PER_DAY = 1440
MAX_AXIS_POINTS = 20_000
MAX_MAP_CELLS = 8_000_000
MAX_DAY_CELLS = 10_000_000_000
MAX_DAY_MAPS = 1_000_000

DEFAULT_STEP_MINUTES = 60
DEFAULT_ALTITUDE = "120:1500:20"
DEFAULT_LATITUDE = "-90:90:2"
DEFAULT_LONGITUDE = "-180:178:2"

AXIS_RANGES = {
    "altitude": (MIN_ALTITUDE_KM, MAX_ALTITUDE_KM, "km"),
    "latitude": (-90.0, 90.0, "degrees"),
    "longitude": (-360.0, 360.0, "degrees"),
}


@dataclass(frozen=True)
class Grid:
    """Each axis rises strictly; time steps start at 00:00 UTC and divide the day."""

    step_minutes: int
    altitude_km: tuple[float, ...]
    latitude_deg: tuple[float, ...]
    longitude_deg: tuple[float, ...]

    @classmethod
    def parse(
        cls,
        step_minutes: int = DEFAULT_STEP_MINUTES,
        altitude: Any = DEFAULT_ALTITUDE,
        latitude: Any = DEFAULT_LATITUDE,
        longitude: Any = DEFAULT_LONGITUDE,
    ) -> Self:
        """From axes as `parse_axis` takes them."""
        minutes = floats("the time step", step_minutes, "min")
        if minutes.ndim:
            raise InputError(f"the time step must be one number of minutes, not {step_minutes!r}")
        step = round(float(minutes), 9)  # a converted step may be a rounding error off
        if step < 1 or step % 1 or MINUTES_PER_DAY % step:
            raise InputError(f"a time step of {step:.10g} minutes does not divide the day")
        return cls(
            int(step),
            parse_axis("altitude", altitude),
            parse_axis("latitude", latitude),
            parse_axis("longitude", longitude),
        )

    def check_storable(self) -> None:
        """Refuse a grid whose day could not be made in bounded memory or sensible time."""
        steps, levels, rows, columns = self.day_shape
        for what, count, limit in (
            ("cells in one map", rows * columns, MAX_MAP_CELLS),
            ("maps a day", steps * levels, MAX_DAY_MAPS),
            ("cells a day", self.cells_per_day, MAX_DAY_CELLS),
        ):
            if count > limit:
                raise InputError(f"the grid has {count:,} {what}; the limit is {limit:,}")

    @property
    def steps_per_day(self) -> int:
        return MINUTES_PER_DAY // self.step_minutes

    @property
    def day_shape(self) -> tuple[int, int, int, int]:
        sizes = len(self.altitude_km), len(self.latitude_deg), len(self.longitude_deg)
        return self.steps_per_day, *sizes

    @property
    def cells_per_day(self) -> int:
        steps, levels, rows, columns = self.day_shape
        return steps * levels * rows * columns

    def times(self, first_day: dt.date, days: int = 1) -> Times:
        steps = np.arange(days * self.steps_per_day) * np.timedelta64(self.step_minutes, "m")
        return np.datetime64(first_day, "us") + steps

    @property
    def space_axes(self) -> list[Floats]:
        return [np.array(x) for x in (self.altitude_km, self.latitude_deg, self.longitude_deg)]

    def axes(self, first_day: dt.date, days: int = 1) -> Axes:
        return Axes(self.times(first_day, days), *self.space_axes)


def checked_coordinate(name: str, values: Any) -> Floats:
    """An altitude, latitude or longitude as float64, refused if out of range."""
    return checked(name, values, *AXIS_RANGES[name])


def parse_axis(name: str, spec: Any) -> tuple[float, ...]:
    """Numbers, or text such as `400`, `120:1500:20` (both ends included) or `0:100:5,400`."""
    if isinstance(spec, str):
        spec = [value for piece in spec.split(",") for value in _expand(name, piece)]
    values = np.atleast_1d(checked_coordinate(name, spec))
    if values.ndim != 1 or not 0 < values.size <= MAX_AXIS_POINTS or np.isnan(values).any():
        raise InputError(f"{name} must be a flat list of 1 to {MAX_AXIS_POINTS:,} numbers")
    for before, after in pairwise(values):
        if after <= before:
            raise InputError(f"{name} must rise, but {after:g} follows {before:g}")
    if name == "longitude" and values[-1] - values[0] > 360:
        raise InputError(f"longitude {values[0]:g} to {values[-1]:g} spans over 360 degrees")
    return tuple(values.tolist())


def _expand(name: str, piece: str) -> list[float]:
    try:
        # Decimal, so that a step of 0.1 lands on the values a user would select.
        numbers = [Decimal(part) for part in piece.split(":")]
    except InvalidOperation:
        numbers = []
    if len(numbers) not in (1, 3) or not all(number.is_finite() for number in numbers):
        raise InputError(f"{name} {piece!r} is neither a number nor first:last:step")
    if len(numbers) == 1:
        return [float(numbers[0])]
    first, last, step = numbers
    checked_coordinate(name, [float(first), float(last)])
    if step <= 0 or last < first:
        raise InputError(f"{name} {piece!r} needs a positive step and a last value after the first")
    if last - first >= step * MAX_AXIS_POINTS:
        raise InputError(f"{name} {piece!r} has more than {MAX_AXIS_POINTS:,} points")
    return [float(first + i * step) for i in range(int((last - first) / step) + 1)]

"""The part that both GOST editions share: the day-night bulge, on points and on grids.

    density = scale * max(base + amplitude * cos(phi / 2) ** exponent, floor)

phi is the angle between a point and the bulge, which lies `lag_rad` (phi1) east of the Sun. Nothing
else varies over latitude and longitude, so an edition only supplies `Terms` by time and height.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.errors import InputError
from rhocube.model.density.gost_common import BASE_ALTITUDE_KM
from rhocube.model.geometry.earth import WGS84
from rhocube.model.geometry.sun import Sun, SunNodes, sun_at, sun_nodes, sun_position
from rhocube.model.indices.drivers import Drivers, Given, index_arrays
from rhocube.model.indices.series import IndexSeries
from rhocube.model.interface import Axes, DensityModel, Field, PointFunction, Points
from rhocube.model.numerics.arrays import Floats, Integers, Times, compiled, inlined
from rhocube.model.numerics.float32_power import exp2_of_negative, fma, log2_of_fraction
from rhocube.model.numerics.float64_math import cos, exp, log, sin

_EQUATORIAL_RADIUS_KM = WGS84.equatorial_radius_km
_ECCENTRICITY_SQUARED = WGS84.eccentricity_squared
# Well over the error of a bracket in float32.
_BRACKET_ROUNDING = 1e-4

Place = tuple[float, float, float]
"""Latitude and longitude in degrees, and altitude in km."""


class Terms(NamedTuple):
    """1-D arrays, one entry for each pair of time and height."""

    scale: Floats
    base: Floats
    amplitude: Floats
    exponent: Floats
    lag_rad: Floats


class DiurnalModel(DensityModel):
    """A model of the form above."""

    base_altitude_km = BASE_ALTITUDE_KM
    steps_with_f0 = True

    @abstractmethod
    def terms(self, time: Times, altitude_km: Floats, drivers: Drivers) -> Terms:
        """The terms for 1-D arrays of one length."""

    def geomagnetic_index(self, drivers: Drivers) -> Floats:
        return drivers["kp" if self.options.geomagnetic == "daily" else "kpp"]

    def with_positive_scale(self, terms: Terms, drivers: Drivers) -> Terms:
        self.check_scale(terms.scale, drivers)
        return terms

    def check_scale(self, scale: Floats, drivers: Drivers) -> None:
        """The floor holds up the bracket alone. No F81 since 1957 takes K0 anywhere near zero."""
        if self.options.floor is not None and scale.min(initial=1) <= 0:
            f81 = drivers["f81"][scale.argmin()]
            raise InputError(f"f81 = {f81:g} is too low for this model: its K0 is not positive")

    @property
    def floor(self) -> float:
        return -math.inf if self.options.floor is None else self.options.floor

    def at_points(self, points: Points, drivers: Drivers) -> Floats:
        terms = self.terms(points.time, points.altitude_km, drivers)
        return finish_points(*points[1:], sun_position(points.time), terms, self.floor)

    def bound_to(
        self, series: IndexSeries | None, kernel: Callable[..., tuple[float, int]], *constants: Any
    ) -> PointFunction:
        """The `point_function` of an edition, from its compiled density at one point."""
        indices = index_arrays(series, daily_kp=self.options.geomagnetic == "daily")
        fixed = indices, self.floor, *constants
        kernel = _specialised(kernel, 0, 0.0, 0.0, 0.0, (0.0, 0.0, 0.0), sun_nodes(0), *fixed)

        def at_point(
            time_us: int, latitude: float, longitude: float, altitude: float, given: Given
        ) -> tuple[float, int]:
            return kernel(time_us, latitude, longitude, altitude, given, sun_nodes(time_us), *fixed)

        return at_point

    def on_grid(self, axes: Axes, drivers: Drivers) -> Field:
        return self.spread(axes, self.grid_terms(axes, drivers))

    def count_floored(self, axes: Axes, drivers: Drivers) -> Integers:
        """The bracket lies between base and base + amplitude, so few maps can reach the floor."""
        terms = self.grid_terms(axes, drivers)
        margin = _BRACKET_ROUNDING * (np.abs(terms.base) + np.abs(terms.amplitude))
        lowest = terms.base + np.minimum(terms.amplitude, 0) - margin
        low = (lowest < self.floor).reshape(axes.shape[:2])
        counts = np.zeros(axes.time.size, np.int64)
        for level in np.flatnonzero(low.any(axis=0)):
            steps = np.flatnonzero(low[:, level])
            maps = axes._replace(time=axes.time[steps], altitude_km=axes.altitude_km[[level]])
            chosen = Terms(*(values[steps * axes.altitude_km.size + level] for values in terms))
            counts[steps] += self.spread(maps, chosen).floored[:, 0]
        return counts

    def grid_terms(self, axes: Axes, drivers: Drivers) -> Terms:
        """The terms for every time and altitude of a grid, altitude running fastest."""
        levels = axes.altitude_km.size
        return self.terms(
            np.repeat(axes.time, levels),
            np.tile(axes.altitude_km, axes.time.size),
            {name: np.repeat(values, levels) for name, values in drivers.items()},
        )

    def spread(self, axes: Axes, terms: Terms) -> Field:
        """Spread `grid_terms` over latitude and longitude."""
        field = Field(np.empty(axes.shape, np.float32), np.empty(axes.shape[:2], np.int64))
        directions = radial_directions(axes.altitude_km, axes.latitude_deg)
        sun = sun_position(axes.time)
        spread_terms(directions, axes.longitude_deg, sun, terms, self.floor, field)
        return field


def _specialised(kernel: Any, *example: Any) -> Any:
    """The kernel for arguments of just these types. Numba's choice of one takes a microsecond."""
    if not hasattr(kernel, "compile"):  # NUMBA_DISABLE_JIT
        return kernel
    return kernel.compile(tuple(map(kernel.typeof_pyval, example)))


@inlined
def named_terms(rows: Floats) -> Terms:
    """By index: Numba does not know that unpacked rows are contiguous, and would not vectorise."""
    return Terms(rows[0], rows[1], rows[2], rows[3], rows[4])


@inlined
def _radial_direction(latitude_deg: float, altitude_km: float) -> tuple[float, float]:
    """sqrt(x^2 + y^2) / r and z / r for a geodetic position."""
    sine, cosine = sin(math.radians(latitude_deg)), cos(math.radians(latitude_deg))
    normal_km = _EQUATORIAL_RADIUS_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine * sine)
    from_axis = (normal_km + altitude_km) * cosine
    z = (normal_km * (1 - _ECCENTRICITY_SQUARED) + altitude_km) * sine
    radius = math.sqrt(from_axis * from_axis + z * z)
    return from_axis / radius, z / radius


@inlined
def _half_angle_parts(from_axis: float, z: float, sin_declination: float) -> tuple[float, float]:
    """Clause 5.4's cos(phi), as cos(phi / 2)^2 = mean + swing * cos(longitude - beta)."""
    cos_declination = math.sqrt(1 - sin_declination * sin_declination)
    return 0.5 + 0.5 * z * sin_declination, 0.5 * from_axis * cos_declination


@inlined
def _half_angle_squared(place: Place, sin_declination: float, beta_rad: float) -> float:
    """cos(phi / 2)^2, for a bulge at the longitude beta."""
    latitude_deg, longitude_deg, altitude_km = place
    from_axis, z = _radial_direction(latitude_deg, altitude_km)
    mean, swing = _half_angle_parts(from_axis, z, sin_declination)
    return mean + swing * cos(math.radians(longitude_deg) - beta_rad)


@inlined
def _bracket(squared: float, base: float, amplitude: float, exponent: float, floor: float) -> float:
    # Rounding can leave the squared cosine just below zero.
    bracket = base + amplitude * exp(0.5 * exponent * log(squared if squared > 1e-30 else 1e-30))
    return floor if bracket < floor else bracket


@compiled
def finish_points(
    latitude_deg: Floats,
    longitude_deg: Floats,
    altitude_km: Floats,
    sun: Sun,
    terms: Terms,
    floor: float,
) -> Floats:
    scale, base, amplitude, exponent, lag_rad = terms
    density = np.empty(scale.size)
    for i in range(density.size):
        place = latitude_deg[i], longitude_deg[i], altitude_km[i]
        beta = sun.longitude_rad[i] + lag_rad[i]
        density[i] = _half_angle_squared(place, sun.sin_declination[i], beta)
    for i in range(density.size):
        density[i] = scale[i] * _bracket(density[i], base[i], amplitude[i], exponent[i], floor)
    return density


@compiled
def finish_point(time_us: int, place: Place, nodes: SunNodes, terms: Floats, floor: float) -> float:
    """Density at one point from the rows of its `Terms`; NaN if the scale is not positive."""
    scale, base, amplitude, exponent, lag_rad = terms[:, 0]
    if scale <= 0:
        return math.nan
    sin_declination, sun_longitude_rad = sun_at(time_us, nodes[0], nodes[1])
    squared = _half_angle_squared(place, sin_declination, sun_longitude_rad + lag_rad)
    return scale * _bracket(squared, base, amplitude, exponent, floor)


@compiled
def radial_directions(altitude_km: Floats, latitude_deg: Floats) -> Floats:
    """`_radial_direction` by level and row."""
    direction = np.empty((altitude_km.size, latitude_deg.size, 2))
    for level in range(altitude_km.size):
        for row in range(latitude_deg.size):
            from_axis, z = _radial_direction(latitude_deg[row], altitude_km[level])
            direction[level, row, 0], direction[level, row, 1] = from_axis, z
    return direction


@compiled
def spread_terms(
    direction: Floats, longitude_deg: Floats, sun: Sun, terms: Terms, floor: float, field: Field
) -> None:
    """Fill `field`. `direction` is from `radial_directions`."""
    scale, base, amplitude, exponent, lag_rad = terms
    (sin_declination, sun_longitude_rad), (density, floored) = sun, field
    steps, levels, rows, columns = density.shape
    maps = density.reshape(steps * levels, rows * columns)
    cos_hour_angle = np.empty(columns, np.float32)
    for step in range(steps):
        for level in range(levels):
            k = step * levels + level
            if level == 0 or lag_rad[k] != lag_rad[k - 1]:
                beta = sun_longitude_rad[step] + lag_rad[k]
                for column in range(columns):
                    cos_hour_angle[column] = cos(math.radians(longitude_deg[column]) - beta)
            for row in range(rows):
                mean, swing = _half_angle_parts(
                    direction[level, row, 0], direction[level, row, 1], sin_declination[step]
                )
                mean32, swing32 = np.float32(mean), np.float32(swing)
                for column in range(columns):
                    density[step, level, row, column] = mean32 + swing32 * cos_hour_angle[column]
            floored[step, level] = _finish_map(
                maps[k],
                np.float32(scale[k]),
                np.float32(base[k]),
                np.float32(amplitude[k]),
                np.float32(0.5 * exponent[k]),
                np.float32(floor),
            )


@compiled
def _finish_map(
    cells: NDArray[np.float32],
    scale: np.float32,
    base: np.float32,
    amplitude: np.float32,
    power: np.float32,
    floor: np.float32,
) -> int:
    """Turn one map of cos(phi / 2)^2 into density in place, in loops that vectorise."""
    for i in range(cells.size):
        cells[i] = power * log2_of_fraction(cells[i])
    floored = np.int32(0)  # as wide as the cells, or the loop runs on half the lanes
    for i in range(cells.size):
        bracket = fma(amplitude, exp2_of_negative(cells[i]), base)
        floored = np.int32(floored + np.int32(bracket < floor))
        cells[i] = scale * (floor if bracket < floor else bracket)
    return int(floored)

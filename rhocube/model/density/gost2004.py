"""GOST R 25645.166-2004, formula (1): rho = rho_n K0 (1 + K1 + K2 + K3 + K4)."""

from functools import cache
from typing import Any

import numpy as np

from rhocube.model.coefficients import read_rows
from rhocube.model.density.diurnal import DiurnalModel, Place, Terms, finish_point, named_terms
from rhocube.model.density.gost_common import (
    BASE_ALTITUDE_KM,
    F0_LEVELS,
    below_120_km,
    day_of_year_at,
    days_since_new_year,
    nearest_level,
)
from rhocube.model.geometry.sun import SunNodes
from rhocube.model.indices.drivers import Drivers, Given, IndexArrays, PointDrivers, point_drivers
from rhocube.model.indices.series import IndexSeries
from rhocube.model.interface import PointFunction
from rhocube.model.numerics.arrays import Floats, Times, compiled, inlined, microseconds
from rhocube.model.numerics.float32_power import fma
from rhocube.model.numerics.float64_math import exp

VERSION = 1
NIGHT_DENSITY_AT_120_KM = 1.58868e-8

_Values = Floats | tuple[float]
"""One point goes in tuples, which compiled code need not allocate."""

# The columns of `coefficient_table`. A group is its lower boundary, then its powers of height.
_GROUP_DEGREES = {"a": 6, "b": 4, "c": 4, "d": 4, "e": 4, "l": 4}
_COLUMNS = [
    *(
        name
        for group, degree in _GROUP_DEGREES.items()
        for name in (f"{group}_h", *(f"{group}{power}" for power in range(degree + 1)))
    ),
    *("n0", "n1", "n2", "phi1", "e5", "e6", "e7", "e8", "et5", "et6", "et7", "et8"),
]
A, B, C, D, E, L = (_COLUMNS.index(f"{group}_h") for group in _GROUP_DEGREES)
N, PHI1, DAILY_KP, KPP = (_COLUMNS.index(name) for name in ("n0", "phi1", "e5", "et5"))

_SEMIANNUAL = np.array([float(row["A"]) for row in read_rows("gost2004_semiannual.csv")])
LOW_LAYERS = np.array(
    [
        [float(row[name]) for name in ("h_min_km", "a0_kg_m3", "k1_per_km", "k2_per_km2")]
        for row in read_rows("gost2004_below120.csv")
    ]
)


class Gost2004(DiurnalModel):
    """The standard as published, with clause A.4 below 120 km."""

    def identity(self) -> dict[str, Any]:
        options = self.options.model_dump(include={"geomagnetic", "floor", "coefficients"})
        return {"model": "gost2004", "version": VERSION, **options}

    def terms(self, time: Times, altitude_km: Floats, drivers: Drivers) -> Terms:
        terms = Terms(
            *formula_1(
                coefficient_table(self.options.coefficients),
                altitude_km,
                days_since_new_year(microseconds(time)),
                drivers["f107"],
                drivers["f81"],
                self.geomagnetic_index(drivers),
                self._kp_column,
            )
        )
        return self.with_positive_scale(terms, drivers)

    def point_function(self, series: IndexSeries | None) -> PointFunction:
        table = coefficient_table(self.options.coefficients)
        return self.bound_to(series, _at_point, table, self._kp_column)

    @property
    def _kp_column(self) -> int:
        return DAILY_KP if self.options.geomagnetic == "daily" else KPP


@cache
def coefficient_table(reading: str) -> Floats:
    """Tables 2 and 3, `printed` or `corrected`, by level of F0, height range and column."""
    table = np.full((F0_LEVELS.size, 2, len(_COLUMNS)), np.nan)
    levels = F0_LEVELS.tolist()
    for row in read_rows("gost2004_coefficients.csv"):
        level, column = levels.index(float(row["f0"])), _COLUMNS.index(row["name"])
        table[level, int(row["range"]) - 1, column] = float(row[reading])
    return table


@inlined
def height_polynomial(table: Floats, level: Any, group: int, degree: int, h: float) -> float:
    """Clause 5.5: each group changes range at its own height. Exactly there, range 1 applies."""
    upper = np.uint64(h > table[level, 1, group])
    total = 0.0
    for power in range(degree, -1, -1):
        total = fma(total, h, table[level, upper, group + 1 + power])
    return total


@inlined
def night_density(table: Floats, level: Any, h: float) -> float:
    """rho_n of clause 5.4, which Table 4 lists."""
    return _night_density_of(height_polynomial(table, level, A, 6, h))


@inlined
def _night_density_of(a_of_h: float) -> float:
    return NIGHT_DENSITY_AT_120_KM * exp(a_of_h)


@inlined
def geomagnetic_factor(table: Floats, level: Any, first_column: int, kp: float) -> float:
    """The cubic in Kp (Table 10) or kpp (Table 11); clause 5.6 picks its coefficients."""
    total = 0.0
    for power in range(3, -1, -1):
        total = fma(total, kp, table[level, 0, first_column + power])
    return total


@inlined
def semiannual_factor(day_of_year: float) -> float:
    """A(d), with the coefficients of Table 1."""
    total = 0.0
    for power in range(8, -1, -1):
        total = fma(total, day_of_year, _SEMIANNUAL[power])
    return total


@compiled
def formula_1(
    table: Floats,
    altitude_km: _Values,
    day_of_year: _Values,
    f107: _Values,
    f81: _Values,
    kp: _Values,
    kp_column: int,
) -> Floats:
    """Clause 5.4, as the rows of `Terms`. K1 = c(h) cos(phi / 2)^n(h) is finished in `diurnal`."""
    size = len(altitude_km)
    terms = np.empty((5, size))
    scale, base, amplitude, exponent, lag = named_terms(terms)
    # The first and third loops look nothing up, so they vectorise.
    semiannual, a_of_h = np.empty(size), np.empty(size)
    for i in range(size):
        semiannual[i] = semiannual_factor(day_of_year[i])
    for i in range(size):
        h, level = altitude_km[i], np.uint64(nearest_level(f81[i]))  # unsigned indexes faster
        f0, excess = F0_LEVELS[level], f107[i] - f81[i]
        k0 = 1 + height_polynomial(table, level, L, 4, h) * (f81[i] - f0) / f0
        k2 = height_polynomial(table, level, D, 4, h) * semiannual[i]
        k3 = height_polynomial(table, level, B, 4, h) * excess / (f81[i] + abs(excess))
        k4 = height_polynomial(table, level, E, 4, h) * geomagnetic_factor(
            table, level, kp_column, kp[i]
        )
        a_of_h[i] = height_polynomial(table, level, A, 6, h)
        scale[i], base[i] = k0, 1 + k2 + k3 + k4
        amplitude[i] = height_polynomial(table, level, C, 4, h)
        exponent[i] = table[level, 0, N] + h * (table[level, 0, N + 1] + h * table[level, 0, N + 2])
        lag[i] = table[level, 0, PHI1]
    for i in range(size):
        scale[i] *= _night_density_of(a_of_h[i])
    for i in range(size):
        if altitude_km[i] < BASE_ALTITUDE_KM:
            # Clause A.4: no variation with time or place.
            scale[i], base[i], amplitude[i] = below_120_km(LOW_LAYERS, altitude_km[i]), 1.0, 0.0
    return terms


@compiled
def _at_point(
    time_us: int,
    latitude_deg: float,
    longitude_deg: float,
    altitude_km: float,
    given: Given,
    nodes: SunNodes,
    indices: IndexArrays,
    floor: float,
    table: Floats,
    kp_column: int,
) -> tuple[float, int]:
    drivers = point_drivers(indices, time_us, given)
    place = latitude_deg, longitude_deg, altitude_km
    return one_density(time_us, place, drivers, nodes, floor, table, kp_column), drivers.quality


@compiled
def one_density(
    time_us: int,
    place: Place,
    drivers: PointDrivers,
    nodes: SunNodes,
    floor: float,
    table: Floats,
    kp_column: int,
) -> float:
    """NaN if K0 is not positive."""
    (_, _, h), (f107, f81, kp, _) = place, drivers
    terms = formula_1(table, (h,), (day_of_year_at(time_us),), (f107,), (f81,), (kp,), kp_column)
    return finish_point(time_us, place, nodes, terms, floor)

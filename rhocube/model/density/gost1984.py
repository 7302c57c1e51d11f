"""GOST 25645.115-84 with Amendment 1, formula (1): rho = rho_n K0 K1 K2 K3 K4.

The coefficients were recovered from a damaged copy; `model/data` gives the status of each.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from rhocube.model.coefficients import read_rows
from rhocube.model.density.diurnal import DiurnalModel, Terms, finish_point
from rhocube.model.density.gost_common import (
    BASE_ALTITUDE_KM,
    F0_LEVELS,
    below_120_km,
    days_since_new_year,
    nearest_level,
)
from rhocube.model.geometry.sun import SunNodes
from rhocube.model.indices.drivers import Drivers, Given, IndexArrays, point_drivers
from rhocube.model.indices.series import IndexSeries
from rhocube.model.interface import PointFunction
from rhocube.model.numerics.arrays import HOUR_US, Floats, Times, compiled, inlined, microseconds
from rhocube.model.numerics.float32_power import fma
from rhocube.model.numerics.float64_math import exp

VERSION = 1
DENSITY_UNIT_KG_M3 = 9.80665
MOSCOW_AHEAD_US = 3 * HOUR_US
SECOND_RANGE_KM, THIRD_RANGE_KM = 180.0, 600.0

# The columns of `coefficient_table`, in the order of the standard's listing.
_COLUMNS = [
    *("F0", "a1", "a2", "a3", "b0", "b1", "b2", "c0", "c1", "c2", "c3", "n0", "n1", "phi1"),
    *("d0", "d1", "d2", "e0", "e1", "e2", "e3", "e4", "e5", "e6", "l0", "l1", "l2"),
]
F0, A, B, C, N, PHI1, D, E, KP, L = (
    _COLUMNS.index(name) for name in ("F0", "a1", "b0", "c0", "n0", "phi1", "d0", "e0", "e4", "l0")
)

_SEMIANNUAL_STEP_DAYS = 10
_SEMIANNUAL = np.array([float(row["A"]) for row in read_rows("gost1984_semiannual.csv")])
# Appendix 4 subtracts k1, where the 2004 edition adds it.
_LOW_LAYERS = np.array([1, 1, -1, 1]) * [
    [float(row[name]) for name in ("h_min_km", "a_kg_m3", "k1_per_km_subtracted", "k2_per_km2")]
    for row in read_rows("gost1984_below120.csv")
]


class Gost1984(DiurnalModel):
    """The standard, with Appendix 4's profile below 120 km.

    The floor holds K1 K2 K3 K4, which stands where the 2004 edition has its bracket.
    """

    def identity(self) -> dict[str, Any]:
        options = self.options.model_dump(include={"geomagnetic", "floor", "k3"})
        return {"model": "gost1984", "version": VERSION, **options}

    def terms(self, time: Times, altitude_km: Floats, drivers: Drivers) -> Terms:
        terms = Terms(
            *formula_1(
                coefficient_table(self.options.geomagnetic),
                altitude_km,
                days_since_new_year(microseconds(time) + MOSCOW_AHEAD_US),
                drivers["f107"],
                drivers["f81"],
                self.geomagnetic_index(drivers),
                self.options.k3 == "listing",
            )
        )
        return self.with_positive_scale(terms, drivers)

    def point_function(self, series: IndexSeries | None) -> PointFunction:
        table = coefficient_table(self.options.geomagnetic)
        return self.bound_to(series, _at_point, table, self.options.k3 == "listing")


@cache
def coefficient_table(geomagnetic: str) -> Floats:
    """Tables 1 to 3 by level of F0, height range and column; Appendix 3 has e4 to e6 for kpp."""
    table = np.full((F0_LEVELS.size, 3, len(_COLUMNS)), np.nan)
    levels = F0_LEVELS.tolist()
    for row in read_rows("gost1984_coefficients.csv"):
        level, column = levels.index(float(row["f0"])), _COLUMNS.index(row["name"])
        table[level, int(row["range"]) - 1, column] = float(row["value"])
    if geomagnetic == "3-hourly":
        for row in read_rows("gost1984_kp_3hourly.csv"):
            values = [float(row[name]) for name in ("e4", "e5", "e6")]
            table[levels.index(float(row["f0"])), :, KP : KP + 3] = values
    return table


@inlined
def _polynomial(table: Floats, level: Any, span: Any, first: int, degree: int, x: float) -> float:
    total = 0.0
    for column in range(first + degree, first - 1, -1):
        total = fma(total, x, table[level, span, column])
    return total


@inlined
def semiannual_factor(day_of_year: float) -> float:
    """A(D), linear between the rows of Table 4."""
    rows = day_of_year / _SEMIANNUAL_STEP_DAYS
    row = int(rows)
    return _SEMIANNUAL[row] + (rows - row) * (_SEMIANNUAL[row + 1] - _SEMIANNUAL[row])


@compiled
def formula_1(
    table: Floats,
    altitude_km: Floats,
    day_of_year: Floats,
    f107: Floats,
    f81: Floats,
    kp: Floats,
    k3_as_listed: bool,
) -> Floats:
    """Clause 1.8, as the rows of `Terms`. K1 = 1 + c(h) cos(phi / 2)^n(h) ends in `diurnal`."""
    terms = np.empty((5, altitude_km.size))
    scale, base, amplitude, exponent, lag = terms[0], terms[1], terms[2], terms[3], terms[4]
    night_exponent = np.empty(altitude_km.size)
    for i in range(altitude_km.size):
        h, level = max(altitude_km[i], BASE_ALTITUDE_KM), np.uint64(nearest_level(f81[i]))
        span = np.uint64(int(h >= SECOND_RANGE_KM) + int(h >= THIRD_RANGE_KM))
        a1, a2, a3 = table[level, span, A], table[level, span, A + 1], table[level, span, A + 2]
        night_exponent[i] = a1 - a2 * math.sqrt(h - a3)
        # The text divides by F; the Fortran listing of Appendix 4 by F81.
        flux_excess = (f107[i] - f81[i]) / (f81[i] if k3_as_listed else f107[i])
        disturbance = _polynomial(table, level, span, KP, 2, kp[i])
        k0 = 1 + _polynomial(table, level, span, L, 2, h) * (f81[i] - table[level, span, F0])
        k2 = 1 + _polynomial(table, level, span, D, 2, h) * semiannual_factor(day_of_year[i])
        k3 = 1 + _polynomial(table, level, span, B, 2, h) * flux_excess
        k4 = 1 + _polynomial(table, level, span, E, 3, h) * disturbance
        scale[i], base[i] = k0, k2 * k3 * k4
        amplitude[i] = base[i] * _polynomial(table, level, span, C, 3, h)
        exponent[i], lag[i] = _polynomial(table, level, span, N, 1, h), table[level, span, PHI1]
    # On its own, this loop vectorises.
    for i in range(altitude_km.size):
        scale[i] *= DENSITY_UNIT_KG_M3 * exp(night_exponent[i])
    for k in np.flatnonzero(altitude_km < BASE_ALTITUDE_KM):
        scale[k], base[k], amplitude[k] = below_120_km(_LOW_LAYERS, altitude_km[k]), 1.0, 0.0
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
    k3_as_listed: bool,
) -> tuple[float, int]:
    f107, f81, kp, quality = point_drivers(indices, time_us, given)
    h, day = np.full(1, altitude_km), days_since_new_year(np.full(1, time_us + MOSCOW_AHEAD_US))
    terms = formula_1(
        table, h, day, np.full(1, f107), np.full(1, f81), np.full(1, kp), k3_as_listed
    )
    place = latitude_deg, longitude_deg, altitude_km
    return finish_point(time_us, place, nodes, terms, floor), quality

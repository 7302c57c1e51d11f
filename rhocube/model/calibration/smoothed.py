"""A smooth form of the standard, on which the correction builds.

    ln smoothed = ln rho_n + ln(1 + c) cos(phi / 2)^2 + (K2 + K3 + K4) / (1 + c / 2)

Formula (1) adds its effects, so a quiet night can cancel the whole bracket. Here it cannot. The
height functions are linear between nodes of height and between levels of ln F0, which replaces K0.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rhocube.model.density import gost2004
from rhocube.model.density.gost2004 import (
    KPP,
    geomagnetic_factor,
    height_polynomial,
    semiannual_factor,
)
from rhocube.model.density.gost_common import BASE_ALTITUDE_KM, F0_LEVELS
from rhocube.model.indices.drivers import Drivers
from rhocube.model.interface import MAX_ALTITUDE_KM
from rhocube.model.numerics.arrays import Floats, Integers, Times, compiled, inlined, microseconds
from rhocube.model.numerics.float64_math import log

# phi1 runs from 0.5411 to 0.5585 over the levels.
BULGE_LAG_RAD = 0.55

_YEAR_DAYS = 365.2422
_YEAR_US = round(_YEAR_DAYS * 86400e6)
_NODE_KM = 5.0
_NODES = int((MAX_ALTITUDE_KM - BASE_ALTITUDE_KM) / _NODE_KM) + 1
_GROUPS = (gost2004.B, gost2004.C, gost2004.D, gost2004.E)
_NODE_VALUES = 1 + len(_GROUPS)
_LN_NIGHT, _B, _C, _D, _E = range(_NODE_VALUES)
_LN_F0 = np.array([math.log(level) for level in F0_LEVELS])
_LN_NIGHT_AT_120_KM = math.log(gost2004.NIGHT_DENSITY_AT_120_KM)
_LOWEST_F81, _HIGHEST_F81 = 60.0, 300.0


class Smoothed(NamedTuple):
    """ln smoothed = mean + swing * cos(phi), for each pair of time and height."""

    ln_night_density: Floats
    mean: Floats
    swing: Floats


def smoothed_standard(time: Times, altitude_km: Floats, drivers: Drivers) -> Smoothed:
    """For 1-D arrays of one length, from 120 km up."""
    indices = drivers["f107"], drivers["f81"], drivers["kpp"]
    return smoothed_at(*smoothed_tables(), microseconds(time), altitude_km, *indices)


@inlined
def year_fraction(time_us: int) -> float:
    """0 to 1 from about 1 January, in mean years, so that no leap day makes a step."""
    return time_us % _YEAR_US / _YEAR_US


@cache
def smoothed_tables() -> tuple[Floats, Floats]:
    """The `table` and the `nodes` of `smoothed_at`."""
    table = gost2004.coefficient_table("corrected")
    return table, _tabulate(table)


@compiled
def _tabulate(table: Floats) -> Floats:
    """ln rho_n, b, c, d and e by level and node."""
    nodes = np.empty((F0_LEVELS.size, _NODES, _NODE_VALUES))
    for level in range(F0_LEVELS.size):
        for node in range(_NODES):
            h = BASE_ALTITUDE_KM + node * _NODE_KM
            nodes[level, node, _LN_NIGHT] = _LN_NIGHT_AT_120_KM + height_polynomial(
                table, level, gost2004.A, 6, h
            )
            for i, group in enumerate(_GROUPS):
                nodes[level, node, _B + i] = height_polynomial(table, level, group, 4, h)
    return nodes


@compiled
def smoothed_at(
    table: Floats,
    nodes: Floats,
    time_us: Integers,
    altitude_km: Floats,
    f107: Floats,
    f81: Floats,
    kpp: Floats,
) -> Smoothed:
    """The loops before and after the look-ups vectorise."""
    size = altitude_km.size
    ln_night, mean, swing = np.empty(size), np.empty(size), np.empty(size)
    ln_f81, season, bulge = np.empty(size), np.empty(size), np.empty(size)
    new_year_step = semiannual_factor(_YEAR_DAYS) - semiannual_factor(0.0)
    for i in range(size):
        season[i] = year_fraction(time_us[i])
    for i in range(size):
        year = season[i]
        season[i] = semiannual_factor(year * _YEAR_DAYS) - new_year_step * (year - 0.5)
        ln_f81[i] = log(min(max(f81[i], _LOWEST_F81), _HIGHEST_F81))
    for i in range(size):
        passed = 0
        for k in range(1, _LN_F0.size - 1):
            passed += ln_f81[i] > _LN_F0[k]
        level, next_level = np.uint64(passed), np.uint64(passed + 1)  # unsigned indexes faster
        x = (ln_f81[i] - _LN_F0[level]) / (_LN_F0[next_level] - _LN_F0[level])
        position = (altitude_km[i] - BASE_ALTITUDE_KM) / _NODE_KM
        node = min(int(position), _NODES - 2)
        cell = level, next_level, x, np.uint64(node), np.uint64(node + 1), position - node

        excess = f107[i] - f81[i]
        k2 = _bilinear(nodes, cell, _D) * season[i]
        k3 = _bilinear(nodes, cell, _B) * excess / (f81[i] + abs(excess))
        k4 = _bilinear(nodes, cell, _E) * (
            (1 - x) * geomagnetic_factor(table, level, KPP, kpp[i])
            + x * geomagnetic_factor(table, next_level, KPP, kpp[i])
        )
        ln_night[i], mean[i] = _bilinear(nodes, cell, _LN_NIGHT), k2 + k3 + k4
        bulge[i] = max(_bilinear(nodes, cell, _C), 0.0)
    for i in range(size):
        swing[i] = log(1 + bulge[i]) / 2
    for i in range(size):
        mean[i] = ln_night[i] + swing[i] + mean[i] / (1 + bulge[i] / 2)
    return Smoothed(ln_night, mean, swing)


@inlined
def _bilinear(nodes: Floats, cell: tuple[Any, ...], value: int) -> float:
    level, next_level, x, node, next_node, y = cell
    lower = (1 - y) * nodes[level, node, value] + y * nodes[level, next_node, value]
    upper = (1 - y) * nodes[next_level, node, value] + y * nodes[next_level, next_node, value]
    return (1 - x) * lower + x * upper

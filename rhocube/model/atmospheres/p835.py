"""ITU-R P.835-7, Annexes 1 and 2, from 0 to 100 km. The numbers in brackets are its equations.

Altitude is geometric. Callers pass 1-D arrays of one length, in range; NaN gives NaN.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from rhocube.model.atmospheres.gost4401 import (
    AIR_GAS_CONSTANT_J_KG_K,
    layer_pressure_ratio,
    to_geopotential,
)
from rhocube.model.numerics.arrays import Floats, Times

MAX_ALTITUDE_KM = 100.0
LOW_LATITUDE_DEG, MID_LATITUDE_DEG, HIGH_LATITUDE_DEG = 15.0, 45.0, 60.0
HYDROSTATIC_K_PER_KM = 34.1632

_VAPOUR_G_K_PER_M3_HPA = 216.7
_MIN_MIXING_RATIO = 2e-6


class Air(NamedTuple):
    """The three quantities that each annex gives. Pressure is the total."""

    temperature_k: Floats
    pressure_hpa: Floats
    vapour_density_g_m3: Floats

    @property
    def vapour_pressure_hpa(self) -> Floats:
        """(7)"""
        return self.vapour_density_g_m3 * self.temperature_k / _VAPOUR_G_K_PER_M3_HPA

    @property
    def dry_pressure_hpa(self) -> Floats:
        return self.pressure_hpa - self.vapour_pressure_hpa

    @property
    def density_kg_m3(self) -> Floats:
        """Dry air as an ideal gas, plus the vapour."""
        dry = 100 * self.dry_pressure_hpa / (AIR_GAS_CONSTANT_J_KG_K * self.temperature_k)
        return dry + self.vapour_density_g_m3 / 1000


# Annex 1, (2a-g) and (3a-g): each layer's base in geopotential km, T there, lapse rate, P there.
_BASE_KM, _BASE_K, _LAPSE_K_KM, _BASE_HPA = np.array(
    [
        (0, 288.15, -6.5, 1013.25),
        (11, 216.65, 0, 226.3226),
        (20, 216.65, 1, 54.74980),
        (32, 228.65, 2.8, 8.680422),
        (47, 270.65, 0, 1.109106),
        (51, 270.65, -2.8, 0.6694167),
        (71, 214.65, -2, 0.03956649),
    ]
).T
_LN_PRESSURE_FROM_86_KM = (95.571899, -4.011801, 6.424731e-2, -4.789660e-4, 1.340543e-6)


def reference(altitude_km: Floats) -> Air:
    """Annex 1: the mean annual global atmosphere."""
    geopotential_km = to_geopotential(altitude_km)
    layer = np.searchsorted(_BASE_KM[1:], geopotential_km)
    base_k, lapse, rise_km = _BASE_K[layer], _LAPSE_K_KM[layer], geopotential_km - _BASE_KM[layer]
    temperature = base_k + lapse * rise_km
    pressure = _BASE_HPA[layer] * layer_pressure_ratio(base_k, lapse, rise_km, HYDROSTATIC_K_PER_KM)

    # As printed, the last layer ends 4.7 cm under 86 km; it is kept up to there.
    upper = np.flatnonzero(altitude_km >= 86)
    z = altitude_km[upper]
    ellipse = 263.1905 - 76.3232 * np.sqrt(1 - ((z - 91) / 19.9429) ** 2)
    temperature[upper] = np.where(z <= 91, 186.8673, ellipse)  # (4a), (4b)
    pressure[upper] = np.exp(polyval(z, _LN_PRESSURE_FROM_86_KM))  # (5)

    vapour = 7.5 * np.exp(-altitude_km / 2)  # (6)
    return Air(temperature, pressure, np.maximum(vapour, vapour_floor_g_m3(temperature, pressure)))


def vapour_floor_g_m3(temperature_k: Floats, pressure_hpa: Floats) -> Floats:
    """(8): the constant mixing ratio of the upper air."""
    return _MIN_MIXING_RATIO * _VAPOUR_G_K_PER_M3_HPA * pressure_hpa / temperature_k


class _Profile(NamedTuple):
    """One profile of Annex 2."""

    temperature_from_km: dict[float, float | Callable[[Floats], Floats]]
    pressure_to_10_km: tuple[float, float, float]
    pressure_decay_per_km: tuple[float, float]
    surface_vapour_g_m3: float
    vapour_exponent: tuple[float, ...]
    vapour_top_km: float

    def at(self, z: Floats) -> Air:
        piece = np.searchsorted(list(self.temperature_from_km), z, side="right") - 1
        formulas = list(self.temperature_from_km.values())
        temperature = np.piecewise(z, [piece == i for i in range(len(formulas))], formulas)

        to_72_km, above = self.pressure_decay_per_km
        decay = to_72_km * (np.clip(z, 10, 72) - 10) + above * np.maximum(z - 72, 0)
        pressure = np.exp(-decay)
        pressure *= polyval(np.minimum(z, 10), self.pressure_to_10_km)

        exponent = polyval(np.minimum(z, self.vapour_top_km), (0, *self.vapour_exponent))
        vapour = self.surface_vapour_g_m3 * np.exp(exponent) * (z <= self.vapour_top_km)
        return Air(np.where(np.isnan(z), np.nan, temperature), pressure, vapour)


_LOW = _Profile(  # (9) to (11)
    {
        0: lambda z: 300.4222 - 6.3533 * z + 0.005886 * z**2,
        17: lambda z: 194 + 2.533 * (z - 17),
        47: 270,
        52: lambda z: 270 - 3.0714 * (z - 52),
        80: 184,
    },
    (1012.0306, -109.0338, 3.6316),
    (0.147, 0.165),
    19.6542,
    (-0.2313, -0.1122, 0.01351, -0.0005923),
    15,
)
_MID_SUMMER = _Profile(  # (12) to (14)
    {
        0: lambda z: 294.9838 - 5.2159 * z - 0.07109 * z**2,
        13: 215.15,
        17: lambda z: 215.15 * np.exp(0.008128 * (z - 17)),
        47: 275,
        53: lambda z: 275 + 111.57755 * (1 - np.exp(0.0237 * (z - 53))),
        80: 175,
    },
    (1012.8186, -111.5569, 3.8646),
    (0.147, 0.165),
    14.3542,
    (-0.4174, -0.02290, 0.001007),
    15,
)
_MID_WINTER = _Profile(  # (15) to (17)
    {
        0: lambda z: 272.7241 - 3.6217 * z - 0.1759 * z**2,
        10: 218,
        33: lambda z: 218 + 3.3571 * (z - 33),
        47: 265,
        53: lambda z: 265 - 2.0370 * (z - 53),
        80: 210,
    },
    (1018.8627, -124.2954, 4.8307),
    (0.147, 0.155),
    3.4742,
    (-0.2697, -0.03604, 0.0004489),
    10,
)
_HIGH_SUMMER = _Profile(  # (18) to (20)
    {
        0: lambda z: 286.8374 - 4.7805 * z - 0.1402 * z**2,
        10: 225,
        23: lambda z: 225 * np.exp(0.008317 * (z - 23)),
        48: 277,
        53: lambda z: 277 - 4.0769 * (z - 53),
        79: 171,
    },
    (1008.0278, -113.2494, 3.9408),
    (0.140, 0.165),
    8.988,
    (-0.3614, -0.005402, -0.001955),
    15,
)
_HIGH_WINTER = _Profile(  # (21) to (23)
    {
        0: lambda z: 257.4345 + 2.3474 * z - 1.5479 * z**2 + 0.08473 * z**3,
        8.5: 217.5,
        30: lambda z: 217.5 + 2.125 * (z - 30),
        50: 260,
        54: lambda z: 260 - 1.667 * (z - 54),
    },
    (1010.8828, -122.2411, 4.554),
    (0.147, 0.150),
    1.2319,
    (0.07481, -0.0981, 0.00281),
    10,
)


def seasonal(altitude_km: Floats, latitude_deg: Floats, summer: NDArray[np.bool_]) -> Air:
    """Annex 2, in the local summer or winter: linear in latitude between its profiles."""
    anchors = (LOW_LATITUDE_DEG, MID_LATITUDE_DEG, HIGH_LATITUDE_DEG)
    low, mid, high = (np.interp(np.abs(latitude_deg), anchors, unit) for unit in np.eye(3))
    total = np.zeros((len(Air._fields), altitude_km.size))
    for profile, weight in (
        (_LOW, low),
        (_MID_SUMMER, mid * summer),
        (_MID_WINTER, mid * ~summer),
        (_HIGH_SUMMER, high * summer),
        (_HIGH_WINTER, high * ~summer),
    ):
        used = np.flatnonzero(weight)
        total[:, used] += weight[used] * profile.at(altitude_km[used])
    return Air(*total)


def month_number(time: Times) -> NDArray[np.int64]:
    """1 for January to 12 for December."""
    return time.astype("datetime64[M]").astype(np.int64) % 12 + 1


def is_summer(month: int, latitude_deg: Floats) -> NDArray[np.bool_]:
    """Annex 2 gives no dates. Here summer is April to September north of the equator."""
    return (latitude_deg >= 0) == (4 <= month <= 9)

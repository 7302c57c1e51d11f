"""GOST 4401-81, the standard atmosphere from -2 to 1200 km.

Altitude is geometric unless named geopotential. Callers pass values in range; NaN gives NaN.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rhocube.model.coefficients import read_rows
from rhocube.model.numerics.arrays import Floats

MIN_ALTITUDE_KM = -2.0
MAX_ALTITUDE_KM = 1200.0
MAX_TRANSPORT_ALTITUDE_KM = 80.0
"""The standard tabulates speed of sound, viscosity and conductivity no higher."""

EARTH_RADIUS_KM = 6356.766
STANDARD_GRAVITY_M_S2 = 9.80665
AIR_GAS_CONSTANT_J_KG_K = 287.05287
GAS_CONSTANT_J_KMOL_K = 8314.32
AVOGADRO_PER_KMOL = 602.257e24
SEA_LEVEL_MOLAR_MASS_KG_KMOL = 28.96442
SEA_LEVEL_PRESSURE_PA = 101325.0

_HYDROSTATIC_TOP_KM = 120.0
_HYDROSTATIC_K_PER_KM = 1000 * STANDARD_GRAVITY_M_S2 / AIR_GAS_CONSTANT_J_KG_K

# Up to 120 km, molar temperature is linear in geopotential height.
_BASE_KM, _BASE_K, _LAPSE_K_KM = np.array(
    [
        (0, 288.15, -6.5),
        (11, 216.65, 0),
        (20, 216.65, 1),
        (32, 228.65, 2.8),
        (47, 270.65, 0),
        (51, 270.65, -2.8),
        (71, 214.65, -2),
        (85, 186.65, 0),
        (94, 186.65, 3),
        (102.45, 212, 11),
    ]
).T
# Above it, temperature itself is linear in geometric height between these.
_UPPER_KM = (120, 140, 160, 200, 250, 325, 400, 600, 800)
_UPPER_K = (334.42, 559.6, 695.6, 854.4, 941.9, 984.65, 995.9, 999.9, 1000)


class State(NamedTuple):
    """The air at some altitudes."""

    temperature_k: Floats
    molar_mass_kg_kmol: Floats
    pressure_pa: Floats
    density_kg_m3: Floats


class _Polynomials(NamedTuple):
    """Pieces in powers of height in metres. Each includes its upper end."""

    top_km: Floats
    coefficients: Floats

    @classmethod
    def read(cls, name: str) -> "_Polynomials":
        table = np.array([[float(cell) for cell in row.values()] for row in read_rows(name)])
        return cls(table[:, 0], table[:, 1:].T.copy())

    def at(self, altitude_km: Floats) -> Floats:
        piece = np.searchsorted(self.top_km[:-1], altitude_km)
        total = np.zeros_like(altitude_km)
        for coefficient in self.coefficients[::-1]:
            total = total * (1000 * altitude_km) + coefficient[piece]
        return total


_UPPER_MOLAR_MASS = _Polynomials.read("gost4401_molar_mass.csv")
_UPPER_NUMBER_DENSITY = _Polynomials.read("gost4401_number_density.csv")


def state(altitude_km: ArrayLike) -> State:
    """Temperature, molar mass, pressure and density, in the shape of the geometric altitudes."""
    shape = np.shape(altitude_km)
    h = np.asarray(altitude_km, dtype=np.float64).reshape(-1)
    molar_mass = _molar_mass(h)
    molar_temperature, pressure = _hydrostatic(to_geopotential(np.minimum(h, _HYDROSTATIC_TOP_KM)))
    temperature = molar_temperature * (molar_mass / SEA_LEVEL_MOLAR_MASS_KG_KMOL)
    upper = np.flatnonzero(h > _HYDROSTATIC_TOP_KM)
    temperature[upper], pressure[upper] = _thermosphere(h[upper])
    density = pressure * molar_mass / (GAS_CONSTANT_J_KMOL_K * temperature)
    return State(*(x.reshape(shape) for x in (temperature, molar_mass, pressure, density)))


def to_geopotential(geometric_km: Floats) -> Floats:
    """Geopotential height in km. ITU-R P.835 has the same formula and radius, as its (1a)."""
    return EARTH_RADIUS_KM * geometric_km / (EARTH_RADIUS_KM + geometric_km)


def to_geometric(geopotential_km: Floats) -> Floats:
    """Geometric height in km."""
    return EARTH_RADIUS_KM * geopotential_km / (EARTH_RADIUS_KM - geopotential_km)


def gravity_m_s2(altitude_km: Floats) -> Floats:
    return STANDARD_GRAVITY_M_S2 * (EARTH_RADIUS_KM / (EARTH_RADIUS_KM + altitude_km)) ** 2


def speed_of_sound_m_s(temperature_k: Floats) -> Floats:
    return np.sqrt(1.4 * AIR_GAS_CONSTANT_J_KG_K * temperature_k)


def dynamic_viscosity_pa_s(temperature_k: Floats) -> Floats:
    return 1.458e-6 * temperature_k * np.sqrt(temperature_k) / (temperature_k + 110.4)


def thermal_conductivity_w_m_k(temperature_k: Floats) -> Floats:
    t = temperature_k
    return 2.648151e-3 * t * np.sqrt(t) / (t + 245.4 * np.exp(-12 * np.log(10) / t))


def altitude_of_pressure(pressure_pa: Floats) -> Floats:
    """The lowest geometric altitude, in km, where the standard pressure has fallen to this one.

    The standard's pressure has small steps from 120 km up. A pressure that it skips gives the
    height of the step, and one that it reaches twice gives the lower height.
    """
    p = pressure_pa.reshape(-1)
    layer = np.searchsorted(-_BASE_PA[1:], -p)
    base_k, lapse = _BASE_K[layer], _LAPSE_K_KM[layer]
    fall = np.log(_BASE_PA[layer] / p) / _HYDROSTATIC_K_PER_KM
    rise_km = base_k * np.divide(np.expm1(lapse * fall), lapse, out=fall, where=lapse != 0)
    altitude_km = to_geometric(_BASE_KM[layer] + rise_km)
    upper = np.flatnonzero(p < state(_HYDROSTATIC_TOP_KM).pressure_pa)
    altitude_km[upper] = _bisect_thermosphere(p[upper])
    return altitude_km.reshape(pressure_pa.shape)


def layer_pressure_ratio(
    base_k: Floats, lapse_k_km: Floats, rise_km: Floats, hydrostatic_k_km: float
) -> Floats:
    """p / pb in a layer whose temperature is linear in geopotential height, or constant."""
    isothermal = rise_km / base_k
    fall = np.divide(
        np.log1p(lapse_k_km * isothermal), lapse_k_km, out=isothermal, where=lapse_k_km != 0
    )
    return np.exp(-hydrostatic_k_km * fall)


_LAYER_RATIOS = layer_pressure_ratio(
    _BASE_K[:-1], _LAPSE_K_KM[:-1], np.diff(_BASE_KM), _HYDROSTATIC_K_PER_KM
)
_BASE_PA = SEA_LEVEL_PRESSURE_PA * np.cumprod([1, *_LAYER_RATIOS])


def _hydrostatic(geopotential_km: Floats) -> tuple[Floats, Floats]:
    """Molar temperature and pressure up to 120 km. The first layer extends below sea level."""
    layer = np.searchsorted(_BASE_KM[1:], geopotential_km)
    base_k, lapse, rise_km = _BASE_K[layer], _LAPSE_K_KM[layer], geopotential_km - _BASE_KM[layer]
    ratio = layer_pressure_ratio(base_k, lapse, rise_km, _HYDROSTATIC_K_PER_KM)
    return base_k + lapse * rise_km, _BASE_PA[layer] * ratio


def _thermosphere(altitude_km: Floats) -> tuple[Floats, Floats]:
    """Temperature and pressure above 120 km, where the standard fits the number density."""
    temperature = np.interp(altitude_km, _UPPER_KM, _UPPER_K)
    per_m3 = _UPPER_NUMBER_DENSITY.at(altitude_km)
    return temperature, per_m3 * GAS_CONSTANT_J_KMOL_K * temperature / AVOGADRO_PER_KMOL


def _molar_mass(altitude_km: Floats) -> Floats:
    mass = np.where(np.isnan(altitude_km), np.nan, SEA_LEVEL_MOLAR_MASS_KG_KMOL)
    dissociating = np.flatnonzero(altitude_km > 94)
    h = 1000 * altitude_km[dissociating]
    mass[dissociating] = np.piecewise(
        h,
        [h <= 97e3, (h > 97e3) & (h <= 97.5e3), (h > 97.5e3) & (h <= 120e3)],
        [
            lambda h: (
                28.82 + 0.158 * np.sqrt(1 - 7.5e-8 * (h - 94e3) ** 2) - 2.479e-4 * np.sqrt(97e3 - h)
            ),
            lambda h: 28.91 - 0.00012 * (h - 97e3),
            lambda h: 28.85 - 0.0001511 * (h - 97.5e3),
            lambda h: _UPPER_MOLAR_MASS.at(h / 1000),
        ],
    )
    return mass


def _bisect_thermosphere(pressure_pa: Floats) -> Floats:
    """Pressure falls within each piece of the fit, so find the piece first."""
    ends_km = np.array([_HYDROSTATIC_TOP_KM, *_UPPER_NUMBER_DENSITY.top_km])
    piece = np.searchsorted(-_thermosphere(ends_km[1:-1])[1], -pressure_pa)
    low, high = ends_km[piece], ends_km[piece + 1]
    for _ in range(48):
        middle = (low + high) / 2
        below = _thermosphere(middle)[1] > pressure_pa
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high

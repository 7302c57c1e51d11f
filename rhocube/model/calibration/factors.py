"""The factors whose products are the correction's terms. Each is of order one.

A state factor depends on time and height. A term may also hold one zonal factor, in latitude, and
one wave, in solar time. Nothing depends on longitude or UT as such: measurements taken at one time
of day cannot tell those from solar time.
"""

import math

import numpy as np

from rhocube.model.calibration.drivers import OWN_DRIVERS
from rhocube.model.calibration.smoothed import Smoothed, year_fraction
from rhocube.model.indices.drivers import Drivers
from rhocube.model.numerics.arrays import Floats, Integers, Times, compiled, inlined, microseconds
from rhocube.model.numerics.float64_math import cos, exp, log, sin

# Each is held within the range that the measurements covered, here in the units of that range.
CONDITIONS = {
    "height": "km",
    "flux": "F81, sfu",
    "flux_1d": "(F10.7 lagged 1 day - 50) / (F81 - 50)",
    "flux_365d": "(365-day mean - 50) / (F81 - 50)",
    "kpp": "the standard's modified Kp",
    "kp_3h": "smoothed Kp",
    "kp_12h": "smoothed Kp",
    "kp_24h": "smoothed Kp",
    "helium": "ln of night density in kg/m3",
}
SEASONS = tuple(
    f"{name}_{part}" for name in ("annual", "semiannual", "terannual") for part in ("cos", "sin")
)
STATES = ("1", *CONDITIONS, *SEASONS)
ZONALS = ("1", "north", "polar", "polar4")
WAVES = (
    "1",
    *(
        f"{name}_{part}"
        for name in ("diurnal", "semidiurnal", "terdiurnal")
        for part in ("cos", "sin")
    ),
)
DRIVERS = ("f107", "f81", "kpp", *OWN_DRIVERS)

# Most of a quiet Sun's flux is a steady background, and ultraviolet follows only the excess.
_BACKGROUND_SFU = 50.0
_LEAST_EXCESS_SFU = 5.0

_CONDITION_COUNT = len(CONDITIONS)
_STATE_COUNT, _FIRST_SEASON = len(STATES), STATES.index(SEASONS[0])
_ZONAL_COUNT, _WAVE_COUNT = len(ZONALS), len(WAVES)


def driver_rows(drivers: Drivers, index: slice = slice(None)) -> Floats:
    """`DRIVERS`, a row each, at some of their times."""
    return np.array([drivers[name][index] for name in DRIVERS], np.float64)


def conditions(altitude_km: Floats, drivers: Drivers, smoothed: Smoothed) -> Floats:
    """`CONDITIONS`, a row each."""
    return condition_rows(altitude_km, driver_rows(drivers), smoothed.ln_night_density)


@compiled
def condition_rows(altitude_km: Floats, drivers: Floats, ln_night_density: Floats) -> Floats:
    """`conditions`, from `driver_rows`."""
    values = np.empty((_CONDITION_COUNT, altitude_km.size))
    for i in range(altitude_km.size):
        _, f81, kpp, f107_1d, f365, kp_3h, kp_12h, kp_24h = drivers[:, i]
        ratios = _excess(f107_1d) / _excess(f81), _excess(f365) / _excess(f81)
        column = (altitude_km[i], f81, *ratios, kpp, kp_3h, kp_12h, kp_24h, ln_night_density[i])
        for k in range(_CONDITION_COUNT):
            values[k, i] = column[k]
    return values


def state_factors(time: Times, values: Floats, ranges: Floats) -> Floats:
    """`STATES`, a row each, from `conditions` and their lowest and highest values."""
    return state_rows(microseconds(time), values, ranges)


@compiled
def state_rows(time_us: Integers, values: Floats, ranges: Floats) -> Floats:
    """`state_factors` for compiled code. It fills a row at a time, in loops that vectorise."""
    size = time_us.size
    factors = np.ones((_STATE_COUNT, size))
    for k in range(_CONDITION_COUNT):
        low, high = ranges[k, 0], ranges[k, 1]
        for i in range(size):
            factors[1 + k, i] = min(max(values[k, i], low), high)
    for i in range(size):
        factors[1, i] = (factors[1, i] - 430) / 100
    for i in range(size):
        factors[2, i] = log(_excess(factors[2, i]) / 55) / 0.7
    for k in range(3, 5):
        for i in range(size):
            factors[k, i] = log(factors[k, i]) / 0.25
    for k in range(5, 9):
        for i in range(size):
            factors[k, i] = (factors[k, i] - 2) / 1.2
    # Near 1e-13 kg/m3 helium starts to outweigh oxygen, and it answers to heating otherwise.
    for i in range(size):
        factors[9, i] = 2 / (1 + exp(min(max((factors[9, i] + 30.2) / 0.65, -50), 50))) - 0.4
    season_rad = np.empty(size)
    for i in range(size):
        season_rad[i] = 2 * math.pi * year_fraction(time_us[i])
    _harmonics(season_rad, factors[0], factors[_FIRST_SEASON:])
    return factors


@inlined
def _excess(flux: float) -> float:
    return max(flux - _BACKGROUND_SFU, _LEAST_EXCESS_SFU)


@compiled
def zonal_factors(latitude_deg: Floats) -> Floats:
    """`ZONALS`, a row each: the Legendre polynomials P0, P1, P2 and P4 of sin(latitude)."""
    factors = np.ones((_ZONAL_COUNT, latitude_deg.size))
    for i in range(latitude_deg.size):
        sine = sin(math.radians(latitude_deg[i]))
        square = sine * sine
        factors[1, i] = sine
        factors[2, i] = 1.5 * square - 0.5
        factors[3, i] = ((35 * square - 30) * square + 3) / 8
    return factors


@compiled
def wave_factors(latitude_deg: Floats, hour_angle_rad: Floats) -> Floats:
    """`WAVES`, a row each. Order m carries cos(latitude)^m, so a pole has one value."""
    factors = np.ones((_WAVE_COUNT, latitude_deg.size))
    radius = np.empty(latitude_deg.size)
    for i in range(radius.size):
        radius[i] = cos(math.radians(latitude_deg[i]))
    _harmonics(hour_angle_rad, radius, factors[1:])
    return factors


@compiled
def _harmonics(angle_rad: Floats, radius: Floats, out: Floats) -> None:
    """radius^m cos(m angle) and radius^m sin(m angle), a row each, for m = 1, 2, 3."""
    for i in range(radius.size):
        out[0, i] = radius[i] * cos(angle_rad[i])
    for i in range(radius.size):
        out[1, i] = radius[i] * sin(angle_rad[i])
    for row in (2, 4):
        for i in range(radius.size):
            power = complex(out[row - 2, i], out[row - 1, i]) * complex(out[0, i], out[1, i])
            out[row, i], out[row + 1, i] = power.real, power.imag

"""The factors whose products are the correction's terms. Each is of order one.

A state factor depends on time and height. A term may also hold one zonal factor, in latitude, and
one wave, in solar time. Nothing depends on longitude or UT as such: measurements taken at one time
of day cannot tell those from solar time.
"""

import math

import numpy as np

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

# Most of a quiet Sun's flux is a steady background, and ultraviolet follows only the excess.
_BACKGROUND_SFU = 50.0
_LEAST_EXCESS_SFU = 5.0

_STATE_COUNT, _FIRST_SEASON = len(STATES), STATES.index(SEASONS[0])
_ZONAL_COUNT, _WAVE_COUNT = len(ZONALS), len(WAVES)


def conditions(altitude_km: Floats, drivers: Drivers, smoothed: Smoothed) -> Floats:
    """`CONDITIONS`, a row each."""
    f81, *others = (
        np.maximum(drivers[name] - _BACKGROUND_SFU, _LEAST_EXCESS_SFU)
        for name in ("f81", "f107_1d", "f365")
    )
    ratios = (excess / f81 for excess in others)
    kp = (drivers[name] for name in ("kpp", "kp_3h", "kp_12h", "kp_24h"))
    return np.array([altitude_km, drivers["f81"], *ratios, *kp, smoothed.ln_night_density])


def state_factors(time: Times, values: Floats, ranges: Floats) -> Floats:
    """`STATES`, a row each, from `conditions` and their lowest and highest values."""
    return _state_factors(microseconds(time), values, ranges)


@compiled
def _state_factors(time_us: Integers, values: Floats, ranges: Floats) -> Floats:
    factors = np.ones((_STATE_COUNT, time_us.size))
    held = np.empty(values.shape[0])
    for i in range(time_us.size):
        for k in range(held.size):
            held[k] = min(max(values[k, i], ranges[k, 0]), ranges[k, 1])
        factors[1, i] = (held[0] - 430) / 100
        factors[2, i] = log(max(held[1] - _BACKGROUND_SFU, _LEAST_EXCESS_SFU) / 55) / 0.7
        for k in range(2, 4):
            factors[1 + k, i] = log(held[k]) / 0.25
        for k in range(4, 8):
            factors[1 + k, i] = (held[k] - 2) / 1.2
        # Near 1e-13 kg/m3 helium starts to outweigh oxygen, and it answers to heating otherwise.
        factors[9, i] = 2 / (1 + exp(min(max((held[8] + 30.2) / 0.65, -50), 50))) - 0.4
        _harmonics(2 * math.pi * year_fraction(time_us[i]), 1.0, factors[_FIRST_SEASON:, i])
    return factors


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
    for i in range(latitude_deg.size):
        _harmonics(hour_angle_rad[i], cos(math.radians(latitude_deg[i])), factors[1:, i])
    return factors


@inlined
def _harmonics(angle_rad: float, radius: float, out: Floats) -> None:
    """radius^m cos(m angle) and radius^m sin(m angle), for m = 1, 2, 3."""
    first = complex(radius * cos(angle_rad), radius * sin(angle_rad))
    power = first
    for order in range(3):
        out[2 * order], out[2 * order + 1] = power.real, power.imag
        power *= first

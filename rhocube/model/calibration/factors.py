"""The factors whose products are the correction's terms. Each is of order one.

A state factor depends on time and height. A term may also hold one zonal factor, in latitude, and
one wave, in solar time. Nothing depends on longitude or UT as such: measurements taken at one time
of day cannot tell those from solar time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rhocube.model.calibration.drivers import OWN_DRIVERS
from rhocube.model.calibration.smoothed import Smoothed, year_fraction
from rhocube.model.indices.drivers import Drivers
from rhocube.model.numerics.arrays import Floats, Integers, Times, compiled, inlined, microseconds
from rhocube.model.numerics.float64_math import cos, exp, log, sin


class _Condition(NamedTuple):
    """The centre and the spread make a factor of order one. Every calibration file assumes them."""

    unit: str
    centre: float
    spread: float


_KP = _Condition("smoothed Kp", centre=2.0, spread=1.2)
_CONDITIONS = {
    "height": _Condition("km", centre=430.0, spread=100.0),
    # The fluxes go by their logarithms, and F81 by that of its excess over the background.
    "flux": _Condition("F81, sfu", centre=55.0, spread=0.7),
    "flux_1d": _Condition("(F10.7 lagged 1 day - 50) / (F81 - 50)", centre=1.0, spread=0.25),
    "flux_365d": _Condition("(365-day mean - 50) / (F81 - 50)", centre=1.0, spread=0.25),
    "kpp": _KP._replace(unit="the standard's modified Kp"),
    "kp_3h": _KP,
    "kp_12h": _KP,
    "kp_24h": _KP,
    # A smooth step near 1e-13 kg/m3. There helium starts to outweigh oxygen, and it answers to
    # heating otherwise.
    "helium": _Condition("ln of night density in kg/m3", centre=-30.2, spread=0.65),
}
CONDITIONS = {name: each.unit for name, each in _CONDITIONS.items()}
"""Each is clipped to the range that the measurements covered. These are the units of the ranges."""
SEASONS = tuple(
    f"{name}_{part}" for name in ("annual", "semiannual", "terannual") for part in ("cos", "sin")
)
UPPER_AIR = "middle", "high", "thin"
"""Height up to about 550 km, height beyond it, and a second step in density: new in format 2."""
STATES = ("1", *CONDITIONS, *UPPER_AIR, *SEASONS)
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

# The rows of `conditions` and of a correction's ranges, then those of `zonal_factors`.
HEIGHT, FLUX, FLUX_1D, FLUX_365D, KPP, KP_3H, KP_12H, KP_24H, HELIUM = range(len(CONDITIONS))
NORTH, POLAR, POLAR4 = map(ZONALS.index, ("north", "polar", "polar4"))
DriverRow = NamedTuple("DriverRow", [(name, int) for name in DRIVERS])  # type: ignore[misc]
DRIVER: Any = DriverRow(*range(len(DRIVERS)))
"""The rows of `driver_rows` by name, as in `rows[DRIVER.f81]`."""

# Most of a quiet Sun's flux is a steady background, and ultraviolet follows only the excess.
_BACKGROUND_SFU = 50.0
_LEAST_EXCESS_SFU = 5.0
_HELIUM_STEP, _HELIUM_IN_DENSE_AIR = 2.0, -0.4
# The step is flat long before this, and `exp` has limits.
_MOST_SPREADS = 50.0

# Both `high` and `thin` are zero in nearly all the air that instruments have measured.
_BEND_FROM_KM, _BEND_KM, _HIGH_UNIT_KM = 500.0, 100.0, 200.0
# By 2e-15 kg/m3 oxygen no longer counts, and hydrogen begins to.
_THIN_FROM, _THIN_TO = -31.0, -34.0

_MIDDLE_ROW, _HIGH_ROW, _THIN_ROW = map(STATES.index, UPPER_AIR)
_CENTRES = tuple(each.centre for each in _CONDITIONS.values())
_SPREADS = tuple(each.spread for each in _CONDITIONS.values())
_CONDITION_COUNT = len(CONDITIONS)
_STATE_COUNT, _FIRST_SEASON = len(STATES), STATES.index(SEASONS[0])
_ZONAL_COUNT, _WAVE_COUNT = len(ZONALS), len(WAVES)


def driver_arrays(drivers: Drivers) -> tuple[Floats, ...]:
    """`DRIVERS`, as compiled code takes them."""
    return tuple(np.require(drivers[name], np.float64, ["C", "W"]) for name in DRIVERS)


@compiled
def driver_rows(arrays: tuple[Floats, ...], steps: Integers) -> Floats:
    """`driver_arrays`, a row each, at some of their times."""
    rows = np.empty((len(arrays), steps.size))
    for k, values in enumerate(arrays):
        for i in range(steps.size):
            rows[k, i] = values[np.uint64(steps[i])]
    return rows


def conditions(altitude_km: Floats, drivers: Drivers, smoothed: Smoothed) -> Floats:
    """`CONDITIONS`, a row each."""
    return condition_rows(altitude_km, np.array(driver_arrays(drivers)), smoothed.ln_night_density)


@compiled
def condition_rows(altitude_km: Floats, drivers: Floats, ln_night_density: Floats) -> Floats:
    """`conditions`, from `driver_rows`."""
    values = np.empty((_CONDITION_COUNT, altitude_km.size))
    for i in range(altitude_km.size):
        f81 = drivers[DRIVER.f81, i]
        values[HEIGHT, i], values[FLUX, i] = altitude_km[i], f81
        values[FLUX_1D, i] = _excess(drivers[DRIVER.f107_1d, i]) / _excess(f81)
        values[FLUX_365D, i] = _excess(drivers[DRIVER.f365, i]) / _excess(f81)
        values[KPP, i], values[KP_3H, i] = drivers[DRIVER.kpp, i], drivers[DRIVER.kp_3h, i]
        values[KP_12H, i], values[KP_24H, i] = drivers[DRIVER.kp_12h, i], drivers[DRIVER.kp_24h, i]
        values[HELIUM, i] = ln_night_density[i]
    return values


def state_factors(time: Times, values: Floats, ranges: Floats) -> Floats:
    """`STATES`, a row each, from `conditions` and their lowest and highest values."""
    return state_rows(microseconds(time), values, ranges)


@compiled
def state_rows(time_us: Integers, values: Floats, ranges: Floats) -> Floats:
    """`state_factors` for compiled code. It fills a row at a time, in loops that vectorise."""
    size = time_us.size
    factors = np.empty((_STATE_COUNT, size))
    factors[0] = 1
    for k in range(_CONDITION_COUNT):
        row, centre, spread = factors[1 + k], _CENTRES[k], _SPREADS[k]
        low, high = ranges[k, 0], ranges[k, 1]
        for i in range(size):
            row[i] = min(max(values[k, i], low), high)
        if k in (FLUX, FLUX_1D, FLUX_365D):
            for i in range(size):
                row[i] = log((_excess(row[i]) if k == FLUX else row[i]) / centre) / spread
        else:
            for i in range(size):
                row[i] = (row[i] - centre) / spread
        if k == HELIUM:
            for i in range(size):
                spreads = min(max(row[i], -_MOST_SPREADS), _MOST_SPREADS)
                share = (centre + spreads * spread - _THIN_FROM) / (_THIN_TO - _THIN_FROM)
                share = min(max(share, 0.0), 1.0)
                factors[_THIN_ROW, i] = _HELIUM_STEP * share * share * (3 - 2 * share)
                row[i] = _HELIUM_STEP / (1 + exp(spreads)) + _HELIUM_IN_DENSE_AIR
    for i in range(size):
        over_km = max(
            _CENTRES[HEIGHT] + _SPREADS[HEIGHT] * factors[1 + HEIGHT, i] - _BEND_FROM_KM, 0
        )
        bent_km = min(over_km, _BEND_KM)
        beyond_km = over_km - bent_km + bent_km * bent_km / (2 * _BEND_KM)
        factors[_MIDDLE_ROW, i] = factors[1 + HEIGHT, i] - beyond_km / _SPREADS[HEIGHT]
        factors[_HIGH_ROW, i] = beyond_km / _HIGH_UNIT_KM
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
        factors[NORTH, i] = sine
        factors[POLAR, i] = 1.5 * square - 0.5
        factors[POLAR4, i] = ((35 * square - 30) * square + 3) / 8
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
    """radius^m cos(m angle) and radius^m sin(m angle), a row each, for m = 1, 2 and so on."""
    for i in range(radius.size):
        out[0, i] = radius[i] * cos(angle_rad[i])
    for i in range(radius.size):
        out[1, i] = radius[i] * sin(angle_rad[i])
    for row in range(2, len(out), 2):
        for i in range(radius.size):
            power = complex(out[row - 2, i], out[row - 1, i]) * complex(out[0, i], out[1, i])
            out[row, i], out[row + 1, i] = power.real, power.imag

"""The calibrated model at points, compiled as a whole, so that even a single point is quick."""

import math
from typing import Any, NamedTuple

import numpy as np

from rhocube.model.calibration import factors, kernels
from rhocube.model.calibration.drivers import WindowTables, own_point_drivers
from rhocube.model.calibration.factors import DRIVER, WAVES, ZONALS
from rhocube.model.calibration.smoothed import BULGE_LAG_RAD, smoothed_at
from rhocube.model.density.diurnal import finish_points, named_terms
from rhocube.model.density.gost2004 import KPP, formula_1, one_density
from rhocube.model.density.gost_common import BASE_ALTITUDE_KM, days_since_new_year
from rhocube.model.geometry.sun import Sun, SunNodes, sun_at
from rhocube.model.indices.drivers import Given, IndexArrays, point_drivers
from rhocube.model.numerics.arrays import Floats, Integers, compiled, inlined

BULGE_PLACES = tuple(
    (ZONALS.index(zonal), WAVES.index(wave))
    for zonal, wave in (("north", "1"), ("1", "diurnal_cos"), ("1", "diurnal_sin"))
)
_COS_LAG, _SIN_LAG = math.cos(BULGE_LAG_RAD), math.sin(BULGE_LAG_RAD)
# Amplitudes and factors take 500 bytes a point. This many stay in the processor's cache.
_BLOCK_POINTS = 480

_Points = tuple[Integers, Floats, Floats, Floats]
"""`Points`, with times in microseconds."""


class Fitted(NamedTuple):
    """A `Correction` as compiled code takes it, with its range of heights and `smoothed_tables`."""

    smoothing: float
    coefficients: Floats
    places: Integers
    ranges: Floats
    fades_quickly: bool
    bottom_km: float
    top_km: float
    table: Floats
    nodes: Floats


@compiled
def bulge_rows(sin_declination: Floats) -> Floats:
    """cos(phi) of clause 5.4, as amplitudes at `BULGE_PLACES` in `ZONALS` and `WAVES`."""
    parts = np.empty((len(BULGE_PLACES), sin_declination.size))
    for i in range(sin_declination.size):
        sine = sin_declination[i]
        cosine = math.sqrt(1 - sine * sine)
        parts[0, i], parts[1, i], parts[2, i] = sine, cosine * _COS_LAG, cosine * _SIN_LAG
    return parts


@compiled
def mean_and_amplitudes(
    fitted: Fitted, time_us: Integers, altitude_km: Floats, drivers: Floats, sin_declination: Floats
) -> tuple[Floats, Floats]:
    """The mean of ln smoothed, and amplitudes that hold its bulge beside the terms."""
    f107, f81, kpp = drivers[DRIVER.f107], drivers[DRIVER.f81], drivers[DRIVER.kpp]
    smoothed = smoothed_at(fitted.table, fitted.nodes, time_us, altitude_km, f107, f81, kpp)
    conditions = factors.condition_rows(altitude_km, drivers, smoothed.ln_night_density)
    states = factors.state_rows(time_us, conditions, fitted.ranges)
    amplitudes = kernels.sum_terms(fitted.coefficients, fitted.places, states)
    parts = bulge_rows(sin_declination)
    for k, (zonal, wave) in enumerate(BULGE_PLACES):
        for i in range(time_us.size):
            amplitudes[zonal, wave, i] += fitted.smoothing * smoothed.swing[i] * parts[k, i]
    return smoothed.mean, amplitudes


@inlined
def fade_below(altitude_km: float, bottom_km: float) -> float:
    """The share of the correction at the bottom that is left; 1 at and over the bottom."""
    return min(max((altitude_km - BASE_ALTITUDE_KM) / (bottom_km - BASE_ALTITUDE_KM), 0.0), 1.0)


@compiled
def corrected(
    fitted: Fitted,
    table: Floats,
    floor: float,
    drivers: tuple[Floats, ...],
    points: _Points,
    sun: Sun,
) -> tuple[Floats, Floats]:
    """Density, and the lowest `Terms.scale` on which each value rests."""
    time_us, latitude_deg, longitude_deg, altitude_km = points
    density, lowest = np.empty(time_us.size), np.full(time_us.size, np.inf)
    for first in range(0, time_us.size, _BLOCK_POINTS):
        end = min(first + _BLOCK_POINTS, time_us.size)
        k, rows = slice(first, end), factors.driver_rows(drivers, np.arange(first, end))
        here = Sun(sun.sin_declination[k], sun.longitude_rad[k])
        h, day = altitude_km[k], days_since_new_year(time_us[k])
        clipped_km = np.minimum(np.maximum(h, fitted.bottom_km), fitted.top_km)
        shared = table, floor, rows, day, latitude_deg[k], longitude_deg[k], here, lowest[k]
        standard = at_clipped = _standard(h, *shared)
        if (clipped_km != h).any():
            at_clipped = _standard(clipped_km, *shared)
        block = time_us[k], latitude_deg[k], longitude_deg[k], h
        _correct(fitted, rows, block, here, clipped_km, standard, at_clipped, density[k])
    return density, lowest


@compiled
def _standard(
    h: Floats,
    table: Floats,
    floor: float,
    drivers: Floats,
    day_of_year: Floats,
    latitude_deg: Floats,
    longitude_deg: Floats,
    sun: Sun,
    lowest: Floats,
) -> Floats:
    f107, f81, kpp = drivers[DRIVER.f107], drivers[DRIVER.f81], drivers[DRIVER.kpp]
    terms = named_terms(formula_1(table, h, day_of_year, f107, f81, kpp, KPP))
    for i in range(h.size):
        lowest[i] = min(lowest[i], terms.scale[i])
    return finish_points(latitude_deg, longitude_deg, h, sun, terms, floor)


@compiled
def _correct(
    fitted: Fitted,
    drivers: Floats,
    points: _Points,
    sun: Sun,
    h: Floats,
    standard: Floats,
    at_clipped: Floats,
    density: Floats,
) -> None:
    """`h` is the nearest height within the range, and `at_clipped` is the standard there."""
    time_us, latitude_deg, longitude_deg, altitude_km = points
    ln_mean, amplitudes = mean_and_amplitudes(fitted, time_us, h, drivers, sun.sin_declination)
    zonals = factors.zonal_factors(latitude_deg)
    waves = factors.wave_factors(latitude_deg, np.radians(longitude_deg) - sun.longitude_rad)
    factor = kernels.factors_at_points(
        at_clipped, fitted.smoothing, ln_mean, amplitudes, zonals, waves
    )
    fade_above = kernels.fade_above_at_points(standard, at_clipped, fitted.fades_quickly)
    for i in range(density.size):
        fade = fade_below(altitude_km[i], fitted.bottom_km) * fade_above[i]
        density[i] = standard[i] * (1 + (factor[i] - 1) * fade)


@compiled
def at_point(
    time_us: int,
    latitude_deg: float,
    longitude_deg: float,
    altitude_km: float,
    given: Given,
    nodes: SunNodes,
    indices: IndexArrays,
    floor: float,
    table: Floats,
    windows: WindowTables,
    fitted: Fitted,
) -> tuple[float, int]:
    """The kernel of `Calibrated.point_function`."""
    drivers = point_drivers(indices, time_us, given)

    def standard_at(h: float) -> float:
        place = latitude_deg, longitude_deg, h
        return one_density(time_us, place, drivers, nodes, floor, table, KPP)

    clipped_km = min(max(altitude_km, fitted.bottom_km), fitted.top_km)
    standard = standard_at(altitude_km)
    at_clipped = standard if clipped_km == altitude_km else standard_at(clipped_km)
    if math.isnan(at_clipped):
        return math.nan, 0
    own, own_quality = own_point_drivers(windows, time_us - indices.start_us, given)
    rows = np.empty((len(DRIVER), 1))
    rows[DRIVER.f107, 0], rows[DRIVER.f81, 0], rows[DRIVER.kpp, 0], _ = drivers
    for k in range(len(own)):
        rows[len(rows) - len(own) + k, 0] = own[k, 0]

    sine, sun_rad = sun_at(time_us, nodes[0], nodes[1])
    point = _one(time_us), _one(latitude_deg), _one(longitude_deg), _one(altitude_km)
    sun, density = Sun(_one(sine), _one(sun_rad)), np.empty(1)
    _correct(fitted, rows, point, sun, _one(clipped_km), _one(standard), _one(at_clipped), density)
    return density[0], max(drivers.quality, own_quality)


@inlined
def _one(value: float) -> Any:
    return np.full(1, value)

"""The calibrated model at points, compiled as a whole, so that even a single point is quick."""

import math

import numpy as np

from rhocube.model.calibration import factors, kernels
from rhocube.model.calibration.drivers import WindowTables, own_point_drivers
from rhocube.model.calibration.smoothed import BULGE_LAG_RAD, smoothed_rows
from rhocube.model.density.diurnal import finish_point
from rhocube.model.density.gost2004 import formula_1
from rhocube.model.density.gost_common import BASE_ALTITUDE_KM, days_since_new_year
from rhocube.model.geometry.sun import SunNodes, interpolate_sun
from rhocube.model.indices.drivers import Given, IndexArrays, point_drivers
from rhocube.model.numerics.arrays import Floats, Integers, compiled, inlined

Fitted = tuple[float, Floats, Integers, Floats, Floats, Floats]
"""A correction's smoothing, coefficients, places and ranges, then `smoothed_tables`."""

BULGE_PLACES = ((1, 0), (0, 1), (0, 2))
_COS_LAG, _SIN_LAG = math.cos(BULGE_LAG_RAD), math.sin(BULGE_LAG_RAD)
_DRIVER_COUNT = len(factors.DRIVERS)


@compiled
def bulge_rows(sin_declination: Floats) -> Floats:
    """cos(phi) of clause 5.4, as amplitudes at `BULGE_PLACES` in `ZONALS` and `WAVES`."""
    parts = np.empty((len(BULGE_PLACES), sin_declination.size))
    for i, sine in enumerate(sin_declination):
        cosine = math.sqrt(1 - sine * sine)
        parts[0, i], parts[1, i], parts[2, i] = sine, cosine * _COS_LAG, cosine * _SIN_LAG
    return parts


@compiled
def mean_and_amplitudes(
    fitted: Fitted, time_us: Integers, altitude_km: Floats, drivers: Floats, sin_declination: Floats
) -> tuple[Floats, Floats]:
    """The mean of ln smoothed, and amplitudes that hold its bulge beside the terms."""
    smoothing, coefficients, places, ranges, table, nodes = fitted
    smoothed = smoothed_rows(table, nodes, time_us, altitude_km, drivers[0], drivers[1], drivers[2])
    conditions = factors.condition_rows(altitude_km, drivers, smoothed[0])
    states = factors.state_rows(time_us, conditions, ranges)
    amplitudes = kernels.sum_terms(coefficients, places, states)
    parts = bulge_rows(sin_declination)
    for k, (zonal, wave) in enumerate(BULGE_PLACES):
        for i in range(time_us.size):
            amplitudes[zonal, wave, i] += smoothing * smoothed[2, i] * parts[k, i]
    return smoothed[1], amplitudes


@inlined
def fade_below(altitude_km: float, bottom_km: float) -> float:
    """The share of the correction at the bottom that is left; 1 at and over the bottom."""
    return min(max((altitude_km - BASE_ALTITUDE_KM) / (bottom_km - BASE_ALTITUDE_KM), 0.0), 1.0)


@compiled
def corrected(
    fitted: Fitted,
    drivers: Floats,
    time_us: Integers,
    latitude_deg: Floats,
    longitude_deg: Floats,
    altitude_km: Floats,
    held_km: Floats,
    standard: Floats,
    at_held: Floats,
    sin_declination: Floats,
    sun_longitude_rad: Floats,
) -> Floats:
    """Density, from the standard at each height and at that height held within the range."""
    smoothing, bottom_km = fitted[0], fitted[3][0, 0]
    ln_mean, amplitudes = mean_and_amplitudes(fitted, time_us, held_km, drivers, sin_declination)
    zonals = factors.zonal_factors(latitude_deg)
    waves = factors.wave_factors(latitude_deg, np.radians(longitude_deg) - sun_longitude_rad)
    density = kernels.factors_at_points(at_held, smoothing, ln_mean, amplitudes, zonals, waves)
    fade_above = kernels.fade_above_at_points(standard, at_held)
    for i in range(density.size):
        fade = fade_below(altitude_km[i], bottom_km) * fade_above[i]
        density[i] = standard[i] * (1 + (density[i] - 1) * fade)
    return density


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
    kp_column: int,
    windows: WindowTables,
    fitted: Fitted,
) -> tuple[float, int]:
    """The kernel of `Calibrated.point_function`."""
    time, ranges = np.full(1, time_us), fitted[3]
    f107, f81, kpp, quality = point_drivers(indices, time, given)
    own, own_quality = own_point_drivers(windows, time_us - indices[0], given)
    drivers = np.empty((_DRIVER_COUNT, 1))
    drivers[0, 0], drivers[1, 0], drivers[2, 0] = f107[0], f81[0], kpp[0]
    for row in range(own.shape[0]):
        drivers[3 + row, 0] = own[row, 0]

    day = days_since_new_year(time)

    def standard_at(h: Floats) -> Floats:
        terms = formula_1(table, h, day, f107, f81, kpp, kp_column)
        return np.full(1, finish_point(time, latitude_deg, longitude_deg, h, nodes, terms, floor))

    h = np.full(1, altitude_km)
    held = np.full(1, min(max(altitude_km, ranges[0, 0]), ranges[0, 1]))
    standard = standard_at(h)
    at_held = standard if held[0] == altitude_km else standard_at(held)
    if math.isnan(at_held[0]):
        return math.nan, 0
    latitude, longitude = np.full(1, latitude_deg), np.full(1, longitude_deg)
    sine, sun_rad = interpolate_sun(time, nodes[0], nodes[1])
    density = corrected(
        fitted, drivers, time, latitude, longitude, h, held, standard, at_held, sine, sun_rad
    )
    return density[0], max(quality, own_quality)

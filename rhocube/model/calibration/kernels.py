"""The compiled loops of the calibrated model. Sums run in a fixed order, so no BLAS."""

import math

import numpy as np
from numpy.typing import NDArray

from rhocube.model.arrays import Floats, Integers, compiled, inlined
from rhocube.model.calibration.correction import MAX_FACTOR
from rhocube.model.calibration.factors import WAVES, ZONALS, wave_factors
from rhocube.model.power import exp2_float32, fma, log2_float32

Singles = NDArray[np.float32]

_ZONAL_COUNT, _WAVE_COUNT = len(ZONALS), len(WAVES)
# A hair inside the bound, so that float32 rounding cannot cross it.
LN_LIMIT = math.log(MAX_FACTOR) - 1e-5
_LOG2_LIMIT = np.float32(LN_LIMIT / math.log(2))
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-30)


@compiled
def sum_terms(coefficients: Floats, places: Integers, states: Floats) -> Floats:
    """The amplitude of each zonal factor times each wave, for each pair of time and height."""
    amplitudes = np.zeros((_ZONAL_COUNT, _WAVE_COUNT, states.shape[1]))
    for term in range(coefficients.size):
        zonal, wave, a, b, c, d = places[term]
        total = amplitudes[zonal, wave]
        for i in range(total.size):
            total[i] += coefficients[term] * (
                states[a, i] * states[b, i] * states[c, i] * states[d, i]
            )
    return amplitudes


@compiled
def factors_at_points(
    standard: Floats,
    smoothing: float,
    ln_mean: Floats,
    amplitudes: Floats,
    zonals: Floats,
    waves: Floats,
) -> Floats:
    """density / standard at points inside the correction's range of heights."""
    factors = np.empty(standard.size)
    for i in range(factors.size):
        total = smoothing * (ln_mean[i] - math.log(max(standard[i], _TINY)))
        for zonal in range(_ZONAL_COUNT):
            for wave in range(_WAVE_COUNT):
                total += amplitudes[zonal, wave, i] * zonals[zonal, i] * waves[wave, i]
        factors[i] = math.exp(min(max(total, -LN_LIMIT), LN_LIMIT))
    return factors


@compiled
def correct_maps(
    standard: Singles,
    levels: Integers,
    smoothing: float,
    ln_mean: Floats,
    amplitudes: Floats,
    zonals: Floats,
    latitude_deg: Floats,
    longitude_deg: Floats,
    sun_longitude_rad: Floats,
    out: Singles,
) -> None:
    """Write density for some `levels` of a cube to `out`, which may be `standard` itself.

    This is `factors_at_points` in float32. `ln_mean` and `amplitudes` run over time, then level.
    """
    steps, _, rows, columns = standard.shape
    # A wave is one part in latitude, its value at noon, times one in hour angle.
    at_noon = wave_factors(latitude_deg, np.zeros(rows))
    log2_factor, row = np.empty((rows, columns), np.float32), np.empty(_WAVE_COUNT, np.float32)
    for step in range(steps):
        hour_angle_rad = np.radians(longitude_deg) - sun_longitude_rad[step]
        waves = wave_factors(np.zeros(columns), hour_angle_rad).astype(np.float32)
        for i, level in enumerate(levels):
            k = step * levels.size + i
            for j in range(rows):
                for wave in range(_WAVE_COUNT):
                    total = 0.0
                    for zonal in range(_ZONAL_COUNT):
                        total += amplitudes[zonal, wave, k] * zonals[zonal, j]
                    cosine = wave - 1 if wave and wave % 2 == 0 else wave
                    row[wave] = total * at_noon[cosine, j] * (1 / math.log(2))
                _sum_waves(row, waves, log2_factor, j)
            _finish_map(
                standard[step, level].ravel(),
                np.float32(smoothing),
                np.float32(math.exp(-ln_mean[k])),
                log2_factor.ravel(),
                out[step, level].ravel(),
            )


@inlined
def _sum_waves(row: Singles, waves: Singles, out: Singles, j: int) -> None:
    a0, a1, a2, a3, a4, a5, a6 = row[0], row[1], row[2], row[3], row[4], row[5], row[6]
    for i in range(waves.shape[1]):
        total = fma(a2, waves[2, i], fma(a1, waves[1, i], a0))
        total = fma(a4, waves[4, i], fma(a3, waves[3, i], total))
        out[j, i] = fma(a6, waves[6, i], fma(a5, waves[5, i], total))


@compiled
def _finish_map(
    standard: Singles, smoothing: np.float32, per_mean: np.float32, scratch: Singles, out: Singles
) -> None:
    # Only `scratch` meets both `standard` and `out`: loops over arrays that overlap do not vectorise.
    for i in range(scratch.size):
        relative = standard[i] * per_mean
        total = fma(-smoothing, log2_float32(relative if relative > _TINY else _TINY), scratch[i])
        total = total if total < _LOG2_LIMIT else _LOG2_LIMIT
        scratch[i] = total if total > -_LOG2_LIMIT else -_LOG2_LIMIT
    for i in range(scratch.size):
        scratch[i] = standard[i] * exp2_float32(scratch[i])
    for i in range(scratch.size):
        out[i] = scratch[i]


@compiled
def fade_above(standard: Singles, levels: Integers, at_top: Singles, corrected: Singles) -> None:
    """Correct some levels of a cube in place, from the standard and the density at the top.

    The excess over the standard shrinks as (standard / standard at the top)^(1/4).
    """
    steps, _, rows, columns = standard.shape
    slope = np.empty(rows * columns, np.float32)
    for step in range(steps):
        top, density = at_top[step, 0].ravel(), corrected[step, 0].ravel()
        for i in range(slope.size):
            slope[i] = (density[i] / top[i] - _ONE) / _fourth_root(top[i])
        for level in levels:
            cells = standard[step, level].ravel()
            for i in range(slope.size):
                cells[i] *= fma(slope[i], _fourth_root(cells[i]), _ONE)


@inlined
def _fourth_root(x: np.float32) -> np.float32:
    return np.sqrt(np.sqrt(x if x > _TINY else _TINY))

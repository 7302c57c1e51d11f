"""The compiled loops of the calibrated model. Sums run in a fixed order, so no BLAS."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhocube.model.calibration.correction import FIRST_STATE, MAX_FACTOR, WAVE, ZONAL
from rhocube.model.calibration.factors import NORTH, POLAR, POLAR4, WAVES, ZONALS, wave_factors
from rhocube.model.numerics.arrays import Floats, Integers, compiled, inlined
from rhocube.model.numerics.float32_power import exp2_float32, fma, log2_float32
from rhocube.model.numerics.float64_math import exp, log

Singles = NDArray[np.float32]

_ZONAL_COUNT, _WAVE_COUNT = len(ZONALS), len(WAVES)
# A hair inside the bound, so that float32 rounding cannot cross it.
LN_LIMIT = math.log(MAX_FACTOR) - 1e-5
_LOG2_E = 1 / math.log(2)
_LOG2_LIMIT = np.float32(LN_LIMIT * _LOG2_E)
_LANES = 32
_ONE, _TINY = np.float32(1), np.float32(1e-30)
# Its 32nd power is as good as zero, and still clear of the slow subnormal numbers.
_LEAST_DROP = np.float32(0.125)


@compiled
def sum_terms(coefficients: Floats, places: Integers, states: Floats) -> Floats:
    """The amplitude of each zonal factor times each wave, for each pair of time and height."""
    size = states.shape[1]
    amplitudes = np.zeros((_ZONAL_COUNT, _WAVE_COUNT, size))
    for term in range(coefficients.size):
        # One by one: a view of the row would cost more than a single point's sum.
        coefficient, zonal, wave = coefficients[term], places[term, ZONAL], places[term, WAVE]
        a, b = places[term, FIRST_STATE], places[term, FIRST_STATE + 1]
        c, d = places[term, FIRST_STATE + 2], places[term, FIRST_STATE + 3]
        # Most terms have one state or two, and multiplying by the others' 1 changes no bit.
        if c or d:
            for i in range(size):
                product = states[a, i] * states[b, i] * states[c, i] * states[d, i]
                amplitudes[zonal, wave, i] += coefficient * product
        elif b:
            for i in range(size):
                amplitudes[zonal, wave, i] += coefficient * (states[a, i] * states[b, i])
        else:
            for i in range(size):
                amplitudes[zonal, wave, i] += coefficient * states[a, i]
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
        factors[i] = smoothing * (ln_mean[i] - log(max(standard[i], 1e-30)))
    for zonal in range(_ZONAL_COUNT):
        for i in range(factors.size):
            total = factors[i]
            for wave in range(_WAVE_COUNT):
                total += amplitudes[zonal, wave, i] * zonals[zonal, i] * waves[wave, i]
            factors[i] = total
    for i in range(factors.size):
        factors[i] = exp(min(max(factors[i], -LN_LIMIT), LN_LIMIT))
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
) -> None:
    """Correct some `levels` of a cube in place.

    This is `factors_at_points` in float32. `ln_mean` and `amplitudes` run over time, then level.
    """
    steps, _, rows, columns = standard.shape
    north, polar, polar4 = zonals[NORTH], zonals[POLAR], zonals[POLAR4]
    # A wave is one part in latitude, its value at noon, times one in hour angle.
    at_noon = wave_factors(latitude_deg, np.zeros(rows))
    # Rows are padded to whole vectors. What one spills, the next overwrites.
    padded_rad = np.zeros(columns + (-columns % _LANES if columns > _LANES else 0))
    padded_rad[:columns] = np.radians(longitude_deg)
    log2_factor = np.empty(rows * columns + _LANES, np.float32)
    by_row = np.empty((_WAVE_COUNT, rows), np.float32)
    for step in range(steps):
        hour_angle_rad = padded_rad - sun_longitude_rad[step]
        waves = wave_factors(np.zeros(padded_rad.size), hour_angle_rad).astype(np.float32)
        for i, level in enumerate(levels):
            k = step * levels.size + i
            for wave in range(_WAVE_COUNT):
                a, b, c, d = amplitudes[:, wave, k]
                cosine = wave - 1 if wave and wave % 2 == 0 else wave
                for j in range(rows):
                    total = a + b * north[j] + c * polar[j] + d * polar4[j]
                    by_row[wave, j] = total * at_noon[cosine, j] * _LOG2_E
            _sum_waves(by_row, waves, columns, log2_factor)
            _finish_map(
                standard[step, level].ravel(),
                np.float32(smoothing),
                np.float32(exp(-ln_mean[k])),
                log2_factor,
            )


@compiled
def _sum_waves(by_row: Singles, waves: Singles, columns: int, out: Singles) -> None:
    """Written out for the seven `WAVES`, so that their amplitudes stay in registers."""
    for j in range(by_row.shape[1]):
        a0, a1, a2, a3 = by_row[0, j], by_row[1, j], by_row[2, j], by_row[3, j]
        a4, a5, a6 = by_row[4, j], by_row[5, j], by_row[6, j]
        start = np.uint64(j * columns)  # a signed index could wrap round, and would not vectorise
        for i in range(waves.shape[1]):
            total = fma(a2, waves[2, i], fma(a1, waves[1, i], a0))
            total = fma(a4, waves[4, i], fma(a3, waves[3, i], total))
            out[start + np.uint64(i)] = fma(a6, waves[6, i], fma(a5, waves[5, i], total))


@compiled
def _finish_map(
    cells: Singles, smoothing: np.float32, per_mean: np.float32, log2_factor: Singles
) -> None:
    for i in range(cells.size):
        relative = cells[i] * per_mean
        log2_relative = log2_float32(relative if relative > _TINY else _TINY)
        total = fma(-smoothing, log2_relative, log2_factor[i])
        total = total if total < _LOG2_LIMIT else _LOG2_LIMIT
        log2_factor[i] = total if total > -_LOG2_LIMIT else -_LOG2_LIMIT
    for i in range(cells.size):
        cells[i] *= exp2_float32(log2_factor[i])


@compiled
def correct_below(
    standard: Singles, levels: Integers, fades: Singles, at_bottom: Singles, corrected: Singles
) -> None:
    """Correct some levels of a cube in place, from the standard and the density at the bottom."""
    excess = np.empty(standard.shape[2] * standard.shape[3], np.float32)
    for step in range(standard.shape[0]):
        bottom, corrected_bottom = at_bottom[step, 0].ravel(), corrected[step, 0].ravel()
        for i in range(excess.size):
            excess[i] = corrected_bottom[i] / bottom[i] - _ONE
        for k, level in enumerate(levels):
            cells, fade = standard[step, level].ravel(), fades[k]
            for i in range(cells.size):
                cells[i] *= _ONE + excess[i] * fade


@inlined
def _fade_above(ratio: Any, is_quick: bool) -> Any:
    """1 - (1 - ratio)^32, or ^2, for the ratio of the standard to its value at the range's top."""
    power = _ONE - ratio
    square = power * power if power > 0 else _ONE - _ONE
    power = power if power > _LEAST_DROP else _LEAST_DROP
    for _ in range(5):
        power *= power
    return _ONE - (square if is_quick else power)


@compiled
def fade_above_at_points(standard: Floats, at_top: Floats, is_quick: bool) -> Floats:
    """The share of the correction at the top that is left; 1 at and under the top."""
    fade = np.empty(standard.size)
    for i in range(fade.size):
        fade[i] = _fade_above(standard[i] / at_top[i], is_quick)
    return fade


@compiled
def correct_above(
    standard: Singles, levels: Integers, at_top: Singles, corrected: Singles, is_quick: bool
) -> None:
    """Correct some levels of a cube in place, from the standard and the density at the top."""
    size = standard.shape[2] * standard.shape[3]
    per_top, excess = np.empty(size, np.float32), np.empty(size, np.float32)
    for step in range(standard.shape[0]):
        top, corrected_top = at_top[step, 0].ravel(), corrected[step, 0].ravel()
        for i in range(excess.size):
            per_top[i] = _ONE / top[i]
            excess[i] = fma(corrected_top[i], per_top[i], -_ONE)
        for level in levels:
            cells = standard[step, level].ravel()
            for i in range(cells.size):
                cells[i] *= fma(excess[i], _fade_above(cells[i] * per_top[i], is_quick), _ONE)

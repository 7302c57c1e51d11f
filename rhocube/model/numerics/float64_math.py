"""Sine, cosine and powers in float64, good to 1e-14, for loops that must vectorise.

Only exactly rounded operations are used, so every machine gives the same bits.
"""

import math
from typing import Any

import numpy as np

from rhocube.model.numerics.arrays import inlined
from rhocube.model.numerics.float32_power import fma

_MANTISSA_BITS = 52
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Adding 1.5 * 2^52 leaves the nearest whole number in the low bits of the sum.
_ROUNDER = 1.5 * 2**52
_LN_2 = 0.6931471805599453

# Taylor coefficients, highest power first.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(10)))
_ARTANH = tuple(1 / (2 * k + 1) for k in reversed(range(9)))
_EXP = tuple(1 / math.factorial(k) for k in reversed(range(13)))


@inlined
def _series(x: float, coefficients: Any) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = fma(total, x, coefficient)
    return total


@inlined
def sin(radians: float) -> float:
    """For angles of a few turns."""
    shifted = np.float64(radians * (1 / math.pi) + _ROUNDER)
    x = fma(shifted - _ROUNDER, -math.pi, radians)
    sine = x * _series(x * x, _SINE)
    return -sine if shifted.view(np.int64) & 1 else sine


@inlined
def cos(radians: float) -> float:
    return sin(radians + math.pi / 2)


@inlined
def log(x: float) -> float:
    """For a positive, normal x."""
    bits = np.float64(x).view(np.int64)
    whole = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (whole << _MANTISSA_BITS)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    return fma(np.float64(np.int32(whole)), _LN_2, 2 * s * _series(s * s, _ARTANH))


@inlined
def exp(x: float) -> float:
    """For x between -700 and 700."""
    shifted = np.float64(x * (1 / _LN_2) + _ROUNDER)
    series = np.float64(_series(fma(shifted - _ROUNDER, -_LN_2, x), _EXP))
    whole = shifted.view(np.int64) << _MANTISSA_BITS
    return np.int64(series.view(np.int64) + whole).view(np.float64)

"""x ** y in float32, from operations that IEEE 754 rounds exactly.

The C library's `powf` cannot be vectorised, and its vector cousins give other last bits on other
processors. These series run on every SIMD lane and round alike everywhere.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from rhocube.model.numerics.arrays import inlined

_MANTISSA_BITS = 23
_SQRT_HALF_BITS = 0x3F3504F3
_SMALLEST = np.float32(1e-30)
_LOWEST_EXPONENT = np.float32(-100)
_ONE = np.float32(1)
# Adding 1.5 * 2^23 leaves the nearest whole number in the low bits of the sum.
_ROUNDER = np.float32(1.5 * 2**23)

# log2(m) = 2 artanh(s) / ln 2, with s = (m - 1) / (m + 1).
_L1, _L3, _L5, _L7 = (np.float32(2 / np.log(2) / k) for k in (1, 3, 5, 7))
# 2^f = sum of (f ln 2)^k / k!
_E1, _E2, _E3, _E4, _E5, _E6 = np.cumprod(np.log(2) / np.arange(1, 7)).astype(np.float32)


def _fused_multiply_add(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    return a(a, a, a), lambda _context, builder, _signature, values: builder.fma(*values)


fma: Any = intrinsic(_fused_multiply_add)
"""a * b + c with one rounding. Spelled out, since fast-math would fuse as each machine likes."""


@inlined
def log2_float32(x: Any) -> Any:
    """For a positive x."""
    bits = np.float32(x).view(np.int32)
    whole = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = np.int32(bits - (whole << _MANTISSA_BITS)).view(np.float32)
    s = (mantissa - _ONE) / (mantissa + _ONE)
    s2 = s * s
    return fma(s, fma(s2, fma(s2, fma(s2, _L7, _L5), _L3), _L1), np.float32(whole))


@inlined
def exp2_float32(y: Any) -> Any:
    """For y between -125 and 127."""
    shifted = np.float32(y + _ROUNDER)
    f = y - (shifted - _ROUNDER)
    series = fma(f, fma(f, fma(f, fma(f, fma(f, fma(f, _E6, _E5), _E4), _E3), _E2), _E1), _ONE)
    whole = shifted.view(np.int32) << _MANTISSA_BITS
    return np.int32(np.float32(series).view(np.int32) + whole).view(np.float32)


@inlined
def log2_of_fraction(x: Any) -> Any:
    """For x up to 1. Rounding can leave x just below zero, which counts as zero."""
    return log2_float32(x if x > _SMALLEST else _SMALLEST)


@inlined
def exp2_of_negative(y: Any) -> Any:
    """For y up to 0, with an absolute error under 1e-6."""
    return exp2_float32(y if y > _LOWEST_EXPONENT else _LOWEST_EXPONENT)

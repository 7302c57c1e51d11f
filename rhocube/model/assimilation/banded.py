"""Symmetric band matrices, without BLAS, so that no result depends on threads.

`band[i, k]` is the element in row `i` and column `i + k`.
"""

import numpy as np

from rhocube.model.numerics.arrays import Floats, compiled


@compiled
def factorise(band: Floats) -> None:
    """Overwrite with U' D U: the first column holds D, and the others the unit triangle U."""
    size, width = band.shape
    for i in range(size):
        reach = min(width, size - i)
        while reach > 1 and band[i, reach - 1] == 0:
            reach -= 1
        for k in range(1, reach):
            ratio = band[i, k] / band[i, 0]
            below, rest = band[i + k], band[i, k:reach]
            for j in range(rest.size):
                below[j] -= ratio * rest[j]
            band[i, k] = ratio


@compiled
def solve(factors: Floats, values: Floats) -> None:
    """Overwrite the right-hand side with the solution."""
    size, width = factors.shape
    for i in range(size):
        row, later, value = factors[i, 1:], values[i + 1 : i + width], values[i]
        for k in range(later.size):
            later[k] -= row[k] * value
    for i in range(size - 1, -1, -1):
        row, later, value = factors[i, 1:], values[i + 1 : i + width], values[i] / factors[i, 0]
        for k in range(later.size):
            value -= row[k] * later[k]
        values[i] = value


@compiled
def inverse_band(factors: Floats) -> Floats:
    """The inverse within the band, by Takahashi's recursion. The last rows need no earlier one."""
    size, width = factors.shape
    inverse = np.zeros((size, width))
    for i in range(size - 1, -1, -1):
        reach = min(width, size - i)
        for j in range(reach - 1, -1, -1):
            value = 1 / factors[i, 0] if j == 0 else 0.0
            for k in range(1, reach):
                value -= factors[i, k] * inverse[i + min(j, k), abs(j - k)]
            inverse[i, j] = value
    return inverse

"""The ballistic coefficient as the ratio of an observed fall to a modelled one."""

import numpy as np
from numpy.typing import NDArray

from rhocube.model.decay.manoeuvres import runs
from rhocube.model.numerics.arrays import Floats

# A dense meteoroid, and several times a solar sail.
BALLISTIC_RANGE = 1e-6, 100.0, "m2/kg"

_TAPER = 0.1
_LONGEST_MEMORY_DAYS = 60.0
_BINS = 200


def fit_coefficient(
    days: Floats, fall_km: Floats, modelled_km: Floats, free: NDArray[np.bool_]
) -> tuple[float, float]:
    """B and its standard error, from the `free` steps between the sets at `days`.

    The error is Newey and West's (1987): a model's error lasts for days or weeks, so residuals
    that lie close in time are not counted as independent.
    """
    weights = _weights(modelled_km, free)
    total_km = weights @ modelled_km
    coefficient = weights @ fall_km / total_km
    residual = weights * (fall_km - coefficient * modelled_km)

    free_days = np.append(0, np.cumsum(np.diff(days) * free))
    memory = min(0.5, _LONGEST_MEMORY_DAYS / free_days[-1])
    edges = np.linspace(0, free_days[-1], _BINS + 1)
    binned = np.diff(np.interp(edges, free_days, np.append(0, np.cumsum(residual))))
    width = max(round(memory * _BINS), 1)
    variance = np.sum(np.convolve(binned, np.ones(width)) ** 2) / width
    # The fit has taken up this share of the variance (Kiefer and Vogelsang 2005).
    variance /= 1 - memory + memory**2 / 3
    return float(coefficient), float(np.sqrt(variance) / total_km)


def _weights(modelled_km: Floats, free: NDArray[np.bool_]) -> Floats:
    """They fade at the ends of a free flight, so that no single set's noise decides its fall."""
    weights = np.zeros(free.size)
    for first, last in runs(free):
        steps = modelled_km[first:last]
        share = (np.cumsum(steps) - steps / 2) / max(steps.sum(), np.finfo(float).tiny)
        weights[first:last] = np.minimum(np.minimum(share, 1 - share) / _TAPER, 1)
    return weights

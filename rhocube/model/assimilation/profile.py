"""How the correction and its uncertainty vary with height. Each takes numbers or arrays."""

from typing import Any

import numpy as np

from rhocube.model.numerics.arrays import compiled

REFERENCE_KM = 400.0
PRIOR_UNCERTAINTY = 0.15
"""One standard deviation of ln density over an orbit at the reference height, unobserved."""

_BASE_KM = 120.0
_BEND_KM = 400.0
_AT_REFERENCE = (REFERENCE_KM - _BASE_KM) / np.sqrt((REFERENCE_KM - _BASE_KM) ** 2 + _BEND_KM**2)
# Within these, the factor changes with height more slowly than density falls.
_MOST_LEVEL, _MOST_SLOPE = 1.0, 0.4
# The model's own error does not vanish low down, although the correction does.
_LEAST_SHARE_OF_ERROR = 0.5


@compiled
def response(altitude_km: Any) -> Any:
    """Zero up to 120 km and one at the reference height. Like heating's effect, it levels off."""
    above_km = np.maximum(altitude_km - _BASE_KM, 0.0)
    return above_km / np.sqrt(above_km**2 + _BEND_KM**2) / _AT_REFERENCE


@compiled
def ln_factor(level: Any, slope: Any, altitude_km: Any) -> Any:
    """ln(density / the calibrated model's). The slope has no effect at the reference height."""
    share = response(altitude_km)
    clipped_level = np.minimum(np.maximum(level, -_MOST_LEVEL), _MOST_LEVEL)
    clipped_slope = np.minimum(np.maximum(slope, -_MOST_SLOPE), _MOST_SLOPE)
    return share * (clipped_level + clipped_slope * (share - 1))


@compiled
def one_sigma(uncertainty: Any, altitude_km: Any) -> Any:
    """One standard deviation of ln density, as a mean over an orbit at that height."""
    return uncertainty * np.maximum(response(altitude_km), _LEAST_SHARE_OF_ERROR)

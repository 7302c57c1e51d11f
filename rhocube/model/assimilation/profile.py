"""How the correction and its uncertainty vary with height. Each takes numbers or arrays."""

from typing import Any

import numpy as np

from rhocube.model.indices.drivers import Drivers
from rhocube.model.numerics.arrays import compiled

REFERENCE_KM, HIGH_KM = 400.0, 750.0
PRIOR_UNCERTAINTY, PRIOR_HIGH_UNCERTAINTY = 0.15, 0.18
"""One standard deviation of ln density over an orbit at those two heights, unobserved."""
UNOBSERVED = 0.0, 0.0, 0.0, PRIOR_UNCERTAINTY, PRIOR_HIGH_UNCERTAINTY, 0.0
"""The level, slope, high part, two uncertainties and count of objects, with no correction."""

_BASE_KM = 120.0
_BEND_KM = 400.0
_AT_REFERENCE = (REFERENCE_KM - _BASE_KM) / np.sqrt((REFERENCE_KM - _BASE_KM) ** 2 + _BEND_KM**2)
_HIGH_FROM_KM, _HIGH_WHOLE_KM = 480.0, 800.0
# Within these, the factor changes with height more slowly than density falls.
_MOST_LEVEL, _MOST_SLOPE, _MOST_HIGH = 1.0, 0.4, 0.6
# The model's own error does not vanish low down, although the correction does.
_LEAST_SHARE_OF_ERROR = 0.5
_CALM_KP = 2.0
STORM_ERROR = 0.03
"""What each unit of Kp adds from orbit to orbit. A day's fall cannot show it."""


@compiled
def response(altitude_km: Any) -> Any:
    """Zero up to 120 km and one at the reference height. Like heating's effect, it levels off."""
    above_km = np.maximum(altitude_km - _BASE_KM, 0.0)
    return above_km / np.sqrt(above_km**2 + _BEND_KM**2) / _AT_REFERENCE


@compiled
def high_response(altitude_km: Any) -> Any:
    """A smooth step over the heights at which helium takes over from oxygen."""
    way = _within((altitude_km - _HIGH_FROM_KM) / (_HIGH_WHOLE_KM - _HIGH_FROM_KM), 0.0, 1.0)
    return way**2 * (3 - 2 * way)


@compiled
def ln_factor(level: Any, slope: Any, high: Any, altitude_km: Any) -> Any:
    """ln(density / the calibrated model's). Only the level acts at the reference height."""
    share = response(altitude_km)
    tilt = _within(slope, -_MOST_SLOPE, _MOST_SLOPE) * (share - 1)
    above = _within(high, -_MOST_HIGH, _MOST_HIGH) * high_response(altitude_km)
    return share * (_within(level, -_MOST_LEVEL, _MOST_LEVEL) + tilt) + above


def one_sigma(uncertainty: Any, high_uncertainty: Any, drivers: Drivers, altitude_km: Any) -> Any:
    """One standard deviation of ln density, as a mean over an orbit at that height."""
    share = np.clip(response(altitude_km), _LEAST_SHARE_OF_ERROR, 1)
    way = np.clip((altitude_km - REFERENCE_KM) / (HIGH_KM - REFERENCE_KM), 0, 1)
    calm = share * uncertainty + way * (high_uncertainty - uncertainty)
    return np.hypot(calm, share * STORM_ERROR * np.maximum(drivers["kp_3h"] - _CALM_KP, 0))


@compiled
def _within(value: Any, least: float, most: float) -> Any:
    return np.minimum(np.maximum(value, least), most)

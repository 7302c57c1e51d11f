"""Clauses B.2 and B.3: free-molecular flow onto a wall that reflects it fully diffusely."""

import math

import numpy as np

from rhocube.model.numerics.arrays import Floats, compiled, inlined

_SQRT_PI = math.sqrt(math.pi)


@inlined
def stresses(cosine: float, s: float, temperature_ratio: float) -> tuple[float, float]:
    """Clause B.2: Pn and Pt over rho v^2 / 2.

    `cosine` is that of Theta, from the flow to the inward normal; `s` is the speed ratio
    M sqrt(gamma / 2), and `temperature_ratio` is Tw / T.
    """
    z = s * cosine
    one_plus_erf = math.erfc(-z)
    chi = math.exp(-z * z) + _SQRT_PI * z * one_plus_erf
    incoming = chi / (_SQRT_PI * s)
    thermal = (one_plus_erf + math.sqrt(temperature_ratio) * chi) / (2 * s * s)
    return cosine * incoming + thermal, _sine(cosine) * incoming


@inlined
def _sine(cosine: float) -> float:
    return math.sqrt(max(1 - cosine * cosine, 0.0))


@compiled
def drag_area(
    cosine: Floats, area_m2: Floats, speed_ratio: Floats, temperature_ratio: Floats
) -> Floats:
    """Clause B.3: Cx Fm, summed over surface elements, for each pair of ratios."""
    total = np.zeros(speed_ratio.size)
    for k in range(total.size):
        for i in range(cosine.size):
            normal, tangential = stresses(cosine[i], speed_ratio[k], temperature_ratio[k])
            total[k] += (normal * cosine[i] + tangential * _sine(cosine[i])) * area_m2[i]
    return total

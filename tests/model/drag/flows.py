"""Flows by their ratios, and Sentman's form of the drag on a wall, to check against."""

import numpy as np
from scipy.special import erf


def flow(speed_ratio=8.0, tw_over_t=0.3):
    """Keywords of `coefficient`: atomic oxygen at 1000 K."""
    return {
        "speed_km_s": np.multiply(speed_ratio, np.sqrt(2 * 8314.32 / 16 * 1000) / 1000),
        "gas_temperature_k": 1000,
        "molar_mass_g_mol": 16,
        "wall_temperature_k": np.multiply(tw_over_t, 1000),
    }


def wall(cosine, s=8.0, tw_over_t=0.3):
    """Cx of one side of a flat wall, on its own area."""
    p, z = np.exp(-((cosine * s) ** 2)) / s, 1 + erf(cosine * s)
    reemitted = cosine * np.sqrt(tw_over_t) / (2 * s) * (cosine * np.sqrt(np.pi) * z + p)
    return p / np.sqrt(np.pi) + cosine * (1 + 0.5 / s**2) * z + reemitted

"""A model's one-sigma from its measured errors, by height and solar activity.

`benchmarks/accuracy.py --write` makes the table.
"""

from functools import cache

import numpy as np

from rhocube.model.coefficients import read_rows
from rhocube.model.numerics.arrays import Floats

TABLE = "measured_errors.csv"
LOWEST_ALTITUDE_KM = 120.0


def measured_uncertainty(model: str, altitude_km: Floats, f81: Floats) -> Floats:
    """RMS of ln(model / true) for orbit means: linear between the nodes, and level beyond them.

    The arguments broadcast. It is NaN under 120 km, and for a model that was never measured.
    """
    heights_km, fluxes, sigma = _nodes(model)
    altitude_km, f81 = np.broadcast_arrays(altitude_km, f81)
    found = np.zeros(altitude_km.shape)
    for share, by_flux in zip(np.eye(heights_km.size), sigma, strict=True):
        found += np.interp(altitude_km, heights_km, share) * np.interp(f81, fluxes, by_flux)
    return np.where((altitude_km >= LOWEST_ALTITUDE_KM) & (sigma.size > 0), found, np.nan)


@cache
def _nodes(model: str) -> tuple[Floats, Floats, Floats]:
    rows = [row for row in read_rows(TABLE) if row["model"] == model]
    height, flux, sigma = (
        np.array([float(row[name]) for row in rows]) for name in ("altitude_km", "f81", "sigma")
    )
    heights_km, fluxes = np.unique(height), np.unique(flux)
    return heights_km, fluxes, sigma.reshape(heights_km.size, fluxes.size)

"""Every step in density with height, in each column that the GOST models can form."""

import numpy as np

import rhocube

DRIVERS = {"f107": 150, "f81": 150, "kp": 3}
SMALLEST_PERCENT = 0.1
# Every layer of every source begins at a whole number of 100 m, or at a whole geopotential km.
HEIGHTS_KM = np.union1d(
    np.arange(1, 15000) / 10, rhocube.to_geometric_altitude(np.arange(1, 110)).values
)

for model in ("gost2004", "gost1984"):
    for lower in ("gost", "annex1", "annex2", "gost4401"):
        under, over = (
            rhocube.density(
                "2024-07-01", 45, 0, HEIGHTS_KM + km, model=model, lower_atmosphere=lower, **DRIVERS
            )
            for km in (-1e-7, 1e-7)
        )
        percent = 100 * (over / under - 1)
        steps = np.flatnonzero(np.abs(percent) >= SMALLEST_PERCENT)
        listed = ", ".join(f"{percent[i]:+.1f}% at {HEIGHTS_KM[i]:.4g}" for i in steps)
        print(f"{model} over {lower}: {listed}")

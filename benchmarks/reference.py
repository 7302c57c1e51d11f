"""The real observations from which the shipped calibration and record are made."""

import os
import sys
from pathlib import Path

import numpy as np

from rhocube.model.decay.falls import relative_drag_coefficient

if "RHOCUBE_REFERENCE_DATA" not in os.environ:
    print("skipped: set RHOCUBE_REFERENCE_DATA to the folder of real files")
    sys.exit()

FOLDER = Path(os.environ["RHOCUBE_REFERENCE_DATA"])
ORBITS = [
    *sorted(FOLDER.glob("record/*.tle.gz")),
    FOLDER / "record/daily_elements_1985-2020.parquet",
    FOLDER / "orbits/decay_2002",
    FOLDER / "orbits/decay_2021-2024",
]
DELFT = FOLDER / "measured/tudelft_daily.csv.gz"
STORMS = FOLDER / "measured/storm_orbit_means.csv.gz"
SWARM = [FOLDER / "measured" / n for n in ("swarm_a_2024-05.csv.gz", "SB_DNS_POD_2024_05_v02.zip")]
# Before this the objects do not agree with each other.
FIRST_TIME = np.datetime64("1987-01-01")

# Cd A / m in m2/kg, as published for a Cd near 2.2. Their drag acts at about 425 km.
_LOW_SPHERES = {
    "7337": 0.01120, "8744": 0.01117, "12138": 0.01115, "12388": 0.01121,
    "14483": 0.01130, "20774": 0.01168, "23278": 0.01168,
}  # fmt: skip
# Starlette and Stella, both 0.24 m across: mass in kg, and the height of their drag in km.
_HIGH_SPHERES = {"7646": (47.3, 890), "22824": (48.0, 810)}
USUAL_CD = 2.2
SPHERES = {
    **{number: value / 2 for number, value in _LOW_SPHERES.items()},
    **{
        number: USUAL_CD * np.pi * 0.12**2 / (2 * mass_kg) * relative_drag_coefficient(height_km)
        for number, (mass_kg, height_km) in _HIGH_SPHERES.items()
    },
}
"""B by catalogue number, for a Cd of 2.2 at 400 km that rises with height."""


def is_left_out(names):
    """Every third object tests a fit that has not seen it."""
    return np.array([int(name) % 3 == 0 and name not in SPHERES for name in names])

"""Lifetimes against a numerical integration by SciPy, and the cost of a 25-year ensemble."""

import timing  # isort: skip

import math
import resource
import sys
import time
from functools import partial
from pathlib import Path

import pandas as pd

import rhocube

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.integrated_orbits import integrated_days, perigee_state

START = pd.Timestamp("2014-02-10")
# Osculating perigee and apogee in km, inclination in degrees, and B in m2/kg.
CASES = {
    "circular, polar": (350, 350, 97, 0.01),
    "circular, low inclination": (350, 350, 10, 0.01),
    "circular, a few days": (250, 250, 52, 0.02),
    "very eccentric": (150, 4500, 28, 0.1),
    "eccentric, polar": (200, 1200, 90, 0.025),
    "eccentric, low inclination": (180, 2500, 20, 0.04),
}


def against_scipy():
    air = rhocube.Atmosphere()
    for name, (*heights, ballistic) in CASES.items():
        state = perigee_state(*heights)
        began = time.process_time()
        true_days = integrated_days(air, START, state, ballistic)
        scipy_s = time.process_time() - began
        orbit = rhocube.Orbit.from_state(START, state[:3], state[3:], "TEME")
        predict = partial(rhocube.predict_decay, orbit, ballistic, members=0)
        error = (predict().reentry - START) / pd.Timedelta(days=true_days) - 1
        (own_s,) = timing.best_seconds(predict, repeats=20, clock=time.process_time)
        timing.report(f"{name}: error, %", abs(100 * error), f"{true_days:.1f} days", at_most=2)
        detail = f"{1000 * own_s:.1f} ms against {scipy_s:.1f} s"
        timing.report(f"{name}: times faster", scipy_s / own_s, detail, at_least=1000)


def ensemble():
    orbit = rhocube.Orbit(700, 700, 98, "2027-01-01")
    for model in ("gost2004", "gost2004-calibrated", "msis21"):
        rhocube.predict_decay(orbit, 0.01, model, members=2, max_years=1)
        began = time.process_time()
        rhocube.predict_decay(orbit, 0.01, model, max_years=25)
        timing.report(f"25 years, 50 members, {model}: s", time.process_time() - began, at_most=60)
    peak_mb = math.ceil(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    timing.report("peak memory, MB", peak_mb, at_most=1000)


if __name__ == "__main__":
    against_scipy()
    ensemble()

"""One point at a time, against one call of pymsis (MSIS 2.1, indices given), in CPU time."""

from timing import report  # isort: skip

import time
import timeit
from functools import partial

import numpy as np
import pymsis

import rhocube

WHEN, PLACE = np.datetime64("2024-05-11T03:00:00"), (55.7, 37.6, 400.0)
POSITION, VELOCITY = np.array([4000.0, 3000.0, 4570.0]), np.array([-4.6, 6.1, 0.0])
CALLS, REPEATS = 300, 15


def main() -> None:
    density = partial(rhocube.density, WHEN, *PLACE)
    cases = {
        "density": (density, 1.0),
        "density, indices given": (partial(density, f107=150, f81=150, kp=3), 1.0),
    }
    for model, target in (("gost2004", 0.15), ("gost2004-calibrated", 0.3)):
        air = rhocube.Atmosphere(model)
        seconds = air.seconds(WHEN)
        drag = partial(air.drag_acceleration, seconds, POSITION, VELOCITY, 0.01)
        cases |= {
            f"{model}: Atmosphere.density": (partial(air.density, seconds, *PLACE), target),
            f"{model}: the same at a datetime64": (partial(air.density, WHEN, *PLACE), target),
            f"{model}: density_at": (partial(air.density_at, seconds, POSITION), None),
            f"{model}: drag_acceleration": (drag, None),
        }
    msis = partial(
        pymsis.calculate, WHEN, 37.6, 55.7, 400.0, 150.0, 150.0, [[15.0] * 7], version=2.1
    )
    calls = [msis, *(call for call, _ in cases.values())]
    rounds = [
        [timeit.timeit(call, number=CALLS, timer=time.process_time) for call in calls]
        for _ in range(REPEATS)
    ]
    msis_us, *ours_us = np.min(rounds, axis=0) / CALLS * 1e6
    for (name, (_, at_most)), own_us in zip(cases.items(), ours_us, strict=True):
        report(name, own_us / msis_us, f"{own_us:.1f} against {msis_us:.1f} us", at_most=at_most)


if __name__ == "__main__":
    main()

"""The assimilation's time and memory as the element sets grow. Needs RHOCUBE_REFERENCE_DATA."""

from timing import best_seconds, report

# isort: split
import os
import time
import tracemalloc
from functools import partial
from itertools import cycle, islice

import numpy as np
from assimilation import CALIBRATED, element_sets

from rhocube.model.assimilation.estimate import DAYS_AFTER, estimate
from rhocube.model.assimilation.observations import Observations

TONIGHT = np.datetime64("2024-06-01")


def copies(histories, count):
    """Objects in other planes, each with its own noise."""
    random, made = np.random.default_rng(0), []
    for number, each in enumerate(islice(cycle(histories), count)):
        orbits = each.orbits.select(each.orbits.time < TONIGHT)
        size_km = orbits.semi_major_axis_km + random.normal(0, 0.001, orbits.time.size)
        node_rad = orbits.node_rad + random.normal(0, 0.1)
        orbits = orbits._replace(semi_major_axis_km=size_km, node_rad=node_rad)
        made.append(each._replace(number=str(number), orbits=orbits))
    return Observations(made, [])


def night(observations):
    return estimate(observations, CALIBRATED, TONIGHT - DAYS_AFTER, TONIGHT + 3)


def peak_mb(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    histories = element_sets("decay_2021-2024").histories
    calls = [partial(night, copies(histories, n * len(histories))) for n in (1, 10)]
    seconds = best_seconds(*calls, repeats=2, clock=time.process_time)
    for what, (one, ten) in ("seconds", seconds), ("MB", map(peak_mb, calls)):
        detail = f"{ten:.3g} against {one:.3g}"
        report(f"{what} at ten times the shared set, as a multiple", ten / one, detail, at_most=12)
    times = [each.orbits.time for each in histories]
    flying = [x[0] < TONIGHT - 365 and x[-1] > TONIGHT for x in times]
    many = copies([each for each, up in zip(histories, flying, strict=True) if up], 300)
    (seconds,) = best_seconds(partial(night, many), repeats=2, clock=time.process_time)
    report("a night for 300 objects with over a year of sets, in seconds", seconds, at_most=4)


if __name__ == "__main__":
    if "RHOCUBE_REFERENCE_DATA" in os.environ:
        main()
    else:
        print("skipped: set RHOCUBE_REFERENCE_DATA to the folder of real files")

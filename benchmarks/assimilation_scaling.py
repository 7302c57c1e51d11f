"""A night's time and memory as the objects grow in number."""

from timing import best_seconds, report

# isort: split
import time
import tracemalloc
from functools import partial
from itertools import cycle, islice

import numpy as np
import reference

from rhocube.api.accuracy.evidence import sort_sources
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.model.assimilation.estimate import DAYS_AFTER, estimate
from rhocube.model.assimilation.observations import Observations
from rhocube.model.assimilation.record import shipped_record
from rhocube.model.names import CALIBRATED

TONIGHT = np.datetime64("2024-06-01")
DENSITY = Evaluation(model=CALIBRATED).density


def copies(histories, count):
    """Objects in other planes, each with its own noise."""
    random, made = np.random.default_rng(0), []
    for number, each in enumerate(islice(cycle(histories), count), 200_000):
        orbits = each.orbits.select(
            (each.orbits.time < TONIGHT) & (each.orbits.time > TONIGHT - 440)
        )
        size_km = orbits.semi_major_axis_km + random.normal(0, 0.001, orbits.time.size)
        node_rad = orbits.node_rad + random.normal(0, 0.1)
        orbits = orbits._replace(semi_major_axis_km=size_km, node_rad=node_rad)
        made.append(each._replace(number=str(number), orbits=orbits))
    return Observations(made, [])


def night(observations):
    return estimate(observations, DENSITY, TONIGHT - DAYS_AFTER, TONIGHT + 3, shipped_record())


def peak_mb(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    every = sort_sources([reference.FOLDER / "orbits/decay_2021-2024"])[2]
    flying = [x for x in every if x.orbits.time[0] < TONIGHT - 365 and x.orbits.time[-1] > TONIGHT]
    calls = [partial(night, copies(flying, count)) for count in (20, 200, 2000)]
    seconds = best_seconds(*calls, repeats=1, clock=time.process_time)
    for count, few, many in zip((200, 2000), seconds, seconds[1:], strict=False):
        detail = f"{many:.3g} s against {few:.3g} s"
        report(f"a night for {count:,} objects / for a tenth", many / few, detail, at_most=10)
    report("the estimate's memory for 2,000 objects, in MB", peak_mb(calls[-1]), at_most=1000)


if __name__ == "__main__":
    main()

"""The speed of the calibrated and the assimilated model."""

import tempfile
import time
from functools import partial
from itertools import cycle

from timing import best_seconds, report

# isort: split
import numpy as np
import pandas as pd

import rhocube
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.examples import twin
from rhocube.ingest.run import ingest_files
from rhocube.model.cubes.grid import Grid
from rhocube.model.indices.drivers import select
from rhocube.settings import load_settings

MODELS = ("gost2004", "gost2004-calibrated")
DAY = pd.date_range("2024-05-11", periods=24, freq="h")
DAYS = cycle(range(7))


def next_day(*axes: str, model: str) -> None:
    """A cube for another day each time, so that nothing is reused."""
    rhocube.cube(DAY + pd.Timedelta(days=next(DAYS)), *axes, model=model)


def day_in_blocks(evaluation: Evaluation, day: pd.DatetimeIndex = DAY) -> None:
    """As a product computes a day."""
    axes = Grid.parse().axes(day[0].date())
    drivers = evaluation.drivers(axes.time)
    for step in range(0, 24, 6):
        steps = slice(step, step + 6)
        for level in range(0, axes.altitude_km.size, 5):
            block = axes._replace(
                time=axes.time[steps], altitude_km=axes.altitude_km[level : level + 5]
            )
            evaluation.model.on_grid(block, select(drivers, steps))


def scattered(count: int = 1_000_000) -> tuple[np.ndarray, ...]:
    """Times over 68 years, latitudes, longitudes and altitudes."""
    random = np.random.default_rng(0)
    seconds = random.integers(68 * 365 * 86400, size=count).astype("timedelta64[s]")
    place = (random.uniform(*ends, count) for ends in ((-90, 90), (-180, 180), (120, 1500)))
    return np.datetime64("1958-01-01", "us") + seconds, *place


def speed() -> None:
    points, hours = scattered(), pd.date_range("2020", periods=50_000, freq="h")
    cases = {
        "a million scattered points": [partial(rhocube.density, *points, model=m) for m in MODELS],
        "default day": [partial(next_day, model=name) for name in MODELS],
        "default day in blocks": [partial(day_in_blocks, Evaluation(model=m)) for m in MODELS],
        "240-540 km only": [partial(next_day, "240:540:20", model=m) for m in MODELS],
        "one map": [partial(rhocube.cube, DAY[0], 400, model=name) for name in MODELS],
        "maps of one cell": [partial(rhocube.cube, hours, 400, 0, 0, model=m) for m in MODELS],
    }
    targets = {"a million scattered points": 0.3, "default day": 0.75, "maps of one cell": None}
    for what, calls in cases.items():
        plain, calibrated = best_seconds(*calls, repeats=9, clock=time.process_time)
        detail = f"{1e3 * calibrated:.0f} ms against {1e3 * plain:.0f} ms of CPU"
        target = targets.get(what, 1 / 3)
        report(f"calibrated / plain speed, {what}", plain / calibrated, detail, at_least=target)


def assimilated_speed() -> None:
    """In the twin experiment, so that there is a correction to apply."""
    with tempfile.TemporaryDirectory() as root:
        ingest_files(load_settings(root=root), [rhocube.examples.path(twin.FILE)])
        rhocube.assimilate(root)
        day, models = DAY - pd.DateOffset(years=1), (MODELS[1], "gost2004-assimilated")
        cases = {
            "default day": [partial(rhocube.cube, day, model=m, root=root) for m in models],
            "default day in blocks": [
                partial(day_in_blocks, Evaluation(model=m, root=root), day) for m in models
            ],
        }
        for what, calls in cases.items():
            calibrated, assimilated = best_seconds(*calls, repeats=15, clock=time.process_time)
            detail = f"{1e3 * assimilated:.0f} ms against {1e3 * calibrated:.0f} ms of CPU"
            ratio = assimilated / calibrated
            report(f"assimilated / calibrated time, {what}", ratio, detail, at_most=1.2)


if __name__ == "__main__":
    speed()
    assimilated_speed()

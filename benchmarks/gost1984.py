"""The 1984 model's speed beside the 2004 model's, and how often its floor is reached."""

from timing import best_seconds, report

# isort: split
from functools import partial

import numpy as np
import pandas as pd

import rhocube
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.model.interface import Axes

MODELS = ("gost2004", "gost1984")


def compare_speed(what, function, *arguments):
    new, old = best_seconds(*(partial(function, *arguments, model=name) for name in MODELS))
    detail = f"2004: {new:.3f} s, 1984: {old:.3f} s"
    report(f"1984 speed over 2004 speed, {what}", new / old, detail, at_least=0.5)


def count_floored_days(k3):
    """K1 is 1 opposite the bulge, so the night side shows K2 K3 K4 itself."""
    evaluation = Evaluation(model="gost1984", k3=k3)
    days = np.arange("1958-01-01", "2026-08-01", dtype="datetime64[D]")
    heights, anywhere = np.arange(120.0, 1501, 20), np.zeros(1)
    least = []
    for some in np.array_split(days, 500):
        time = (some[:, None] + np.arange(24).astype("m8[h]")).astype("M8[us]").ravel()
        axes = Axes(time, heights, anywhere, anywhere)
        terms = evaluation.model.grid_terms(axes, evaluation.drivers(time))
        least.extend(terms.base.reshape(some.size, -1).min(axis=1))
    least = np.array(least)
    detail = (
        f"of {days.size:,}; zero or less on {(least <= 0).sum()}; "
        f"least {least.min():.2f} on {days[least.argmin()]}"
    )
    report(f"days under the floor of 0.25, k3={k3}", (least < 0.25).sum(), detail)


def main():
    random, count = np.random.default_rng(0), 1_000_000
    time = np.datetime64("2000-01-01") + random.integers(0, 8e8, count).astype("m8[s]")
    place = (random.uniform(*ends, count) for ends in ((-90, 90), (-180, 180), (120, 1500)))
    compare_speed("a million points", rhocube.density, time, *place)
    compare_speed("a day's cube", rhocube.cube, pd.date_range("2024-05-11", periods=24, freq="h"))
    for k3 in ("text", "listing"):
        count_floored_days(k3)


if __name__ == "__main__":
    main()

"""Scores on Swarm, CHAMP and GRACE. It needs RHOCUBE_REFERENCE_DATA and the `msis` extra."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import rhocube
from rhocube.api.accuracy.measured_means import daily_means
from rhocube.api.accuracy.scoring import modelled
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.formats.measurements import read_measurements
from rhocube.model.names import CALIBRATED

MODELS = ["gost2004", CALIBRATED, "gost1984", "nrlmsise00", "msis21"]
SWARM = ["swarm_a_2024-05.csv.gz", "SB_DNS_POD_2024_05_v02.zip"]
SUTTON = ["champ_2002-11_2002-12.csv.gz", "grace_a_2002-11_2002-12.csv.gz"]


def storm(path: Path) -> pd.Series:
    """The daily mean of 11 May 2024 over that of 9 May."""
    table = read_measurements(path)
    values = [table["density"], *(modelled(Evaluation(model=name), table) for name in MODELS)]
    days, means = daily_means(table, np.column_stack(values))
    by_day = pd.DataFrame(means, days["time"].dt.day, ["measured", *MODELS])
    return by_day.loc[11] / by_day.loc[9]


def of_first_release(paths: list[Path]) -> pd.DataFrame:
    scores = rhocube.score(paths, CALIBRATED, calibration="0.2.0", over=["points", "orbits"])
    return scores[scores["by"] == "all"]


def change() -> pd.DataFrame:
    """Global means since 1958, by height."""
    axes = pd.date_range("1958", "2026-10", freq="127h"), [300, 400, 600, 800, 1000, 1500]
    new, old = (
        rhocube.cube(*axes, "-60:60:30", "0:300:60", model=CALIBRATED, calibration=name)
        .mean(["latitude", "longitude"])
        .to_pandas()
        for name in ("latest", "0.2.0")
    )
    return (new / old).quantile([0.05, 0.5, 0.95])


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}")


if __name__ == "__main__":
    folder = Path(os.environ["RHOCUBE_REFERENCE_DATA"], "measured")
    for files in (SWARM, SUTTON):
        paths = [folder / name for name in files]
        scores = rhocube.score(paths, MODELS, over=["points", "orbits", "days"])
        shown = scores[scores["by"].isin(["all", "file"])].drop(columns="by")
        show("Scores", shown.set_index(["over", "group", "model"]))
    show("Swarm A, 11 May over 9 May 2024", storm(folder / SWARM[0]))
    show("The calibration of 0.2.0 on Swarm", of_first_release([folder / name for name in SWARM]))
    show("Density over that of 0.2.0's calibration: percentiles", change())

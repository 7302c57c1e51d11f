"""The figures of docs/accuracy.md. It needs RHOCUBE_REFERENCE_DATA and the `msis` extra.

With --write, it first remakes the table of uncertainties, from the Delft daily rows alone.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import rhocube
from rhocube.api.accuracy.calibration import Sample, folds
from rhocube.api.accuracy.measured_means import daily_means
from rhocube.api.accuracy.scoring import modelled
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.formats.measurements import read_measurements
from rhocube.model.names import CALIBRATED
from rhocube.model.uncertainty import TABLE

MODELS = ["gost2004", CALIBRATED, "gost1984", "nrlmsise00", "msis21"]
SWARM = ["swarm_a_2024-05.csv.gz", "SB_DNS_POD_2024_05_v02.zip"]
SUTTON = ["champ_2002-11_2002-12.csv.gz", "grace_a_2002-11_2002-12.csv.gz"]
HEIGHT_EDGES_KM = (350, 450)
# The errors change near F81 = 90 and little above it. The nodes stand on both sides.
F81_NODES = (80, 100)
NEIGHBOUR = pd.Timedelta(days=3.5)


def unseen_errors(path: Path) -> pd.DataFrame:
    """The rows, with each model's ln(model / measured) from a fit that lacked the row's year."""
    table = read_measurements(path).sort_values("time", ignore_index=True)
    errors = {m: np.log(modelled(Evaluation(model=m), table) / table["density"]) for m in MODELS}
    sample = Sample(table, Evaluation(model=CALIBRATED))
    unseen = {CALIBRATED: sample.held_out_errors(folds(table)["years"])}
    return table.assign(**errors | unseen, shipped=errors[CALIBRATED], f81=sample.drivers["f81"])


def uncertainties(rows: pd.DataFrame) -> pd.DataFrame:
    """Single rows give no orbit mean, but they bound its mean square. Take the middle.

    A row's own square is too large: it holds noise and the error's variation round the orbit. Its
    product with the satellite's next row is too small: it holds only what lasts for days.
    """
    following = rows.groupby("satellite", observed=True)[["time", *MODELS]].shift(-1)
    lasting = (rows[MODELS] * following[MODELS])[following["time"] - rows["time"] < NEIGHBOUR]
    band = np.searchsorted(HEIGHT_EDGES_KM, rows["altitude"])
    nodes = pd.DataFrame(
        {
            "altitude_km": rows["altitude"].groupby(band).transform("mean").round(-1).astype(int),
            "f81": np.where(rows["f81"] < np.mean(F81_NODES), *F81_NODES),
        }
    )
    cells = [nodes[name] for name in nodes]
    variance = ((rows[MODELS] ** 2).groupby(cells).mean() + lasting.groupby(cells).mean()) / 2
    return (variance**0.5).round(3).rename_axis(columns="model").T


def storm(path: Path) -> pd.Series:
    """The daily mean of 11 May 2024 over that of 9 May."""
    table = read_measurements(path)
    values = [table["density"], *(modelled(Evaluation(model=name), table) for name in MODELS)]
    days, means = daily_means(table, np.column_stack(values))
    by_day = pd.DataFrame(means, days["time"].dt.day, ["measured", *MODELS])
    return by_day.loc[11] / by_day.loc[9]


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.round(3).to_string()}")


if __name__ == "__main__":
    folder = Path(os.environ["RHOCUBE_REFERENCE_DATA"], "measured")
    rows = unseen_errors(folder / "tudelft_daily.csv.gz")
    sigma = uncertainties(rows)
    if "--write" in sys.argv:
        target = Path(rhocube.__file__).parent / "model" / "data" / TABLE
        sigma.stack(["altitude_km", "f81"]).rename("sigma").to_csv(target)
    show("One sigma", sigma)

    for files in (SWARM, SUTTON):
        paths = [folder / name for name in files]
        scores = rhocube.score(paths, MODELS, over=["points", "orbits", "days"])
        shown = scores[scores["by"].isin(["all", "file"])].drop(columns="by")
        show("Scores", shown.set_index(["over", "group", "model"]))
    show("Swarm A, 11 May over 9 May 2024", storm(folder / SWARM[0]))

    months = rows.set_index("time")[[CALIBRATED, "shipped"]].resample("MS").mean().dropna()
    far = months[months[CALIBRATED].abs() > np.log(1.2)]
    show(f"Model / measured in the {len(far)} of {len(months)} months off by 1.2", np.exp(far))

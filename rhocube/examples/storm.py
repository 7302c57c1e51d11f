"""A made-up satellite in the storm of May 2024: its element sets, positions and measurements.

`python -m rhocube.examples.storm` writes its files again.
"""

import gzip
from typing import Any

import numpy as np
import pandas as pd

from rhocube import fly_through
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.examples import FOLDER
from rhocube.examples.synthetic import fly, observe, tle_text
from rhocube.model.calibration.correction import FIRST_RELEASE
from rhocube.model.decay.history import History
from rhocube.model.decay.mean_orbits import RADIUS_KM, MeanOrbits
from rhocube.model.names import CALIBRATED

_MODEL: dict[str, Any] = {"model": CALIBRATED, "calibration": FIRST_RELEASE}
_PLACE = ["time", "latitude", "longitude", "altitude"]


def element_sets() -> str:
    """From 450 km on 8 May for a week, with B = 0.005 m2/kg in the calibrated model."""
    elements = RADIUS_KM + 450, 0.001, np.radians(87.4), 1.0, 2.0
    start = MeanOrbits(np.array(["2024-05-08"], "M8[us]"), *np.array(elements)[:, None])
    (truth,) = fly(start, 0.005, Evaluation(**_MODEL).density, 7)
    seen = observe(truth, np.random.default_rng(0))
    return tle_text(History("99998", "SYNTHETIC POLAR", seen), 0.005)


def measurements(sets: str) -> pd.DataFrame:
    """The calibrated model every five minutes, with 5% of noise. Nothing here was measured."""
    track = fly_through(sets, start="2024-05-08", end="2024-05-15", step=300, **_MODEL)
    noise = np.random.default_rng(0).lognormal(0, 0.05, len(track))
    return track[_PLACE].assign(density=track["density"] * noise)


def _csv(table: pd.DataFrame) -> str:
    named = table.rename(columns={"altitude": "altitude_km"})
    return named.to_csv(index=False, float_format="%.4g", date_format="%Y-%m-%dT%H:%M")


if __name__ == "__main__":
    sets = element_sets()
    (FOLDER / "synthetic-polar.tle").write_text(sets)
    positions = fly_through(sets, start="2024-05-11T00:00", end="2024-05-11T04:00")
    (FOLDER / "synthetic-positions.csv").write_text(_csv(positions[_PLACE]))
    packed = gzip.compress(_csv(measurements(sets)).encode(), mtime=0)
    (FOLDER / "synthetic-density.csv.gz").write_bytes(packed)

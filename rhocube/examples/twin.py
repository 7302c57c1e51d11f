"""A twin experiment: made-up objects flown through the calibrated model times a known error.

`python -m rhocube.examples.twin` writes its file again.
"""

import gzip
import hashlib
from typing import Any

import numpy as np

from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.examples import FOLDER
from rhocube.examples.synthetic import fly, observe, tle_text
from rhocube.formats.times import to_utc
from rhocube.model.assimilation.profile import response
from rhocube.model.decay.falls import relative_drag_coefficient
from rhocube.model.decay.history import History
from rhocube.model.decay.mean_orbits import RADIUS_KM, MeanOrbits
from rhocube.model.interface import Points
from rhocube.model.names import CALIBRATED
from rhocube.model.numerics.arrays import Floats
from rhocube.settings import Settings
from rhocube.storage.observations import held_files

FILE = "synthetic-twin.tle.gz"
FIRST_DAY, DAYS = np.datetime64("2023-01-01"), 240
PRODUCT = "synthetic-twin"

# Height in km, inclination in degrees, and B in m2/kg.
_OBJECTS = (
    (430, 51.6, 0.003),
    (460, 97.2, 0.006),
    (490, 87.0, 0.010),
    (520, 65.0, 0.015),
    (450, 53.0, 0.005),
)
_BURN_KM, _BURN_EVERY_DAYS = 1.5, 17


def known_error(time: Any) -> Floats:
    """Give the error through which the twin experiment's objects were flown.

    Parameters
    ----------
    time : times
        In UTC.

    Returns
    -------
    ndarray
        ln(true density / the calibrated model's) at 400 km. Its mean is zero.

    Examples
    --------
    >>> known_error(["2023-01-01"])
    array([0.])
    """
    turns = 2 * np.pi * ((to_utc(time) - FIRST_DAY) / np.timedelta64(1, "D"))
    return 0.2 * np.sin(turns / 60) + 0.08 * np.sin(turns / 16)


def is_in(settings: Settings) -> bool:
    """Whether the experiment's sets are the only observations under a data root."""
    sha256 = hashlib.sha256(gzip.decompress((FOLDER / FILE).read_bytes())).hexdigest()
    return [file.sha256 for file in held_files(settings)] == [sha256]


def _element_sets() -> str:
    """The last object manoeuvres."""
    calibrated = Evaluation(model=CALIBRATED).density

    def density(points: Points) -> Floats:
        error = np.exp(known_error(points.time) * response(points.altitude_km))
        return calibrated(points) * error * relative_drag_coefficient(points.altitude_km)

    height_km, inclination_deg, ballistic = np.array(_OBJECTS).T
    count, random = height_km.size, np.random.default_rng(0)
    shape = np.full(count, 0.001), np.radians(inclination_deg), *random.uniform(0, 6, (2, count))
    start = MeanOrbits(np.full(count, FIRST_DAY, "M8[us]"), RADIUS_KM + height_km, *shape)
    burns = dict.fromkeys(range(10, DAYS, _BURN_EVERY_DAYS), _BURN_KM * np.eye(count)[-1])
    return "".join(
        tle_text(
            History(f"{99901 + i}", f"SYNTHETIC {i + 1}", observe(truth, random)), ballistic[i]
        )
        for i, truth in enumerate(fly(start, ballistic, density, DAYS, burns))
    )


if __name__ == "__main__":
    (FOLDER / FILE).write_bytes(gzip.compress(_element_sets().encode(), mtime=0))

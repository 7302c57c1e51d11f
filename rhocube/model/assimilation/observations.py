"""What the assimilation learns from: histories of element sets, and measured densities."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.decay.history import History
from rhocube.model.interface import Points
from rhocube.model.numerics.arrays import Floats


class Measured(NamedTuple):
    """One satellite's densities in kg/m3, by time. Points are valid, and values positive."""

    name: str
    points: Points
    density: Floats


class Observations(NamedTuple):
    """Each list is in an order that does not depend on how the files arrived."""

    histories: list[History]
    measured: list[Measured]

    @property
    def labels(self) -> NDArray[np.str_]:
        """The catalogue numbers, then the tables' names."""
        numbers = [each.number for each in self.histories]
        return np.array(numbers + [each.name for each in self.measured], str)

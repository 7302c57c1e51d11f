"""The assimilated correction as a series in time, which travels with the indices."""

from typing import NamedTuple

import numpy as np

from rhocube.model.numerics.arrays import Floats, Integers

NODE_STEP = np.timedelta64(3, "h")


class DragCorrection(NamedTuple):
    """Values every `NODE_STEP` from 00:00 on `first_day`. Outside them there is no correction."""

    first_day: np.datetime64
    level: Floats
    """ln(density / the calibrated model's) at the reference height."""
    slope: Floats
    """The part that differs with height; see `assimilation.profile`."""
    uncertainty: Floats
    """One standard deviation of ln density, as a mean over an orbit at the reference height."""
    objects: Integers
    """How many objects were observed near that time."""

"""The Kp and ap scales: GOST R 25645.166-2004, clause A.3, Table A.1."""

import numpy as np
from numpy.typing import ArrayLike

from rhocube.model.numerics.arrays import Floats, checked

KP_STEPS = np.arange(28) / 3
# fmt: off
AP_STEPS = np.array([
    0, 2, 3, 4, 5, 6, 7, 9, 12, 15, 18, 22, 27, 32,
    39, 48, 56, 67, 80, 94, 111, 132, 154, 179, 207, 236, 300, 400,
], dtype=np.float64)
# fmt: on


def ap_to_kp(ap: ArrayLike) -> Floats:
    """Kp from daily Ap or 3-hourly ap, linear between the rows of Table A.1."""
    return np.asarray(np.interp(checked("Ap", ap, 0, 400), AP_STEPS, KP_STEPS))


def kp_to_ap(kp: ArrayLike) -> Floats:
    """The inverse of `ap_to_kp`."""
    return np.asarray(np.interp(checked("Kp", kp, 0, 9), KP_STEPS, AP_STEPS))

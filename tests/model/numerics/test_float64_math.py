import math

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rhocube.model import elementary, power


@given(st.floats(-20, 20))
def test_sine_and_cosine(x):
    assert math.isclose(elementary.sin(x), math.sin(x), abs_tol=1e-14)
    assert math.isclose(elementary.cos(x), math.cos(x), abs_tol=1e-14)


@given(st.floats(-300, 300))
def test_exponential_and_logarithm(x):
    assert math.isclose(elementary.exp(x), math.exp(x), rel_tol=5e-14)
    assert math.isclose(elementary.log(math.exp(x)), x, abs_tol=1e-14, rel_tol=1e-14)


def test_float32_powers_of_fractions():
    @numba.njit
    def powers(x, y):
        return np.array(
            [power.exp2_of_negative(y[i] * power.log2_of_fraction(x[i])) for i in range(x.size)]
        )

    random = np.random.default_rng(2)
    x = np.concatenate([random.random(50_000), [0, 1, -1e-7, 1e-38]]).astype(np.float32)
    y = random.uniform(0.5, 6, x.size).astype(np.float32)
    assert np.abs(powers(x, y) - np.maximum(x, 0).astype(float) ** y).max() < 1e-6

import math

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rhocube.model.numerics import float32_power, float64_math


@given(st.floats(-20, 20))
def test_sine_and_cosine(x):
    assert math.isclose(float64_math.sin(x), math.sin(x), abs_tol=1e-14)
    assert math.isclose(float64_math.cos(x), math.cos(x), abs_tol=1e-14)


@given(st.floats(-300, 300))
def test_exponential_and_logarithm(x):
    assert math.isclose(float64_math.exp(x), math.exp(x), rel_tol=5e-14)
    assert math.isclose(float64_math.log(math.exp(x)), x, abs_tol=1e-14, rel_tol=1e-14)


def test_float32_powers_of_fractions():
    @numba.njit
    def powers(x, y):
        return np.array(
            [
                float32_power.exp2_of_negative(y[i] * float32_power.log2_of_fraction(x[i]))
                for i in range(x.size)
            ]
        )

    random = np.random.default_rng(2)
    x = np.concatenate([random.random(50_000), [0, 1, -1e-7, 1e-38]]).astype(np.float32)
    y = random.uniform(0.5, 6, x.size).astype(np.float32)
    assert np.abs(powers(x, y) - np.maximum(x, 0).astype(float) ** y).max() < 1e-6

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rhocube.model.indices.windows import every_window_mean, window_max, window_mean


@given(
    st.lists(st.floats(0, 400), min_size=1, max_size=12),
    st.lists(st.integers(0, 20), max_size=8),
    st.lists(st.floats(0.1, 1), min_size=1, max_size=6),
)
def test_windows_are_cut_at_the_start_and_hold_the_last_sample(samples, newest, weights):
    held = samples + samples[-1:] * 21
    windows = [held[index::-1][: len(weights)] for index in newest]
    arrays = np.array(samples), np.array(newest, np.int64)
    means = [np.average(window, weights=weights[: len(window)]) for window in windows]
    np.testing.assert_allclose(window_mean(*arrays, np.array(weights)), means, atol=1e-9)
    assert window_max(*arrays, len(weights)).tolist() == [max(window) for window in windows]
    table = every_window_mean(arrays[0], np.array(weights), 21)
    np.testing.assert_array_equal(table[newest], window_mean(*arrays, np.array(weights)))

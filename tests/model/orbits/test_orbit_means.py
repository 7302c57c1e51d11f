import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocube.model.orbits.orbit_means import OrbitAverager
from rhocube.model.orbits.track import Track

PERIOD_S = 5555.0


def average(seconds, cuts=()):
    """The orbits of 2 + sin^2 u, whose mean is 2.5, with the first node at 100 s."""
    angle = 2 * np.pi * (seconds - 100) / PERIOD_S
    time = (seconds * 1e6).astype("M8[us]")
    track = Track(time, 50 * np.sin(angle), 0 * angle, 400 + 0 * angle)
    averager, piece_of_row = OrbitAverager(1), np.searchsorted(cuts, np.arange(seconds.size))
    found = [
        averager.add(track.select(rows), 2 + np.sin(angle[rows, None]) ** 2)
        for rows in (piece_of_row == piece for piece in range(len(cuts) + 1))
    ]
    return *(np.concatenate(parts) for parts in zip(*found, strict=True)), averager.skipped


@given(st.lists(st.integers(0, 700), max_size=6).map(sorted))
def test_means_do_not_depend_on_how_the_track_is_cut(cuts):
    start, end, means, maxima, skipped = average(np.arange(0, 21000, 30.0), cuts)
    np.testing.assert_allclose(start.astype(float) / 1e6, 100 + PERIOD_S * np.arange(3), atol=0.01)
    np.testing.assert_array_equal(start[1:], end[:-1])
    np.testing.assert_allclose(means, 2.5, rtol=1e-5)
    np.testing.assert_allclose(maxima, 3, rtol=1e-3)
    assert skipped == 0


def test_crowded_points_weigh_no_more():
    seconds = np.union1d(np.arange(0, 6000, 30.0), np.arange(1400, 1600, 0.1))
    assert average(seconds)[2].item() == pytest.approx(2.5, rel=1e-4)


def test_an_orbit_with_a_gap_is_left_out():
    seconds = np.arange(0, 21000, 30.0)
    start, *_, skipped = average(seconds[(seconds < 6000) | (seconds > 7000)])
    assert (start.size, skipped) == (2, 1)

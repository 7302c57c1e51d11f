import numpy as np
import pytest

from rhocube.model.cubes.bounds import first_violation
from rhocube.model.cubes.statistics import AreaWeights, profiles_of
from rhocube.model.interface import Axes

LATITUDE = np.arange(-90, 91.0)


def profile_of(values, latitude, longitude):
    cells = np.broadcast_to(values, (1, 1, latitude.size, longitude.size)).astype(np.float32, "C")
    return profiles_of(cells, AreaWeights.of(latitude, longitude))


def test_the_mean_of_sin_squared_over_the_sphere_is_a_third():
    found = profile_of(
        np.sin(np.radians(LATITUDE))[:, None] ** 2, LATITUDE, np.arange(0, 360, 10.0)
    )
    assert found.mean == pytest.approx(1 / 3, rel=1e-4)
    assert (found.minimum, found.maximum) == (0, 1)


@pytest.mark.parametrize(
    "longitude",
    [np.arange(-180, 181, 10.0), np.concatenate([np.arange(0, 90, 1.0), np.arange(90, 360, 3.0)])],
)
def test_a_repeated_or_crowded_meridian_weighs_no_more(longitude):
    found = profile_of(2 + np.cos(np.radians(longitude)), LATITUDE, longitude)
    assert found.mean == pytest.approx(2, rel=1e-4)


def test_blank_cells_are_counted_and_left_out():
    found = profile_of([[np.nan, 3, 5]], np.array([10.0]), np.array([0.0, 1, 2]))
    assert [value.item() for value in found] == [4, 3, 5, 1]


@pytest.mark.parametrize(
    ("density", "complaint"),
    [
        (np.nan, "is not a number"),
        (np.inf, "above the physical bound"),
        (-1e-12, "is not positive"),
        (3e-9, "above the physical bound"),
        (3e-18, "below the physical bound"),
    ],
)
def test_the_day_check_names_time_height_and_fault(density, complaint):
    axes = Axes(np.array(["2024-05-11T03"], "M8[us]"), *map(np.array, ([400.0], [0.0], [0.0, 1])))
    assert first_violation(axes, profile_of([3e-12, 4e-12], *axes[2:]), 0) is None
    violation = first_violation(axes, profile_of([3e-12, density], *axes[2:]), 0)
    assert "2024-05-11T03:00, 400 km" in violation
    assert complaint in violation

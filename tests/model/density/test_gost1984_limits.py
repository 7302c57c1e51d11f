import numpy as np
import pytest

from rhocube.errors import InputError
from rhocube.model.density.gost1984_limits import deviation_limits


@pytest.mark.parametrize(
    ("altitude", "activity", "expected"),
    [(160, "low", (-15, 20)), (400, "medium", (-43, 52)), (1500, "High", (-37, 50))],
)
def test_table_1(altitude, activity, expected):
    assert deviation_limits(altitude, activity) == expected


def test_table_2_is_the_change_in_a_day():
    assert deviation_limits(500, "medium", daily=True) == (-37, 57)


def test_linear_between_rows_and_nan_for_nan():
    limits = deviation_limits([[750, np.nan]], "low")
    np.testing.assert_array_equal(limits.lower_percent, [[-47.5, np.nan]])
    np.testing.assert_array_equal(limits.upper_percent, [[60, np.nan]])


def test_what_the_tables_do_not_cover_is_refused():
    with pytest.raises(InputError, match="altitude 150 is outside 160 to 1500 km"):
        deviation_limits(150, "low")
    with pytest.raises(InputError, match="low, medium or high"):
        deviation_limits(400, 150)

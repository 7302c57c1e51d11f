import numpy as np
import pytest

from rhocube.errors import InputError
from rhocube.model.density.gost1984_limits import deviation_limits

# Appendix 1: height in km, then the lower and upper limit at low, medium and high activity.
TABLE_1 = [
    (160, -15, 20, -11, 18, -10, 15),
    (200, -17, 25, -17, 22, -15, 20),
    (240, -20, 30, -22, 27, -20, 30),
    (300, -27, 35, -30, 40, -25, 40),
    (400, -45, 50, -43, 52, -35, 50),
    (500, -55, 60, -50, 57, -45, 50),
    (600, -60, 65, -57, 62, -50, 60),
    (900, -35, 55, -50, 60, -55, 60),
    (1200, -40, 50, -42, 52, -47, 55),
    (1500, -35, 47, -37, 47, -37, 50),
]
TABLE_2 = [
    (160, -15, 15, -12, 17, -10, 10),
    (200, -15, 20, -12, 17, -15, 15),
    (240, -17, 25, -17, 17, -15, 15),
    (300, -25, 35, -22, 27, -20, 25),
    (400, -40, 50, -32, 40, -30, 35),
    (500, -45, 55, -37, 57, -45, 45),
    (600, -45, 55, -40, 60, -45, 55),
    (900, -25, 35, -27, 27, -40, 40),
    (1200, -35, 40, -30, 42, -25, 30),
    (1500, -35, 45, -37, 45, -30, 35),
]


def check_rows_and_between(table, **options):
    heights, *columns = np.transpose(table)
    h = np.arange(160, 1501, 10)
    found = [deviation_limits(h, phase, **options) for phase in ("low", "medium", "High")]
    expected = [np.interp(h, heights, column) for column in columns]
    np.testing.assert_allclose(np.vstack(found), expected)


def test_table_1():
    check_rows_and_between(TABLE_1)


def test_table_2_is_the_change_in_a_day():
    check_rows_and_between(TABLE_2, daily=True)


def test_linear_between_rows_and_nan_for_nan():
    limits = deviation_limits([[750, np.nan]], "low")
    np.testing.assert_array_equal(limits.lower_percent, [[-47.5, np.nan]])
    np.testing.assert_array_equal(limits.upper_percent, [[60, np.nan]])


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("activity", ["low", "medium", "high"])
def test_what_the_tables_do_not_cover_is_refused(activity, daily):
    with pytest.raises(InputError, match="altitude 150 is outside 160 to 1500 km"):
        deviation_limits(150, activity, daily=daily)


def test_an_unknown_activity_is_refused():
    with pytest.raises(InputError, match="low, medium or high"):
        deviation_limits(400, 150)

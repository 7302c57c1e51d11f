import numpy as np
import pytest

from rhocube.model.indices.quality import Quality
from rhocube.model.indices.storms import find_storms

STEP = np.timedelta64(3, "h")
START = np.datetime64("2024-01-01T00")


def storms_in(kp, quality=0):
    time = START + np.arange(len(kp)) * STEP
    return find_storms(time, STEP, np.array(kp, float), np.broadcast_to(quality, len(kp)))


@pytest.mark.parametrize(
    ("thirds", "grade"), [(14, 1), (16, 1), (17, 2), (20, 3), (22, 3), (23, 4), (26, 4), (27, 5)]
)
def test_grades_are_noaas(thirds, grade):
    assert [storm.grade for storm in storms_in([thirds / 3])] == [grade]


def test_kp_of_4_plus_or_unknown_is_no_storm():
    assert storms_in([13 / 3, np.nan]) == storms_in([]) == []


def test_a_whole_quiet_day_ends_a_storm():
    kp = [1, 5, *[2] * 7, 7, *[2] * 8, 6]
    first, second = storms_in(kp, [0] * 18 + [2])
    assert first == (START + STEP, START + 10 * STEP, 7, 3, Quality.DEFINITIVE)
    assert second == (START + 18 * STEP, START + 19 * STEP, 6, 2, Quality.FORECAST)

import numpy as np
import pandas as pd
from hypothesis import example, given
from hypothesis import strategies as st

from rhocube.model.geometry.timescales import scale_to_tai, scale_to_utc
from tests.orbits import TIMESCALE

NEW_YEAR_2017_S = 1483228800


@given(st.integers(63072100, 1767225600))
@example(NEW_YEAR_2017_S + 35)
@example(NEW_YEAR_2017_S + 37)
def test_tai_to_utc_agrees_with_skyfield(seconds):
    tai = np.array([seconds], "M8[s]").astype("M8[us]")
    expected = TIMESCALE.tai(*pd.Timestamp(tai[0]).timetuple()[:6]).utc_strftime(
        "%Y-%m-%dT%H:%M:%S"
    )
    utc = scale_to_utc(tai, "TAI")
    assert utc[0] == np.datetime64(expected)
    assert scale_to_tai(utc, "UTC") == tai


def test_gps_time_began_equal_to_utc_and_nat_passes():
    time = np.array(["1980-01-06", "NaT"], "M8[us]")
    np.testing.assert_array_equal(scale_to_utc(time, "GPS"), time)

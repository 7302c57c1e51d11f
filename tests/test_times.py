import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from rhocube.errors import InputError
from rhocube.times import to_utc

THREE = np.datetime64("2024-05-11T03:00", "us")
MOSCOW = dt.timezone(dt.timedelta(hours=3))


@pytest.mark.parametrize(
    "time",
    [
        "2024-05-11T03:00",
        " 2024-05-11 03:00:00Z ",
        "2024-05-11T06:00+03:00",
        "20240511T030000",
        "2024/05/11 03:00",
        "11 May 2024 3:00",
        "May 11, 2024 3:00 AM UTC",
        "2024-05-11 06:00 UTC+3",
        b"2024-05-11T03",
        dt.datetime(2024, 5, 11, 3),
        dt.datetime(2024, 5, 11, 6, tzinfo=MOSCOW),
        *(THREE.astype(f"M8[{unit}]") for unit in ("h", "m", "s", "ms", "ns")),
        pd.Timestamp("2024-05-10 23:00", tz="America/New_York"),
        pd.DatetimeIndex(["2024-05-11 12:00"], tz="Asia/Tokyo"),
        pd.Series(pd.to_datetime(["2024-05-11T06:00+03:00"])),
        pd.Series(["2024-05-11T03:00"]),
        xr.DataArray([THREE]),
        ["2024-05-11T06:00+03:00", "2024-05-11T03:00", THREE, dt.datetime(2024, 5, 11, 3)],
    ],
)
def test_the_times_people_have(time):
    found = to_utc(time)
    assert found.dtype == THREE.dtype
    assert found.size and (found == THREE).all()


def test_coarse_units_and_dates_mean_their_first_moment():
    days = [dt.date(2024, 1, 1), np.datetime64("2024"), np.datetime64("2024-01"), "2024-01-01"]
    assert all(to_utc(day) == np.datetime64("2024-01-01T00:00") for day in days)


def test_blanks_are_nat():
    assert np.isnat(to_utc([None, np.nan, pd.NaT, "NaT", np.datetime64("NaT", "s")])).all()


@pytest.mark.parametrize(
    "time",
    [
        "01/02/2024",
        "11 May",
        "soon",
        "2024-13-01",
        "2024/13/01",
        1715396400,
        2024.5,
        "2024-05-11 03:00 XYZ",
    ],
)
def test_what_is_no_time_or_an_ambiguous_one_is_refused(time):
    with pytest.raises(InputError, match=str(time)):
        to_utc(time)


@pytest.mark.parametrize("time", ["1850-01-01", np.datetime64(10**15, "s")])
def test_a_far_time_is_refused_not_wrapped(time):
    with pytest.raises(InputError, match="is outside"):
        to_utc(time)


@given(st.datetimes(dt.datetime(1901, 1, 1), dt.datetime(2199, 1, 1)), st.integers(-720, 720))
def test_an_offset_is_taken_away(local, minutes):
    offset = dt.timedelta(minutes=minutes)
    assert to_utc(local.replace(tzinfo=dt.timezone(offset)).isoformat()).item() == local - offset

import datetime as dt
import subprocess
import sys

import cftime
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from astropy.time import Time, TimeDelta
from hypothesis import given
from hypothesis import strategies as st

from rhocube.errors import InputError
from rhocube.formats.spans import last_moment
from rhocube.formats.times import to_utc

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
        "2024-132T03:00",
        "2024132T030000Z",
        "2024-05-10 24:00 -03:00",
        "2024-05-11 03:00:18 GPS",
        "2024-05-11T03:00:37TAI",
        "2024-05-11 03:01:09.184 (TT)",
        "2024-05-11 06:00 MSK",
        "Sat May 11 03:00:00 UTC 2024",
        "3am 11th of May 2024",
        Time("2024-05-11T03:00"),
        Time([["2024-05-11T03:00:37"]], scale="tai"),
        Time("2024-05-11T03:01:09.184", scale="tt").tcg,
        [Time(60441.125, format="mjd"), "2024-132T03:00"],
        cftime.DatetimeGregorian(2024, 5, 11, 3),
        xr.DataArray([cftime.DatetimeProlepticGregorian(2024, 5, 11, 3)]),
        pl.Series([THREE.item()]).dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo"),
        pl.Series(["2024-132T03:00"]),
        pd.Period("2024-05-11 03:00", "h"),
        pd.period_range("2024-05-11 03:00", periods=1, freq="min"),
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


def test_masked_times_are_nat():
    astropy = Time([THREE, THREE])
    astropy[1] = np.ma.masked
    for time in (
        np.ma.array([THREE, THREE], mask=[False, True]),
        np.ma.array(["2024-05-11T03", "rubbish"], mask=[False, True]),
        [THREE, np.ma.masked],
        astropy,
        list(astropy),
        pl.Series([THREE.item(), None]),
        pl.Series(["2024-05-11T03", None]),
    ):
        assert to_utc(time).tolist() == [THREE.item(), None]


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (cftime.Datetime360Day(2024, 5, 11), "360_day calendar"),
        ([cftime.DatetimeJulian(2024, 5, 11)], "julian calendar"),
        (Time("2024-05-11", scale="local"), "not tied to UTC"),
        (TimeDelta(1, format="jd"), "not a time"),
        ("2012-05-11 03:00 MSK", "write the offset"),
        ("2024-05-11 03:00 EST", "no known time scale or zone"),
        ("2024-05-11 03:00 +02:00 MSK", "said to be both"),
        ("2024-05-11+03:00", "cannot read"),
    ],
)
def test_a_clock_that_is_not_tied_to_utc_is_refused(time, message):
    with pytest.raises(InputError, match=message):
        to_utc(time)


@pytest.mark.parametrize(
    ("end", "following"),
    [
        ("2024", "2025-01-01"),
        ("May 2024", "2024-06-01"),
        (pd.Period("2024Q1"), "2024-04-01"),
        ("2024-132", "2024-05-12"),
        ("2024-05-11 24:00", "2024-05-12T00:00:00.000001"),
    ],
)
def test_an_end_covers_the_period_that_it_names(end, following):
    assert last_moment(end) + np.timedelta64(1, "us") == np.datetime64(following)


def test_plain_iso_text_needs_no_other_reader():
    code = (
        "import sys; from rhocube.formats.times import to_utc; to_utc('2024-05-11T03:00Z');"
        "assert not {'rhocube.formats.dates', 'astropy', 'cftime', 'polars'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("shape", [(), (1,), (2, 3)])
def test_an_astropy_time_keeps_its_shape(shape):
    assert to_utc(Time(np.full(shape, 60441.0), format="mjd", scale="tt")).shape == shape

import datetime as dt

import cftime
import pandas as pd
import pytest
from astropy.time import Time

from rhocube.errors import InputError
from rhocube.formats.tables import Clock, open_table
from tests.files import INPUTS

THREE = dt.datetime(2024, 5, 11, 3)


def first_time(source):
    table = open_table(source, ["lat", "lon"])
    return Clock(table).read(table.first_batch)[0].item()


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "table.csv").write_text(text + "\n", encoding="utf-8")
        return first_time(path)

    return read


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("zone_in_header.csv", "2024-05-13T00:00"),
        ("delft_renamed_gps.txt", "2024-04-30T23:59:42"),
        ("pandas_unnamed_index.csv", "2027-03-17T00:00"),
    ],
)
def test_sample_files(name, expected):
    assert first_time(INPUTS / name) == dt.datetime.fromisoformat(expected)


# In 2024, GPS is 18 s ahead of UTC, TAI 37 s, TT 69.184 s and A1 37.0343817 s.
@pytest.mark.parametrize(
    "text",
    [
        "time (UTC-3),lat\n2024-05-11 00:00,0",
        "Time [GMT+05:30],lat\n2024-05-11 08:30,0",
        "time (+03:00),lat\n2024-05-11 06:00+03:00,0",
        "time_utc,lat\n2024-05-11 06:00+03:00,0",
        "date,Time (MSK)\n2024-05-11,06:00",
        "Date (мск),lat\n2024-05-11 06:00,0",
        "date,hour (UTC+3)\n2024-05-11,6",
        "Epoch [TAI],lat\n2024-05-11T03:00:37Z,0",
        "GPSTime,lat\n2024-05-11 03:00:18,0",
        "time_gps,time_utc\n2000-01-01 00:00,2024-05-11 03:00",
        "time,lat,lon\nGPS,deg,deg\n2024-05-11 03:00:18,0,0",
        "time,lat,lon\n[UTC+3],deg,deg\n2024-05-11 06:00,0,0",
        "time,anything\n2024-05-11 03:00:37,tai\n2024-05-11 03:00:37,UTC",
        "time,fix\n2024-05-11 03:00,GPS\n2024-05-11 03:01,WiFi",
        "# TIME_SYSTEM = GPS\ntime,lat\n2024-05-11 03:00:18,0",
        "All times are in UTC+3.\ntime,lat\n2024-05-11 06:00,0",
        "# Swarm A (GPS time)\ntime,lat\n2024-05-11 03:00:18,0",
        "# From GPS, made 2024-06-01 12:00 MSK\ntime,lat\n2024-05-11 03:00,0",
        "# Time system: UTC or GPS (differs per mission)\ntime,lat\n2024-05-11 03:00,0",
        "Sat.TAIGregorian,lat\n11 May 2024 03:00:37.000,0",
        "Sat.UTCModJulian,lat\n30441.625,0",
        f"Sat.A1ModJulian,lat\n{30441.625 + 37.0343817 / 86400},0",
        "t,JD\n0,2460441.625",
        f"mjd_tt,lat\n{60441.125 + 69.184 / 86400},0",
        "Time (MJD),lat\n60441.125,0",
        "mjd2000,lat\n8897.125,0",
        ",lat,lon\n2024-05-11 06:00:00+03:00,0,0",
    ],
)
def test_whatever_names_the_clock_is_honoured(read, text):
    assert read(text) == THREE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time (UTC+3),lat\n2024-05-11T03:00Z,0", r"line 2.* both UTC and UTC\+03:00"),
        ("time_gps,lat\n2024-05-11 03:00 UTC,0", "both UTC and GPS"),
        ("time_utc,system\n2024-05-11 03:00,GPS", "both UTC and GPS"),
        ("# Time scale: TAI\ntime_gps,lat\n2024-05-11 03:00,0", "both TAI and GPS"),
        ("# Time zone: Eastern Time\ntime,lat\n2024-05-11 03:00,0", "no known time scale"),
        ("time,system\n2024-05-11 03:00,GPS\n2024-05-11 03:00,MET", "line 3.*no known time"),
        ("time (MSK),lat\n2012-05-11 03:00,0", "write the offset"),
        ("jd,lat\n132.5,0", "is outside 1900"),
    ],
)
def test_a_conflict_or_an_unknown_zone_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_source_of_positions_does_not_overrule_a_stated_zone(read):
    with pytest.warns(UserWarning, match="'source' is not taken as the time's scale"):
        assert read("time,source\n2024-05-11T03:00Z,GPS") == THREE


@pytest.mark.parametrize(
    "columns",
    [
        {"time": [Time("2024-05-11T03:00:37", scale="tai")]},
        {"time_tai": [Time("2024-05-11T03:00:37", scale="tai")]},
        {"time": [cftime.DatetimeGregorian(2024, 5, 11, 3)]},
        {"time": pd.period_range(THREE, periods=1, freq="h")},
        {"date": pd.period_range(THREE, periods=1, freq="D"), "hour": [3]},
        {"time (UTC+3)": [pd.Timestamp("2024-05-11 06:00")]},
        {"time (UTC+3)": [pd.Timestamp("2024-05-11 06:00+03:00")]},
        {"date": [pd.Timestamp("2024-05-11 00:00+05:30")], "time": ["08:30+05:30"]},
    ],
)
def test_objects_in_a_frame_are_converted_once(columns):
    assert first_time(pd.DataFrame(columns)) == THREE


def test_a_model_calendar_in_a_frame_is_refused():
    with pytest.raises(InputError, match=r"column 'time'.*noleap"):
        first_time(pd.DataFrame({"time": [cftime.DatetimeNoLeap(2024, 5, 11)]}))

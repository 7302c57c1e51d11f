import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocube.errors import InputError
from rhocube.formats.tables import Clock, open_table

MOMENT = dt.datetime(2024, 5, 11, 15, 4)
BERLIN = pd.Timestamp(MOMENT, tz="UTC").tz_convert("Europe/Berlin")


def times(order=None, **columns):
    table = open_table(pd.DataFrame(columns))
    return Clock(table, order).read(table.first_batch).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2024-05-11T15:04:00Z",
        "2024-05-11 15:04",
        "2024-05-11 15:04:00.000000000",
        "2024-05-11 15:04:00,0 UTC",
        "2024-05-11T20:34:00+05:30",
        "2024-05-11 11:04 -0400",
        "2024-05-11 18:04 UTC+3",
        "2024/5/11 3:04 PM",
        "2024-132T15:04:00",
        "20240511T150400Z",
        "20240511T1504",
        "20240511150400",
        "11 May 2024 15:04:00.000",
        "11-MAY-2024 15:04",
        "May 11, 2024, 3:04 pm",
        "Sat, 11 May 2024 15:04:00 GMT",
    ],
)
def test_spellings_alone_and_beside_others(text):
    assert times(time=[text]) == [MOMENT]
    assert times(time=[MOMENT.isoformat(), text, "", None]) == [MOMENT, MOMENT, None, None]


@pytest.mark.parametrize(
    "columns",
    [
        {"date": ["2024-05-11"], "time": ["15:04"]},
        {"date": [20240511], "time": ["3:04:00 PM"]},
        {"date": [MOMENT.date()], "time": [MOMENT.time()]},
        {"date": [pd.Timestamp("2024-05-11")], "time": [pd.Timedelta("15:04:00")]},
        {"date": ["2024-05-11"], "hour": [15], "minute": [4]},
        {"date": ["2024-05-11 15:04"], "hour": [15]},
        {"date": ["1999-01-01"], "time": ["2024-05-11 15:04"]},
        {"year": [2024], "month": [5], "day": [11], "hour": [15 + 4 / 60]},
        {"year": [2024], "doy": [132], "time": ["15:04"]},
        {"time": ["2024-05-11 17:04"], "timezone": ["+02:00"]},
        {"time": [BERLIN]},
        {"time_gps": ["2024-05-11 15:04:18"]},
        {"Time (TAI)": ["2024-05-11 15:04:37"]},
        {"time": ["2024-05-11 15:04"], "t": [5.0]},
        {"time": [0.0], "utc": ["2024-05-11 15:04"]},
        {"date": ["2024-05-11 15:04"], "t": [273.0]},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_a_time_from_typed_or_separate_columns(columns):
    assert times(**columns) == [MOMENT]


@pytest.mark.parametrize(
    "clock", [{"Time (CET)": ["17:04"]}, {"when": ["15:04"]}, {"sod": [54240]}]
)
def test_a_clock_under_an_unknown_name_is_not_taken_for_midnight(clock):
    with pytest.raises(InputError, match="may hold the time of day"):
        times(date=["2024-05-11"], **clock)


def test_a_row_without_a_clock_has_no_time_but_needs_a_date():
    assert times(date=["2024-05-11"] * 2, time=["15:04", ""]) == [MOMENT, None]
    with pytest.raises(InputError, match="row 2: date, time 'Total"):
        times(date=["2024-05-11", "Total"], time=["15:04", ""])


def test_datetime_objects_with_and_without_zones():
    mixed = pd.Series([MOMENT, BERLIN.to_pydatetime(), None], dtype=object)
    assert times(time=mixed) == [MOMENT, MOMENT, None]


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match=r"row 2: time '05/11/2024' could have.*--date-order"):
        times(time=["05/05/2024", "05/11/2024"])
    assert times("dmy", time=["05.11.2024"]) == [dt.datetime(2024, 11, 5)]
    assert times("mdy", time=["5/11/24 15:04"]) == [MOMENT]
    with pytest.raises(InputError, match=r"row 2: .* does not fit the table's date order, dmy"):
        times(time=["13/05/2024", "05/14/2024"])


def test_the_end_of_the_day_and_a_leap_second():
    assert times(time=["2016-12-31 24:00", "2016-12-31T23:59:60"]) == [dt.datetime(2017, 1, 1)] * 2


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("2023-02-29", "not a date in the calendar"),
        ("2023-366", "not a date in the calendar"),
        ("2024-05-11 25:00", "not a time of day"),
        ("2024-05-11 13:00 pm", "not a time of day"),
        ("2024-05-11 12:00 EST", "not a time that can be read"),
        ("2024-05", "not a time that can be read"),
        ("13/05/24", "no four-digit year"),
        ("45423.5", "bare number"),
        (1715439840, "bare number"),
        ("0224-05-11", "outside 1900-01-01"),
    ],
)
def test_bad_times(value, message):
    with pytest.raises(InputError, match=message):
        times(time=[value])


@given(
    st.lists(
        st.datetimes(dt.datetime(1958, 1, 1), dt.datetime(2100, 1, 1)), min_size=1, max_size=4
    ),
    st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S.%f%z", None),
            ("%Y-%jT%H:%M:%S.%f%z", None),
            ("%d %B %Y %I:%M:%S.%f %p %z", None),
            ("%d.%m.%Y %H:%M:%S,%f %z", "dmy"),
            ("%m/%d/%Y %H:%M:%S.%f%z", "mdy"),
        ]
    ),
    st.integers(-12 * 4, 14 * 4),
)
def test_what_python_writes_is_read_back(moments, layout, quarter_hours):
    zone = dt.timezone(dt.timedelta(minutes=15 * quarter_hours))
    texts = [m.replace(tzinfo=dt.UTC).astimezone(zone).strftime(layout[0]) for m in moments]
    np.testing.assert_array_equal(times(layout[1], time=texts), moments)

import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rhocube
from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats import scenario
from rhocube.settings import load_settings
from rhocube.storage.indices import load_series
from tests.files import INPUTS
from tests.formats.feeds import support as files
from tests.storage.indices.support import daily, files_under, ingest, series_bits

pytestmark = [
    pytest.mark.usefixtures("short_history"),
    pytest.mark.filterwarnings("error::rhocube.errors.RhocubeWarning"),
]


def saved(text, encoding="utf-8"):
    path = Path(f"scenario{len(os.listdir())}.csv")  # noqa: PTH208
    path.write_bytes(text.encode(encoding))
    return path


def kp_from(text, first="2026-09-20", slots=8):
    series = load_series(load_settings(), scenario=saved(text))
    start = (np.datetime64(first) - series.first_day).astype(int) * 8
    return series.kp[start : start + slots].tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("date,f107,kp\n2026-09-20,250.5,2.667\n2026-09-21,100,7.33\n", "utf-8"),
        ("Date,F10.7 (sfu),Kp\r\n2026/09/20,250.5,27\r\n2026/09/21,100,73\r\n", "utf-8-sig"),
        (
            "My storm\n\nKP\tFlux\tDATE\n7+\t100\t21 Sep 2026\n\n3\u2212\t250.5\t20 Sep 2026",
            "utf-16",
        ),
        ("Déjà vu\nDate;F10,7;Kp;\n20.09.2026;250,5;2,667;\n21.09.2026;100;7,3;\n;;;\n", "cp1252"),
        ("year month day f107_obs Ap\n2026 9 20 250.5 12\n2026 9 21 100 154\n", "utf-8"),
    ],
)
def test_a_daily_table_however_it_is_written(text, encoding):
    days = daily("2026-09-19", "2026-09-22", scenario=saved(text, encoding))
    assert days.f107.tolist() == [100, 250.5, 100, 100]  # a one-day spike is not a burst
    assert days.kp.tolist() == pytest.approx([1, 8 / 3, 22 / 3, 1], abs=1e-12)
    assert days.quality.tolist() == ["definitive", "forecast", "forecast", "definitive"]
    assert days.kp_source.tolist() == ["embedded", "scenario", "scenario", "embedded"]


def test_the_store_is_not_altered_and_an_edit_is_seen(root):
    ingest(files.gfz_daily("2026-10-20"))
    before, stored = series_bits(), files_under(root)
    path = saved("date,f107\n2026-10-18,200\n")
    assert daily("2026-10-18", scenario=path).f107.tolist() == [200]
    path.write_text("date,f107\n2026-10-18,210.5\n")
    assert daily("2026-10-18", scenario=path).f107.tolist() == [210.5]
    assert (series_bits(), files_under(root)) == (before, stored)


def test_a_table_far_past_the_history():
    days = daily("2040-01-01", "2040-01-03", scenario=saved("date,f107,kp\n2040-01-02,221.5,5\n"))
    assert days.quality.tolist() == ["climatology", "forecast", "climatology"]
    assert days.f81.iloc[1] == pytest.approx(100 + 121.5 / 60.75)


def test_three_hourly_rows_and_eight_columns():
    rows = (
        "time,f107,kp\n2026-09-20T03:00Z,150,9\n2026-09-20T09:00+03:00,,8-\n2026-09-20 09:00,150,\n"
    )
    assert kp_from(rows) == [1, 9, 23 / 3, 1, 1, 1, 1, 1]
    assert kp_from("time,ap\n2026-09-20 01:30,400\n2026-09-20 04:30,0\n")[:3] == [9, 0, 1]
    wide = "date,kp1,kp2,kp3,kp4,kp5,kp6,kp7,kp8\n2026-09-20,0,3,7,10,13,17,20,90\n"
    assert kp_from(wide) == [0, 1 / 3, 2 / 3, 1, 4 / 3, 5 / 3, 2, 9]


def test_small_whole_numbers_are_kp_unless_the_table_shows_tenths():
    assert kp_from("date,kp\n2026-09-20,7\n", slots=1) == [7]
    assert kp_from("date,kp\n2026-09-20,7\n2026-09-21,27\n", slots=1) == [2 / 3]
    assert kp_from("date,Kp*10\n2026-09-20,7\n", slots=1) == [2 / 3]
    assert kp_from("date,kp\n2026-09-20,2.5\n", slots=1) == [2.5]


def test_parquet():
    pd.DataFrame({"date": pd.to_datetime(["2026-09-20"]), "kp": [4.0]}).to_parquet("what.parquet")
    assert daily("2026-09-20", scenario="what.parquet").kp.tolist() == [4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,kp\n2026-09-20,2.667\n2026-09-21,27\n2026-09-22,3-\n",
            "line 3: Kp 27 is read as tenths",
        ),
        ("date,kp,ap\n2026-09-20,3-,400\n2026-09-21,,12\n", "Ap counts only where Kp is empty"),
        ("date,kp,f107_adj\n2026-09-20,3-,150\n2026-09-21,3-,150\n", "'f107_adj' is not read"),
        ("date,f107,kp,a,b\n2026-09-20,99,3-,,x\n2026-09-21,99,3-,,\n", "'a', 'b' are not read"),
        ("date,kp\n2026-09-20,3-\n2026-09-21,3-\n2026-09-24,3\n", "skips 2 .* first 2026-09-22"),
    ],
)
def test_what_may_not_be_meant_is_warned_of(text, message):
    with pytest.warns(RhocubeWarning, match=message):
        assert kp_from(text, slots=16) == [8 / 3] * 16


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,density\n2026-09-20,3\n", "no f107, kp or ap column"),
        ("date,kp\n", "no rows"),
        ("date,kp\n2026-09-20,\n", "holds no values"),
        ("date,kp\n2026-09-20,3\n,4\n", "line 3: there are values but no date"),
        ("date,kp\n2026-09-20,12\n", "line 2: Kp 12 is neither"),
        ("date,kp\n2026-09-20,-2\n", "line 2: Kp -2 is neither"),
        ("date,kp\n2026-09-20,9+\n", "line 2: .*'9\\+' is not a number"),
        ("date,kp\n2026-09-20,4\n2026-09-21,10\n", "line 2: Kp 4 stands beside 10"),
        ("date,ap\n2026-09-20,401\n", "line 2: ap 401 is outside"),
        ("date,f107\n2026-09-20,15\n", "line 2: F10.7 15 is outside"),
        ("date,kp\n2026-09-20,3\n2026-09-20,4\n", "line 3: Kp 4 differs"),
        ("time,f107\n2026-09-20 00:00,99\n2026-09-20 03:00,98\n", "line 3: F10.7 is daily, but 98"),
        ("time,kp\n2026-09-20 00:00,3\n2026-09-20 04:00,3\n", "line 3: .* does not start"),
        ("time,kp\n2026-09-20 00:00,3\n2026-09-20 01:00,3\n2026-09-20 01:00,4\n", "line 4: Kp 4"),
        ("date,f81\n2026-09-20,1500000\n", "line 2: F81 1.5e.06 is outside"),
        ("time,kp\n2026-09-20 12:00,3\n2026-09-21 12:00,3\n", "whole days or 3 hours"),
        ("date,kp\n09/10/2026,3\n", "line 2: .*write the year first, as in"),
        ("date,kp\n1950-01-01,3\n", "before the history"),
    ],
)
def test_a_bad_table_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=rf"scenario\d+\.csv.*{message}"):
        kp_from(text)


def test_a_missing_or_oversized_table(monkeypatch):
    with pytest.raises(InputError, match=r"cannot read the scenario absent\.csv"):
        load_series(load_settings(), scenario="absent.csv")
    monkeypatch.setattr(scenario, "MAX_ROWS", 1)
    with pytest.raises(InputError, match="limit of 1 rows"):
        kp_from("date,kp\n2026-09-20,3\n2026-09-21,3\n")


@pytest.mark.parametrize(
    ("name", "fills"),
    [
        ("f107", [999.9, 999, 9999, 0, -1, -999, -1e31, 1e31, np.float32(999.9)]),
        ("f81", [999.9, 0]),
        ("kp", [99, 99.9, 9.9, 999, -1, -9, -1e31]),
        ("ap", [999, 9999, -1, -999.9]),
    ],
)
def test_a_fill_value_is_an_empty_cell_with_a_warning(name, fills):
    def bits(middle):
        usual = 3 if name == "kp" else 99
        table = {"date": pd.date_range("2026-09-20", periods=3), name: [usual, middle, usual]}
        with pytest.warns(RhocubeWarning) as caught:
            series = load_series(load_settings(), scenario=table)
        return pickle.dumps(series), str(caught[0].message)

    for fill in fills:
        series, message = bits(float(fill))
        assert series == bits(np.nan)[0]
        assert "row 2: " in message
        assert "is a fill value" in message


def test_99_is_a_true_flux_and_a_true_ap():
    day = daily("2026-09-20", scenario=saved("date,f107,ap\n2026-09-20,99,99\n"))
    assert (day.f107.tolist(), day.ap.tolist()) == ([99], [99])


def test_a_given_f81_is_used_on_its_days(cli):
    table = INPUTS / "scenario_with_f81.csv"
    days = daily("2027-03-12", "2027-03-14", scenario=table)
    assert days.f81.tolist()[:2] == pytest.approx([100, 200])
    assert days.f81_quality.tolist() == ["climatology", "forecast", "climatology"]
    # The flux stands at 20:00 and acts 1.7 days later.
    place = ["--time", "2027-03-15T12:48", "--lat", "0", "--lon", "0", "--alt", "400"]
    assert ",250,200," in cli("point", *place, "--scenario", str(table)).out


def test_hourly_rows():
    rows = (INPUTS / "hourly_kp.csv").read_text().replace("2024-05-01", "2026-09-20")
    assert kp_from(rows, slots=3) == [11 / 3, 2, 1]
    with pytest.warns(RhocubeWarning, match="line 3: Kp 99 is a fill value"):
        assert kp_from(rows.replace("01:00,37", "01:00,99"), slots=3) == [11 / 3, 2, 1]
    with pytest.warns(RhocubeWarning, match="line 3: Kp 6.66667 differs .* mean"):
        assert kp_from(rows.replace("01:00,37", "01:00,67"), slots=1) == pytest.approx([14 / 3])


def test_monthly_rows_are_joined_by_straight_lines():
    days = daily("2027-01-01", "2027-04-01", scenario=INPUTS / "scenario_monthly.csv")
    assert days.f107.tolist() == pytest.approx(
        np.interp(range(91), [0, 31, 59, 90], [150, 160, 170, 180])
    )
    assert (set(days.kp), set(days.f107_source)) == ({3}, {"scenario"})
    mid_month = saved("date,kp\n2027-01-15,1\n2027-02-15,2\n2027-03-15,4\n2027-05-15,4\n")
    assert daily("2027-03-01", scenario=mid_month).kp.tolist() == pytest.approx([3])


def test_two_storms_a_month_apart_are_not_joined():
    with pytest.warns(RhocubeWarning, match="skips 30"):
        assert kp_from("date,kp\n2026-08-20,9\n2026-09-20,9\n", "2026-09-19", slots=1) == [1]


def test_a_frame_is_read_afresh_and_an_open_cube_keeps_its_own():
    frame = pd.DataFrame({"f107": 150.0}, pd.date_range("2026-09-15", periods=9))
    cube = rhocube.open_virtual("2026-09-20", "2026-09-20", altitude=400, scenario=frame)
    frame.iloc[:, 0] = 200.0
    assert rhocube.drivers("2026-09-20", scenario=frame).f107.tolist() == [200]
    assert set(pickle.loads(pickle.dumps(cube)).f107.values) == {150}


class TestWithTheWholeHistory:
    @pytest.fixture
    def short_history(self):
        """In place of the short one."""

    def test_omnis_fill_value_is_warned_of_on_every_call(self):
        for _ in range(2):
            with pytest.warns(RhocubeWarning, match="line 3: F10.7 999.9 is a fill") as caught:
                density = rhocube.density(
                    "2011-01-04T12:00", 0, 0, 400, scenario=INPUTS / "omni_fill_999.csv"
                )
            assert density == pytest.approx(2.174e-12, abs=5e-16)
            assert caught[0].filename == __file__


NOTATIONS = (
    lambda step: f"{step / 3:.3f}",
    lambda step: f"{step / 3:.1f}",
    lambda step: f"{round(step * 10 / 3)}",
    lambda step: f"{round(step / 3)}{'o+-'[step % 3]}",
)


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.integers(0, 27), min_size=7, max_size=7), st.sampled_from(NOTATIONS))
def test_every_notation_gives_the_same_bits(steps, write):
    steps = [*steps, 8]
    rows = [f"2026-09-20 {3 * slot:02}:00,{write(step)}" for slot, step in enumerate(steps)]
    assert kp_from("\n".join(["time,kp", *rows])) == [step / 3 for step in steps]


@pytest.mark.parametrize(
    "rows",
    [
        "date,f107\n2027-01,150\n2027-02,181",
        "Month,f107\nJan 2027,150\nFeb 2027,181",
        "year,month,f107\n2027,1,150\n2027,2,181",
    ],
)
def test_months_without_a_day(rows):
    assert daily("2027-01-11", scenario=saved(rows)).f107.tolist() == [160]

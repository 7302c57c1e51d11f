import codecs
import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhocube.errors import InputError
from rhocube.formats.feeds import parse_feed
from rhocube.model.indices.values import Index, Standing, of_index
from tests.files import INPUTS
from tests.formats.feeds import support as files
from tests.storage.indices.support import ingest

DEFINITIVE, INTERPOLATED, PROVISIONAL, FORECAST = Standing
LAST = "2026-10-20"
SAMPLES = {
    "CelesTrak text": files.celestrak_text(LAST, days=3, forecast_days=2),
    "CelesTrak CSV": files.celestrak_csv(LAST, days=3, forecast_days=2),
    "GFZ daily": files.gfz_daily(LAST, days=3),
    "GFZ 3-hourly": files.gfz_three_hourly(LAST),
    "GFZ JSON": b'{"Kp": [2.667], "datetime": ["2026-10-20T03:00:00Z"], "status": ["def"]}',
    "NRCan flux table": files.nrcan_table(LAST, days=3),
    "SWPC Kp": files.swpc_kp(LAST, days=1),
    "SWPC Kp forecast": files.swpc_kp_forecast(LAST),
    "SWPC flux": files.swpc_flux(LAST),
    "SWPC 27-day outlook": files.swpc_27_day(LAST),
    "SWPC 45-day forecast": files.swpc_45_day(LAST),
    "SWPC solar cycle": files.swpc_solar_cycle(LAST),
}
TEXT, CSV = SAMPLES["CelesTrak text"], SAMPLES["CelesTrak CSV"]


def read(content, index, time):
    """The value and its standing, or None."""
    values = of_index(parse_feed(content).values, index)
    found = values[values["time"] == np.datetime64(time)]
    return (found["value"][0], found["standing"][0]) if found.size else None


def edited(content, old, new):
    assert old in content
    return content.replace(old, new, 1)


@pytest.mark.parametrize("layout", SAMPLES)
def test_a_layout_is_recognised_however_it_was_saved(layout):
    clean = parse_feed(SAMPLES[layout])
    assert clean.layout == layout
    text = SAMPLES[layout].decode().replace("\r\n", "\n")
    for saved in (
        codecs.BOM_UTF8 + text.encode(),
        text.replace(" ", "\xa0").encode(),
        text.replace("\n", "\r\n").encode("utf-16"),
        ("\n" + text.replace("\n", " \n\n")).encode(),
    ):
        assert np.array_equal(parse_feed(saved).values, clean.values)


@pytest.mark.parametrize("make", [files.celestrak_text, files.celestrak_csv])
def test_celestrak_gives_observed_flux_exact_thirds_and_forecasts(make):
    content = make(LAST, thirds=[0, 1, 2, 8, 9, 10, 26, 27], flux=111.1)
    assert read(content, Index.F107, "2026-10-19") == (111.1, DEFINITIVE)
    assert read(content, Index.KP, "2026-10-19T06") == (2 / 3, PROVISIONAL)
    assert read(content, Index.KP, "2026-10-19T09") == (8 / 3, PROVISIONAL)
    assert read(content, Index.KP, "2026-10-19T21") == (9, PROVISIONAL)
    assert read(content, Index.F107, "2026-10-21") == (130, FORECAST)
    assert read(content, Index.KP, "2026-10-21T00") == (3, FORECAST)
    assert read(content, Index.MONTHLY_F107, "2026-11-01") == (140, FORECAST)
    assert read(content, Index.MONTHLY_KP, "2026-11-01") is None
    assert str(parse_feed(content).last_observed) == LAST


@pytest.mark.parametrize(
    ("last", "standing"), [("2026-10-13", PROVISIONAL), ("2026-10-14", DEFINITIVE)]
)
def test_celestrak_kp_is_definitive_from_the_15th_of_the_next_month(last, standing):
    content = files.celestrak_text(last, days=50)
    assert read(content, Index.KP, "2026-08-31T21")[1] == DEFINITIVE
    assert read(content, Index.KP, "2026-09-30T21")[1] == standing
    assert read(content, Index.KP, "2026-10-01T00")[1] == PROVISIONAL


def test_celestrak_forecast_kp_comes_from_ap():
    content = edited(
        TEXT, b" 30" * 8 + b" 111" + b"  15" * 8, b" 07" + b" 22" * 7 + b" 111" + b"   8" * 8
    )
    # Table A.1: ap 7 is Kp 2, and ap 9 is 2 1/3.
    assert read(content, Index.KP, "2026-10-21T03") == (pytest.approx(2 + 1 / 6), FORECAST)


@pytest.mark.parametrize(
    ("qualifier", "standing"),
    [("", FORECAST), (1, DEFINITIVE), (2, INTERPOLATED), (4, INTERPOLATED)],
)
def test_celestrak_flux_qualifier(qualifier, standing):
    content = files.celestrak_text(LAST, qualifier=qualifier)
    assert read(content, Index.F107, LAST) == (120, standing)


def test_a_forecast_row_with_qualifier_zero_is_still_a_forecast():
    assert read(edited(TEXT, b"133.0  ", b"133.0 0"), Index.F107, "2026-10-21") == (130, FORECAST)


def test_the_csv_marks_interpolation_and_its_last_flux_is_provisional():
    assert read(edited(CSV, b",OBS,", b",INT,"), Index.F107, "2026-10-18")[1] == INTERPOLATED
    assert read(CSV, Index.F107, LAST)[1] == PROVISIONAL


def test_a_later_csv_of_the_same_day_is_the_newer_issue():
    early, late = (
        parse_feed(files.celestrak_csv(LAST, forecast_thirds=[2] * known + [9] * (8 - known)))
        for known in (1, 4)
    )
    assert (str(early.issued)[:13], str(late.issued)[:13]) == ("2026-10-21T00", "2026-10-21T09")


def test_the_csv_after_a_spreadsheet():
    text = CSV.decode().replace(",", ";").replace(".", ",").replace("F10,7", "F10.7")
    for day in ("18", "19", "20", "21", "22"):
        text = text.replace(f"2026-10-{day}", f"{day}.10.2026")
    assert np.array_equal(parse_feed(f"Weather\n\n{text}".encode()).values, parse_feed(CSV).values)


def test_the_csv_with_its_columns_in_another_order():
    lines = [b",".join(reversed(line.split(b","))) for line in CSV.splitlines()]
    assert np.array_equal(parse_feed(b"\n".join(lines)).values, parse_feed(CSV).values)


def test_agi_variant():
    content = edited(TEXT, b"06:00:00 UTC\r\n#", b"06:40:00.00\r\n# ANALYTICAL GRAPHICS, INC.")
    content = content.replace(b" " * 70, b" 31" * 8 + b" 248" + b"  15" * 8 + b"  15 0.9 4")
    fit = content[content.index(b"NUM_MONTHLY") :].replace(b"PREDICTED", b"FIT")
    content = (content + fit.replace(b"140.0", b"199.0")).replace(b"\r\n", b"\n")
    assert parse_feed(content).layout == "AGI text"
    assert read(content, Index.F107, LAST) == (120, PROVISIONAL)
    assert read(content, Index.MONTHLY_F107, "2026-11-01") == (140, FORECAST)
    assert read(content, Index.MONTHLY_KP, "2026-11-01") == (3, FORECAST)


def test_gfz_partial_day_missing_values_and_the_d_column():
    content = files.gfz_daily(
        LAST,
        thirds=lambda day: [8, 4] + [-1 if day.day == 20 else 1] * 6,
        flux=lambda day: -1 if day.day in (15, 20) else 121.5,
        definitive=lambda day: {11: 2, 12: 1}.get(day.day, 0),
    )
    assert [read(content, Index.KP, f"2026-10-{day}") for day in (11, 12, 13)] == [
        (8 / 3, DEFINITIVE),
        (8 / 3, DEFINITIVE),
        (8 / 3, PROVISIONAL),
    ]
    assert read(content, Index.F107, "2026-10-19") == (121.5, DEFINITIVE)
    assert read(content, Index.F107, "2026-10-15") is None
    assert read(content, Index.KP, "2026-10-20T06") is None
    assert parse_feed(content).issued == np.datetime64("2026-10-20T03")


def test_gfz_three_hourly_and_json():
    content = files.gfz_three_hourly(LAST, thirds=range(8))
    assert read(content, Index.KP, "2026-10-20T15") == (5 / 3, DEFINITIVE)
    times = ["2026-10-20T00:00:00Z", "2026-10-20T03:00:00Z", "2026-10-21T00:00:00Z"]
    kp = json.dumps({"status": ["def", "pre", "pre"], "datetime": times, "Kp": [3.0, 3.333, None]})
    assert read(kp.encode(), Index.KP, "2026-10-20T03") == (10 / 3, PROVISIONAL)
    assert read(kp.encode(), Index.KP, "2026-10-21") is None
    flux = json.dumps({"meta": {}, "datetime": times[::2], "Fobs": [68.9, 70]}).encode()
    assert read(flux, Index.F107, "2026-10-21") == (70, DEFINITIVE)


def test_nrcan_keeps_the_last_reading_at_20_00():
    content = files.nrcan_table(LAST).replace(b"20261018 200000", b"20261018 194420")
    content += b"20261019 200000 2460000.3 2300.1 000125.5 0 0\n20261020 230000 1 1 9645.2 0 0\n"
    assert read(content, Index.F107, "2026-10-19") == (125.5, DEFINITIVE)
    assert read(content, Index.F107, LAST) == (122, DEFINITIVE)
    assert read(content, Index.F107, "2026-10-18") is None


@pytest.mark.parametrize("old_layout", [False, True])
def test_swpc_kp_and_its_forecast(old_layout):
    assert read(files.swpc_kp(LAST, old_layout=old_layout), Index.KP, LAST) == (8 / 3, PROVISIONAL)
    forecast = files.swpc_kp_forecast(LAST, old_layout=old_layout)
    standings = [read(forecast, Index.KP, f"2026-10-{day}T21") for day in (19, 20, 21)]
    assert standings == [(10 / 3, PROVISIONAL), (10 / 3, FORECAST), (10 / 3, FORECAST)]


def test_swpc_forecast_kp_need_not_be_a_third():
    content = files.swpc_kp_forecast(LAST).replace(b'3.33, "observed": "p', b'3.5, "observed": "p')
    assert read(content, Index.KP, "2026-10-21") == (3.5, FORECAST)


def test_swpc_flux_is_the_noon_reading():
    content = files.swpc_flux(LAST).replace(b": 123,", b": 1.230000000000000e+002,")
    assert read(content, Index.F107, LAST) == (123, PROVISIONAL)
    month = b'[["time_tag", "flux"], ["2026-10-20 20:00:00.000", "107"]]'
    assert read(month, Index.F107, LAST) == (107, PROVISIONAL)


def test_swpc_outlooks_use_ap_and_not_the_largest_kp():
    assert read(SAMPLES["SWPC 27-day outlook"], Index.KP, "2026-11-15T21") == (8 / 3, FORECAST)
    assert read(SAMPLES["SWPC 27-day outlook"], Index.F107, "2026-11-15") == (135, FORECAST)
    entries = [
        {"time": "2026-12-03T00:00:00Z", "metric": metric, "value": value}
        for metric, value in (("ap", 15), ("f107", 136))
    ]
    as_json = json.dumps({"issued": "2026-10-20T00:00:00Z", "units": {}, "data": entries}).encode()
    for content in (SAMPLES["SWPC 45-day forecast"], as_json):
        assert read(content, Index.KP, "2026-12-03T21") == (3, FORECAST)
        assert read(content, Index.F107, "2026-12-03") == (136, FORECAST)
        assert parse_feed(content).issued == np.datetime64(LAST)


def test_the_solar_cycle_starts_before_its_issue_and_its_bounds_are_ignored():
    assert read(SAMPLES["SWPC solar cycle"], Index.MONTHLY_F107, "2026-04-01") == (110, FORECAST)
    assert parse_feed(SAMPLES["SWPC solar cycle"]).issued == np.datetime64("2026-10-01")


def changed(layout, old, new, report, lost):
    return pytest.param(SAMPLES[layout], old, new, report, lost, id=f"{layout} {new.decode()}")


@pytest.mark.parametrize(
    ("content", "old", "new", "report", "lost"),
    [
        changed("CelesTrak text", b" 20 20", b" 97 20", "2026-10-18, line 7: Kp times 10 97", 1),
        changed("CelesTrak text", b" 20 20", b" 25 20", "line 7: Kp 2.5 is not a whole third", 1),
        changed("CelesTrak text", b" 120.0", b" 999.9", "line 7: F10.7 999.9 is a fill value", 1),
        changed("CelesTrak text", b"123.0 0", b"123.0 7", "line 7: the flux qualifier '7'", 1),
        changed("CelesTrak text", b"123.0 0", b"123.0 *", "line 7: the flux qualifier '*'", 1),
        changed("CelesTrak CSV", b",120.0", b",-120.0", "line 2: F10.7 -120 is outside", 1),
        changed("CelesTrak CSV", b",15,15", b",700,15", "line 5: ap 700 is outside", 1),
        changed("CelesTrak CSV", b",OBS,", b",NEW,", "line 2: F10.7_DATA_TYPE 'NEW'", 1),
        changed("GFZ daily", b"121.0", b"0.0", "2026-10-18, line 3: F10.7 0", 1),
        changed("GFZ daily", b"199.0 0", b"199.0 5", "line 3: D 5", 8),
        changed("GFZ 3-hourly", b"2.333", b"99.9", "line 3: Kp 99.9", 1),
        changed("NRCan flux table", b"0122.0", b"0000.0", "2026-10-18, line 4: F10.7 0", 1),
        changed("SWPC Kp", b"2.67", b"12", "entry 1: Kp 12 is outside", 1),
        changed("SWPC Kp forecast", b"3.33", b"3.5", "entry 1: Kp 3.5", 1),
        changed("SWPC Kp forecast", b"predicted", b"guessed", "entry 17: observed 'guessed'", 1),
        changed("SWPC flux", b": 123", b": -1", "entry 2: F10.7 -1", 1),
        changed("SWPC 27-day outlook", b" 135", b" 0", "line 3: F10.7 0", 1),
        changed("SWPC 45-day forecast", b" 015", b" 999", "line 4: ap 999", 8),
        changed("SWPC solar cycle", b"110.0", b"-1.0", "entry 1: F10.7 -1", 1),
    ],
)
def test_an_odd_value_is_a_reported_gap_and_the_rest_is_read(content, old, new, report, lost):
    whole, holed = parse_feed(content), parse_feed(edited(content, old, new))
    before, after = (
        set(each.values[["index", "time", "value", "standing"]].tolist()) for each in (whole, holed)
    )
    assert after < before
    assert len(before - after) == lost
    assert (len(whole.notes), len(holed.notes)) == (0, 1)
    assert report in holed.notes[0]


@pytest.mark.parametrize(("days", "most"), [(3, 1), (30, 8), (1000, 20)])
def test_how_many_odd_rows_are_too_many(days, most):
    content = files.gfz_daily(LAST, days=days)
    assert f"{most} odd" in parse_feed(content.replace(b" 121.0", b" 0.0", most)).notes[0]
    with pytest.raises(InputError, match=f"too many rows are odd, {most + 1} of"):
        parse_feed(content.replace(b" 121.0", b" 0.0", most + 1))


def test_the_report_of_an_ingest_names_the_odd_day(root):
    content = (INPUTS / "agi_zero_flux.txt").read_bytes()
    assert read(content, Index.F107, "1957-12-25") is None
    assert read(content, Index.F107, "1957-12-26") == (362.1, PROVISIONAL)
    assert "gap, first at 1957-12-25, line 8: F10.7 0 is" in ingest(content).lines()[0]


@pytest.mark.parametrize("day", ["2026-10-18", "2027-01-01"])
def test_a_row_with_kp_is_daily_whatever_its_label(day):
    content = (INPUTS / "celestrak_prm_midmonth.csv").read_bytes()
    content = edited(content, b"2026-10-18", day.encode())
    assert read(content, Index.F107, day) == (160, FORECAST)
    assert read(content, Index.KP, f"{day}T21") == (7, FORECAST)
    assert of_index(parse_feed(content).values, Index.MONTHLY_F107)["value"].tolist() == [118, 116]


def test_the_wrong_label_or_section_changes_nothing():
    lines = [line for line in TEXT.split(b"\r\n") if b"PREDICTED" not in line]
    head, rows = lines[: lines.index(b"END OBSERVED") + 1], [row for row in lines[-8:] if row]
    contents = [CSV.replace(b"PRD", b"PRM"), CSV.replace(b"PRM", b"PRD")]
    for name in (b"DAILY_PREDICTED", b"MONTHLY_PREDICTED"):
        section = [b"NUM_%s_POINTS 4" % name, b"BEGIN " + name, *rows[-4:], b"END " + name]
        contents.append(b"\n".join(head + section))
    for content in contents:
        assert read(content, Index.F107, "2026-10-22") == (130, FORECAST)
        assert read(content, Index.MONTHLY_F107, "2026-12-01") == (140, FORECAST)
        assert read(content, Index.F107, "2026-12-01") is None


REFUSED = [
    (b" \n", "empty"),
    (b"<!DOCTYPE html><title>Maintenance</title>", "HTML page .'Maintenance'"),
    (b"date,f107\n2026-10-20,150\n", "unknown layout.*scenario"),
    (b'{"error": "nope"}', "unknown layout"),
    (b"[]", "unknown layout"),
    (b"[" * 100_000, "damaged JSON"),
    (TEXT[:600], "truncated: the .* section has no end"),
    (edited(TEXT, b"POINTS 3", b"POINTS 4"), "3 rows, but declares NUM_OBSERVED_POINTS 4"),
    (edited(TEXT, b"2600  1", b"2600 1"), "line 7: a row of 129 characters"),
    (TEXT.replace(b" 20 20", b" 25 20"), "line 7: Kp 2.5 is not a whole third; too many .* 3 of 3"),
    (edited(TEXT, b" 120.0", b" 12O.0"), "line 7: F10.7 '12O.0' is not a number"),
    (edited(TEXT, b"2026 10 18", b"2026 02 30"), "line 7: 2026-02-30 is not a date"),
    (edited(TEXT, b"UPDATED 2026 Oct", b"UPDATED 2026 Okt"), "no readable 'UPDATED'"),
    (CSV[:-20], "line 8: .* fields, but the header has 31"),
    (CSV.replace(b",OBS,", b",NEW,").replace(b"PRD", b"NEW"), "line 2: .*TYPE 'NEW' is none of"),
    (edited(CSV, b"2026-10-19", b"2026-10-18"), "line 3: the time 2026-10-18 comes twice"),
    (SAMPLES["GFZ daily"][:-12], "line 5: 26 fields, not 28"),
    (files.gfz_daily(LAST, days=0), "no rows"),
    (files.gfz_daily(LAST, flux=0), "F10.7 0 is outside"),
    (files.gfz_daily("1950-01-01"), "no value from 1957-10-01 on"),
    (edited(SAMPLES["GFZ JSON"], b"Kp", b"Fadj"), "ask the service for Kp or Fobs"),
    (edited(SAMPLES["GFZ JSON"], b"2.667", b"2.667, 3"), "not lists of one length"),
    (edited(SAMPLES["GFZ JSON"], b"T03", b"T04"), "does not start a 3-hour interval"),
    (files.nrcan_table(LAST, flux=9999.9), "line 4: F10.7 9999.9 is outside"),
    (SAMPLES["SWPC Kp"][:-30], "truncated or damaged JSON"),
    (SAMPLES["SWPC Kp"].replace(b"2.67", b"12"), "entry 1: Kp 12 is outside"),
    (edited(SAMPLES["SWPC Kp"], b"2.67", b"true"), "entry 1: kp True is not a number"),
    (SAMPLES["SWPC 27-day outlook"].rsplit(b"\n", 4)[0], "truncated: it has 25 of 27 days"),
    (SAMPLES["SWPC 45-day forecast"].rsplit(b"\n", 5)[0], "cover different days"),
    (SAMPLES["SWPC 45-day forecast"][:-27], "is not a date and a value"),
]


@pytest.mark.parametrize(("content", "reason"), REFUSED, ids=[reason for _, reason in REFUSED])
def test_a_bad_file_is_refused_with_the_reason(content, reason):
    with pytest.raises(InputError, match=reason):
        parse_feed(content)


@settings(max_examples=300)
@given(st.sampled_from(list(SAMPLES)), st.floats(0, 1))
def test_a_file_cut_anywhere_is_refused_or_gives_only_true_values(layout, fraction):
    content = SAMPLES[layout]
    whole = set(parse_feed(content).values[["index", "time", "value"]].tolist())
    with contextlib.suppress(InputError):
        part = parse_feed(content[: int(len(content) * fraction)])
        assert set(part.values[["index", "time", "value"]].tolist()) <= whole


@settings(max_examples=400)
@given(
    st.sampled_from(list(SAMPLES)),
    st.integers(0, 10_000),
    st.sampled_from([b"", b"9", b"-", b" ", b"\n", b",", b'"', b"x", b"\xff", b"nan", b"e99"]),
)
def test_a_damaged_file_is_refused_or_gives_possible_values(layout, place, junk):
    content = SAMPLES[layout]
    place %= len(content)
    with contextlib.suppress(InputError):
        values = parse_feed(content[:place] + junk + content[place + 1 :]).values
        is_kp = np.isin(values["index"], (Index.KP, Index.MONTHLY_KP))
        assert (values["value"] >= np.where(is_kp, 0, 40)).all()
        assert (values["value"] <= np.where(is_kp, 9, 2000)).all()

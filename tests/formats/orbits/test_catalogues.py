"""Real catalogues hold bad sets, and come as any table."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rhocube import fly_through
from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.measurements import read_measurements
from rhocube.formats.orbits import read_element_sets, screening
from rhocube.formats.orbits.histories import read_histories, read_history
from rhocube.ingest.observations import read_observed
from rhocube.settings import load_settings
from rhocube.storage.observations import held_files, observation_folder
from rhocube.storage.observations.rows import read_rows
from tests.files import INPUTS, saved
from tests.orbits import OMM, tle

DAYS = [line for day in range(100, 120) for line in tle(epoch=f"24{day}.00000000")]
ROWS = pd.DataFrame([OMM | {"EPOCH": f"2024-05-{day:02}T00:00:00"} for day in range(1, 21)])


def changed(lines, index, *new):
    return "\n".join([*lines[:index], *new, *lines[index + 1 :]])


def csv_with(index, old, new, **options):
    lines = ROWS.to_csv(index=False, **options).splitlines()
    return changed(lines, index, lines[index].replace(old, new))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (changed(DAYS, 5, DAYS[5].replace("51.6", "51.7")), "line 6: the checksum"),
        (changed(DAYS, 39, DAYS[39][:30]), "line 40: .* fixed columns"),
        (changed(DAYS, 4), "line 5: .* no first line"),
        (changed(DAYS, 5), "line 5: .* no second line"),
        (changed(DAYS, 4, DAYS[4].replace("90001", "90007")), "line 5: the checksum"),
        (changed(DAYS, 5, "x" + DAYS[5][1:]), "line 6: .* fixed columns"),
        (changed(DAYS, 5, tle(inclination=97)[1]), "line 5: 90001 at 4.. km and 97 degrees"),
        (csv_with(3, "15.5", ""), "line 4: MEAN_MOTION is missing"),
        (csv_with(3, "15.5", "x"), "line 4: MEAN_MOTION 'x' is not a number"),
        (csv_with(3, "2024-05", "2024-15"), "line 4: EPOCH"),
        (ROWS.to_csv(index=False)[:-20], "line 21: .* fields"),
        (ROWS.to_csv(index=False, quoting=1)[:-4], "line 21: the quotation marks"),
    ],
    ids=range(12),
)
def test_every_reader_leaves_out_one_bad_set_and_names_it(content, named, cli):
    path, expected = saved(content), f"of 20 element sets, 1 left out as .*{named}"
    with pytest.warns(RhocubeWarning, match=expected) as caught:
        history = read_history(path)
    assert (history.orbits.time.size, len(caught)) == (19, 1)
    assert history.name in ("", "TESTSAT")
    with pytest.warns(RhocubeWarning, match=expected):
        fly_through(path, step="240h")
    assert f"19 sets stored; {caught[0].message}" in cli("ingest", path).out


def test_many_faults_make_one_warning_and_too_many_refuse_the_file():
    bad = [DAYS[0], DAYS[1].replace("51.6", "51.7")]
    with pytest.warns(RhocubeWarning, match="8 left out.*line 50: .*and 3 more") as caught:
        read_history(DAYS + bad * 8)
    assert len(caught) == 1
    with pytest.raises(InputError, match=r"line 42: the checksum.*too many.*9 of 29"):
        read_history(DAYS + bad * 9)


def test_a_catalogue_gives_each_refused_object_its_row(cli):
    files = [INPUTS / "one_xp_object.tle", INPUTS / "two_objects_one_number.tle"]
    run = cli("decay", *files, "--members", 0)
    table = pd.read_csv(io.StringIO(run.out), index_col="number", parse_dates=["reentry"])
    assert table["status"].to_dict() == {90103: "re-enters", 90104: "refused", 99999: "refused"}
    assert abs(table.loc[90103, "reentry"] - pd.Timestamp("2023-08-10T12Z")).days < 3
    assert "SGP4-XP" in table.loc[90104, "reason"]
    assert all(f"and {angle} degrees" in table.loc[99999, "reason"] for angle in (53, 97))
    with pytest.raises(InputError, match="two objects share the number 99999"):
        fly_through(files[1])


def test_two_objects_in_one_plane_are_told_by_their_heights():
    sets = [tle(epoch=f"24{day}.00000000", motion=15.2 + day % 2 / 3) for day in range(100, 110)]
    with pytest.raises(InputError, match="two objects share"):
        read_history([line for lines in sets for line in lines])


def test_damage_to_another_object_is_named_and_stops_nothing():
    with pytest.warns(RhocubeWarning, match="line 66: "):
        assert read_history(INPUTS / "one_damaged_object.tle", 90103).orbits.time.size == 21


def test_a_stray_future_set_is_left_out_but_a_plan_is_kept(monkeypatch):
    monkeypatch.setattr(screening, "_now", lambda: np.datetime64("2024-04-15", "us"))
    with pytest.warns(RhocubeWarning, match="1 left out as dated in the future.*line 185"):
        time = read_history(INPUTS / "future_epoch.tle").orbits.time
    assert time[-1] == np.datetime64("2023-03-31")
    assert read_history(DAYS).orbits.time.size == 20
    assert read_history(tle(epoch="30001.00000000")).orbits.time.size == 1


def test_the_later_issue_of_a_set_holds():
    path = INPUTS / "reissued_newest_first.json"
    newest = read_history(saved(json.dumps(json.loads(path.read_text())[0]))).orbits
    assert read_history(path).orbits.semi_major_axis_km == newest.semi_major_axis_km
    assert read_observed(path).rows["semi_major_axis_km"].to_pylist() == list(newest[1])


@pytest.mark.parametrize("form", ["exponent", "shifted"])
def test_a_bstar_with_two_figures_in_its_exponent(form):
    path = INPUTS / f"bstar_two_digit_{form}.tle"
    assert read_element_sets(path)[0].build().bstar == pytest.approx(4.2e-11, rel=1e-9, abs=0)
    first = fly_through(path, start="2023-03-10", end="2023-03-10T00:01").iloc[0]
    assert [first.latitude, first.altitude] == pytest.approx([-46.44, 558.2], abs=0.05)


def test_the_microseconds_of_an_epoch():
    first = fly_through(INPUTS / "epoch_microseconds.csv", step="12h").iloc[0]
    assert [first.latitude, first.longitude] == pytest.approx([81.8401, -160.9979], abs=1e-4)


@pytest.mark.parametrize("form", ["csv", "json", "xlsx", "parquet", "frame"])
@pytest.mark.parametrize("by_lines", [True, False])
def test_sets_come_from_any_table(form, by_lines):
    table = ROWS.assign(EPHEMERIS_TYPE=0.0)
    lines = [line for day in range(122, 142) for line in tle(epoch=f"24{day}.00000000")]
    if by_lines:
        table = pd.read_csv(INPUTS / "only_tle_lines.csv")
        lines = list(table[["TLE_LINE1", "TLE_LINE2"]].to_numpy().ravel())
    source = table if form == "frame" else Path(f"sets.{form}")
    if form == "json":
        table.to_json(source, orient="records")
    elif form != "frame":
        getattr(table, "to_excel" if form == "xlsx" else f"to_{form}")(source, index=False)
    found, truth = read_history(source).orbits, read_history(lines).orbits
    assert np.abs(found.time - truth.time).max() <= np.timedelta64(1, "us")
    np.testing.assert_allclose(found[1:], truth[1:], 1e-12)
    assert len(fly_through(source, step="240h")) >= 2
    assert form == "frame" or len(read_observed(source).rows) == truth.time.size


@pytest.mark.parametrize("as_table", [False, True])
def test_ingest_picks_from_an_archive_and_keeps_only_those_sets(cli, root, as_table):
    motions = {90001: 15.5, 90002: 15.6, 90003: 14.0}
    sets = [line for n, m in motions.items() for line in (f"SAT {n}", *tle(n, motion=m))]
    rows = [
        OMM | {"NORAD_CAT_ID": n, "OBJECT_NAME": f"SAT {n}", "MEAN_MOTION": m}
        for n, m in motions.items()
    ]
    path = saved(pd.DataFrame(rows * 50).to_csv() if as_table else "\n".join(sets * 50))
    flags = ("--satellite", "sat 90001", "--satellite", 90003, "--perigee", "300:500")
    assert "50 sets stored" in cli("ingest", path, *flags).out
    (raw,) = (file for file in (root / "observations/raw").rglob("*") if file.is_file())
    copy = saved(gzip.decompress(raw.read_bytes()), "copy")
    assert [each.number for each in read_histories(copy)] == ["90001"]
    (held,) = held_files(settings := load_settings())
    assert read_observed(copy).rows.equals(read_rows(observation_folder(settings), held))
    for wrong, message in [
        ((path, "--satellite", 5), "no usable set of '5'"),
        ((path, "--perigee", "0:100"), "perigee from 0 to 100 km"),
        ((path, "--perigee", "500"), "takes LOW:HIGH"),
        ((path, *flags, "--set", "max_observation_bytes=999"), "pick fewer"),
        ((INPUTS / "hapi_header.csv", *flags), "pick among element sets"),
        (flags, "name some"),
    ]:
        run = cli("ingest", *wrong)
        assert run.code == 1 and message in run.err


@pytest.mark.parametrize(
    ("name", "densities"),
    [
        ("delft_no_column_1.txt", [2.1e-13, 2.2e-13]),
        ("delft_prefixed_columns.txt", [2.1e-13, 2.2e-13]),
        ("hapi_header.csv", [2.41e-12, 2.39e-12]),
    ],
)
def test_producers_layouts_of_density(name, densities):
    with pytest.warns(RhocubeWarning, match="1 flagged"):
        found = read_measurements(INPUTS / name)
    assert found["density"].tolist() == densities
    assert found["altitude"].between(405, 496).all()


def test_densities_in_an_unnamed_unit_are_not_stored(cli):
    table = "time,lat,lon,alt,density{}\n2024-05-10,1,2,400,4e-15\n"
    assert "0.001 times the standard" in cli("ingest", saved(table.format(""))).err
    assert "1 point stored" in cli("ingest", saved(table.format(" (g/cm3)"))).out


def test_an_stk_report_of_two_satellites():
    found = fly_through(INPUTS / "stk_two_satellites.txt")
    assert found["satellite"].tolist() == ["Alpha"] * 3 + ["Beta"] * 3
    assert found["altitude"].tolist() == [410, 411, 412, 560, 561, 562]


@pytest.mark.parametrize("form", ["quoted", "padded"])
def test_stk_epochs(form):
    time = fly_through(INPUTS / f"stk_epoch_{form}.e")["time"]
    assert time.tolist() == list(pd.date_range("2021-03-04T10:00:05.5", periods=3, freq="min"))


def test_stk_names_the_frame_in_an_older_keyword():
    text = "stk.v.4.3\nScenarioEpoch 4 Mar 2021 10:00:00\n{}\n0 6800000 0 0 0 7650 0\n"
    old = fly_through(saved(text.format("EphemerisEciTimePosVel")))
    new = fly_through(saved(text.format("CoordinateSystem J2000\nEphemerisTimePosVel")))
    assert old["longitude"][0] == new["longitude"][0] != 0


@pytest.mark.parametrize("name", ["天宫空间站".encode("gbk"), b"Swarm\xa7A"])
def test_a_name_in_a_guessed_encoding_is_pointed_out(name):
    row = b"2024-05-10,1,2,400,4e-12,%s\n"
    table = b"time,lat,lon,alt,density,satellite\n" + row % b"SwarmA" + row % name
    with pytest.warns(RhocubeWarning, match="line 3: .* read as Windows-125"):
        read_measurements(saved(table))
    with pytest.warns(RhocubeWarning, match="line 1: .* read as Windows-125"):
        read_history(saved(name + b"\n" + "\n".join(tle()).encode()))

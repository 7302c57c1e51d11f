import datetime as dt
import io
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import rhocube
from rhocube.formats.tables import opening
from tests.files import saved
from tests.orbits import tle
from tests.products import make_product

TABLE = "time;lat;lon;alt;note\n11.05.2024 06:00;30,0;45;400000;=1+1\n"
SETTLED = ("--date-order", "dmy", "--length-unit", "m")
PLACE = ("2024-05-11T06:00", 30, 45, 400)


def density_of(outcome):
    assert outcome.code == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))["density"].item()


def test_a_table_to_stdout(cli):
    outcome = cli("track", saved(TABLE), *SETTLED)
    header, row = outcome.out.splitlines()
    assert header == "time,latitude,longitude,altitude,density,f107,f81,kp,kpp,quality,note"
    assert row.startswith("2024-05-11T06:00:00Z,30,45,400,")
    assert row.endswith(",definitive,'=1+1")
    assert density_of(outcome) == rhocube.density(*PLACE)
    assert outcome.err == ""


def test_settings_and_flags_reach_the_model(cli):
    saved('model = "gost1984"', "rhocube.toml")
    outcome = cli("track", saved(TABLE), *SETTLED, "--f107", 90, "--set", "geomagnetic=daily")
    expected = rhocube.density(*PLACE, model="gost1984", f107=90, geomagnetic="daily")
    assert density_of(outcome) == expected


def test_an_orbit_to_parquet(cli):
    outcome = cli("track", saved("\n".join(tle())), "--orbit-means", "-o", "means.parquet")
    assert outcome == (0, "", "wrote 15 rows to means.parquet\n")
    expected = rhocube.fly_through(tle(), orbit_means=True)
    pd.testing.assert_frame_equal(pd.read_parquet("means.parquet"), expected)


def test_a_parquet_tables_other_columns_keep_their_types(cli, monkeypatch):
    monkeypatch.setattr(opening, "BATCH_ROWS", 1)
    others = {
        "count": [None, 2**60 + 1],
        "launch": [None, dt.date(2020, 1, 2)],
        "blob": [None, b"\xff"],
        "valid": [None, True],
        "kind": pa.array(["a", "b"]).dictionary_encode(),
    }
    place = zip(("time", "lat", "lon", "alt"), PLACE, strict=True)
    pq.write_table(pa.table({name: [value] * 2 for name, value in place} | others), "in.parquet")
    assert cli("track", "in.parquet", "-o", "out.parquet").code == 0
    assert pq.read_table("out.parquet", columns=list(others)).equals(pa.table(others))
    assert cli("track", "in.parquet").out.endswith(f"{2**60 + 1},2020-01-02,b'\\xff',true,b\n")


def test_a_product(cli):
    make_product("small", "2024-05-11", "2024-05-11")
    outcome = cli("track", saved(TABLE), *SETTLED, "--product", "small")
    np.testing.assert_allclose(density_of(outcome), rhocube.density(*PLACE), rtol=1.3e-4)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (SETTLED[2:], "line 2: time '11.05.2024 06:00' could have its day or its month first"),
        (SETTLED[:2], "line 2: alt '400000' looks like metres"),
        (("-o", "input.txt"), "is already an input"),
        (("--product", "small", "--model", "gost1984"), "made with its own model"),
        (("--product", "absent"), "absent"),
    ],
)
def test_a_mistake_is_one_line(cli, flags, message):
    code, out, err = cli("track", saved(TABLE), *flags)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err
    assert Path("input.txt").read_text() == TABLE


@pytest.mark.filterwarnings("error")
def test_the_examples_in_the_docs_run(cli):
    page = (Path(__file__).parents[2] / "docs" / "tracks.md").read_text(encoding="utf-8")
    saved("\n".join(tle()), "sat.tle")
    saved("time,lat,lon,alt_km\n2024-05-11T03:00,55.7,37.6,400\n", "positions.csv")
    make_product("storm", "2024-05-10", "2024-05-13")
    commands = re.findall(r"(?m)^rhocube (track .*)", page)
    assert commands
    for command in commands:
        outcome = cli(*shlex.split(command))
        assert outcome.code == 0 and "warning" not in outcome.err, command
    for example in re.findall(r"(?s)```python\n(.*?)```", page):
        exec(example, {"rhocube": rhocube})

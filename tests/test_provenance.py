"""Whatever rhocube makes says how it was made."""

import hashlib
import json
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
import xarray as xr
from PIL import Image

import rhocube
from rhocube.plots.report import render_report
from rhocube.settings import load_settings
from tests.products import make_product

DAY, AS_OF = "2024-05-11", "2030-01-01T00:00:00Z"
TABLE = b"date,f107\n2024-05-09,250\n"
TRACK = pd.DataFrame({"time": [DAY], "latitude": [0], "longitude": [0], "altitude": [400]})


@pytest.fixture
def options():
    Path("mine.csv").write_bytes(TABLE)
    rhocube.write_synthetic_p835_maps("maps", periods=["annual"], step_degrees=30)
    return {"floor": 0.5, "scenario": "mine.csv", "lower_atmosphere": "annex3", "p835_maps": "maps"}


def check(found):
    assert (found["model"], int(found["model_version"])) == ("gost2004", 1)
    assert json.loads(found["options"])["floor"] == 0.5
    assert (found["what_if_table"], found["as_of"]) == ("mine.csv", AS_OF)
    assert found["what_if_sha256"] == hashlib.sha256(TABLE).hexdigest()
    assert "SYNTHETIC" in found["synthetic_p835_maps"]


def test_results_in_python(options):
    options |= {"as_of": AS_OF}
    virtual = rhocube.open_virtual(DAY, DAY, **options)
    for result in (
        virtual,
        rhocube.cube(DAY, 400, 0, 0, **options),
        rhocube.density(DAY, 0, 0, 400, labelled=True, **options),
        rhocube.fly_through(TRACK, **options),
        rhocube.sample_product(virtual, TRACK),
    ):
        check(result.attrs)


def test_given_drivers_are_named():
    given = json.loads(rhocube.cube([DAY, DAY], 400, 0, 0, f107=150, kp=[1, 2]).options)
    assert (given["given_f107"], given["given_kp"]) == (150, "varying")


@pytest.mark.parametrize("virtual", [False, True])
def test_exports_plots_and_the_report(cli, options, virtual):
    flags = ["--virtual", "--as-of", AS_OF, *(f"--set={k}={v}" for k, v in options.items())]
    if not virtual:
        make_product("nightly", DAY, DAY, as_of=AS_OF, **options)
        flags = []
    part = ["--start", DAY, "--end", DAY, "--altitude=400", "--latitude=0", *flags]
    for name in ("a.nc", "a.parquet", "a.csv"):
        assert cli("export", "-o", name, *part).code == 0
    check(xr.load_dataset("a.nc").attrs)
    check({k.decode(): v.decode() for k, v in pq.read_metadata("a.parquet").metadata.items()})
    check(pd.read_parquet("a.parquet").attrs)
    check(json.loads(Path("a.csv.json").read_text()))
    assert Path("a.csv").read_text().startswith("time,altitude,")

    assert (
        cli("plot", "map", "--time", DAY, "-o", "a.png" if virtual else "a.svg", *flags).code == 0
    )
    if virtual:
        with Image.open("a.png") as picture:
            check(json.loads(picture.info["Description"]))
        return
    # Matplotlib leaves each line of visible text as a comment.
    visible = " ".join(line for line in Path("a.svg").read_text().splitlines() if "<!--" in line)
    for text in (visible, render_report(load_settings(), "nightly")):
        assert all(word in text for word in ("floor=0.5", "mine.csv", AS_OF[:10], "SYNTHETIC"))


def test_part_of_a_mixture_names_only_its_own_days_options(cli):
    make_product("nightly", "2024-05-10", "2024-05-10", floor=0.5)
    make_product("nightly", DAY, DAY, floor=0.4)
    cli("export", "--start", DAY, "-o", "a.parquet")
    found = pd.read_parquet("a.parquet").attrs
    assert json.loads(found["options"])["floor"] == 0.4 and "options_by_day" not in found

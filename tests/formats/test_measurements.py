from pathlib import Path

import pandas as pd
import pytest

from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats import measurements
from rhocube.formats.measurements import read_measurements


def table(header, *values, name="m.csv"):
    rows = [f"2024-05-11T03:00:00Z,10,20,400,{value}" for value in values]
    Path(name).write_text("\n".join([f"time,lat,lon,alt,{header}", *rows]))
    return name


@pytest.mark.parametrize(
    ("header", "value"),
    [("density", 2e-12), ("Rho [kg/m^3]", 2e-12), ("density_g_cm3", 2e-15), ("dens kg/km3", 2e-3)],
)
def test_names_and_units_of_density(header, value):
    assert read_measurements(table(header, value)).density[0] == pytest.approx(2e-12, abs=1e-24)


def test_a_table_from_a_spreadsheet():
    text = "Swarm\r\nTime;Latitude;Longitude;Altitude (m);Density\r\n"
    Path("m.csv").write_text(text + "2024-05-11 03:00;10,5;20;400500;2,5E-12\r\n", "utf-16")
    row = read_measurements("m.csv").iloc[0].tolist()
    assert row == [pd.Timestamp("2024-05-11T03"), 10.5, 20, 400.5, 2.5e-12, "m.csv", "m.csv"]


def test_unusable_rows_are_counted():
    with pytest.warns(RhocubeWarning) as caught:
        assert len(read_measurements(table("density", 1e-12, "", -1e-13, 0, 9.99e32))) == 1
    assert str(caught[0].message) == (
        "m.csv: rows left out: 1 with no density (first: line 3); 2 with a density of zero or less "
        "(first: line 4); 1 with a density over 2 kg/m3 (first: line 6)"
    )


@pytest.mark.parametrize(
    ("header", "values", "message"),
    [
        ("drag", [1], "m.csv has no density column"),
        ("density_lb_ft3", [1], "m.csv has no density column"),
        ("density", [], "m.csv has no usable rows"),
        ("density", [-1], "no usable rows: 1 with a density of zero or less"),
        ("density", [1e-12, "thin"], "m.csv, line 3: density 'thin' is not a number"),
    ],
)
def test_bad_tables_are_refused(header, values, message):
    with pytest.raises(InputError, match=message):
        read_measurements(table(header, *values))


def test_files_keep_apart():
    Path("other").mkdir()
    paths = [table("density", 1e-12), table("density,Satellite", "1e-12,GOCE", name="other/m.csv")]
    found = read_measurements(paths)
    assert (found.file.tolist(), found.satellite.tolist()) == (paths, ["m.csv", "goce"])
    with pytest.raises(InputError, match="given twice"):
        read_measurements(["m.csv", "m.csv"])


def test_the_limit_is_on_all_files_together(monkeypatch):
    monkeypatch.setattr(measurements, "MAX_ROWS", 3)
    with pytest.raises(InputError, match=r"b\.csv passes the limit of 3"):
        read_measurements([table("density", 1, 1, name=name) for name in ("a.csv", "b.csv")])

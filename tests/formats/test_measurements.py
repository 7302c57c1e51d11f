# ruff: noqa: RUF001 - Cyrillic letters are meant
from pathlib import Path

import pandas as pd
import pytest

from rhocube import score
from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats import measurements
from rhocube.formats.measurements import read_measurements
from tests.files import INPUTS, saved


def table(header, *values, name="m.csv"):
    rows = [f"2024-05-11T03:00:00Z,10,20,400,{value}" for value in values]
    Path(name).write_text("\n".join([f"time,lat,lon,alt,{header}", *rows]))
    return name


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(("density", 2e-12), ("Rho [kg/m^3]", 2e-12), ("density_g_cm3", 2e-15)),
        *(("dens kg/km3", 2e-3), ("rho [10^-15 g/cm3]", 2), ("density x 1E13", 20)),
        *(("Плотность (×10⁻¹² кг/м³)", 2), ("density_1e-12_kg_m3", 2), ("Густина г/см3", 2e-15)),
    ],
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
    assert (found.file.tolist(), found.satellite.tolist()) == (paths, ["m.csv", "GOCE"])
    with pytest.raises(InputError, match="given twice"):
        read_measurements(["m.csv", "m.csv"])


def test_the_limit_is_on_all_files_together(monkeypatch):
    monkeypatch.setattr(measurements, "MAX_ROWS", 3)
    with pytest.raises(InputError, match=r"b\.csv passes the limit of 3"):
        read_measurements([table("density", 1, 1, name=name) for name in ("a.csv", "b.csv")])


def test_a_scale_in_the_header():
    assert read_measurements(INPUTS / "scaled_density.csv").density[0] * 1e12 == pytest.approx(1.9)
    chosen = read_measurements(table("Dichte 1e-15 g/cm3", 2), columns={"density": "Dichte"})
    assert chosen.density[0] * 1e12 == pytest.approx(2)


def test_names_keep_their_case_but_case_makes_no_second_satellite():
    with pytest.warns(RhocubeWarning, match="read as Windows-1251"):
        names = read_measurements(INPUTS / "names_cp1251.csv").satellite.tolist()
    assert names == ["Метеор-М", "Канопус-В"]
    twice = table("density,sat", "1e-12,GOCE", "1e-12,goce")
    assert read_measurements(twice).satellite.tolist() == ["GOCE", "GOCE"]


def test_the_validity_flag_of_vires():
    with pytest.warns(RhocubeWarning, match=r"1 flagged by the producer \(first: line 3"):
        found = read_measurements(table("density,validity_flag", "1e-12,0", "2e-12,1", "3e-12,"))
    assert found.density.tolist() == [1e-12, 3e-12]


def delft(descriptions, *rows, system="UTC"):
    place = ["f10.3 Altitude (m), GRS80", "f8.3 Geodetic longitude (deg), GRS80"]
    place += ["f7.3 Geodetic latitude (deg), GRS80", "f6.3 Local solar time (h)"]
    clock = ["Date (yyyy-mm-dd)", "Time (hh:mm:ss.sss)", "Time system: UTC or GPS"]
    described = [*clock, *place, "f7.3 Argument of latitude (deg)", *descriptions]
    lines = [f"# Column {number:2}:  {text}" for number, text in enumerate(described, 1)]
    lines += [f"2012-01-01 00:01:00.000 {system} 260500.0  20.0 10.0 6.0 9.0 {row}" for row in rows]
    return saved("\n".join(["#####", "# Densities", *lines]))


def test_delfts_accelerometer_layout():
    described = [
        "e15.8 Density derived from accelerometer measurements (kg/m3)",
        "e15.8 Running orbit average of density (kg/m3)",
        "f4.1 Flag for density: 0 = nominal data, 1 = anomalous data (-)",
        "f4.1 Flag for running orbit average density: 0 = nominal data, 1 = anomalous data (-)",
    ]
    with pytest.warns(RhocubeWarning, match="left out: 1 flagged"):
        found = read_measurements(delft(described, "1E-11 5E-11 0.0 1.0", "2E-11 5E-11 1.0 0.0"))
    assert found.iloc[:, 1:5].to_numpy().tolist() == [[10, 20, 260.5, 1e-11]]


def test_delfts_goce_layout_has_two_flags_of_faults_and_two_others():
    described = [
        "e15.8 Density (kg/m3)",
        "e15.8 Root sum square (RSS) density error (kg/m3)",
        "i2 Flag 1: 0 = Data ok, 1 = Data possibly affected by outliers",
        "i2 Flag 2: 0 = Data ok, 1 = Data possibly affected by eclipse transition",
        "i2 Flag 3: 0 = Ascending (dusk) pass, 1 = Descending (dawn) pass",
        "i2 Flag 4: 0 = Ion thruster assumed active, 1 = ion thruster assumed inactive",
    ]
    rows = "1E-11 1E-13 0 0 1 1", "2E-11 1E-13 1 0 0 0", "3E-11 1E-13 0 1 0 0"
    with pytest.warns(RhocubeWarning, match="left out: 2 flagged"):
        assert read_measurements(delft(described, *rows)).density.tolist() == [1e-11]


def test_delfts_own_zip(reference_data):
    scores = score(reference_data / "measured/SB_DNS_POD_2024_05_v02.zip", "gost2004").iloc[0]
    assert scores["count"] == 89_280
    assert [scores["mean"], scores["std"]] == pytest.approx([0.2436, 0.2842], abs=5e-5)


def test_delfts_time_system_is_honoured():
    found = read_measurements(delft(["e15.8 Density (kg/m3)"], "1E-11", system="GPS"))
    assert found.time[0] == pd.Timestamp("2012-01-01T00:00:45")  # GPS was 15 s ahead


def test_the_names_of_vires():
    assert read_measurements(INPUTS / "vires_names.csv").altitude[0] == 420.163

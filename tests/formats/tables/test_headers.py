# ruff: noqa: RUF001 - Cyrillic letters are meant
from datetime import date, datetime, time

import numpy as np
import pandas as pd
import pytest

from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.tables import open_table
from rhocube.formats.tables.positions import PositionTable
from tests.files import INPUTS, saved

TIME = np.datetime64("2024-05-13T03:00", "us")
POINT = [TIME, 55.7, 37.6, 400.5]
PLACE = {"time": [TIME], "lat": [55.7], "lon": [37.6]}


def first_point(source, **columns):
    positions = PositionTable(source, columns=columns)
    return [values[0] for values in positions.read(positions.table.first_batch)[:4]]


def test_russian_headers():
    assert first_point(INPUTS / "russian_headers.csv") == POINT


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
@pytest.mark.parametrize(
    ("header", "when"),
    [
        ("Дата и время (UTC);Широта, град.;Долгота, ° в.д.;Высота орбиты, м", "13.05.2024 03:00"),
        ("Дата;Час;Геодезична широта;Довгота (градуси);ВИСОТА_М", "13.05.2024;03:00"),
        ("Время (МСК);Широта;Долгота;Высота, м", "13.05.2024 06:00"),
        ("Дата;Час, UTC+2;Широта;Довгота;Висота, м", "13.05.2024;05:00"),
        ("Год;Месяц;День;Час;Широта;Долгота;Высота в метрах", "2024;5;13;3"),
        ("Рік;Місяць;День;Год;Широта;Довгота;Н, м", "2024;5;13;3"),
        ("Отчёт\nВремя;Широта;Долгота;Высота\nUTC;град;град;м", "2024-05-13 03:00"),
    ],
)
def test_russian_and_ukrainian(header, when, encoding):
    assert first_point(saved(f"{header}\n{when};55,7;37,6;400500\n".encode(encoding))) == POINT


@pytest.mark.parametrize(
    ("header", "name"),
    [("Поток F10,7, с.е.п.", "f107"), ("Потік", "flux"), ("Индекс Кр", "kp"), ("Ар-індекс", "ap")],
)
def test_words_for_indices(header, name):
    assert open_table({header: [1]}).require([name], ["sfu"]).name == header


def test_an_english_name_is_preferred_to_its_translation():
    assert first_point(PLACE | {"Высота": ["низкая"], "alt": [400.5]}) == POINT


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Höhe (m)", {"altitude": "Höhe (m)"}),
        ("Höhe [m]", {"alt": "höhe"}),
        ("gps_hoehe_m", {"altitude": "gps_hoehe_m"}),
        ("Höhe (GRS80)", {"altitude_m": "Höhe (GRS80)"}),
    ],
)
def test_chosen_columns_keep_their_units_and_displace_others(header, columns):
    text = f"Bahn, Mai\nZeit,Breite,Länge,{header},alt,datetime\n"
    text += "2024-05-13 03:00,55.7,37.6,400500,1,2000-01-01 00:00\n"
    others = {"time": "Zeit", "latitude": "Breite", "longitude": "Länge"}
    assert first_point(saved(text), **others, **columns) == POINT


def test_a_chosen_time_keeps_its_scale():
    table = {"Zeit_GPS": ["2024-05-13 03:00:18"], "lat": 55.7, "lon": 37.6, "alt": 400.5}
    assert first_point(table, time="Zeit_GPS") == POINT
    table["Zeit"] = table.pop("Zeit_GPS")
    assert first_point(table, time_gps="Zeit") == POINT


def test_chosen_x_y_z_displace_the_geodetic_position():
    table = PLACE | {"alt": 1, "a": 6778.137, "b": 0, "c": 0}
    assert first_point(table, x="a", y="b", z="c")[1:] == pytest.approx([0, 0, 400])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"hight": "h"}, "knows no 'hight'; it takes time, "),
        ({"altitude": "absent"}, "has no column 'absent'; its columns are 'time'"),
        ({"altitude": "h", "density": "h"}, "twice"),
        ({"altitude": "Höhe (ft)"}, "no altitude .*--column"),
        ({"altitude": "elev_ft"}, "no altitude .*--column"),
    ],
)
def test_a_wrong_choice_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        first_point(PLACE | {"h": 1, "Höhe (ft)": 1, "elev_ft": 1}, **columns)


def test_a_missing_column_lists_the_accepted_names():
    with pytest.raises(InputError, match=r"accepted names are f107, flux, .* sfu\. .*--column"):
        open_table({"a": [1]}).require(["f107", "flux"], ["sfu"])


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (["Time"], [datetime(2024, 5, 13, 3)]),
        (["Date", "Time"], [date(2024, 5, 13), time(3)]),
        (["Время"], ["13.05.2024 03:00"]),
    ],
)
def test_a_workbook(names, cells):
    header = [*names, "lat", "lon", "Height\n(m)", "note"]
    rows = [["Orbit"], [], header, [*cells, 55.7, 37.6, 400500]]
    assert first_point(workbook(notes=[["Made in May"]], orbit=rows)) == POINT


def test_a_workbook_is_named_in_errors():
    rows = [["time", "lat", "lon", "alt"], [datetime(2024, 5, 13), 1, 2, 3]]
    with pytest.raises(InputError, match=r"book\.xlsx, row 3: lat 'north'"):
        first_point(workbook(a=[*rows, [datetime(2024, 5, 13, 1), "north", 2, 3]]))
    with pytest.raises(InputError, match="the sheets 'a', 'b'"):
        first_point(workbook(a=rows, b=rows))
    with pytest.raises(InputError, match=r"book\.xlsx is empty"):
        first_point(workbook())


def test_polars_frames():
    frame = pytest.importorskip("polars").from_pandas(pd.DataFrame(PLACE | {"alt_m": [400500]}))
    assert first_point(frame) == first_point(frame.lazy()) == POINT


def test_a_dataset_with_units_and_a_vector():
    xarray = pytest.importorskip("xarray")
    variables = {
        "lat": ("time", [55.7], {"units": "degrees_north"}),
        "lon": 37.6,
        "alt": ("time", [400500.0], {"units": "meter"}),
        "field": (("time", "axis"), [[1, 2, 3]]),
    }
    dataset = xarray.Dataset(variables, {"time": [TIME]})
    with pytest.warns(RhocubeWarning, match="field have other dimensions"):
        assert len(open_table(dataset, ["lat", "lon", "alt"]).first_batch) == 1
    assert first_point(dataset.drop_vars("field")) == POINT


def test_astropy_tables():
    units = pytest.importorskip("astropy.units")
    from astropy.table import MaskedColumn, QTable, Table
    from astropy.time import Time

    altitude = MaskedColumn([400500, 1], unit="m", mask=[False, True], dtype=">f8")
    columns = {"time": Time([TIME] * 2), "lat": [55.7, 0] * units.deg, "lon": [37.6, 0]}
    for kind in (Table, QTable):
        table = kind(columns | {"alt": altitude})
        assert first_point(table) == POINT
        assert np.isnan(first_point(table[1:])[3])


@pytest.mark.parametrize("library", ["astropy.units", "pint"])
def test_quantities_are_honoured_or_refused(library):
    quantity = pytest.importorskip(library).Quantity
    for altitude in (quantity([400500], "m"), quantity(400500, "m"), [quantity(400500, "m")]):
        assert first_point(PLACE | {"alt": altitude}) == POINT
    with pytest.raises(InputError, match="'alt' cannot be read in 'cm'"):
        first_point(PLACE | {"alt": quantity([400], "cm")})
    with pytest.raises(InputError, match="mixes the units"):
        first_point(PLACE | {"alt": [quantity(1, "m"), quantity(1, "km")]})


def test_a_frames_units_are_honoured_and_must_agree_with_its_names():
    frame = pd.DataFrame(PLACE | {"alt": [400500]})
    frame.attrs["units"] = {"alt": "m", "alt_km": "m"}
    assert first_point(frame) == POINT
    with pytest.raises(InputError, match="'alt_km' cannot be read in 'm'"):
        first_point(frame.rename(columns={"alt": "alt_km"}))

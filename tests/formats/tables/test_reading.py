import gzip
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.tables import Clock, delimited, open_table
from rhocube.formats.tables.extra_columns import KeptColumns
from tests.files import saved

CLEAN = "date,f107,kp\n2024-05-11,150.5,3\n2024-05-13,1151.25,4\n"


def read(source):
    table = open_table(source, ["f107", "kp"])
    clock, flux, kp = Clock(table), table.require(["f107"], ["sfu"]), table.require(["kp"])
    return [
        row
        for batch in table.batches()
        for row in zip(
            clock.read(batch).astype("M8[D]").astype(str),
            batch.numbers(flux),
            batch.numbers(kp),
            strict=True,
        )
    ]


@pytest.fixture(params=[1, 4_000_000], ids=["line by line", "one block"])
def any_block_size(request, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", request.param)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.rstrip(),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n") + ",,,\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Flux and Kp by date\n\nDate,2024-06-01\nBy,someone\n" + CLEAN,
        "# date, f107, kp\n" + CLEAN.replace("3\n", "3\n# 2024-05-12,1,1\n  \n"),
        "# " + CLEAN.replace(",", " "),
        "```csv\n" + CLEAN + "```\n",
        CLEAN.replace("date,f107,kp", '"Date (UTC)", "F10.7 [SFU]", " Kp "'),
        CLEAN.replace("date,f107,kp", "date,f107,kp\nUTC,sfu,-"),
        CLEAN.replace("date,f107,kp", "date f107 (sfu) kp").replace(",", " "),
        CLEAN.replace("3\n", "3\n\ufeffdate,f107,kp\n", 1),
        CLEAN.replace("1151.25", '"1,151.25"'),
        "| date | f107 | kp |\n|---|---|---|\n|2024-05-11|150.5|3|\n|2024-05-13|1151.25|4|\n",
        'note,date,f107,kp\n"two\n# lines",2024-05-11,150.5,3\n#2,2024-05-13,1151.25,4\n',
        "date f107 kp\n2024-05-11 00:00 150.5 3\n2024-05-13 00:00 1151.25 4\n",
        "year month day f107 kp\n2024 5 11 150.5 3\n2024 5 13 1151.25 4\n",
        "YEAR,DOY,f107,kp\n2024,132,150.5,3\n2024,134,1151.25,4\n",
        "date,f107,kp\n11/05/2024,150.5,3\n13/05/2024,1151.25,4\n",
        "date,f107,kp\n5/11/2024,150.5,3\n5/13/2024,1151.25,4\n",
    ],
)
def test_a_table_as_people_save_it_reads_like_the_clean_one(content, any_block_size):
    assert read(saved(content)) == [("2024-05-11", 150.5, 3), ("2024-05-13", 1151.25, 4)]


@pytest.mark.parametrize("index", [None, "date", "unnamed"])
def test_frames_and_parquet_read_like_text(index):
    frame = pd.read_csv(saved(CLEAN), parse_dates=["date"])
    if index:
        frame = frame.set_index("date").rename_axis(None if index == "unnamed" else index)
    frame.to_parquet("table.bin")
    assert read(frame) == read("table.bin") == read(saved(CLEAN))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "input.txt is empty"),
        ("date,f107\n2024-05-11,1\n", "no kp column; its columns are 'date', 'f107'"),
        ("f107,kp\n1,1\n", "no time or date column"),
        ("time,f107,kp\n03:00,1,1\n", "no date column"),
        ("date,f107,kp,Kp\n2024-05-11,1,1,2\n", "'kp' and 'Kp' name the same thing"),
        ("Title\n" + CLEAN + "\n# x\n2024-05-14,high,1\n", "line 7: f107 'high' is not a number"),
        (CLEAN + "2024-05-14,150,5,1\n", "line 4: .* has 4 fields, but the header has 3"),
        (CLEAN + "2024-05-14,15", "line 4: .* has 2 fields"),
        (CLEAN + '2024-05-14,"15,1\n2024-05-15,15,1\n', "line 4: the quotation marks"),
        (CLEAN + "Total,1301,7\n", "line 4: date 'Total' is not a time"),
        (CLEAN + "#REF!,1301,7\n", "line 4: date '#REF!' is not a time"),
        (CLEAN + '2024-05-14,"1,150",1\n', "'1,150' could hold a decimal mark or a thousands"),
        ("date;f107;kp\n2024-05-11;1.150;2,5\n", "'1.150' could hold"),
        ("date;f107;kp\n2024-05-11;950;2\n2024-05-12;1,150;2\n", "'1,150' could hold"),
        (CLEAN + "2024-05-14,1e999,1\n", "not a finite number"),
        (CLEAN.replace("kp\n", "kp\nUTC,Jy,-\n"), "'f107' cannot be read in 'Jy'"),
        ("x" * 200_000, "a line has over 100,000 characters"),
        (b"PK\x03\x04....", "an Excel workbook"),
        (b"PAR1 and no more", "damaged Parquet file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged gzip file"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_bad_tables_are_refused_with_the_place_and_the_value(content, message, any_block_size):
    with pytest.raises(InputError, match=message):
        read(saved(content))


def test_what_is_not_a_file_is_refused():
    os.mkfifo("pipe")
    for source, message in (("pipe", "a pipe"), ("absent.csv", "cannot read"), (3, "not int")):
        with pytest.raises(InputError, match=message):
            open_table(source)


def numbers(*cells, **options):
    return open_table(pd.DataFrame({"a": cells})).first_batch.numbers("a", **options)


def test_missing_values_and_other_spellings():
    found = numbers("", " n/a", None, "\u22121.5", "1.5D2", "3-", 7, spellings={"3-": 2.667})
    np.testing.assert_array_equal(found, [np.nan, np.nan, np.nan, -1.5, 150, 2.667, 7])


@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]),
    st.sampled_from([0, 1, 2, 3]),
)
def test_a_number_is_read_right_or_refused(integers, marks, decimals):
    values = [integer / 10**decimals for integer in integers]
    swap = str.maketrans({",": marks[0], ".": marks[1]})
    cells = [f"{value:,.{decimals}f}".translate(swap) for value in values]
    try:
        found = numbers(*cells)
    except InputError:
        assert decimals in (0, 3)
        return
    # With no sign of decimal commas anywhere, 1.405 is what it is in every program.
    if (marks[0], decimals) != (".", 0):
        assert found.tolist() == values


@given(st.text(alphabet='datef107kp2-,;"#\t \n\r.é\x00', max_size=60))
def test_any_text_is_read_or_refused_without_a_crash(tmp_path_factory, text):
    path = saved(CLEAN[:13] + text, tmp_path_factory.getbasetemp() / "any.csv")
    try:
        assert len(read(path)) <= len(text.splitlines())
    except InputError as error:
        assert "any.csv" in str(error)


def kept(source):
    table = open_table(source)
    columns = KeptColumns(table, [])
    return [columns.read(batch) for batch in table.batches()]


def test_kept_columns_have_one_type_in_every_batch(any_block_size):
    frames = kept(saved("n,gaps,x,code,late,none\n1,1,1,007,1,\n2,2,2,8,2,\n3,,2.5,9,NA or so,\n"))
    types = {tuple(frame.dtypes) for frame in frames}
    ((*numbers, code, late, none),) = types
    assert numbers == ["int64", "Int64", "float64"]
    assert all(isinstance(kind, pd.StringDtype) for kind in (code, late, none))
    whole = pd.concat(frames)
    assert whole["code"].tolist() == ["007", "8", "9"]
    assert whole["x"].tolist() == [1, 2, 2.5]


def test_text_in_a_code_page_is_read_with_a_warning():
    with pytest.warns(RhocubeWarning, match="line 2: the text is not UTF-8"):
        assert kept(saved("a,b\n1,béta\n".encode("cp1252")))[0]["b"][0] == "béta"

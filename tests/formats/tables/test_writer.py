import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rhocube.errors import InputError, StorageError
from rhocube.formats.tables import write_table

FRAME = pd.DataFrame(
    {
        "time": pd.to_datetime(["2024-05-11 03:00:00.25", None]).as_unit("us"),
        "density": [1.2345678901234567e-12, np.nan],
        "note": ['a "b",\nc', "é"],
    }
)


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz", "new/out.parquet"])
def test_frames_come_back_as_written(name):
    assert write_table(iter([FRAME, FRAME[:0], FRAME]), Path(name)) == 4
    if name.endswith("parquet"):
        found = pd.read_parquet(name)
    else:
        found = pd.read_csv(name, parse_dates=["time"])
        found["time"] = found["time"].dt.tz_convert(None)
    expected = pd.concat([FRAME, FRAME], ignore_index=True)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_text_stays_text_in_a_spreadsheet():
    cells = ["=1+1", "@SUM(A1)", " +cmd", "-x", "-1.5", "x;=2"]
    write_table([pd.DataFrame({"=name": cells, "kind": pd.Categorical(cells)})], Path("out.csv"))
    with Path("out.csv").open() as stream:
        names, kinds = zip(*csv.reader(stream), strict=True)
    assert names == ("'=name", "'=1+1", "'@SUM(A1)", "' +cmd", "'-x", "-1.5", "x;=2")
    assert kinds[1:] == names[1:]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_a_failure_leaves_the_old_file_and_nothing_else(name):
    def failing():
        yield FRAME
        raise InputError("bad row")

    Path(name).write_text("old")
    with pytest.raises(InputError, match="bad row"):
        write_table(failing(), Path(name))
    assert {path.name: path.read_text() for path in Path().iterdir()} == {name: "old"}


def test_outputs_that_cannot_be_written():
    Path("file").touch()
    with pytest.raises(InputError, match=r"end it in \.csv"):
        write_table([FRAME], Path("out.xlsx"))
    with pytest.raises(StorageError, match="cannot write file/out"):
        write_table([FRAME], Path("file/out.csv"))

import io
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from tests.measurements import measured


@pytest.fixture(autouse=True)
def measurements(root):
    measured(150, factor=0.8).to_csv("m.csv", index=False)


def overall(outcome):
    assert outcome.code == 0, outcome.err
    scores = pd.read_csv(io.StringIO(outcome.out))
    return scores.query("by == 'all'").set_index("model")["mean"].to_dict()


def test_score_prints_csv_and_draws(cli):
    outcome = cli("score", "m.csv", "--model", "gost2004,msis21", "--plot", "s.svg")
    assert list(overall(outcome)) == ["gost2004", "msis21"]
    assert overall(outcome)["gost2004"] == 0.2231
    assert "non-commercial" in outcome.err
    assert "By solar activity" in Path("s.svg").read_text()


def test_the_model_of_the_settings_is_the_default(cli, monkeypatch):
    monkeypatch.setenv("RHOCUBE_MODEL", "gost1984")
    assert cli("score", "m.csv", "-o", "s.parquet") == (0, "", "")
    assert set(pd.read_parquet("s.parquet").model) == {"gost1984"}


def test_calibrate_then_score(cli):
    made = overall(cli("calibrate", "m.csv", "--credit", 'The "A" team'))
    assert made == pytest.approx({"gost2004": 0.223, "calibrated (unseen years)": 0}, abs=3e-3)
    assert tomllib.loads(Path("calibration.toml").read_text())["credit"] == 'The "A" team'
    scores = overall(cli("score", "m.csv", "--calibration", "calibration.toml"))
    assert scores["gost2004-calibrated"] == pytest.approx(0, abs=3e-3)
    assert "calibration.toml exists" in cli("calibrate", "m.csv").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("score absent.csv", "cannot read absent.csv"),
        ("score m.csv --model jb2008", "there is no model 'jb2008'"),
        ("score m.csv --model gost2004 --calibration c.toml", "would ignore the calibration"),
        ("score m.csv --calibration m.csv", "m.csv is not a correction"),
        ("score m.csv --plot s.bmp", "end it in .png"),
        ("score m.csv -o ./m.csv", "is already an input"),
        ("calibrate m.csv -o m.csv", "is already an input"),
    ],
)
def test_a_mistake_is_one_line(cli, arguments, message):
    code, out, err = cli(*arguments.split())
    assert (code, out, err.count("\n")) == (1, "", 1) and message in err


@pytest.mark.parametrize("command", ["score --model gost2004", "calibrate"])
def test_a_column_may_be_chosen(cli, command):
    measured(200).rename(columns={"density": "Dichte"}).to_csv("m.csv", index=False)
    assert "accepted names are density, rho" in cli(*command.split(), "m.csv").err
    assert ",all,all,200," in cli(*command.split(), "m.csv", "--column", "density=Dichte").out

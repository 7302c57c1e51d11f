import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from rhocube.settings import Settings, load_settings

FILES = ["prefect.yaml", "rhocube.service", "rhocube.toml"]


def shown(outcome):
    rows = (re.split(r"  +", line, maxsplit=2) for line in outcome.out.splitlines())
    return {name: (source, value) for name, source, value in rows}


@pytest.mark.parametrize("name", Settings.model_fields)
def test_every_setting_has_a_description_of_one_line(name):
    assert re.fullmatch(r".{10,98}", Settings.model_fields[name].description or "")


def test_the_written_file_sets_nothing_and_shows_the_true_defaults(cli, monkeypatch):
    monkeypatch.delenv("RHOCUBE_ROOT")
    assert cli("init").code == 0
    assert load_settings().model_fields_set == set()
    text = Path("rhocube.toml").read_text()
    assert all(f"\n# {name} " in text for name in Settings.model_fields)
    assert "GROUP=cubesat&FORMAT=csv" in text
    Path("rhocube.toml").write_text(re.sub(r"(?m)^# (?=\w+ = )", "", text))
    assert load_settings().model_dump() == Settings().model_dump()
    assert load_settings().model_fields_set == set(Settings().model_dump(exclude_none=True))


def test_init_overwrites_nothing_and_adds_what_is_lacking(cli):
    Path("rhocube.toml").write_text("not even TOML")
    Path("rhocube.service").symlink_to("nowhere")
    outcome = cli("init")
    assert outcome.code == 0 and "kept rhocube.toml" in outcome.out
    assert Path("rhocube.toml").read_text() == "not even TOML"
    assert sorted(path.name for path in Path().iterdir()) == FILES
    checkouts = Path(__file__).parents[2] / "prefect.yaml"
    assert Path("prefect.yaml").read_text() == checkouts.read_text()


def test_init_names_what_it_cannot_write(cli):
    Path("taken").touch()
    outcome = cli("init", "taken")
    assert outcome.code == 1 and "cannot write taken/rhocube.toml" in outcome.err


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_unit(cli, tmp_path):
    assert cli("init", "100% плотность").code == 0
    unit = shutil.copy("100% плотность/rhocube.service", tmp_path)
    assert f"WorkingDirectory={tmp_path}/100%% плотность\n" in Path(unit).read_text()
    checked = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert checked.returncode == 0 and "rhocube.service" not in checked.stderr


def test_settings_shows_each_value_and_its_source(cli, monkeypatch):
    Path("rhocube.toml").write_text("days_ahead = 1\ncatch_up_days = 2\naltitude = [300, 400]")
    monkeypatch.setenv("RHOCUBE_CATCH_UP_DAYS", "5")
    rows = shown(cli("settings", "--root=my  data", "--set", "floor=off"))
    assert rows.keys() == Settings.model_fields.keys()
    assert rows["days_ahead"] == ("rhocube.toml", "1")
    assert rows["catch_up_days"] == ("RHOCUBE_CATCH_UP_DAYS", "5")
    assert rows["root"] == ("command line", '"my  data"')
    assert rows["floor"] == ("command line", "none")
    assert rows["mantissa_bits"] == ("default", "12")
    assert tomllib.loads(f"x = {rows['altitude'][1]}")["x"] == [300, 400]


@pytest.mark.parametrize("name", ["s3_endpoint", "gfz_url"])
@pytest.mark.parametrize(
    "address",
    [
        "https://me:hunter2@example.org/kp",
        "https://me:a@b/hunter2@example.org/kp",
        "https://me:hunter2/b@example.org/kp",
        "https://hunter2@example.org/kp",
        "https://example.org/kp?token=hunter2",
        "https://example.org/kp?user=me@example.org&password=hunter2",
        "ftp://me:hunter2@example.org/kp",
        "me:hunter2@example.org/kp",
    ],
)
def test_settings_shows_no_password_even_in_an_error(cli, name, address):
    outcome = cli("settings", "--set", f"{name}={address}")
    assert name in outcome.out + outcome.err and "hunter2" not in outcome.out + outcome.err


def test_settings_hides_the_monitors_key(cli):
    outcome = cli("settings", "--set", "heartbeat_url=https://example.org/ping/key")
    assert shown(outcome)["heartbeat_url"] == ("command line", '"***"')

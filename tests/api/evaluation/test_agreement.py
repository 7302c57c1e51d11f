"""Every way of asking follows the same rules."""

import io
import os
import shutil
import time
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import typer
import xarray as xr

import rhocube
from rhocube import plots
from rhocube.cli.app import app
from rhocube.ingest.run import ingest_files
from rhocube.settings import load_settings
from tests.products import make_product

TIME, PLACE = "2024-05-11T06:00", {"latitude": 30.0, "longitude": 45.0, "altitude": 400.0}
CUBESAT = rhocube.examples.path("synthetic-cubesat.tle")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def what_if(flux, name="what-if.csv"):
    days = pd.date_range("2024-05-01", "2024-05-20")
    pd.DataFrame({"date": days, "f107": flux, "kp": 3}).to_csv(name, index=False)
    return name


def warnings_of(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    return [(each.category, str(each.message)) for each in caught]


@pytest.mark.parametrize(
    "options",
    [
        {"model": "GOST2004", "geomagnetic": "daily"},
        {"model": " Gost2004-Calibrated", "scenario": "what-if.csv"},
        {"model": "gost2004-assimilated"},
        {"model": "msis21"},
        {"model": "Mine", "scenario": "what-if.csv"},
    ],
)
@pytest.mark.filterwarnings("ignore::rhocube.RhocubeWarning")
def test_one_request_gives_one_density_at_every_entry_point(cli, options):
    rhocube.register_model(
        "mine", lambda t, lat, lon, km, d: 2e-14 * d["f107"] * 0.98 ** (km - 400)
    )
    what_if(95)
    ingest_files(load_settings(), [CUBESAT])
    row = pd.DataFrame({"time": [TIME], **PLACE})
    row.to_csv("row.csv", index=False)
    flags = [f"--set={name}={value}" for name, value in options.items()]
    place = [f"--{name[:3]}={value}" for name, value in PLACE.items()]
    virtual = rhocube.open_virtual(TIME, TIME, **PLACE, **options)
    make_product("p", "2024-05-11", "2024-05-11", mantissa_bits=23, **options)

    def printed(*words):
        return pd.read_csv(io.StringIO(cli(*words, *flags).out))["density"].item()

    expected = rhocube.density([TIME], **PLACE, **options).item()
    error = rhocube.score(row.assign(density=1e-12), **options)["mean"][0]
    found = {
        "scalar": rhocube.density(TIME, **PLACE, **options),
        "labelled": rhocube.density(TIME, **PLACE, labelled=True, **options),
        "Atmosphere": rhocube.Atmosphere(**options).density(TIME, **PLACE),
        "cube": rhocube.cube(TIME, **PLACE, **options),
        "virtual": virtual["density"],
        "product": rhocube.open_product("p")["density"].sel(time=TIME, **PLACE),
        "sampled": rhocube.sample_product("p", row)["density"],
        "flown": rhocube.fly_through(row, **options)["density"],
        "scored": 1e-12 * np.exp(error),
        "plotted": plots.plot_series(virtual).lines[0].get_ydata(),
        "point": printed("point", "--time", TIME, *place),
        "track": printed("track", "row.csv"),
        "export": printed("export", "--virtual", "--start", TIME, "--end", TIME, *place),
    }
    found = {way: np.asarray(value).item() for way, value in found.items()}
    assert found == pytest.approx(dict.fromkeys(found, expected), rel=1e-5, abs=0)


@pytest.mark.parametrize("when", [TIME, [TIME]])
def test_a_table_replaced_by_one_of_the_same_size_and_time_is_read_again(when):
    first, second = what_if(100), what_if(200, "other.csv")
    shutil.copystat(first, second)
    time.sleep(0.05)  # old enough to be remembered
    before = rhocube.density(when, **PLACE, scenario=first)
    shutil.copy2(second, first)
    assert rhocube.density(when, **PLACE, scenario=first) > 1.5 * before
    assert rhocube.drivers(when, scenario=first)["f107"].item() == 200


def test_functions_take_only_storage_settings_from_the_file_and_commands_take_all(cli):
    def answers():
        line = plots.plot_series("gost2004", "2024-05-11", "2024-05-11").lines[0]
        return (
            rhocube.indices("2024-05-11", "2024-05-11")["f107"].item(),
            rhocube.drivers(TIME)["f107"].item(),
            rhocube.density(TIME, **PLACE),
            line.get_ydata().tolist(),
        )

    without = answers()
    Path("rhocube.toml").write_text(f'scenario = "{what_if(95)}"\ngeomagnetic = "daily"')
    assert answers() == without
    assert "2024-05-11,95," in cli("indices", "--end", "2024-05-11").out.replace("95.0", "95")


@pytest.mark.parametrize("end", ["2024-05", np.datetime64("2024-05"), pd.Period("2024-05")])
def test_a_month_as_the_end_runs_to_its_last_day(end):
    start, sets = "2024-05-30", rhocube.examples.path("synthetic-polar.tle")
    with warnings.catch_warnings(action="ignore"):  # the sets are weeks old by then
        flown = rhocube.fly_through(sets, start=start, end=end, step="1h")
    assert flown["time"].iloc[-1] == pd.Timestamp("2024-05-31T23:00")
    assert rhocube.open_virtual(start, end)["time"][-1] == np.datetime64("2024-05-31T23:00")
    assert rhocube.indices(start, end)["date"].iloc[-1] == "2024-05-31"


@pytest.mark.parametrize("ask", [rhocube.indices, rhocube.open_virtual, rhocube.assimilate])
@pytest.mark.filterwarnings("ignore::rhocube.RhocubeWarning")
def test_a_span_that_runs_backwards_is_refused(ask):
    with pytest.raises(rhocube.InputError, match="the end, 2024-04, is before the start, 2024-05"):
        ask(start="2024-05", end="2024-04")


def test_scalar_calls_warn_as_array_calls_do():
    ingest_files(load_settings(), [CUBESAT])
    time.sleep(0.05)
    for when in ("1965-01-01", "1975-01-01", "1965-01-01", "2090-01-01"):
        scalar, array = (
            warnings_of(lambda t=t: rhocube.density(t, **PLACE, model="gost2004-assimilated"))
            for t in (when, [when])
        )
        assert scalar and scalar == array


@pytest.mark.filterwarnings("ignore::rhocube.RhocubeWarning")
def test_a_calibration_reaches_every_model_that_reads_it_in_any_letter_case():
    measured = rhocube.examples.path("synthetic-density.csv.gz")
    rhocube.calibrate(measured, "mine.toml")
    models = ["GOST2004-calibrated", "gost2004-assimilated", "gost2004"]
    made = rhocube.score(measured, models, calibration="mine.toml").attrs["models"]
    assert ["mine.toml" in each["options"] for each in made] == [True, True, False]


def test_indices_take_a_what_if_table_in_memory():
    table = pd.read_csv(what_if(95))
    assert set(rhocube.indices("2024-05-10", "2024-05-12", scenario=table)["f107"]) == {95}


@pytest.mark.parametrize("number", [5400.0, 2460441.5, np.array([0.0, 60.0])])
def test_a_number_that_is_hardly_seconds_since_1970_gets_one_warning(number):
    air = rhocube.Atmosphere()
    assert not warnings_of(lambda: air.density(air.seconds(TIME), **PLACE))
    ((_, message),) = warnings_of(lambda: [air.density(number, **PLACE) for _ in range(2)])
    assert "seconds since 1970" in message
    assert warnings_of(lambda: rhocube.Atmosphere().density_at(number, [6778, 0, 0]))


@pytest.mark.parametrize(
    ("plot", "maker"),
    [
        (plots.plot_decay, "predict_decay"),
        (plots.plot_correction, "assimilate"),
        (plots.plot_objects, "assimilate"),
        (plots.plot_residuals, "assimilate"),
        (plots.plot_assimilation, "assimilate"),
        (plots.plot_scores, "score"),
        (plots.plot_track, "fly_through"),
    ],
)
def test_a_plot_says_which_result_it_takes(plot, maker):
    for wrong in (None, pd.DataFrame({"a": [1]}), rhocube.fit_ballistic_coefficient(CUBESAT)):
        with pytest.raises(rhocube.InputError, match=f"that rhocube.{maker} returns"):
            plot(wrong)


def test_a_lone_value_stretches_whether_or_not_the_result_is_labelled():
    lone, heights = xr.DataArray([10.0], dims="x"), xr.DataArray([30.0, 40.0], dims="x")
    assert rhocube.density(TIME, lone, 0, heights, labelled=True).sizes == {"x": 2}
    assert rhocube.seasonal_atmosphere(heights, lone, "summer").sizes == {"x": 2}


@pytest.mark.parametrize("command", ["track", "score", "calibrate", "decay"])
def test_no_command_writes_over_its_input_under_another_name(cli, command):
    os.link(what_if(95), "link.csv")
    outcome = cli(command, "what-if.csv", "-o", "link.csv")
    assert outcome.code == 1 and "link.csv is already an input" in outcome.err


def test_every_command_spells_its_coordinates_alike(cli):
    cli("--version")  # registers the commands
    group = typer.main.get_command(app)
    commands = [*group.commands.values(), *group.commands["p835"].commands.values()]
    flags = [each for command in commands for each in command.params if each.name in PLACE]
    assert len(flags) >= 18
    assert all(each.opts == [f"--{each.name}", f"--{each.name[:3]}"] for each in flags)

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot

import rhocube
from rhocube import plots
from rhocube.errors import InputError
from tests.plots.test_plots import STORM, circular_track, labelled
from tests.products import SMALL_GRID, make_product

NOON, QUIET = "2024-05-11T12:00", "2024-05-10T06:00"
AXES = {name: SMALL_GRID[name] for name in ("altitude", "latitude", "longitude")}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def virtual(**options):
    return rhocube.open_virtual(*STORM, **SMALL_GRID, **options)


def cells(axes):
    return axes.collections[0].get_array().filled(np.nan)


def test_the_plots_load_matplotlib_only_when_one_is_asked_for():
    code = "import rhocube, sys; print(rhocube.plots.__all__, 'matplotlib' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "plot_map" in printed and printed.endswith("False\n")


def test_a_name_a_dataset_and_a_slice_give_the_same_map():
    make_product("nightly", *STORM)
    expected = rhocube.cube(NOON, **AXES).sel(altitude=400).squeeze()
    for data in ("nightly", rhocube.open_product(), virtual().density, expected.T[::-1]):
        axes = plots.plot_map(data, NOON)
        assert axes.figure is pyplot.gcf()
        np.testing.assert_allclose(cells(axes) * 1e-11, expected, rtol=2e-4)


@pytest.mark.parametrize("kind", ["map", "profile", "section", "series"])
def test_given_axes_are_used_and_the_rest_of_the_figure_is_left_alone(kind):
    figure, (mine, other) = pyplot.subplots(2)
    assert getattr(plots, f"plot_{kind}")(virtual(), ax=mine) is mine
    assert mine.has_data() and "gost2004" in mine.get_title()
    assert not other.has_data() and not figure.texts and len(pyplot.get_fignums()) == 1


def test_ratios_divide_by_the_other_time_or_model_and_are_centred_on_one():
    new, old = virtual().density, virtual(model="gost1984").density
    axes = plots.plot_map(new, NOON, ratio_to_time=QUIET)
    expected = (new.sel(time=NOON) / new.sel(time=QUIET)).sel(altitude=400)
    np.testing.assert_allclose(cells(axes), expected, rtol=1e-6)
    assert axes.collections[0].norm(1.0) == pytest.approx(0.5)

    place = {"latitude": 30, "longitude": 45}
    expected = (new / old).sel(place)
    axes = plots.plot_section(new, ratio_to="gost1984", min_altitude=250, max_altitude=600, **place)
    np.testing.assert_allclose(cells(axes), expected.sel(altitude=slice(300, 600)).T, rtol=1e-5)
    axes = plots.plot_profile(new, NOON, ratio_to=old, **place)
    np.testing.assert_allclose(axes.lines[0].get_xdata(), expected.sel(time=NOON), rtol=1e-5)
    assert np.prod(axes.get_xlim()) == pytest.approx(1)


def test_a_series_overlays_models_and_measurements_and_marks_the_step_of_f0():
    smooth, place = virtual(model="nrlmsise00"), {"latitude": 0, "longitude": 0}
    measured = pd.DataFrame({"time": [QUIET, NOON], "density (g/cm3)": [5e-15, 9.99e32]})
    axes = plots.plot_series({"$a": smooth, "b": virtual()}, measured=measured, **place)
    expected = smooth.density.sel(altitude=400, **place)
    np.testing.assert_allclose(labelled(axes, "$a").get_ydata(), expected, rtol=1e-6)
    np.testing.assert_allclose(labelled(axes, "measured").get_ydata(), [5e-12])
    (step,) = labelled(axes, "step of F0").get_segments()
    assert step[0, 0] == dates.date2num(smooth.time[smooth.f81 > 162.5][0].to_numpy())
    assert "step of F0" not in plots.plot_series(smooth).get_legend_handles_labels()[1]


def test_tracks_are_overlaid_whether_whole_or_as_orbit_means():
    track = circular_track(range(400))
    means = rhocube.fly_through(track, model="gost1984", orbit_means=True)
    axes = plots.plot_track([rhocube.fly_through(track), means])
    np.testing.assert_array_equal(labelled(axes, "gost1984").get_ydata(), means.density)


@pytest.mark.parametrize("longitude", ["-180:180:30", "0:360:30"])
def test_the_coast_passes_cape_town_and_cape_horn_but_not_mid_pacific(longitude):
    axes = plots.plot_map(rhocube.cube(NOON, 400, "-90:90:30", longitude))
    east, north = labelled(axes, "_coastlines").get_paths()[0].vertices.T

    def degrees_to_coast(latitude, longitude):
        return np.hypot(north - latitude, (east - longitude + 180) % 360 - 180).min()

    assert degrees_to_coast(-33.9, 18.4) < 1 and degrees_to_coast(-55.9, -67.3) < 1.5
    assert degrees_to_coast(-48.9, -123.4) > 20


def test_the_indices_are_the_commands_table_and_can_be_plotted(cli):
    table = rhocube.indices(*STORM)
    Path("printed.csv").write_text(cli("indices", "--start", STORM[0], "--end", STORM[1]).out)
    pd.testing.assert_frame_equal(table, pd.read_csv("printed.csv"), check_dtype=False)
    for each in (table, rhocube.indices(*STORM, three_hourly=True), rhocube.drivers(table.date)):
        drawn = plots.plot_drivers(each).axes[1].lines[0].get_ydata()
        np.testing.assert_array_equal(drawn, each.get("kpp", each.kp))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.plot_map("gost2005"), "the models are gost2004"),
        (lambda: plots.plot_map(virtual(), "2024-06-01"), "no time step near 2024-06-01"),
        (lambda: plots.plot_map(virtual().density.mean("latitude")), "has no latitude"),
        (lambda: plots.plot_map(virtual(), ratio_to=virtual().isel(latitude=[0])), "one grid"),
        (lambda: plots.plot_section(virtual(), min_altitude=900), "no altitude from 900"),
        (lambda: plots.plot_drivers(virtual().density), "holds no drivers"),
        (lambda: plots.plot_track("a.tle"), "fly_through"),
    ],
)
def test_a_mistake_is_named(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


@pytest.mark.parametrize(
    "arguments",
    [
        "profile --overlay gost1984 --measured measured.csv",
        "section --ratio-to gost1984 --max-altitude 500",
        "track measured.csv --overlay nightly --overlay gost1984",
    ],
)
def test_the_command_compares_and_names_every_model(cli, arguments):
    make_product("nightly", *STORM)
    circular_track(range(9)).assign(density=5e-12).to_csv("measured.csv", index=False)
    assert cli("plot", *arguments.split(), "-o", "a.svg") == (0, "", "wrote a.svg\n")
    assert all(
        f"{model} version" in Path("a.svg").read_text() for model in ("gost2004", "gost1984")
    )

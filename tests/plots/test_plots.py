from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import colors, dates
from matplotlib.image import imread

import rhocube
from rhocube.errors import ClimatologyWarning
from rhocube.plots import style, time_series
from rhocube.plots.data import Stored, Virtual
from rhocube.plots.maps import draw_map, draw_profile
from rhocube.plots.track import draw_track
from rhocube.settings import load_settings
from tests.products import SMALL_GRID, make_product, stored

STORM = ("2024-05-10", "2024-05-12")


def drawn(draw, *arguments, **flags):
    figure = style.new_figure(8, 5)
    draw(figure, *arguments, **flags)
    return figure


def labelled(axes, label):
    (artist,) = (each for each in axes.get_children() if str(each.get_label()).startswith(label))
    return artist


def spans_of(axes, label):
    """The first and last day of each marked span."""
    sides = (path.vertices[:, 0] for path in labelled(axes, label).get_paths())
    return [[f"{dates.num2date(x):%m-%d %H}" for x in (side.min(), side.max())] for side in sides]


@pytest.fixture
def virtual():
    return Virtual(load_settings())


@pytest.fixture
def storm():
    make_product("nightly", *STORM)
    return Stored(stored("nightly"), "nightly")


@pytest.mark.parametrize(("longitude", "sun_deg"), [("-180:178:2", -89.6), ("0:358:2", 270.4)])
def test_a_map_shows_the_cube_and_the_sun_of_the_solstice(longitude, sun_deg):
    source = Virtual(load_settings(longitude=longitude))
    axes, bar = drawn(draw_map, source, "2024-06-20T18:00", 415).axes
    expected = rhocube.cube("2024-06-20T18:00", 415, longitude=longitude)[0, 0]
    assert bar.get_ylabel() == "Density (10⁻¹² kg/m³)"
    np.testing.assert_allclose(axes.collections[0].get_array() * 1e-12, expected, rtol=1e-6)
    np.testing.assert_allclose(
        labelled(axes, "subsolar").get_xydata(), [[sun_deg, 23.44]], atol=0.1
    )
    # The terminator touches both polar circles.
    assert np.ptp(labelled(axes, "terminator").get_ydata()) == pytest.approx(2 * 66.56, abs=0.1)


def test_a_profile_lies_between_night_and_day(storm):
    figure = drawn(draw_profile, storm, "2024-05-11T13:00", latitude=55, longitude=40)
    axes = figure.axes[0]
    parallel = rhocube.open_product().density.sel(time="2024-05-11T12:00", latitude=60)
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), parallel.sel(longitude=45))
    band = labelled(axes, "night to day").get_paths()[0].vertices
    at_400 = parallel.sel(altitude=400).to_numpy()
    assert set(band[band[:, 1] == 400, 0]) == {float(at_400.min()), float(at_400.max())}
    assert axes.get_xscale() == "log"
    assert "60°N 45°E\n2024-05-11 12:00 UTC, definitive" in figure.get_suptitle()


def test_a_small_grid_takes_its_range_from_the_day():
    make_product("one", *STORM, latitude=0, longitude=0)
    axes = drawn(draw_profile, Stored(stored("one"), "one"), "2024-05-11").axes[0]
    band = labelled(axes, "range over the day").get_paths()[0].vertices
    day = rhocube.open_product("one").density.sel(time="2024-05-11")
    assert (band[:, 0].min(), band[:, 0].max()) == (day.min(), day.max())


def test_a_section_from_the_tables_is_that_of_the_model(storm):
    model = Virtual(load_settings(**SMALL_GRID))
    meshes = [
        drawn(time_series.draw_section, s, *STORM).axes[0].collections[0] for s in (storm, model)
    ]
    np.testing.assert_allclose(meshes[0].get_array(), meshes[1].get_array(), rtol=2e-4)
    assert isinstance(meshes[0].norm, colors.LogNorm)


def test_the_coarse_mean_is_the_global_mean(virtual):
    view = virtual.view("2008-07-01T00:00", "2008-07-01T01:00")
    area = np.cos(np.radians(view.latitude))
    expected = view.density.astype(float).weighted(area).mean(["latitude", "longitude"])
    np.testing.assert_allclose(
        time_series.read_section(virtual, view).density, expected, rtol=0.003
    )


def test_a_long_section_reads_a_bounded_number_of_daily_means(virtual):
    view = virtual.view("1958", "2025", altitude=400, latitude=0, longitude=0)
    section = time_series.read_section(virtual, view)
    assert section.time.size <= time_series.MOST_DAYS_READ
    assert section.sampling == ", one day in 32"
    day = view.density.sel(time=str(section.time[100])[:10])
    assert section.density[100, 0] == pytest.approx(day.mean().item(), rel=0.03, abs=0)


def test_forecasts_climatology_and_gaps_are_marked():
    Path("mine.csv").write_text("date,f107,kp\n2024-05-11,200,5\n")
    for day in ("2024-05-08", "2024-05-10", "2024-05-11"):
        make_product("mine", day, day, scenario="mine.csv")
    axes = drawn(time_series.draw_drivers, Stored(stored("mine"), "mine")).axes[0]
    assert spans_of(axes, "not made") == [["05-08 21", "05-09 21"]]
    assert spans_of(axes, "forecast") == [["05-11 03", "05-11 18"]]
    with pytest.warns(ClimatologyWarning):
        figure = drawn(
            time_series.draw_section, Virtual(load_settings()), "2100-01-01", "2100-01-01"
        )
    assert spans_of(figure.axes[0], "climatology") == [["01-01 00", "01-01 23"]]


def test_68_years_of_drivers_keep_their_highest_peak(virtual):
    axes = drawn(time_series.draw_drivers, virtual, "1958", "2025").axes[1]
    outline = labelled(axes, "3-hourly").get_paths()[0].vertices
    assert len(outline) < 4000
    assert outline[:, 1].max() == rhocube.open_virtual("1958", "2025").kpp.max()


def circular_track(minutes):
    angle = 2 * np.pi * np.asarray(minutes) / 92
    time = np.datetime64("2024-05-11") + np.asarray(minutes) * np.timedelta64(1, "m")
    place = {"lat": 51 * np.sin(angle), "lon": np.degrees(angle) % 360, "alt_km": 420.0}
    return pd.DataFrame({"time": time, **place})


def test_a_track_shows_orbit_means_and_the_files_own_density_and_bridges_no_gap():
    track = circular_track([*range(300), *range(600, 800)]).assign(Density=5e-12)
    frames = rhocube.fly_through(track[::-1], stream=True)
    axes = drawn(draw_track, frames, "cost $1 or $2.csv", "gost2004").axes[0]
    line = labelled(axes, "density").get_ydata()
    assert np.flatnonzero(np.isnan(line)).tolist() == [300]
    np.testing.assert_array_equal(np.delete(line, 300), rhocube.fly_through(track).density)
    assert np.nanmax(labelled(axes, "the file's own").get_ydata()) == 5e-12
    first_orbit = np.trapezoid(line[92:185]) / 92
    assert labelled(axes, "orbit mean").get_ydata()[0] == pytest.approx(first_orbit, abs=1e-15)


@pytest.mark.parametrize(
    ("header", "value", "unit", "columns"),
    [
        ("density_kg_m3", 5e-12, "", None),
        ("density", 5e-15, "g/cm3", None),
        ("Dichte (1e-12 kg/m3)", 5, "", {"density": "Dichte"}),
    ],
)
def test_a_track_shows_the_measurements_that_score_reads(header, value, unit, columns):
    track = circular_track(range(3)).assign(**{header: value}, validity_flag=[0, 1, 0])
    track.attrs["units"] = {header: unit}
    frames = rhocube.fly_through(track, stream=True, columns=columns)
    axes = drawn(draw_track, frames, "a.csv", "gost2004", columns).axes[0]
    own = labelled(axes, "the file's own").get_ydata()
    np.testing.assert_allclose(own, [5e-12, np.nan, 5e-12])


@pytest.mark.parametrize(
    "arguments",
    [
        "map",
        "profile --virtual --time 2024-05-11T03:17 --model gost1984",
        "section --start 2024-05-11T06:00 --end 2024-05-11T06:00 --latitude 0",
        "overview",
        "track track.csv --product nightly --column altitude=alt_km",
    ],
)
def test_the_command_writes_a_picture(cli, storm, arguments):
    circular_track(range(200)).to_csv("track.csv", index=False)
    kind = arguments.split()[0]
    assert cli("plot", *arguments.split()) == (0, "", f"wrote {kind}.png\n")
    assert imread(f"{kind}.png").std() > 0.05


@pytest.mark.parametrize(("name", "magic"), [("a.SVG", b"<?xml"), ("new/a.pdf", b"%PDF")])
def test_the_ending_chooses_the_format(cli, name, magic):
    cli("plot", "drivers", "--virtual", "--start=2024-05", "--end=2024-05", "-o", name)
    assert Path(name).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("map --time 2024-06-01", "outside the product"),
        ("map --altitude 1000", "outside the product's 200 to 800"),
        ("map --altitude nan", "altitude nan"),
        ("map --latitude 0", "takes --time, --altitude, but not --latitude"),
        ("map out.png", "put -o before it"),
        ("map -o out.gif", "cannot tell a format"),
        ("map --virtual", "give --time"),
        ("map --as-of 2024-01-01", "use --virtual"),
        ("profile --latitude 91", "outside -90 to 90"),
        ("section --virtual --start 2024-05-10", "give --start and --end"),
        ("track", "give the track's file"),
        ("track absent.csv", "absent.csv"),
    ],
)
def test_a_mistake_gets_one_line(cli, storm, arguments, message):
    outcome = cli("plot", *arguments.split())
    assert outcome.code == 1
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
    assert not list(Path().glob("*.*"))

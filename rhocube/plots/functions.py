"""The public plots of density and its drivers."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rhocube.errors import InputError
from rhocube.plots import maps, overview, style, time_series, track
from rhocube.plots.arguments import (
    Data,
    Several,
    indices_along_time,
    read_measured,
    reference_of,
    source_of,
    sources_of,
    tracks_of,
)

INCHES = {
    "map": (8, 4.6),
    "profile": (7, 5),
    "section": (8, 5.4),
    "series": (8, 4.5),
    "drivers": (8, 5.4),
    "overview": (12, 8),
    "track": (8, 5.4),
}


def plot_map(
    data: Data = "nightly",
    time: Any = None,
    *,
    altitude: float | None = None,
    ratio_to: Data | None = None,
    ratio_to_time: Any = None,
    root: Any = None,
    ax: Axes | None = None,
    figure: Figure | None = None,
) -> Axes:
    """Draw a map of density at one altitude, with the subsolar point and the edge of daylight.

    Parameters
    ----------
    data : str, Dataset or DataArray
        The name of a product or a model, or a result of `open_product`, `open_virtual` or `cube`.
    time : time, optional
        In UTC; the nearest time step is drawn. A model's name needs it. The default is now or the
        last observed day for a product's name, and the first step for other data.
    altitude : float, optional
        In km; the nearest level is drawn. The default is 400.
    ratio_to : str, Dataset or DataArray, optional
        Divide by this model or data, on the same grid.
    ratio_to_time : time, optional
        Divide by the density at this time.
    root : path or URL, optional
        The data root in which names are looked up, if not that of the settings.
    ax : Axes, optional
        Draw only the main panel, in these axes.
    figure : Figure, optional
        Draw the whole plot in this empty figure. The default is a new figure.

    Returns
    -------
    Axes
        With longitude and latitude in degrees.

    Examples
    --------
    >>> ax = rhocube.plots.plot_map("gost2004", "2024-05-11T12:00", altitude=500)
    >>> print(ax.figure.get_suptitle())
    Density at 500 km
    2024-05-11 12:00 UTC, definitive (gost2004)
    """
    source = source_of(data, root)
    reference = reference_of(source, ratio_to, ratio_to_time, root)
    target = _target("map", ax, figure)
    maps.draw_map(target, source, time, altitude, reference)
    return _main_panel(target)


def plot_profile(
    data: Several = "nightly",
    time: Any = None,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    ratio_to: Data | None = None,
    ratio_to_time: Any = None,
    measured: Any = None,
    root: Any = None,
    ax: Axes | None = None,
    figure: Figure | None = None,
) -> Axes:
    """Draw density against altitude. A lone profile also shows its range from night to day.

    Parameters
    ----------
    data : str, Dataset or DataArray, or a list or dict of them
        As for `plot_map`. Several are overlaid, and the keys of a dict label them.
    time : time, optional
        In UTC, as for `plot_map`.
    latitude, longitude : float, optional
        In degrees north and east. The plot shows the mean over any that is left out.
    ratio_to : str, Dataset or DataArray, optional
        Divide by this model or data, on the same grid.
    ratio_to_time : time, optional
        Divide by the density at this time.
    measured : path or DataFrame, optional
        A table with altitude (km) and density (kg/m3), drawn as dots.
    root : path or URL, optional
        The data root in which names are looked up, if not that of the settings.
    ax : Axes, optional
        Draw only the main panel, in these axes.
    figure : Figure, optional
        Draw the whole plot in this empty figure. The default is a new figure.

    Returns
    -------
    Axes
        With density in kg/m3, or its ratio, and altitude in km.

    Examples
    --------
    >>> ax = rhocube.plots.plot_profile(["gost2004", "gost1984"], "2024-05-11T12:00")
    >>> [line.get_label() for line in ax.lines]
    ['gost2004', 'gost1984']
    """
    source, *others = sources_of(data, root)
    reference = reference_of(source, ratio_to, ratio_to_time, root)
    if reference and measured is not None:
        raise InputError("a profile shows measurements or a ratio, not both")
    points = read_measured(measured, "altitude")
    target = _target("profile", ax, figure)
    maps.draw_profile(target, source, time, latitude, longitude, others, reference, points)
    return _main_panel(target)


def plot_section(
    data: Data = "nightly",
    start: Any = None,
    end: Any = None,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    min_altitude: float | None = None,
    max_altitude: float | None = None,
    ratio_to: Data | None = None,
    ratio_to_time: Any = None,
    root: Any = None,
    ax: Axes | None = None,
    figure: Figure | None = None,
) -> Axes:
    """Draw density by time and altitude, and under it the ratio to each altitude's median.

    Parameters
    ----------
    data : str, Dataset or DataArray
        The name of a product or a model, or a result of `open_product`, `open_virtual` or `cube`.
    start, end : time, optional
        In UTC, both included; by default all that the data holds. A model's name needs both.
    latitude, longitude : float, optional
        In degrees north and east. The plot shows the mean over any that is left out.
    min_altitude, max_altitude : float, optional
        The lowest and highest altitude of the section, in km.
    ratio_to : str, Dataset or DataArray, optional
        Divide by this model or data, on the same grid.
    ratio_to_time : time, optional
        Divide by the density at this time.
    root : path or URL, optional
        The data root in which names are looked up, if not that of the settings.
    ax : Axes, optional
        Draw only the main panel, in these axes.
    figure : Figure, optional
        Draw the whole plot in this empty figure. The default is a new figure.

    Returns
    -------
    Axes
        With time in UTC and altitude in km.

    Examples
    --------
    >>> storm = rhocube.open_virtual("2024-05-10", "2024-05-11")
    >>> ax = rhocube.plots.plot_section(storm, min_altitude=200, max_altitude=600)
    >>> print(*ax.get_ylim())
    200.0 600.0
    """
    source = source_of(data, root)
    reference = reference_of(source, ratio_to, ratio_to_time, root)
    target = _target("section", ax, figure)
    time_series.draw_section(
        target, source, start, end, latitude, longitude, min_altitude, max_altitude, reference
    )
    return _main_panel(target)


def plot_series(
    data: Several = "nightly",
    start: Any = None,
    end: Any = None,
    *,
    altitude: float | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    measured: Any = None,
    root: Any = None,
    ax: Axes | None = None,
    figure: Figure | None = None,
) -> Axes:
    """Draw density at one altitude against time. Spans of over 62 days show daily means.

    Parameters
    ----------
    data : str, Dataset or DataArray, or a list or dict of them
        As for `plot_map`. Several are overlaid, and the keys of a dict label them.
    start, end : time, optional
        In UTC, both included; by default all that the data holds. A model's name needs both.
    altitude : float, optional
        In km; the nearest level is drawn. The default is 400.
    latitude, longitude : float, optional
        In degrees north and east. The plot shows the mean over any that is left out.
    measured : path or DataFrame, optional
        A table with time (UTC) and density (kg/m3), drawn as dots.
    root : path or URL, optional
        The data root in which names are looked up, if not that of the settings.
    ax : Axes, optional
        Draw only the main panel, in these axes.
    figure : Figure, optional
        Draw the whole plot in this empty figure. The default is a new figure.

    Returns
    -------
    Axes
        With time in UTC and density in kg/m3.

    Examples
    --------
    >>> ax = rhocube.plots.plot_series(["gost2004", "gost1984"], "2024-05-09", "2024-05-12")
    >>> ax.get_legend_handles_labels()[1][:3]
    ['gost2004', 'gost1984', 'step of F0']
    """
    sources, points = sources_of(data, root), read_measured(measured, "time")
    target = _target("series", ax, figure)
    time_series.draw_density_series(
        target, sources, start, end, altitude, latitude, longitude, points
    )
    return _main_panel(target)


def plot_drivers(
    data: Data | pd.DataFrame = "nightly",
    start: Any = None,
    end: Any = None,
    *,
    root: Any = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw the solar flux above Kp.

    Parameters
    ----------
    data : str, Dataset or DataFrame
        As for `plot_map`, or a table from `rhocube.indices` or `rhocube.drivers`.
    start, end : time, optional
        In UTC, both included; by default all that the data holds. A model's name needs both.
    root : path or URL, optional
        The data root in which names are looked up, if not that of the settings.
    figure : Figure, optional
        An empty figure; by default a new one.

    Returns
    -------
    Figure
        With time in UTC, and the flux in sfu.

    Examples
    --------
    >>> figure = rhocube.plots.plot_drivers(rhocube.indices("2024-05-01", "2024-05-31"))
    >>> [ax.get_ylabel() for ax in figure.axes]
    ['Solar flux (sfu)', 'Kp']
    """
    figure = figure or style.new_shown_figure(*INCHES["drivers"])
    if isinstance(data, pd.DataFrame):
        time_series.draw_indices(
            figure, indices_along_time(data, start, end), "Indices", "as listed"
        )
    else:
        time_series.draw_drivers(figure, source_of(data, root), start, end)
    return figure


def plot_overview(
    data: Data = "nightly",
    start: Any = None,
    end: Any = None,
    *,
    time: Any = None,
    altitude: float | None = None,
    min_altitude: float | None = None,
    max_altitude: float | None = None,
    root: Any = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw the drivers and section of a span, and a map and profile of its densest moment.

    Parameters
    ----------
    data : str or Dataset
        The name of a product or a model, or a result of `open_product` or `open_virtual`.
    start, end : time, optional
        In UTC, both included; by default all that the data holds. A model's name needs both.
    time : time, optional
        Another moment for the map and profile, in UTC.
    altitude : float, optional
        That of the map, in km. The default is 400.
    min_altitude, max_altitude : float, optional
        The lowest and highest altitude of the section, in km.
    root : path or URL, optional
        The data root in which names are looked up, if not that of the settings.
    figure : Figure, optional
        An empty figure; by default a new one.

    Returns
    -------
    Figure
        With a subfigure for each of the four plots.

    Examples
    --------
    >>> figure = rhocube.plots.plot_overview("gost2004", "2024-05-10", "2024-05-11")
    >>> len(figure.subfigs)
    4
    """
    source = source_of(data, root)
    figure = figure or style.new_shown_figure(*INCHES["overview"])
    overview.draw_overview(figure, source, start, end, time, altitude, min_altitude, max_altitude)
    return figure


def plot_track(
    data: pd.DataFrame | Iterable[Any] | Mapping[str, Any],
    *,
    measured: Any = None,
    name: str = "the track",
    columns: Mapping[str, str] | None = None,
    ax: Axes | None = None,
    figure: Figure | None = None,
) -> Axes:
    """Draw density and its orbit means along a track, and under them the altitude.

    Parameters
    ----------
    data : DataFrame, or a list or dict of them
        From `fly_through` or `sample_product`, streamed or not. Several are overlaid, and the keys
        of a dict label them. Densities that came with the track's own table are drawn too.
    measured : path or DataFrame, optional
        A table with time (UTC) and density (kg/m3), drawn as dots.
    name : str
        What the title calls the track.
    columns : dict, optional
        The `columns` that `fly_through` was given.
    ax : Axes, optional
        Draw only the main panel, in these axes.
    figure : Figure, optional
        Draw the whole plot in this empty figure. The default is a new figure.

    Returns
    -------
    Axes
        With time in UTC and density in kg/m3.

    Examples
    --------
    >>> tle = rhocube.examples.path("synthetic-cubesat.tle")
    >>> flown = rhocube.fly_through(tle, start="2024-01-02", end="2024-01-03")
    >>> rhocube.plots.plot_track(flown).get_legend_handles_labels()[1]
    ['density', 'orbit mean']
    """
    (label, frames), *others = tracks_of(data)
    points = read_measured(measured, "time")
    target = _target("track", ax, figure)
    track.draw_track(target, frames, name, label, columns, others, points)
    return _main_panel(target)


def _target(kind: str, ax: Axes | None, figure: Figure | None) -> Axes | Figure:
    if ax is not None and figure is not None:
        raise InputError("give ax or figure, not both")
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be one Axes, not {type(ax).__name__}")
    return ax or figure or style.new_shown_figure(*INCHES[kind])


def _main_panel(target: Axes | Figure) -> Axes:
    return target if isinstance(target, Axes) else target.axes[0]

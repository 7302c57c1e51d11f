"""Plots of one moment: a map at one altitude, and a profile with its day-night range."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from rhocube.model.geometry.sun import sun_position
from rhocube.model.indices.quality import Quality
from rhocube.model.numerics.arrays import Floats
from rhocube.model.registry import traits_of
from rhocube.plots import style
from rhocube.plots.coastlines import draw_coastlines
from rhocube.plots.data import Reference, Source, Stored, coarse, describe_time

_MOST_MAP_POINTS = 720
# A grid with a wider gap between longitudes misses the bulge or the night.
_WIDEST_GAP_DEG = 60


def draw_map(
    figure: style.Target,
    source: Source,
    time: Any = None,
    altitude: float | None = None,
    reference: Reference | None = None,
) -> None:
    """Density at one altitude, with the subsolar point and the edge of daylight on the ground."""
    view = source.instant(time, altitude=source.usual_altitude_km if altitude is None else altitude)
    view = view.isel(
        {
            name: slice(None, None, math.ceil(view.sizes[name] / _MOST_MAP_POINTS))
            for name in ("latitude", "longitude")
        }
    )
    density = view["density"].to_numpy()[0, 0].astype(np.float64)
    what, origins = f"Density at {view['altitude'].item():g} km", [view.attrs]
    if reference:
        other, ratio_label = reference.for_view(view)
        density = style.positive(density) / style.positive(other["density"].to_numpy()[0, 0])
        what = what.replace("Density", "Ratio of densities")
        origins.append(other.attrs)
    latitude_deg, density = style.with_width(view["latitude"].to_numpy(), density, 0, 2)
    longitude_deg, density = style.with_width(view["longitude"].to_numpy(), density, 1, 2)

    (axes,) = style.panels(figure)
    if reference:
        style.colour_ratio(axes, longitude_deg, latitude_deg, density, ratio_label)
    else:
        style.colour_density(axes.figure, axes, longitude_deg, latitude_deg, density)
    south, north = axes.get_ylim()
    axes.set(xlim=axes.get_xlim(), ylim=(max(south, -90), min(north, 90)))
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    for axis, count in ((axes.xaxis, 7), (axes.yaxis, 6)):
        axis.set_major_locator(ticker.MaxNLocator(count, steps=[1, 1.5, 3, 6, 10]))
    draw_coastlines(axes, "0.15" if reference else "0.8")
    _mark_sun(axes, view["time"].to_numpy())
    if np.isnan(density).any():
        axes.fill([], [], color=style.BLANK, label="no value")
    style.add_legend(axes)
    style.set_title(figure, what, _when(view, source))
    style.set_provenance(figure, *origins)


def draw_profile(
    figure: style.Target,
    source: Source,
    time: Any = None,
    latitude: float | None = None,
    longitude: float | None = None,
    others: Sequence[Source] = (),
    reference: Reference | None = None,
    measured: pd.DataFrame | None = None,
) -> None:
    """Density against altitude, as a mean or at a place: alone, with others, or as a ratio."""
    view = source.instant(time, latitude=latitude, longitude=longitude)
    origins = [view.attrs]
    if others or reference:
        (axes,) = style.panels(figure)
        moment, place = (
            view["time"].to_numpy()[0],
            place_of(view, latitude=latitude, longitude=longitude),
        )
        views = [(source, view), *((each, each.instant(moment, **place)) for each in others)]
        origins = _draw_compared(axes, views, reference)
    else:
        axes, *relative = style.panels(figure, 1, 2, sharey=True, width_ratios=(2, 1))
        _draw_with_range(axes, relative, source, view, latitude, longitude)
    if measured is not None:
        axes.plot(measured["density"], measured["altitude"], **style.MEASURED)
    if not reference:
        axes.set_xlabel(style.DENSITY_LABEL)
        style.scale_density(axes, "x", most_ticks=5)
    axes.set_ylabel("Altitude (km)")
    style.add_legend(axes)
    style.set_title(figure, f"Profile, {describe_place(view)}", _when(view, source))
    style.set_provenance(figure, *origins)


def place_of(view: xr.Dataset, **asked: float | None) -> dict[str, float]:
    """The nodes that stand for what was asked, so that other sources are read at the same."""
    return {name: view[name].item() for name, value in asked.items() if value is not None}


def _draw_compared(
    axes: Axes, views: list[tuple[Source, xr.Dataset]], reference: Reference | None
) -> list[Any]:
    """Returns the attributes of all that was drawn."""
    origins, lines, first = [], [], views[0][1]
    for (source, view), colour in zip(views, cycle(style.COLOURS)):
        line, label = _mean_profile(source, view), source.label
        origins.append(view.attrs)
        if reference:
            other, ratio_label = reference.for_view(view)
            line = line / _mean_profile(reference.source, other)
            origins.append(other.attrs)
            axes.set_xlabel(ratio_label)
        for describe in (describe_place, describe_time):
            label += "" if describe(view) == describe(first) else f", {describe(view)}"
        marker = "o" if line.size < 12 else None
        axes.plot(line, view["altitude"], color=colour, marker=marker, ms=3, label=label)
        lines.append(line)
    if reference:
        style.centre_on_one(axes, np.concatenate(lines))
    style.draw_grid(axes)
    return origins


def _mean_profile(source: Source, view: xr.Dataset) -> Floats:
    if not isinstance(source, Stored) and traits_of(view.attrs.get("model")).is_slow:
        view = coarse(view)
    return style.positive(source.profiles(view, np.arange(1))[0, 0])


def _draw_with_range(
    absolute: Axes,
    relative: list[Axes],
    source: Source,
    view: xr.Dataset,
    latitude: float | None,
    longitude: float | None,
) -> None:
    line = style.positive(source.profiles(view, np.arange(1))[0, 0])
    altitude_km = view["altitude"].to_numpy()
    low, high, range_label = _day_night_range(source, view, latitude, longitude)
    for axes in relative:
        axes.set(xlabel="Ratio to the line")
        axes.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    if np.isnan(line).all():
        return
    is_one_place = view.sizes["latitude"] == view.sizes["longitude"] == 1
    for axes, unit in zip((absolute, *relative), (np.ones(line.size), line), strict=False):
        band: dict[str, Any] = {"color": style.SKY, "alpha": 0.5, "label": range_label}
        if altitude_km.size > 1:
            axes.fill_betweenx(altitude_km, low / unit, high / unit, linewidth=0, **band)
            axes.margins(y=0)
        else:
            axes.hlines(altitude_km, low / unit, high / unit, linewidth=8, **band)
        marker = "o" if altitude_km.size < 12 else None
        label = "at this place" if is_one_place else "mean"
        axes.plot(line / unit, altitude_km, color=style.BLUE, marker=marker, ms=3, label=label)
        style.draw_grid(axes)


def describe_place(view: xr.Dataset) -> str:
    """What a mean over the view's maps covers."""
    latitude_deg, longitude_deg = view["latitude"].to_numpy(), view["longitude"].to_numpy()
    single = [axis[0] if axis.size == 1 else None for axis in (latitude_deg, longitude_deg)]
    if latitude_deg.size == longitude_deg.size == 1:
        return style.place_text(*single)
    if 1 in (latitude_deg.size, longitude_deg.size):
        return f"mean along {style.place_text(*single)}"
    reaches_poles = 180 - np.ptp(latitude_deg) <= 2 * np.diff(latitude_deg).max()
    return "global mean" if reaches_poles and _circles(longitude_deg) else "mean over the grid"


def _day_night_range(
    source: Source, view: xr.Dataset, latitude: float | None, longitude: float | None
) -> tuple[Floats, Floats, str]:
    """Round the globe, one moment holds every local time. On a smaller grid it takes a day."""
    time = view["time"].to_numpy()[0]
    around, label = source.instant(time, latitude=latitude), "night to day"
    if not _circles(around["longitude"].to_numpy()):
        day = time.astype("datetime64[D]")
        around = source.view(day, day, latitude=latitude, longitude=longitude)
        label = "range over the day"
    _, low, high = source.profiles(around, np.arange(around.sizes["time"]))
    return style.positive(np.fmin.reduce(low)), style.positive(np.fmax.reduce(high)), label


def _circles(longitude_deg: Floats) -> bool:
    return bool(np.diff(longitude_deg, append=longitude_deg[0] + 360).max() <= _WIDEST_GAP_DEG)


def _mark_sun(axes: Axes, time: Any) -> None:
    sun = sun_position(time.astype("datetime64[us]"))
    latitude_deg, longitude_deg = float(sun.latitude_deg[0]), float(sun.longitude_deg[0])
    west, east = axes.get_xlim()
    name = f"subsolar point, {style.place_text(round(latitude_deg), round(longitude_deg))}"
    star: dict[str, Any] = {
        "marker": "*",
        "ms": 14,
        "mfc": style.YELLOW,
        "mec": "black",
        "mew": 0.8,
    }
    axes.plot(west + (longitude_deg - west) % 360, latitude_deg, linestyle="", label=name, **star)
    along_deg = np.linspace(west, east, 721)
    edge_rad = np.arctan(
        -np.cos(np.radians(along_deg - longitude_deg)) / np.tan(np.radians(latitude_deg))
    )
    axes.plot(along_deg, np.degrees(edge_rad), color="white", linewidth=1.6)
    axes.plot(along_deg, np.degrees(edge_rad), "k--", linewidth=0.8, label="terminator")


def _when(view: xr.Dataset, source: Source) -> str:
    quality = f", {Quality(view['quality'].item()).label}" if "quality" in view else ""
    return f"{describe_time(view)}{quality} ({source.label})"

"""Plots over time: the drivers, and a time-altitude section."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colors, dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from rhocube.model.numerics.arrays import Floats, Times
from rhocube.plots import style
from rhocube.plots.data import Source
from rhocube.plots.maps import describe_place

MOST_DAYS_READ = 800

_DAILY_FROM_DAYS = 63
_MOST_COLUMNS = 1500
_STEPS_IN_A_DAILY_MEAN = 4
_RATIO_TICKS = (1.02, 1.05, 1.1, 1.2, 1.5, 2, 3, 5, 10, 20, 50, 100)


class Section(NamedTuple):
    """Mean density by (time, altitude), for as many times as a picture can show."""

    time: Times
    density: Floats
    sampling: str


def draw_drivers(figure: FigureBase, source: Source, start: Any = None, end: Any = None) -> None:
    """Solar flux and Kp as the model takes them, already lagged."""
    view = source.view(start, end)
    time, quality = view["time"].to_numpy(), view["quality"].to_numpy()
    solar, geomagnetic = figure.subplots(2, sharex=True)
    for axes, name, colour, label in (
        (solar, "f107", style.SKY, "F10.7"),
        (solar, "f81", style.BLUE, "81-day mean"),
        (geomagnetic, "kpp", style.ORANGE, "3-hourly (kpp)"),
        (geomagnetic, "kp", "black", "daily mean"),
    ):
        style.draw_series(axes, time, view[name].to_numpy(), colour, label)
    solar.set(ylabel="Solar flux (sfu)")
    geomagnetic.set(ylabel="Kp", ylim=(0, 9.3), yticks=(0, 3, 6, 9))
    for axes in (solar, geomagnetic):
        style.mark_quality(axes, time, quality, named=axes is solar)
        style.draw_grid(axes)
        style.add_legend(axes)
    style.label_time(geomagnetic, time[0], time[-1])
    style.set_title(figure, "Drivers, with the model's lags", _when(time, source))
    style.set_provenance(figure, view.attrs)


def read_section(source: Source, view: xr.Dataset) -> Section:
    """Every step of a short span; daily means of a long one, and of a very long one only some."""
    time = view["time"].to_numpy()
    days = time.astype("datetime64[D]")
    numbers = (days - days[0]).astype(np.int64)
    count = int(numbers[-1]) + 1
    if count < _DAILY_FROM_DAYS:
        steps = np.arange(0, time.size, math.ceil(time.size / _MOST_COLUMNS))
        return Section(time[steps], source.profiles(view, steps)[0], "")
    nth = math.ceil(count / MOST_DAYS_READ)
    stride = max(1, round(time.size / count) // _STEPS_IN_A_DAILY_MEAN)
    steps = np.flatnonzero(numbers % nth == 0)[::stride]
    sampled, starts, sizes = np.unique(days[steps], return_index=True, return_counts=True)
    means = np.add.reduceat(source.profiles(view, steps)[0], starts) / sizes[:, None]
    sampling = ", daily" if nth == 1 else f", one day in {nth}"
    return Section(sampled + np.timedelta64(12, "h"), means, sampling)


def draw_section(
    figure: FigureBase,
    source: Source,
    start: Any = None,
    end: Any = None,
    latitude: float | None = None,
    longitude: float | None = None,
) -> Section:
    """Density by time and altitude; and under it the ratio to each altitude's median, since the
    fall with height dwarfs every change in time."""
    view = source.view(start, end, latitude=latitude, longitude=longitude)
    section, time = read_section(source, view), view["time"].to_numpy()
    absolute, relative = figure.subplots(2, sharex=True, sharey=True)
    density = style.positive(section.density.T)
    x, density = style.with_width(dates.date2num(section.time), density, 1, 1 / 12)
    y, density = style.with_width(view["altitude"].to_numpy(), density, 0, 2)
    if np.isnan(density).all():
        style.say_empty(absolute)
    else:
        style.colour_density(figure, absolute, x, y, density, aspect=12)
        _draw_decades(absolute, x, y, density)
        _fill_ratio(figure, relative, x, y, density)
    quality = view["quality"].to_numpy()
    for axes in (absolute, relative):
        axes.set(ylabel="Altitude (km)", ylim=(y[0], y[-1]), facecolor=style.BLANK)
        style.mark_quality(axes, time, quality)
    if view.sizes["altitude"] == 1:
        absolute.set_yticks(view["altitude"].to_numpy())
    style.add_legend(absolute)
    style.label_time(relative, time[0], time[-1])
    what = f"Density by altitude, {describe_place(view)}{section.sampling}"
    style.set_title(figure, what, _when(time, source))
    style.set_provenance(figure, view.attrs)
    return section


def _draw_decades(axes: Axes, x: Floats, y: Floats, density: Floats) -> None:
    low, high = np.log10(style.log_limits(density))
    first, last = math.ceil(low), math.floor(high)
    if last > first:
        levels = np.arange(first, last + 1)
        axes.contour(x, y, np.log10(density), levels, colors="w", linewidths=0.5, linestyles="-")


def _fill_ratio(figure: FigureBase, axes: Axes, x: Floats, y: Floats, density: Floats) -> None:
    ratio = density / np.ma.median(np.ma.masked_invalid(density), axis=1).filled(np.nan)[:, None]
    most = max(np.nanmax(ratio), 1 / np.nanmin(ratio), _RATIO_TICKS[0])
    norm = colors.LogNorm(1 / most, most)
    mesh = axes.pcolormesh(x, y, ratio, norm=norm, cmap="RdBu_r", rasterized=True)
    bar = figure.colorbar(mesh, label="Ratio to the median", pad=0.02, aspect=12)
    outer = max(tick for tick in _RATIO_TICKS if tick <= most)
    inner = min(_RATIO_TICKS, key=lambda tick: abs(math.log(tick**2 / outer)))
    ticks = sorted({1 / outer, 1 / inner, 1, inner, outer})
    bar.set_ticks(ticks, labels=[f"{tick:.3g}" if tick > 1 else f"{tick:.2g}" for tick in ticks])
    bar.ax.yaxis.set_minor_locator(ticker.NullLocator())


def _when(time: Times, source: Source) -> str:
    first, last = time[[0, -1]].astype("datetime64[D]")
    return f"{first if first == last else f'{first} to {last}'} ({source.label})"

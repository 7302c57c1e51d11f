"""Density along a track."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from rhocube.errors import InputError, warn
from rhocube.formats.measurements import MeasuredDensity
from rhocube.formats.tables import open_table
from rhocube.formats.tables.names import SATELLITE_NAMES, key
from rhocube.formats.tables.roles import role_of
from rhocube.model.numerics.arrays import Floats
from rhocube.model.orbits.orbit_means import OrbitAverager
from rhocube.model.orbits.track import Track
from rhocube.plots import style

MAX_POINTS = 20_000_000

_POSITION = ("time", "latitude", "longitude", "altitude")
# What `fly_through` calls a table's own density column.
_OWN_DENSITY = "density_input"
_MEASURED_ROLES = ("density", "validity_flag")
_GAP_STEPS = 10
_MOST_SATELLITES = 10


def draw_track(
    figure: FigureBase,
    frames: Iterable[pd.DataFrame],
    name: str,
    label: str,
    columns: Mapping[str, str] | None = None,
) -> None:
    """The frames of `fly_through(..., stream=True)`, with orbit means where there are orbits."""
    points = _gather(frames, name, columns or {})
    time, density = points["time"].to_numpy(), points["density"].to_numpy()
    above, below = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    satellites = points.groupby("satellite", sort=False)
    if satellites.ngroups > _MOST_SATELLITES:
        raise InputError(f"{name} holds too many satellites to draw; choose one with --satellite")
    for number, (satellite, own) in enumerate(satellites):
        several = satellites.ngroups > 1
        _draw_satellite(above, below, own, str(satellite) if several else None, number)

    if (density > 0).any():
        above.set_yscale("log")
        style.label_logarithmic(above.yaxis, *above.get_ylim())
    else:
        style.say_empty(above)
    above.set_ylabel(style.DENSITY_LABEL)
    below.set_ylabel("Altitude (km)")
    for axes in (above, below):
        style.mark_quality(axes, time, points["quality"].to_numpy())
        style.draw_grid(axes)
    style.add_legend(above)
    style.label_time(below, time[0], time[-1])
    first, last = time[[0, -1]].astype("datetime64[D]")
    style.set_title(figure, f"Density along {name}", f"{first} to {last} ({label})")
    style.set_provenance(figure, points.attrs)


def _draw_satellite(
    above: Axes, below: Axes, points: pd.DataFrame, name: str | None, number: int
) -> None:
    """One of several has a name, and a colour of its own."""
    time, density = points["time"].to_numpy(), points["density"].to_numpy()
    own_colour = style.SKY if name is None else f"C{number}"
    lines = {name or "density": (density, own_colour)}
    if _OWN_DENSITY in points:
        lines["the file's own"] = points[_OWN_DENSITY].to_numpy(), style.ORANGE
    gaps = _gaps(time)
    broken_time = np.insert(time, gaps, time[gaps - 1])
    for what, (values, colour) in lines.items():
        broken = np.insert(style.positive(values), gaps, np.nan)
        style.draw_series(above, broken_time, broken, colour, what)
    altitude_km = np.insert(points["altitude"].to_numpy(), gaps, np.nan)
    style.draw_series(
        below, broken_time, altitude_km, "0.4" if name is None else own_colour, "altitude"
    )
    if (density > 0).any():
        _draw_orbit_means(above, points)


def _satellite_labels(frame: pd.DataFrame, columns: Mapping[str, str]) -> pd.Series:
    chosen = [header for name, header in columns.items() if role_of(name) == "satellite"]
    keys = {key(name) for name in chosen or SATELLITE_NAMES}
    labels = pd.Series("", frame.index)
    for column in frame:
        if key(str(column)) in keys:
            labels += " " + frame[column].astype("string").fillna("")
    return labels.str.strip()


def _gather(frames: Iterable[pd.DataFrame], name: str, columns: Mapping[str, str]) -> pd.DataFrame:
    kept, count = [], 0
    for frame in frames:
        if (count := count + len(frame)) > MAX_POINTS:
            raise InputError(
                f"{name} gives over {MAX_POINTS:,} points to draw; shorten the span or lengthen "
                "the step"
            )
        needed = frame[[*_POSITION, "density"]].assign(quality=frame["quality"].cat.codes)
        try:
            if (measured := _measured(frame, columns)) is not None:
                needed[_OWN_DENSITY] = measured
        except InputError as error:
            warn(f"some or all of the densities in {name} are not drawn: {error}")
        needed["satellite"] = _satellite_labels(frame, columns)
        kept.append(needed.dropna(subset="time"))
    points = pd.concat(kept).sort_values("time", kind="stable")
    if points.empty:
        raise InputError(f"{name} has no row with a time")
    return points


def _measured(frame: pd.DataFrame, columns: Mapping[str, str]) -> Floats | None:
    """The table's own density as `score` reads it, with NaN for what that leaves out."""
    names = {n: n[: len("density")] for n in map(str, frame) if n.lower() == _OWN_DENSITY}
    own = frame.drop(columns="density").rename(columns=names)
    units = frame.attrs.get("units", {})
    own.attrs["units"] = {names.get(name, name): units[name] for name in units.keys() - {"density"}}
    roles = {n: header for n, header in columns.items() if role_of(n) in _MEASURED_ROLES}
    table = open_table(own, columns=roles)
    if (measured := MeasuredDensity(table)).column is None:
        return None
    parts = (measured.read(batch) for batch in table.batches())
    return np.concatenate([np.where(np.all([*ok.values()], 0), rho, np.nan) for rho, ok in parts])


def _gaps(time: np.ndarray) -> np.ndarray:
    """The rows after a break in the track, which no line should bridge."""
    steps = np.diff(time).astype(np.int64)
    usual = np.median(steps[steps > 0]) if steps.any() else 0
    return np.flatnonzero(steps > _GAP_STEPS * usual) + 1


def _draw_orbit_means(axes: Axes, points: pd.DataFrame) -> None:
    track = Track(*(points[name].to_numpy() for name in _POSITION))
    orbits = OrbitAverager(1).add(track, points[["density"]].to_numpy())
    if np.isfinite(orbits.means).any():
        middle, means = orbits.start + (orbits.end - orbits.start) // 2, orbits.means[:, 0]
        gaps = np.flatnonzero(orbits.start[1:] != orbits.end[:-1]) + 1
        broken = np.insert(middle, gaps, middle[gaps]), np.insert(means, gaps, np.nan)
        style.draw_series(axes, *broken, "black", "orbit mean")

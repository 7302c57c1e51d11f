"""Density along a track."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rhocube.errors import InputError, warn
from rhocube.formats.measurements import MeasuredDensity
from rhocube.formats.tables import open_table
from rhocube.formats.tables.names import SATELLITE_NAMES, key
from rhocube.formats.tables.roles import role_of
from rhocube.model.indices.quality import QUALITY_LABELS
from rhocube.model.numerics.arrays import Floats
from rhocube.model.orbits.orbit_means import OrbitAverager
from rhocube.model.orbits.track import Track
from rhocube.plots import style
from rhocube.plots.arguments import usable

MAX_POINTS = 20_000_000

_POSITION = ("time", "latitude", "longitude", "altitude")
# What `fly_through` calls a table's own density column.
_OWN_DENSITY = "density_input"
_MEASURED_ROLES = ("density", "validity_flag")
_GAP_STEPS = 10
_MOST_SATELLITES = 10


def draw_track(
    figure: style.Target,
    frames: Iterable[pd.DataFrame],
    name: str,
    label: str,
    columns: Mapping[str, str] | None = None,
    others: Sequence[tuple[str, Iterable[pd.DataFrame]]] = (),
    measured: pd.DataFrame | None = None,
) -> None:
    """The frames of `fly_through(..., stream=True)`, with orbit means where there are orbits."""
    tracks = [(each, _gather(own, name, columns or {})) for each, own in [(label, frames), *others]]
    above, *below = style.panels(figure, 2, sharex=True, height_ratios=(5, 2))
    colours = cycle([colour for colour in style.COLOURS if colour != style.ORANGE])
    for model, points in tracks:
        satellites = points.groupby("satellite", sort=False)
        if satellites.ngroups > _MOST_SATELLITES:
            raise InputError(
                f"{name} holds too many satellites to draw; choose one with --satellite"
            )
        for number, (satellite, own) in enumerate(satellites):
            names = [model] * bool(others) + [str(satellite)] * (satellites.ngroups > 1)
            colour = next(colours) if others else f"C{number}"
            _draw_satellite(above, below, own, ", ".join(names), colour, compared=bool(others))
    if measured is not None:
        above.plot(measured["time"], measured["density"], zorder=1.8, **style.MEASURED)

    style.scale_density(above, "y")
    above.set_ylabel(style.DENSITY_LABEL)
    for _, points in tracks:
        style.mark_steps(above, points)
    points = tracks[0][1]
    for axes in (above, *below):
        style.mark_quality(axes, points["time"].to_numpy(), points["quality"])
        style.draw_grid(axes)
    style.add_legend(above)
    span = np.sort(np.concatenate([p["time"].to_numpy()[[0, -1]] for _, p in tracks]))[[0, -1]]
    style.label_time([above, *below][-1], *span)
    first, last = span.astype("datetime64[D]")
    style.set_title(figure, f"Density along {name}", f"{first} to {last} ({label})")
    style.set_provenance(figure, *(points.attrs for _, points in tracks))


def _draw_satellite(
    above: Axes, below: list[Axes], points: pd.DataFrame, name: str, colour: str, compared: bool
) -> None:
    """One of several has a name, and a colour of its own. Compared models are translucent."""
    time, density = points["time"].to_numpy(), points["density"].to_numpy()
    lines = {name or "density": (density, colour if name else style.SKY)}
    if _OWN_DENSITY in points:
        lines["the file's own"] = points[_OWN_DENSITY].to_numpy(), style.ORANGE
    gaps = _gaps(time)
    broken_time = np.insert(time, gaps, time[gaps - 1])
    has_orbits = (density > 0).any() and points["latitude"].notna().any()
    for what, (values, own_colour) in lines.items():
        broken = np.insert(style.positive(values), gaps, np.nan)
        alpha = 0.45 if compared and has_orbits else 1
        style.draw_series(above, broken_time, broken, own_colour, what, alpha=alpha)
    altitude_km = np.insert(points["altitude"].to_numpy(), gaps, np.nan)
    for axes in below:
        style.draw_series(axes, broken_time, altitude_km, colour if name else "0.4", "altitude")
        axes.set_ylabel("Altitude (km)")
    if has_orbits:
        _draw_orbit_means(above, points, *((colour, "_") if compared else ("black", "orbit mean")))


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
        if not {"time", "density"} <= set(getattr(frame, "columns", ())):
            raise InputError(
                "a track needs the columns time and density, as fly_through gives them"
            )
        needed = frame.reindex(columns=[*_POSITION, "density", "f81", "quality"])
        needed["quality"] = pd.Index(QUALITY_LABELS).get_indexer(pd.Index(needed["quality"]))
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
    return np.concatenate([usable(measured, batch) for batch in table.batches()])


def _gaps(time: np.ndarray) -> np.ndarray:
    """The rows after a break in the track, which no line should bridge."""
    steps = np.diff(time).astype(np.int64)
    usual = np.median(steps[steps > 0]) if steps.any() else 0
    return np.flatnonzero(steps > _GAP_STEPS * usual) + 1


def _draw_orbit_means(axes: Axes, points: pd.DataFrame, colour: str, label: str) -> None:
    track = Track(*(points[name].to_numpy() for name in _POSITION))
    orbits = OrbitAverager(1).add(track, points[["density"]].to_numpy())
    if np.isfinite(orbits.means).any():
        middle, means = orbits.start + (orbits.end - orbits.start) // 2, orbits.means[:, 0]
        gaps = np.flatnonzero(orbits.start[1:] != orbits.end[:-1]) + 1
        broken = np.insert(middle, gaps, middle[gaps]), np.insert(means, gaps, np.nan)
        style.draw_series(axes, *broken, colour, label, zorder=3)

"""Four plots of a span: its drivers and section, and a map and profile of its densest moment."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rhocube.api.products.subsets import nearest_node
from rhocube.plots.data import Source
from rhocube.plots.maps import draw_map, draw_profile
from rhocube.plots.style import set_provenance
from rhocube.plots.time_series import draw_drivers, draw_section


def draw_overview(
    figure: Figure,
    source: Source,
    start: Any = None,
    end: Any = None,
    time: Any = None,
    altitude: float | None = None,
    min_altitude: float | None = None,
    max_altitude: float | None = None,
) -> None:
    panels = figure.subfigures(2, 2, squeeze=False, height_ratios=(9, 11))
    drivers, at_altitude, section, profile = panels.flat
    draw_drivers(drivers, source, start, end)
    means = draw_section(section, source, start, end, None, None, min_altitude, max_altitude)
    if time is None:
        levels = source.view(start, end)["altitude"].to_numpy()
        wanted_km = source.usual_altitude_km if altitude is None else altitude
        density = means.density[:, nearest_node("altitude", wanted_km, levels)]
        time = means.time[np.nan_to_num(density).argmax()]
    draw_map(at_altitude, source, time, altitude)
    draw_profile(profile, source, time)
    set_provenance(figure, source.view(start, end).attrs)

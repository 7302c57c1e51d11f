"""Plots the observed and predicted decay of an orbit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rhocube.api.decay.prediction import YEAR_DAYS, DecayPrediction
from rhocube.plots.style import (
    BLUE,
    ORANGE,
    add_legend,
    check_kind,
    draw_grid,
    label_time,
    new_shown_figure,
    set_provenance,
)


def plot_decay(
    prediction: DecayPrediction, ax: Axes | None = None, *, provenance: bool = False
) -> Axes:
    """Draw the heights of perigee and apogee, as observed and as predicted, and the re-entry.

    Parameters
    ----------
    prediction : DecayPrediction
        The result of `predict_decay`. The observed heights are those of the sets in its fit.
    ax : Axes, optional
        Where to draw; by default in a new figure.
    provenance : bool
        Name the model and its options at the foot of the figure of `ax`. A new figure has them.

    Returns
    -------
    Axes
        With time in UTC, and heights in km above the equator's radius.

    Examples
    --------
    >>> prediction = rhocube.predict_decay(rhocube.examples.path("synthetic-cubesat.tle"))
    >>> rhocube.plots.plot_decay(prediction).get_ylabel()
    'Mean height (km)'
    """
    check_kind(prediction, DecayPrediction, "predict_decay")
    axes = new_shown_figure(8, 4.5).subplots() if ax is None else ax
    track, fit = prediction.track, prediction.fit
    for name, colour in (("apogee", ORANGE), ("perigee", BLUE)):
        if fit:
            heights_km = getattr(fit.orbits, f"{name}_km")
            axes.plot(
                fit.orbits.time, heights_km, ".", color=colour, ms=3, label=f"Observed {name}"
            )
        axes.plot(track["time"], track[f"{name}_km"], color=colour, label=f"Predicted {name}")

    first = fit.orbits.time[0] if fit else prediction.start.to_datetime64()
    last = track["time"].to_numpy()[-1]
    if pd.notna(prediction.earliest):
        limit = prediction.start + pd.Timedelta(days=round(prediction.max_years * YEAR_DAYS))
        band_end = (limit if pd.isna(prediction.latest) else prediction.latest).to_datetime64()
        band = np.array([prediction.earliest.to_datetime64(), band_end])
        axes.axvspan(*band, color="0.5", alpha=0.2, linewidth=0, label="Re-entry, 10-90%")
        last = max(last, band_end)
    label_time(axes, first, last + (last - first) // 50)
    axes.set_ylabel("Mean height (km)")
    draw_grid(axes)
    add_legend(axes)
    if pd.isna(prediction.reentry):
        outcome = f"outlives the limit of {prediction.max_years:g} years"
    else:
        outcome = f"re-entry on {prediction.reentry:%Y-%m-%d}"
    title = f"{prediction.label or 'Orbit'}: {outcome}"
    axes.set_title(title, fontsize=10, pad=36 if fit else 22, parse_math=False)
    if provenance or ax is None:
        set_provenance(axes.figure, prediction.attrs)
    return axes

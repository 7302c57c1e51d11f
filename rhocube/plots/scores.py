"""Plots the scores of models against measurements."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rhocube.plots.style import BLUE, ORANGE, SMALL, new_figure, set_provenance

_TITLES = {
    "all": "Overall",
    "altitude": "By altitude",
    "solar": "By solar activity",
    "storm": "By highest Kp of the last 24 hours",
}
_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00")
_MARKERS = "osD^v"


def draw_scores(scores: pd.DataFrame) -> Figure:
    """Bias and scatter over RMS, for each model and group of `rhocube.score`."""
    models = list(scores["model"].unique())
    panels = {by: scores[scores["by"] == by] for by in _TITLES}
    widths = [
        max(panel["group"].nunique(), 1 if by == "all" else 2) for by, panel in panels.items()
    ]
    figure = new_figure(2 + 0.8 * sum(widths), 6)
    axes = figure.subplots(2, len(panels), sharex="col", sharey="row", width_ratios=widths)
    for (by, panel), (upper, lower) in zip(panels.items(), axes.T, strict=True):
        step = 0.8 / len(models)
        for i, model in enumerate(models):
            rows = panel[panel["model"] == model]
            x = np.arange(len(rows)) + (i - (len(models) - 1) / 2) * step
            colour, marker = _COLOURS[i % len(_COLOURS)], _MARKERS[i % len(_MARKERS)]
            upper.errorbar(
                x, rows["mean"], rows["std"], fmt=marker, color=colour, ms=5, label=model
            )
            lower.bar(x, rows["rms"], 0.9 * step, color=colour)
        ticks = [_tick(*group) for group in zip(rows["group"], rows["count"], strict=True)]
        lower.set_xticks(range(len(ticks)), ticks, fontsize=SMALL)
        lower.set_xlim(-0.5, len(ticks) - 0.5)
        upper.set_title(_TITLES[by], fontsize=10)
        upper.axhline(0, color="0.3", linewidth=0.8)
        for each in (upper, lower):
            each.grid(axis="y", color="0.9")
            each.set_axisbelow(True)
    axes[0, 0].set_ylabel("ln(model / measured)\nmean ± standard deviation")
    axes[1, 0].set_ylabel("RMS of ln(model / measured)")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(models), frameon=False)
    set_provenance(figure, *scores.attrs.get("models", []))
    return figure


def _tick(group: str, count: int) -> str:
    """A group's name on two short lines, over its count."""
    for inline, stacked in ((" (", "\n("), (" sfu", ""), ("F81 ", "F81 (sfu)\n"), (" km", "\nkm")):
        group = group.replace(inline, stacked)
    return f"{group}\nn = {count:,}"

"""How well the correction predicts the decay of objects that it has not seen, over 2021-2024.

This is the score by which the assimilation's methods and constants are chosen. Each trial stops on
a random day, learns from some families of objects, and predicts the others' daily falls. The
SpaceBEEs of one launch are one family, and every family has the same say.
"""

import numpy as np
import pandas as pd

from rhocube.model.assimilation.profile import ln_factor
from rhocube.model.assimilation.screening import ln_ratios
from rhocube.model.assimilation.spans import find_spans
from rhocube.model.assimilation.window import Window
from rhocube.model.numerics.arrays import DAY_US

FIRST_DAY, LAST_DAY = np.array(["2022-01-01", "2024-06-26"], "M8[D]").astype(int)
LAUNCHES = (46300, 46301), (48883, 48904), (52180, 52183), (55087, 55102)
# These manoeuvre or change their drag area. They are learnt from, but not predicted.
UNSTEADY = 43781, 46719, 48953, 48960, 51070, 56232
# The days from the stop on which a span starts. The last set of a day is usually in its evening.
LEADS = {"afterwards": (-60, -8), "day ahead": (-0.5, 0.5), "third day": (1.5, 2.5)}
HISTORY_DAYS, DAYS_FOR_B = 380, 120
# A left-out object's own faults count as no more than this.
WORST = 0.3


def all_spans(observations, density):
    return find_spans(observations, density, 0, (LAST_DAY + 5) * DAY_US)


def families(observations):
    numbers = np.array([int(each.number) for each in observations.histories])
    for first, last in LAUNCHES:
        numbers[(first <= numbers) & (numbers <= last)] = first
    return numbers


def errors(spans, rows, stop_us, window):
    """ln(observed / predicted), with each B from the days before the stop."""
    chosen = spans.select(rows)
    error = ln_ratios(chosen)
    if window:
        shares = (np.arange(6)[:, None] + 0.5) / 6
        time_us = chosen.start_us + shares * (chosen.end_us - chosen.start_us)
        level, slope = (each.mean(axis=0) for each in window.values(time_us))
        error = error - ln_factor(level, slope, chosen.height_km)
    past = pd.Series(np.where(chosen.end_us < stop_us, error, np.nan))
    return error - past.groupby(chosen.source).transform("median").to_numpy()


def trials(spans, family, count, few, corrected=True, least_km=0.015):
    """Clipped RMS by lead. With `few`, it learns from three to five objects."""
    random, found = np.random.default_rng(few), []
    of_span = family[spans.source]
    clear = (spans.days > 0.5) & (spans.seen > least_km) & (spans.seen < 3 * spans.days)
    clear &= ~np.isin(of_span, UNSTEADY)
    for stop_us in np.linspace(FIRST_DAY, LAST_DAY, count).astype(int) * DAY_US:
        lead = (spans.start_us - stop_us) / DAY_US
        flying = random.permutation(np.unique(spans.source[(lead > -5) & (lead < 0)]))
        one_each = flying[np.sort(np.unique(family[flying], return_index=True)[1])]
        taught = one_each[: random.integers(3, 6)]
        if not few:
            taught = np.flatnonzero(~np.isin(family, family[one_each[-4:]]))
        known = np.isin(spans.source, taught) & (spans.end_us < stop_us) & (lead > -HISTORY_DAYS)
        rows = clear & ~np.isin(of_span, family[taught]) & (lead > -DAYS_FOR_B) & (lead < 3)
        error = errors(spans, rows, stop_us, corrected and Window(spans.select(known)))
        for name, (low, high) in LEADS.items():
            within = (lead[rows] >= low) & (lead[rows] < high) & np.isfinite(error)
            squares, groups = np.minimum(error[within] ** 2, WORST**2), of_span[rows][within]
            found += [(name, squares[groups == each].mean()) for each in np.unique(groups)]
    return pd.DataFrame(found).groupby(0)[1].mean() ** 0.5

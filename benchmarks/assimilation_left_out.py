"""How well the correction predicts the decay of objects that it has not seen, over 2021-2024.

This is the score by which the assimilation's methods and constants are chosen. A trial stops on
every second day, learns from some families of objects, and predicts the others' daily falls. The
SpaceBEEs of one launch are one family, and every family has the same say. Choose a change by the
trials before `CONFIRM_FROM`, and keep it only if the later ones agree.
"""

import numpy as np
import pandas as pd

from rhocube.model.assimilation.profile import ln_factor
from rhocube.model.assimilation.screening import ln_ratios
from rhocube.model.assimilation.spans import find_spans
from rhocube.model.assimilation.window import Window
from rhocube.model.numerics.arrays import DAY_US

FIRST_DAY, LAST_DAY = np.array(["2022-01-01", "2024-06-26"], "M8[D]").astype(int)
CONFIRM_FROM = np.datetime64("2023-04-01").astype(int)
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


def cases(spans, family, few, every_days=2, least_km=0.03):
    """Each trial's stop, the spans that it learns from, and those that it predicts."""
    random, of_span = np.random.default_rng(few), family[spans.source]
    clear = (spans.days > 0.5) & (spans.seen > least_km) & (spans.seen < 3 * spans.days)
    clear &= ~np.isin(of_span, UNSTEADY)
    for stop_us in np.arange(FIRST_DAY, LAST_DAY, every_days) * DAY_US:
        lead = (spans.start_us - stop_us) / DAY_US
        flying = random.permutation(np.unique(spans.source[(lead > -5) & (lead < 0)]))
        one_each = flying[np.sort(np.unique(family[flying], return_index=True)[1])]
        taught = one_each[: random.integers(3, 6)]
        if not few:
            steady = random.permutation(np.unique(of_span[clear & (lead > -1) & (lead < 3)]))
            taught = np.flatnonzero(~np.isin(family, steady[: max(steady.size // 2, 1)]))
        known = np.isin(spans.source, taught) & (spans.end_us < stop_us) & (lead > -HISTORY_DAYS)
        rows = clear & ~np.isin(of_span, family[taught]) & (lead > -DAYS_FOR_B) & (lead < 3)
        yield stop_us, known, rows


def trials(spans, family, few, **options):
    """Clipped RMS by lead and part of the period. `few` learns from three to five objects."""
    found = []
    for stop_us, known, rows in cases(spans, family, few, **options):
        part = "choosing" if stop_us < CONFIRM_FROM * DAY_US else "confirming"
        lead, groups = (spans.start_us[rows] - stop_us) / DAY_US, family[spans.source[rows]]
        both = [errors(spans, rows, stop_us, x) for x in (Window(spans.select(known)), None)]
        squares = np.minimum(np.column_stack(both) ** 2, WORST**2)
        for name, (low, high) in LEADS.items():
            within = (lead >= low) & (lead < high) & np.isfinite(squares[:, 0])
            for each in np.unique(groups[within]):
                found.append((name, part, *squares[within & (groups == each)].mean(axis=0)))
    table = pd.DataFrame(found, columns=["lead", "part", "corrected", "uncorrected"])
    return table.groupby(["lead", "part"]).mean() ** 0.5

"""The correction that one window of spans gives."""

import numpy as np

from rhocube.model.assimilation.profile import PRIOR_UNCERTAINTY
from rhocube.model.assimilation.screening import USED, consensus, judge, ln_ratios, usual
from rhocube.model.assimilation.smoother import LEVEL, SLOPE, STEP_US, Smoother, design_of
from rhocube.model.assimilation.spans import Spans
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers

FADE_DAYS = 60
"""This long after the last observation, the correction is exactly zero."""
UNSEEN = 0.04
"""How much ln density differs between orbits: the clear falls of unseen objects, less noise."""
DAYS_TO_FIX_SCALE = 120

_LEAD_IN_DAYS = 6
_ROUNDS = 2


class Window:
    """Screens and fits in turn. There must be at least one span."""

    def __init__(self, spans: Spans) -> None:
        self.spans = spans
        # Sources without a span here must not change a bit of any sum.
        spans = spans._replace(source=np.append(0, np.cumsum(np.diff(spans.source) > 0)))
        origin_us = (spans.start_us.min() // DAY_US - _LEAD_IN_DAYS - 1) * DAY_US
        end_us = spans.end_us.max() + (FADE_DAYS + 1) * DAY_US
        self._node_us = np.arange(origin_us, end_us, STEP_US)
        design, ln_ratio = design_of(spans, origin_us), ln_ratios(spans)
        ln_b, fitted = consensus(spans, ln_ratio)
        for _ in range(_ROUNDS):
            self.reason, weight, _ = judge(spans, ln_ratio, ln_b, fitted)
            values = np.nan_to_num(ln_ratio - ln_b)
            self._fit = Smoother(spans, design, self._node_us.size, values, weight)
            fitted = self._fit.fitted
            ln_b = usual(ln_ratio - fitted, spans)
        self.ln_ratio, self.residual = ln_ratio - ln_b, ln_ratio - ln_b - fitted
        self._used = spans.select(self.reason == USED)

    @property
    def scale_is_fixed(self) -> bool:
        """Whether a long history, or measured densities, tell B from the model's bias."""
        days = np.unique(self._used.end_us // DAY_US).size
        return days >= DAYS_TO_FIX_SCALE or bool(self._used.is_measured.any())

    def values(self, time_us: Integers) -> tuple[Floats, Floats]:
        """The level and the slope at rising times."""
        parts, kept = self._fit.parts, self._kept(time_us)
        level, slope = (np.interp(time_us, self._node_us, parts[:, k]) for k in (LEVEL, SLOPE))
        return kept * level + 0.0, kept * slope + 0.0  # the sum turns -0.0 into 0.0

    def uncertainty(self, time_us: Integers) -> Floats:
        first = max(int(np.searchsorted(self._node_us, time_us[0], "right")) - 1, 0)
        variance = np.interp(time_us, self._node_us[first:], self._fit.level_variance(first))
        known, kept = np.sqrt(variance + UNSEEN**2), self._kept(time_us)
        return PRIOR_UNCERTAINTY + kept * np.minimum(known - PRIOR_UNCERTAINTY, 0)

    def objects(self, time_us: Integers) -> Integers:
        """How many sources have a span in use within a day of each time."""
        used = self._used
        used = used.select(used.end_us >= time_us[0] - DAY_US)
        near = (used.start_us - DAY_US <= time_us[:, None]) & (
            time_us[:, None] <= used.end_us + DAY_US
        )
        return np.array([np.unique(used.source[rows]).size for rows in near])

    def _kept(self, time_us: Integers) -> Floats:
        """One near observations, and falling to zero away from them."""
        edges = np.concatenate([[-np.inf], np.sort(self._used.end_us), [np.inf]])
        after = np.searchsorted(edges, time_us)
        since = (time_us - edges[after - 1]) / (FADE_DAYS * DAY_US)
        until = (edges[after] - time_us) / (_LEAD_IN_DAYS * DAY_US)
        return np.clip(2 - 2 * np.minimum(since, until), 0, 1)

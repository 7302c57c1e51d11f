"""The likeliest correction and ballistic coefficients, given weighted spans.

The correction is three Gauss-Markov processes on nodes in time, so its equations form a band. The
coefficients are found by conjugate gradients, which needs no matrix of objects by objects.
"""

from typing import NamedTuple

import numpy as np

from rhocube.model.assimilation.banded import factorise, inverse_band, solve
from rhocube.model.assimilation.profile import response
from rhocube.model.assimilation.spans import Spans
from rhocube.model.numerics.arrays import DAY_US, HOUR_US, Floats, Integers, compiled

STEP_US = 6 * HOUR_US
PROCESSES = (0.08, 0.25), (0.11, 7.0), (0.08, 20.0)
"""The deviation and the days of memory of the quick level, the slow level and the slope."""

_TOLERANCE, _MOST_ITERATIONS = 1e-5, 50


class Design(NamedTuple):
    """Span `i` sees the nodes from `first[i]` on, with `shares[ends[i] : ends[i + 1]]`."""

    first: Integers
    ends: Integers
    shares: Floats
    on_level: Floats
    on_slope: Floats


def design_of(spans: Spans, origin_us: int) -> Design:
    """Each span's mean of a correction that is linear between nodes."""
    start = (spans.start_us - origin_us) / STEP_US
    end = np.maximum((spans.end_us - origin_us) / STEP_US, start + 1e-3)
    first = start.astype(np.int64)
    counts = end.astype(np.int64) - first + 2
    ends, span = np.append(0, np.cumsum(counts)), np.repeat(np.arange(first.size), counts)
    node = np.arange(span.size) + (first - ends[:-1])[span]
    before, until = (np.clip(edge[span] - node, -1, 1) for edge in (start, end))
    area = until * (1 - np.abs(until) / 2) - before * (1 - np.abs(before) / 2)
    share = response(spans.height_km)
    return Design(first, ends, area / (end - start)[span], share, share * (share - 1))


class Smoother:
    """`state` has a row of the three processes for each node. `fitted` is what each span sees."""

    def __init__(
        self, spans: Spans, design: Design, nodes: int, ln_ratio: Floats, weight: Floats
    ) -> None:
        self._design, self._weight, self._source = design, weight, spans.source
        self._free = weight * ~spans.is_measured
        self._factors = _prior(nodes, 3 * int(np.diff(design.ends).max()))
        _add_spans(self._factors, *design, weight)
        factorise(self._factors)
        self.ln_coefficient = self._ln_coefficients(ln_ratio)
        self.state = self._smoothed(ln_ratio - self.ln_coefficient[spans.source])
        self.fitted = _seen(self.state, *design)

    def level_variance(self, first_node: int) -> Floats:
        """From a node on. It includes the doubt about the scale that all coefficients share."""
        inverse = inverse_band(self._factors[3 * first_node :])
        variance = inverse[::3, 0] + 2 * inverse[::3, 1] + inverse[1::3, 0]
        if not self._free.any():
            return variance
        shift = self._smoothed((self._free > 0).astype(float))
        firmness = np.sum(self._free * (1 - _seen(shift, *self._design)))
        return variance + shift[first_node:, :2].sum(axis=1) ** 2 / firmness

    def _smoothed(self, values: Floats) -> Floats:
        state = np.zeros((len(self._factors) // 3, 3))
        _spread(state, *self._design, self._weight * values)
        solve(self._factors, state.reshape(-1))
        return state

    def _unexplained(self, values: Floats) -> Floats:
        left = values - _seen(self._smoothed(values), *self._design)
        return np.asarray(np.bincount(self._source, self._free * left), np.float64)

    def _ln_coefficients(self, ln_ratio: Floats) -> Floats:
        total = np.bincount(self._source, self._free)
        inverse = np.divide(1, total, np.zeros(total.size), where=total > 0)
        found, direction = np.zeros((2, total.size))
        left, before = self._unexplained(ln_ratio), np.inf
        for _ in range(_MOST_ITERATIONS):
            size = np.sum(left**2 * inverse)
            if size <= _TOLERANCE**2 * total.sum():
                break
            direction, before = left * inverse + size / before * direction, size
            change = self._unexplained(direction[self._source])
            step = size / np.sum(direction * change)
            found, left = found + step * direction, left - step * change
        return found


def _prior(nodes: int, width: int) -> Floats:
    """The inverse of the processes' covariance."""
    band = np.zeros((nodes, 3, width))
    for k, (deviation, days) in enumerate(PROCESSES):
        kept = np.exp(-STEP_US / DAY_US / days)
        firmness = 1 / (deviation**2 * (1 - kept**2))
        band[:, k, 0] = firmness
        band[1:-1, k, 0] += firmness * kept**2
        band[:-1, k, 3] = -firmness * kept
    return band.reshape(-1, width)


@compiled
def _add_spans(
    band: Floats,
    first: Integers,
    ends: Integers,
    shares: Floats,
    on_level: Floats,
    on_slope: Floats,
    weight: Floats,
) -> None:
    row = np.empty(band.shape[1])
    for i in range(first.size):
        size = 3 * (ends[i + 1] - ends[i])
        for j in range(size):
            row[j] = shares[ends[i] + j // 3] * (on_slope[i] if j % 3 == 2 else on_level[i])
        for j in range(size):
            line, rest, strength = band[3 * first[i] + j], row[j:size], weight[i] * row[j]
            for k in range(rest.size):
                line[k] += strength * rest[k]


@compiled
def _spread(
    state: Floats,
    first: Integers,
    ends: Integers,
    shares: Floats,
    on_level: Floats,
    on_slope: Floats,
    values: Floats,
) -> None:
    for i in range(first.size):
        for j in range(ends[i], ends[i + 1]):
            node, part = first[i] + j - ends[i], shares[j] * values[i]
            state[node, 0] += part * on_level[i]
            state[node, 1] += part * on_level[i]
            state[node, 2] += part * on_slope[i]


@compiled
def _seen(
    state: Floats,
    first: Integers,
    ends: Integers,
    shares: Floats,
    on_level: Floats,
    on_slope: Floats,
) -> Floats:
    seen = np.zeros(first.size)
    for i in range(first.size):
        for j in range(ends[i], ends[i + 1]):
            node = first[i] + j - ends[i]
            level = state[node, 0] + state[node, 1]
            seen[i] += shares[j] * (level * on_level[i] + state[node, 2] * on_slope[i])
    return seen

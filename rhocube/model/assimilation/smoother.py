"""The likeliest correction and ballistic coefficients, given weighted spans.

The correction is a sum of Gauss-Markov processes on nodes in time, so its equations form a band.
The coefficients are found by conjugate gradients, which needs no matrix of objects by objects.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from rhocube.model.assimilation.banded import factorise, inverse_band, solve
from rhocube.model.assimilation.profile import response
from rhocube.model.assimilation.spans import Spans
from rhocube.model.numerics.arrays import DAY_US, HOUR_US, Floats, Integers, compiled


class Process(NamedTuple):
    part: int
    """The part of the correction to which it adds."""
    deviation: float
    memory_days: float


STEP_US = 6 * HOUR_US
PARTS = LEVEL, SLOPE = range(2)
PROCESSES = (
    Process(LEVEL, deviation=0.08, memory_days=0.25),
    Process(LEVEL, deviation=0.11, memory_days=7.0),
    Process(SLOPE, deviation=0.08, memory_days=20.0),
)

# The unknowns run over nodes, then processes.
_PER_NODE, _PART_COUNT = len(PROCESSES), len(PARTS)
_PART_OF = tuple(process.part for process in PROCESSES)
_TOLERANCE, _MOST_ITERATIONS = 1e-5, 50
_SHORTEST_STEPS = 1e-3


class Design(NamedTuple):
    """Span `i` sees the nodes from `first[i]` on, with `shares[ends[i] : ends[i + 1]]`."""

    first: Integers
    ends: Integers
    shares: Floats
    effects: Floats
    """By span and part: how much ln density changes with that part of the correction."""


def design_of(spans: Spans, origin_us: int) -> Design:
    """Each span's mean of a correction that is linear between nodes."""
    start = (spans.start_us - origin_us) / STEP_US
    end = np.maximum((spans.end_us - origin_us) / STEP_US, start + _SHORTEST_STEPS)
    first = start.astype(np.int64)
    counts = end.astype(np.int64) - first + 2
    ends, span = np.append(0, np.cumsum(counts)), np.repeat(np.arange(first.size), counts)
    node = np.arange(span.size) + (first - ends[:-1])[span]
    before, until = (np.clip(edge[span] - node, -1, 1) for edge in (start, end))
    area = until * (1 - np.abs(until) / 2) - before * (1 - np.abs(before) / 2)
    share = response(spans.height_km)
    effects = np.empty((share.size, len(PARTS)))
    effects[:, LEVEL], effects[:, SLOPE] = share, share * (share - 1)
    return Design(first, ends, area / (end - start)[span], effects)


class Smoother:
    """`parts` is the correction by node and part. `fitted` is what each span sees."""

    def __init__(
        self, spans: Spans, design: Design, nodes: int, ln_ratio: Floats, weight: Floats
    ) -> None:
        self._design, self._weight, self._source = design, weight, spans.source
        self._free = weight * ~spans.is_measured
        self._factors = _prior(nodes, _PER_NODE * int(np.diff(design.ends).max()))
        _add_spans(self._factors, design, weight)
        factorise(self._factors)
        self.ln_coefficient = self._ln_coefficients(ln_ratio)
        self.parts = self._smoothed(ln_ratio - self.ln_coefficient[spans.source])
        self.fitted = _seen(self.parts, design)

    def level_variance(self, first_node: int) -> Floats:
        """From a node on. It includes the doubt about the scale that all coefficients share."""
        inverse = inverse_band(self._factors[_PER_NODE * first_node :])
        levels = [k for k, part in enumerate(_PART_OF) if part == LEVEL]
        variance = np.zeros(len(inverse) // _PER_NODE)
        for one, other in combinations_with_replacement(levels, 2):
            variance += (1 if one == other else 2) * inverse[one::_PER_NODE, other - one]
        if not self._free.any():
            return variance
        shift = self._smoothed((self._free > 0).astype(float))
        firmness = np.sum(self._free * (1 - _seen(shift, self._design)))
        return variance + shift[first_node:, LEVEL] ** 2 / firmness

    def _smoothed(self, values: Floats) -> Floats:
        parts = np.zeros((len(self._factors) // _PER_NODE, len(PARTS)))
        _spread(parts, self._design, self._weight * values)
        processes = parts.take(_PART_OF, axis=1)
        solve(self._factors, processes.reshape(-1))
        parts[:] = 0
        for k, part in enumerate(_PART_OF):
            parts[:, part] += processes[:, k]
        return parts

    def _unexplained(self, values: Floats) -> Floats:
        left = values - _seen(self._smoothed(values), self._design)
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
    band = np.zeros((nodes, _PER_NODE, width))
    for k, process in enumerate(PROCESSES):
        kept = np.exp(-STEP_US / DAY_US / process.memory_days)
        firmness = 1 / (process.deviation**2 * (1 - kept**2))
        band[:, k, 0] = firmness
        band[1:-1, k, 0] += firmness * kept**2
        band[:-1, k, _PER_NODE] = -firmness * kept
    return band.reshape(-1, width)


@compiled
def _add_spans(band: Floats, design: Design, weight: Floats) -> None:
    first, ends, shares, effects = design
    row = np.empty(band.shape[1])
    for i in range(first.size):
        size = _PER_NODE * (ends[i + 1] - ends[i])
        for j in range(size):
            row[j] = shares[ends[i] + j // _PER_NODE] * effects[i, _PART_OF[j % _PER_NODE]]
        for j in range(size):
            line, rest, strength = band[_PER_NODE * first[i] + j], row[j:size], weight[i] * row[j]
            for k in range(rest.size):
                line[k] += strength * rest[k]


@compiled
def _spread(parts: Floats, design: Design, values: Floats) -> None:
    """Add each span's value to the nodes that it sees: the transpose of `_seen`."""
    first, ends, shares, effects = design
    for i in range(first.size):
        for j in range(ends[i], ends[i + 1]):
            for part in range(_PART_COUNT):
                parts[first[i] + j - ends[i], part] += shares[j] * values[i] * effects[i, part]


@compiled
def _seen(parts: Floats, design: Design) -> Floats:
    first, ends, shares, effects = design
    seen = np.zeros(first.size)
    for i in range(first.size):
        for j in range(ends[i], ends[i + 1]):
            at_node = 0.0
            for part in range(_PART_COUNT):
                at_node += parts[first[i] + j - ends[i], part] * effects[i, part]
            seen[i] += shares[j] * at_node
    return seen

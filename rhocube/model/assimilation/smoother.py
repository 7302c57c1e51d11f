"""The likeliest correction, given weighted means of it, each offset by its object's ln B.

The correction is a sum of Gauss-Markov processes on nodes in time. Each B is eliminated, and
conjugate gradients solve for the nodes, so the work grows only as the number of spans does.
"""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from rhocube.model.assimilation.banded import factorise, inverse_band, solve
from rhocube.model.assimilation.profile import high_response, response
from rhocube.model.numerics.arrays import DAY_US, HOUR_US, Floats, Integers, compiled


class Process(NamedTuple):
    """Its memory, and the standard deviation that it adds to each part."""

    memory_days: float
    level: float = 0.0
    slope: float = 0.0
    high: float = 0.0
    drag: float = 0.0
    """An error of all drag coefficients that grows with height. It is no part of the density."""


STEP_US = 6 * HOUR_US
PROCESSES = (
    Process(0.25, level=0.04),
    Process(7.0, level=0.07),
    Process(60.0, level=0.07),
    Process(20.0, slope=0.1),
    Process(5.0, high=0.16),
    Process(2000.0, drag=0.05),
)
APPLIED = 3
"""So many of the parts come first, and make the correction."""

_DRAG_SCALE_KM = 100.0
# A mean over many days tells less of each than a mean over that day would.
_TELLING_DAYS = 6.0
_SHORTEST_STEPS = 1e-3
_TOLERANCE, _MOST_ITERATIONS = 1e-6, 5000


class Equations(NamedTuple):
    """Each value is the mean of `effects` times the parts over a span, plus its source's offset."""

    start_us: Integers
    end_us: Integers
    effects: Floats
    values: Floats
    weight: Floats
    source: Integers
    firmness: Floats
    """The inverse variance of that offset about zero: 0 if it is free, inf if there is none."""


def effects_at(height_km: Floats, over_usual_km: Floats | float = 0.0) -> Floats:
    """By span and part: how much the logarithm of what is seen changes with that part.

    `over_usual_km` is how far an object is above the height at which its B holds.
    """
    share, drag = response(height_km), 0 * height_km + over_usual_km / _DRAG_SCALE_KM
    return np.column_stack([share, share * (share - 1), high_response(height_km), drag])


def telling_weight(weight: Floats, days: Floats) -> Floats:
    """What a span's weight is worth for the correction on its single days."""
    return weight / (1 + np.maximum(days - 1, 0) / _TELLING_DAYS)


def means(
    parts: Floats, node_us: Integers, start_us: Integers, end_us: Integers, effects: Floats
) -> Floats:
    """What spans see of these parts, which are by node and linear between the nodes."""
    return _seen(np.ascontiguousarray(parts), *_places(node_us, start_us, end_us), effects)


class Smoother:
    """The nodes are `STEP_US` apart, and reach past every span."""

    def __init__(self, node_us: Integers, equations: Equations) -> None:
        self._equations, self._count = equations, node_us.size
        self._places = _places(node_us, equations.start_us, equations.end_us)
        self._loadings = np.array([process[1:] for process in PROCESSES])
        self._prior = _prior(self._count)
        self._factors = self._prior + self._as_if_instant()
        factorise(self._factors)
        self._firmness = np.full(equations.source.max(initial=-1) + 1, np.inf)
        self._firmness[equations.source] = equations.firmness

    def parts(self) -> Floats:
        """By node and part."""
        return self._solved(self._equations.values, self._firmness)

    def variances(self, heights_km: Floats, first_node: int = 0) -> Floats:
        """Of ln density, by height and node, with the doubt about the scale that all B share."""
        size, effects = len(PROCESSES), effects_at(heights_km)
        inverse = inverse_band(self._factors[size * first_node :])
        acting = np.einsum("pk,hk->ph", self._loadings, effects)[:, :, None]
        variance = np.zeros((heights_km.size, self._count - first_node))
        for one, other in combinations_with_replacement(range(size), 2):
            both = (1 if one == other else 2) * acting[one] * acting[other]
            variance += both * inverse[one::size, other - one]
        equations = self._equations
        is_free = np.isfinite(equations.firmness) & (equations.weight > 0)
        if not is_free.any():
            return variance
        shift = self._solved(is_free.astype(np.float64), np.full(self._firmness.size, np.inf))
        left = 1 - _seen(shift, *self._places, equations.effects)
        firmness = np.sum(equations.weight * left, where=is_free)
        firmness += self._firmness[np.unique(equations.source[is_free])].sum()
        return variance + np.einsum("nk,hk->hn", shift[first_node:], effects) ** 2 / firmness

    def _as_if_instant(self) -> Floats:
        """The spans' information, were each a set of instants. It couples no two nodes."""
        start_us, end_us, effects, _, weight, _, _ = self._equations
        weight, size = telling_weight(weight, (end_us - start_us) / DAY_US), len(PROCESSES)
        by_parts = [_spread(self._count, *self._places, effects, weight * x) for x in effects.T]
        band = np.zeros((self._count, size, size + 1))
        for one, loading in enumerate(self._loadings):
            row = np.einsum("k,knl->nl", loading, by_parts)
            band[:, one, : size - one] = np.einsum("nl,pl->np", row, self._loadings[one:])
        return band.reshape(-1, size + 1)

    def _solved(self, values: Floats, firmness: Floats) -> Floats:
        _, _, effects, _, weight, source, _ = self._equations
        total = np.bincount(source, weight, firmness.size) + firmness
        share = np.divide(1, total, np.zeros(total.size), where=total > 0)

        def pull(values: Floats) -> Floats:
            """On the processes, of what the likeliest offsets leave of these values."""
            left = _less_offsets(values, weight, source, share)
            on_parts = _spread(self._count, *self._places, effects, left)
            return _mixed(on_parts, self._loadings.T.copy()).ravel()

        def parts_of(processes: Floats) -> Floats:
            return _mixed(processes.reshape(self._count, -1), self._loadings)

        left, before = pull(values), np.inf
        found, direction = np.zeros((2, left.size))
        for _ in range(_MOST_ITERATIONS):
            solve(self._factors, guess := left.copy())
            if (size := np.sum(left * guess)) <= _TOLERANCE:
                break
            direction, before = guess + size / before * direction, size
            change = pull(_seen(parts_of(direction), *self._places, effects))
            _add_prior(change, self._prior, direction)
            step = size / np.sum(direction * change)
            found += step * direction
            left -= step * change
        return parts_of(found)


def _places(node_us: Integers, start_us: Integers, end_us: Integers) -> tuple[Floats, Floats]:
    start, end = ((time_us - node_us[0]) / STEP_US for time_us in (start_us, end_us))
    return start, np.maximum(end, start + _SHORTEST_STEPS)


def _prior(nodes: int) -> Floats:
    """The inverse covariance of processes with unit variance, by node and then by process."""
    kept = np.exp(-STEP_US / DAY_US / np.array([process.memory_days for process in PROCESSES]))
    band, firmness = np.zeros((nodes, kept.size, kept.size + 1)), 1 / (1 - kept**2)
    band[:, :, 0] = firmness
    band[1:-1, :, 0] += firmness * kept**2
    band[:-1, :, -1] = -firmness * kept
    return band.reshape(-1, kept.size + 1)


@compiled
def _add_prior(total: Floats, prior: Floats, values: Floats) -> None:
    apart = prior.shape[1] - 1
    for i in range(values.size):
        total[i] += prior[i, 0] * values[i]
        if i + apart < values.size:
            total[i] += prior[i, apart] * values[i + apart]
            total[i + apart] += prior[i, apart] * values[i]


@compiled
def _mixed(rows: Floats, matrix: Floats) -> Floats:
    """The product, without BLAS."""
    mixed = np.zeros((rows.shape[0], matrix.shape[1]))
    for i in range(rows.shape[0]):
        for j in range(matrix.shape[0]):
            for k in range(matrix.shape[1]):
                mixed[i, k] += rows[i, j] * matrix[j, k]
    return mixed


@compiled
def _less_offsets(values: Floats, weight: Floats, source: Integers, share: Floats) -> Floats:
    offset, left = np.zeros(share.size), np.empty(values.size)
    for i in range(values.size):
        offset[source[i]] += share[source[i]] * weight[i] * values[i]
    for i in range(values.size):
        left[i] = weight[i] * (values[i] - offset[source[i]])
    return left


@compiled
def _seen(parts: Floats, start: Floats, end: Floats, effects: Floats) -> Floats:
    """From the running integral of the parts, so that a long span costs no more than a short."""
    area, seen = np.zeros(parts.shape), np.zeros(start.size)
    for node in range(1, parts.shape[0]):
        for k in range(parts.shape[1]):
            area[node, k] = area[node - 1, k] + (parts[node - 1, k] + parts[node, k]) / 2
    for i in range(start.size):
        for edge, sign in ((start[i], -1.0), (end[i], 1.0)):
            node = int(edge)
            way, later = edge - node, (edge - node) ** 2 / 2
            for k in range(parts.shape[1]):
                within = (way - later) * parts[node, k] + later * parts[node + 1, k]
                seen[i] += sign * effects[i, k] * (area[node, k] + within)
        seen[i] /= end[i] - start[i]
    return seen


@compiled
def _spread(nodes: int, start: Floats, end: Floats, effects: Floats, values: Floats) -> Floats:
    """Each span's value, shared among the nodes that it sees: the transpose of `_seen`."""
    parts, area = np.zeros((nodes, effects.shape[1])), np.zeros((nodes, effects.shape[1]))
    for i in range(start.size):
        each = values[i] / (end[i] - start[i])
        for edge, signed in ((start[i], -each), (end[i], each)):
            node = int(edge)
            way, later = edge - node, (edge - node) ** 2 / 2
            for k in range(parts.shape[1]):
                value = signed * effects[i, k]
                area[node, k] += value
                parts[node, k] += (way - later) * value
                parts[node + 1, k] += later * value
    for node in range(nodes - 1, 0, -1):
        for k in range(parts.shape[1]):
            parts[node, k] += area[node, k] / 2
            parts[node - 1, k] += area[node, k] / 2
            area[node - 1, k] += area[node, k]
    return parts

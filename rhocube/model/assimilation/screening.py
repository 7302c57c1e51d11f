"""Decides which spans to believe, and how much, by comparing each object with the others."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.assimilation.profile import response
from rhocube.model.assimilation.spans import DAILY, POINTS, Spans
from rhocube.model.decay.cleaning import SIGMA_PER_MEDIAN, group_medians
from rhocube.model.decay.falls import (
    BAND_KM,
    HIGHEST_KM,
    MOST_DESCENT_KM,
    MOST_FACTOR,
    MOST_SUNLIGHT_SHARE,
)
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers

REASONS = (
    "",
    "too little drag",
    "near re-entry",
    "too short a history",
    "bad set",
    "manoeuvre",
    "change of attitude",
    "bad measurement",
)
USED = REASONS.index("")

# A span's noise has a part in proportion to its fall, one from sunlight and one from its two sets.
RELATIVE_NOISE, SUNLIGHT_NOISE, SET_NOISE_KM = 0.04, 0.7, 0.002
ORBITS_NOISE, POINT_NOISE = 0.04, 0.2
SHARED_NOISE = 0.02
"""The error that all spans of one kind, period and band of height have in common."""

_PERIODS_US = (DAY_US * np.array([1, 5, 30, 1 / 8, 1 / 8])).astype(np.int64)
_LEAST_KM, _HIGH_KM = 0.003, 620.0
_MOST_KM_A_DAY, _LOWEST_KM = 10.0, 150.0
_FEWEST_SPANS = 5
_OUTLIER, _HEAVY_TAIL, _LEAST_SCALE = 5.0, 2.0, 1.0
_NEIGHBOURS, _DRIFT, _DOUBTED_DRIFT = 7, 0.15, 0.04
# Low down the correction vanishes, and a span's vote on it would have no bound.
_LEAST_RESPONSE = 0.1
# Two misses cancel if their sum is under this share of their size.
_CANCELLING_SHARE = 0.3
# An object is thrusting if more than this share of the nearby spans are wild.
_THRUSTING_SHARE = 0.3


class Verdict(NamedTuple):
    """For each span: an index into `REASONS`, and its inverse variance."""

    reason: Integers
    weight: Floats


def ln_ratios(spans: Spans) -> Floats:
    """ln(seen / modelled), or NaN where the orbit did not fall."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.log(spans.seen / spans.modelled)
    return np.where(np.isfinite(ratio), ratio, np.nan)


def consensus(spans: Spans, ln_ratio: Floats) -> tuple[Floats, Floats]:
    """Each span's ln B and correction by medians, which a minority of objects cannot move."""
    share = np.maximum(response(spans.height_km), _LEAST_RESPONSE)
    # Measured densities have a scale of their own, which the objects' B has yet to take up.
    cell, fitted = _cells(spans, spans.height_km > _HIGH_KM), np.zeros(share.size)
    for _ in range(2):
        ln_b = usual(ln_ratio - fitted, spans)
        telling = ~_too_little(spans, np.exp(ln_b) * spans.modelled)
        telling &= np.abs(ln_ratio - ln_b) < np.log(MOST_FACTOR)
        votes = np.where(telling, (ln_ratio - ln_b) / share, np.nan)
        fitted = share * group_medians(votes, cell)
    return ln_b, fitted


def judge(
    spans: Spans, ln_ratio: Floats, ln_b: Floats, fitted: Floats, is_known: NDArray[np.bool_]
) -> Verdict:
    """Compare each span with what its B and the correction lead one to expect.

    `is_known` tells where B was known before, so that a short history will do.
    """
    source, days, kind, is_set = spans.source, spans.days, spans.kind, ~spans.is_measured
    expected = np.maximum(np.exp(ln_b + fitted) * spans.modelled, 1e-30)
    residual = ln_ratio - ln_b - fitted
    noise = np.where(kind == POINTS, POINT_NOISE, ORBITS_NOISE)
    of_sets = np.hypot(
        np.hypot(RELATIVE_NOISE, SUNLIGHT_NOISE * spans.sunlight), SET_NOISE_KM / expected
    )
    noise = np.where(is_set, of_sets, noise)
    miss = np.where(np.isnan(residual), spans.seen / expected - 1, residual)
    scale = SIGMA_PER_MEDIAN * group_medians(np.abs(miss) / noise, source)
    noise *= np.maximum(scale, _LEAST_SCALE)
    wild = ~(np.abs(ln_ratio - ln_b) < np.log(MOST_FACTOR))
    odd = wild | (np.abs(miss) > _OUTLIER * noise)

    # A bad set spoils the spans on both its sides, by opposite amounts.
    excess = spans.seen - expected
    size = np.abs(excess[1:] - excess[:-1])
    cancels = np.abs(excess[1:] + excess[:-1]) < _CANCELLING_SHARE * size / 2
    cancels &= (odd[1:] | odd[:-1]) & (np.diff(source) == 0)
    thrusting = _nearby_mean(1.0 * wild, source) > _THRUSTING_SHARE
    drift = _nearby_mean(np.where(wild, 0, np.clip(miss, -2 * _DRIFT, 2 * _DRIFT)), source)
    lasting = np.abs(drift) > _DRIFT
    faults = {
        "bad measurement": ~is_set & wild,
        "": ~is_set,
        "too little drag": _too_little(spans, expected),
        "too short a history": (np.bincount(source)[source] < _FEWEST_SPANS) & ~is_known,
        "near re-entry": (spans.height_km < _LOWEST_KM)
        | (expected > np.where(kind == DAILY, _MOST_KM_A_DAY * days, MOST_DESCENT_KM)),
        "bad set": np.append(cancels, False) | np.append(False, cancels),
        "manoeuvre": wild | thrusting | (odd & ~lasting),
        "change of attitude": lasting,
    }
    reason = np.select(list(faults.values()), [REASONS.index(name) for name in faults])
    variance = noise**2 + (miss / _HEAVY_TAIL) ** 2
    variance *= 1 + is_set * (drift / _DOUBTED_DRIFT) ** 2
    return Verdict(reason, np.where(reason == USED, 1 / variance, 0))


def less_shared(spans: Spans, weight: Floats, apart: NDArray[np.bool_]) -> Floats:
    """Weights with which no number of objects outweighs the error that they share."""
    band = np.minimum(spans.height_km, HIGHEST_KM) // BAND_KM
    _, cell = np.unique(_cells(spans, 2 * band + apart), return_inverse=True)
    others = np.bincount(cell, weight)[cell] - weight
    return weight / (1 + SHARED_NOISE**2 * others)


def usual(values: Floats, spans: Spans) -> Floats:
    """For each span, its object's median; zero for measured densities, which have no B."""
    return np.where(spans.is_measured, 0, group_medians(values, spans.source))


def _too_little(spans: Spans, expected_km: Floats) -> NDArray[np.bool_]:
    """Noise, or the pressure of sunlight, would hide the drag."""
    weak = (expected_km < _LEAST_KM) | (spans.sunlight > MOST_SUNLIGHT_SHARE)
    return ~spans.is_measured & (weak | (spans.height_km > HIGHEST_KM))


def _cells(spans: Spans, group: np.ndarray) -> Integers:
    """A number for each kind of span, period of time, and group from 0 to 99."""
    kind = spans.kind
    period = (spans.start_us + spans.end_us) // (2 * _PERIODS_US[kind])
    return (period * _PERIODS_US.size + kind) * 100 + group.astype(np.int64)


def _nearby_mean(values: Floats, source: Integers) -> Floats:
    """Over each span and its neighbours of the same source."""
    counts, at = np.bincount(source), np.arange(source.size)
    last = np.cumsum(counts)[source]
    low = np.maximum(at - _NEIGHBOURS, last - counts[source])
    high = np.minimum(at + _NEIGHBOURS + 1, last)
    total = np.append(0, np.cumsum(values))
    return (total[high] - total[low]) / (high - low)

"""Decides which spans to believe, and how much, by comparing each object with the others."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.assimilation.profile import response
from rhocube.model.assimilation.spans import Spans
from rhocube.model.decay.cleaning import SIGMA_PER_MEDIAN, group_medians
from rhocube.model.numerics.arrays import DAY_US, Floats, Integers

REASONS = (
    "",
    "too little drag",
    "near re-entry",
    "too short a history",
    "bad set",
    "manoeuvre",
    "change of attitude",
    "under an orbit",
    "bad measurement",
)
USED = REASONS.index("")

# A span's noise has a part in proportion to its fall, and a part from its two sets.
RELATIVE_NOISE, SET_NOISE_KM, MEASURED_NOISE = 0.04, 0.002, 0.04
_LEAST_KM_A_DAY, _HIGHEST_KM = 0.003, 800.0
_MOST_KM_A_DAY, _LOWEST_KM = 10.0, 150.0
_FEWEST_SPANS = 5
_ORBIT_DAYS = 0.055
_OUTLIER, _HEAVY_TAIL, _LEAST_SCALE = 5.0, 2.0, 1.0
# No error of the model comes near this factor for a whole span.
_MOST_FACTOR = 3.5
_NEIGHBOURS, _DRIFT, _DOUBTED_DRIFT = 7, 0.15, 0.04
# Low down the correction vanishes, and a span's vote on it would have no bound.
_LEAST_RESPONSE = 0.1
# Two misses cancel if their sum is under this share of their size.
_CANCELLING_SHARE = 0.3
# An object is thrusting if more than this share of the nearby spans are wild.
_THRUSTING_SHARE = 0.3


class Verdict(NamedTuple):
    """For each span: an index into `REASONS`, its inverse variance, and ln(seen / expected)."""

    reason: Integers
    weight: Floats
    residual: Floats


def ln_ratios(spans: Spans) -> Floats:
    """ln(seen / modelled), or NaN where the orbit did not fall."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.log(spans.seen / spans.modelled)
    return np.where(np.isfinite(ratio), ratio, np.nan)


def consensus(spans: Spans, ln_ratio: Floats) -> tuple[Floats, Floats]:
    """Each span's ln B and correction by medians, which a minority of objects cannot move."""
    share = np.maximum(response(spans.height_km), _LEAST_RESPONSE)
    day, fitted = (spans.start_us + spans.end_us) // (2 * DAY_US), np.zeros(share.size)
    for _ in range(2):
        ln_b = np.where(spans.is_measured, 0, group_medians(ln_ratio - fitted, spans.source))
        telling = ~_too_little(spans, np.exp(ln_b) * spans.modelled)
        telling &= np.abs(ln_ratio - ln_b) < np.log(_MOST_FACTOR)
        # Measured densities have a scale of their own, which the objects' B has yet to take up.
        votes = np.where(telling, (ln_ratio - ln_b) / share, np.nan)
        fitted = share * group_medians(votes, 2 * day + spans.is_measured)
    return ln_b, fitted


def judge(spans: Spans, ln_ratio: Floats, ln_b: Floats, fitted: Floats) -> Verdict:
    """Compare each span with what its B and the correction lead one to expect."""
    source, days, is_set = spans.source, spans.days, ~spans.is_measured
    expected = np.maximum(np.exp(ln_b + fitted) * spans.modelled, 1e-30)
    residual = ln_ratio - ln_b - fitted
    noise = np.where(is_set, np.hypot(RELATIVE_NOISE, SET_NOISE_KM / expected), MEASURED_NOISE)
    miss = np.where(np.isnan(residual), spans.seen / expected - 1, residual)
    scale = SIGMA_PER_MEDIAN * group_medians(np.abs(miss) / noise, source)
    noise *= np.maximum(scale, _LEAST_SCALE)
    wild = ~(np.abs(ln_ratio - ln_b) < np.log(_MOST_FACTOR))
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
        "under an orbit": ~is_set & (days < _ORBIT_DAYS),
        "bad measurement": ~is_set & wild,
        "": ~is_set,
        "too short a history": np.bincount(source)[source] < _FEWEST_SPANS,
        "too little drag": _too_little(spans, expected),
        "near re-entry": (expected > _MOST_KM_A_DAY * days) | (spans.height_km < _LOWEST_KM),
        "bad set": np.append(cancels, False) | np.append(False, cancels),
        "manoeuvre": wild | thrusting | (odd & ~lasting),
        "change of attitude": lasting,
    }
    reason = np.select(list(faults.values()), [REASONS.index(name) for name in faults])
    variance = noise**2 + (miss / _HEAVY_TAIL) ** 2
    variance *= 1 + is_set * (drift / _DOUBTED_DRIFT) ** 2
    return Verdict(reason, np.where(reason == USED, 1 / variance, 0), residual)


def usual(values: Floats, spans: Spans) -> Floats:
    """For each span, its object's median; zero for measured densities, which have no B."""
    return np.where(spans.is_measured, 0, group_medians(values, spans.source))


def _too_little(spans: Spans, expected_km: Floats) -> NDArray[np.bool_]:
    """Noise, or the pressure of sunlight, would hide the drag."""
    weak = expected_km < _LEAST_KM_A_DAY * np.maximum(spans.days, 1)
    return ~spans.is_measured & (weak | (spans.height_km > _HIGHEST_KM))


def _nearby_mean(values: Floats, source: Integers) -> Floats:
    """Over each span and its neighbours of the same source."""
    counts, at = np.bincount(source), np.arange(source.size)
    last = np.cumsum(counts)[source]
    low = np.maximum(at - _NEIGHBOURS, last - counts[source])
    high = np.minimum(at + _NEIGHBOURS + 1, last)
    total = np.append(0, np.cumsum(values))
    return (total[high] - total[low]) / (high - low)

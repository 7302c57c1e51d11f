"""Builds possible futures by repeating past solar cycles from the last measured day."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import Floats, Integers

_YEAR_DAYS = 365
_ROTATION_DAYS = 27
# Between two cycles the yearly mean flux falls below the first, and then rises above the second.
_TROUGH_SFU, _ACTIVE_SFU = 85, 100
_QUIET_SFU = 66
FLUX_RANGE_SFU = 63, 400
# Enough to outlast the range of times.
_CYCLES_CHAINED = 36
# The constants below were chosen on the training years of benchmarks/outlook.py.
_PHASE_DEVIATION_DAYS = 365
_ACTIVITY_DEVIATION = 0.25
_STRENGTH_DEVIATION, _STRENGTH_ONSET_DAYS = 0.3, 700
_KP_DEVIATION, _KP_ONSET_DAYS = 0.33, 120
_LENGTH_DEVIATION_DAYS = 120
# For each mean of the last days, from the longest: its length, and how long its excess lasts.
_FLUX_MEMORY = (_YEAR_DAYS, 700), (_ROTATION_DAYS, 90), (1, 6)
_KP_MEMORY = (_YEAR_DAYS, 500), (_ROTATION_DAYS, 25), (1, 1)


def activity(flux: Floats) -> Floats:
    """The scale on which the flux varies about equally at all phases of a cycle."""
    return np.log(np.maximum(flux, FLUX_RANGE_SFU[0]) - 50)


def flux_of(activity: Floats) -> Floats:
    return np.clip(np.exp(activity) + 50, *FLUX_RANGE_SFU)


def running_mean(values: Floats, length: int, ahead: int = 0) -> Floats:
    """The mean of the `length` values that end `ahead` after each, cut short at the ends."""
    sums, stop = np.append(0, np.cumsum(values)), np.arange(values.size) + 1 + ahead
    start, stop = np.maximum(stop - length, 0), np.minimum(stop, values.size)
    return np.asarray((sums[stop] - sums[start]) / (stop - start))


def find_minima(flux: Floats) -> Integers:
    """The days of the solar minima after which a new cycle has plainly begun."""
    yearly = running_mean(flux, _YEAR_DAYS, _YEAR_DAYS // 2)
    edges = np.flatnonzero(np.diff(yearly < _ACTIVE_SFU, prepend=False))
    lowest = [a + yearly[a:b].argmin() for a, b in zip(edges[::2], edges[1::2], strict=False)]
    return np.array([day for day in lowest if yearly[day] < _TROUGH_SFU], dtype=np.int64)


@dataclass(frozen=True)
class Replay:
    """Stretches of the history laid end to end. Each but the last ends at a solar minimum."""

    begins: Integers
    """The day of the future on which each stretch begins; 0 follows the last measured day."""
    sources: Integers
    """The day of the history with which it begins."""
    log_strengths: Floats
    kp_offsets: Floats


class Cycles:
    """The complete cycles in a history of daily flux and of Kp, of shape (days, 8)."""

    def __init__(self, flux: Floats, kp: Floats) -> None:
        self._minima = find_minima(flux)
        if self._minima.size < 2:
            raise InputError(
                "the known indices hold no complete solar cycle from which to form the future; "
                "indices_until must be in 1978 or later"
            )
        self._activity, self._kp = activity(flux), kp
        daily_kp = kp.mean(axis=1)
        self._flux_means = [running_mean(self._activity, days) for days, _ in _FLUX_MEMORY]
        self._kp_means = [running_mean(daily_kp, days) for days, _ in _KP_MEMORY]
        self._smooth_activity, self._smooth_kp = (
            running_mean(each, _ROTATION_DAYS, _ROTATION_DAYS // 2)
            for each in (self._activity, daily_kp)
        )
        means = np.add.reduceat(flux, self._minima)[:-1] / np.diff(self._minima)
        self._weakest_first = means.argsort()
        self._starts, self._shares = self._days_like_the_present()

    def draw(self, count: int, seed: int) -> list[Replay]:
        """A Latin hypercube: each choice is spread evenly over the replays, however few."""
        random = np.random.default_rng(seed)
        strata = np.broadcast_to(np.arange(count), (4, _CYCLES_CHAINED, count))
        choice, strength, kp, length = random.permuted(strata, axis=2)
        deviates = np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])
        shares = (choice + random.random(choice.shape)) / count
        cycles = self._weakest_first[(shares * self._weakest_first.size).astype(int)]
        # A cycle is lengthened with the quiet days before it, or loses its own first ones.
        sources = self._minima[cycles] + (_LENGTH_DEVIATION_DAYS * deviates[length]).astype(int)
        stops = self._minima[cycles + 1]
        sources[0] = self._starts[np.searchsorted(self._shares, shares[0])]
        stops[0] = self._minima[np.searchsorted(self._minima, sources[0], side="right")]
        begins = np.cumsum(stops - sources, axis=0) - (stops - sources)
        changes = _STRENGTH_DEVIATION * deviates[strength].T, _KP_DEVIATION * deviates[kp].T
        return list(map(Replay, begins.T, sources.T, *changes))

    def play(
        self, replay: Replay, days: Integers, *, smooth: bool = False
    ) -> tuple[Floats, Floats]:
        """The activity and the Kp of some days of the future.

        Kp has shape (days, 8). With `smooth`, both are means over a solar rotation, of one column.
        """
        stretch = np.searchsorted(replay.begins, days, side="right") - 1
        rows = np.minimum(replay.sources[stretch] + days - replay.begins[stretch], self._minima[-1])
        level, kp = self._activity, self._kp
        if smooth:
            level, kp = self._smooth_activity, self._smooth_kp[:, None]
        eve = replay.sources[0] - 1
        flux_excess = [means[-1] - means[eve] for means in self._flux_means]
        kp_excess = [means[-1] - means[eve] for means in self._kp_means]
        if smooth:
            flux_excess[-1] = self._activity[-1] - level[eve]
            kp_excess[-1] = self._kp_means[-1][-1] - kp[eve, 0]
        flux = flux_of(level[rows] + _fading(flux_excess, _FLUX_MEMORY, days))
        strength = np.exp(replay.log_strengths[stretch] * -np.expm1(-days / _STRENGTH_ONSET_DAYS))
        kp_offset = replay.kp_offsets[stretch] * -np.expm1(-days / _KP_ONSET_DAYS)
        return (
            activity(_QUIET_SFU + (flux - _QUIET_SFU) * strength),
            kp[rows] + (kp_offset + _fading(kp_excess, _KP_MEMORY, days))[:, None],
        )

    def _days_like_the_present(self) -> tuple[Integers, Floats]:
        """The days on which a replay may start, and their cumulative probability.

        They are near the present in phase and in activity, and sorted by the activity that follows.
        """
        minima, lengths = self._minima, np.diff(self._minima)
        days = np.arange(minima[0], minima[-1])
        lag = days - np.repeat(minima[:-1], lengths) - (self._activity.size - minima[-1])
        # A minimum is known only years later, so the present may be in the next cycle already.
        lag = np.minimum(np.abs(lag), np.abs(lag + np.repeat(np.roll(lengths, 1), lengths)))
        yearly, recent, _ = (means[days - 1] - means[-1] for means in self._flux_means)
        distance = (lag / _PHASE_DEVIATION_DAYS) ** 2
        distance += (yearly**2 + recent**2) / 2 / _ACTIVITY_DEVIATION**2
        ahead = sum(running_mean(self._activity, n, n - 1)[days] for n in (30, 90, _YEAR_DAYS))
        order = np.argsort(ahead / 3 - (yearly + recent) / 2, kind="stable")
        shares = np.cumsum(np.exp((distance.min() - distance[order]) / 2))
        return days[order], shares / shares[-1]


def _fading(excess: list[float], memory: tuple[tuple[int, int], ...], days: Integers) -> Floats:
    """What is left of the present's excess over a replay. That of a short mean fades soonest."""
    parts = zip(np.diff(excess, prepend=0), memory, strict=True)
    # The cap keeps the exponential from the slow numbers next to zero.
    return np.sum([a * np.exp(-np.minimum((days + 1) / n, 50)) for a, (_, n) in parts], axis=0)

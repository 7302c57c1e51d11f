"""Mean elements through SGP4, each time from the set whose epoch is nearest."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.orbits.satellites import choose_satellite, plain_name
from rhocube.formats.orbits.time_steps import Span
from rhocube.model.geometry.timescales import julian_date
from rhocube.model.numerics.arrays import DAY_US, Floats, Times
from rhocube.model.orbits.frames import to_earth_fixed
from rhocube.model.orbits.track import Track
from rhocube.model.support.extras import require

DEFAULT_STEP = np.timedelta64(60_000_000, "us")
STALE_DAYS = 7

_DAY = np.timedelta64(DAY_US, "us")
_FARTHEST_KM = 1e7
_JULIAN_DATE_OF_1970 = 2440587.5
# From a quarter of an hour to three centuries, 2% apart.
_PROBE_DAYS = 0.01 * 1.02 ** np.arange(820)


class ElementSet(NamedTuple):
    """`build` makes the `sgp4` record, and is called only for the chosen satellite."""

    catalogue_number: str
    name: str
    place: str
    build: Callable[[], Any]
    designator: str = ""


def sgp4_module(name: str) -> ModuleType:
    return require(f"sgp4.{name}", extra="orbits", purpose="following a TLE or an OMM")


def propagate(
    sets: list[ElementSet], source: str, span: Span, satellite: str | None
) -> Iterator[Track]:
    """Without a span: every minute from the first epoch to the last, and for a day at least."""
    epochs, records = _history(sets, source, satellite)
    span = replace(span, step=DEFAULT_STEP if span.step is None else span.step)
    start = epochs[0].astype("M8[m]").astype("M8[us]") if span.start is None else span.start
    end = max(epochs[-1], start + _DAY) if span.end is None else span.end
    handovers = epochs[:-1] + np.diff(epochs) // 2

    stale, oldest_days, failed = 0, 0.0, 0
    for time in span.steps(start, 0, span.count_steps(start, end)):
        nearest = np.searchsorted(handovers, time)
        age_days = (time - epochs[nearest]) / _DAY
        states = np.empty((2, time.size, 3))
        for rows in np.split(np.arange(time.size), np.flatnonzero(np.diff(nearest)) + 1):
            states[:, rows] = _teme_states(records[nearest[rows[0]]], time[rows], age_days[rows])
        stale += int(np.count_nonzero(np.abs(age_days) > STALE_DAYS))
        oldest_days = max(oldest_days, np.abs(age_days).max())
        failed += int(np.count_nonzero(np.isnan(states[0, :, 0])))
        yield Track.from_earth_fixed(time, *to_earth_fixed("TEME", time, states[0], states[1]))

    if stale:
        warn(
            f"{stale:,} of the times lie over {STALE_DAYS} days from the nearest element set (up "
            f"to {oldest_days:,.0f} days); their positions may be far off"
        )
    if failed:
        warn(f"SGP4 gives no position at {failed:,} of the times, as after re-entry; they are NaN")


def sets_by_satellite(
    sets: list[ElementSet], source: str, satellite: str | None, *, only_one: bool = False
) -> dict[str, list[ElementSet]]:
    """The sets under their catalogue number's plain spelling: all, or those of `satellite`."""
    if not sets:
        raise InputError(f"{source} holds no element set")
    plain = cache(plain_name)
    groups: dict[str, list[ElementSet]] = {}
    for elements in sets:
        groups.setdefault(plain(elements.catalogue_number), []).append(elements)
    if satellite is None and not only_one:
        return groups
    names = {
        group[0].catalogue_number: {name for each in group for name in (each.name, each.designator)}
        for group in groups.values()
    }
    chosen = plain(choose_satellite(names, satellite, source))
    return {chosen: groups[chosen]}


def epoch_us(record: Any) -> int:
    """Microseconds since 1970."""
    days = record.jdsatepoch - _JULIAN_DATE_OF_1970
    return round(days * DAY_US) + round(record.jdsatepochF * DAY_US)


def refusal(elements: ElementSet, record: Any) -> str:
    problem = sgp4_module("api").SGP4_ERRORS.get(record.error)
    return f"{elements.place}: SGP4 refuses these elements: {problem}"


def _history(sets: list[ElementSet], source: str, satellite: str | None) -> tuple[Times, list[Any]]:
    """One satellite's records by epoch. Of two with one epoch, the later in the file holds."""
    (chosen,) = sets_by_satellite(sets, source, satellite, only_one=True).values()
    by_epoch = {}
    for elements in chosen:
        record = elements.build()
        if record.error:
            raise InputError(refusal(elements, record))
        by_epoch[epoch_us(record)] = record
    epochs_us = sorted(by_epoch)
    return np.array(epochs_us, "datetime64[us]"), [by_epoch[epoch] for epoch in epochs_us]


def _teme_states(record: Any, time: Times, age_days: Floats) -> Floats:
    errors, position_km, velocity_km_s = record.sgp4_array(*julian_date(time))
    lost = (errors != 0) | ~(np.abs(position_km).max(axis=1) < _FARTHEST_KM)
    # Some time after a decay, SGP4's drag polynomial brings the satellite back without an error.
    for direction in (-1, 1):
        probes = _PROBE_DAYS[: np.searchsorted(_PROBE_DAYS, (direction * age_days).max())]
        epoch = np.full(probes.size, record.jdsatepoch)
        failures = record.sgp4_array(epoch, record.jdsatepochF + direction * probes)[0] != 0
        if failures.any():
            lost |= direction * age_days > probes[failures.argmax()]
    return np.where(lost[:, None], np.nan, np.stack([position_km, velocity_km_s]))

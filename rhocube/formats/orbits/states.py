"""Tabulated states as a track: at their own times, or interpolated to a step."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.orbits.time_steps import Span, show
from rhocube.model.geometry.timescales import scale_to_tai
from rhocube.model.numerics.arrays import Floats, Times
from rhocube.model.orbits.ephemeris import interpolate_states
from rhocube.model.orbits.track import Track

_RADIUS_RANGE_KM = (6000, 2_000_000)
_FASTEST_KM_S = 200


class States(NamedTuple):
    """Earth-fixed states in order of time; at least one.

    `segment` changes where nothing may be interpolated from the states before. Those outside
    `usable` serve only to interpolate. `tai` tells a leap second from the second after it.
    """

    time: Times
    position_km: Floats
    velocity_km_s: Floats
    segment: int = 0
    usable: Span = Span()
    tai: Times | None = None

    @property
    def atomic_time(self) -> Times:
        return scale_to_tai(self.time, "UTC") if self.tai is None else self.tai


def check_states(
    source: str, lines: list[int], time: Times, position_km: Floats, velocity_km_s: Floats
) -> None:
    """Refuse states out of order, or in another unit than km and km/s."""
    with np.errstate(over="ignore"):
        radius_km, speed_km_s = (np.linalg.norm(v, axis=1) for v in (position_km, velocity_km_s))
    low, high = _RADIUS_RANGE_KM
    for bad, problem in (
        ((radius_km < low) | (radius_km > high), "the position is no Earth orbit in kilometres"),
        (speed_km_s > _FASTEST_KM_S, "the velocity is far too great; is it in metres a second?"),
        (np.append(False, time[1:] < time[:-1]), "the epoch is earlier than the one before"),
    ):
        if bad.any():
            raise InputError(f"{source}, line {lines[bad.argmax()]}: {problem}")


def as_tracks(blocks: Iterator[States], source: str, span: Span) -> Iterator[Track]:
    """An error if the file has no state in the span."""
    ends: list[np.datetime64] = []

    def noting_ends() -> Iterator[States]:
        for states in blocks:
            ends[:] = ends[0] if ends else states.time[0], states.time[-1]
            yield states

    given = blank = 0
    make = _own_times if span.step is None else _stepped
    for track in make(noting_ends(), span):
        known = int(np.count_nonzero(track.known))
        given, blank = given + known, blank + track.time.size - known
        yield track
    if not ends:
        raise InputError(f"{source} holds no state")
    covered = f"{source}, which runs from {show(ends[0])} to {show(ends[1])} UTC"
    if not given:
        raise InputError(f"none of the times asked for is in {covered}")
    if blank:
        warn(f"{blank:,} of the times are NaN: they lie in a gap or past an end of {covered}")


def _own_times(blocks: Iterator[States], span: Span) -> Iterator[Track]:
    for states in blocks:
        time, position_km, velocity_km_s, _, usable, _ = states
        # datetime64 has no leap second. Its states wait at midnight, so that times never fall.
        leap = scale_to_tai(time, "UTC") - states.atomic_time >= np.timedelta64(1, "s")
        time = np.where(leap, time.astype("M8[s]"), time)
        rows = span.holds(time) & usable.holds(time)
        if rows.any():
            yield Track.from_earth_fixed(time[rows], position_km[rows], velocity_km_s[rows])


def _stepped(blocks: Iterator[States], span: Span) -> Iterator[Track]:
    """Each block serves the steps up to its end; where segments overlap, the earlier holds."""
    done, previous = 0, None
    for states in blocks:
        if previous and states.atomic_time[0] < previous.atomic_time[0]:
            raise InputError(
                f"states from {show(states.time[0])} follow later ones; a step needs them in order"
            )
        if span.start is None:
            first = states.time[0] if states.usable.start is None else states.usable.start
            span = replace(span, start=first if span.end is None else min(first, span.end))
        assert span.start is not None
        known = _joined(previous, states)
        previous = states
        last = min(end for end in (states.time[-1], states.usable.end, span.end) if end is not None)
        stop = span.count_steps(span.start, last) if last >= span.start else 0
        for time in span.steps(span.start, done, stop):
            yield _interpolated(known, time)
        done = max(done, stop)
    if previous and span.start is not None and span.end is not None:
        for time in span.steps(span.start, done, span.count_steps(span.start, span.end)):
            yield Track.from_earth_fixed(time, *np.full((2, time.size, 3), np.nan))


def _joined(previous: States | None, states: States) -> States:
    """A block with the state before it, if that belongs to the same segment."""
    if previous is None or previous.segment != states.segment:
        return states
    return states._replace(
        time=np.concatenate([previous.time[-1:], states.time]),
        tai=np.concatenate([previous.atomic_time[-1:], states.atomic_time]),
        position_km=np.concatenate([previous.position_km[-1:], states.position_km]),
        velocity_km_s=np.concatenate([previous.velocity_km_s[-1:], states.velocity_km_s]),
    )


def _interpolated(states: States, time: Times) -> Track:
    known_tai, wanted_tai = states.atomic_time, scale_to_tai(time, "UTC")
    known_s, wanted_s = (
        (t - known_tai[0]) / np.timedelta64(1, "s") for t in (known_tai, wanted_tai)
    )
    position_km, velocity_km_s = interpolate_states(
        known_s, states.position_km, states.velocity_km_s, wanted_s
    )
    position_km[~states.usable.holds(time)] = np.nan
    return Track.from_earth_fixed(time, position_km, velocity_km_s)

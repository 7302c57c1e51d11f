"""Tells by their positions whether two tables come from one satellite."""

import numpy as np

from rhocube.model.decay.mean_orbits import RADIUS_KM
from rhocube.model.interface import Points
from rhocube.model.numerics.arrays import Floats

# Swarm A and C, the closest pair that measures density, fly over 50 km apart.
_SAME_PLACE_KM = 25
# For this long an orbit stays that near a great circle, though the Earth turns under it.
_REACH = np.timedelta64(200, "s")


def on_one_track(a: Points, b: Points) -> bool:
    """Whether they are in the same place where their times overlap or meet. Times are sorted."""
    if a.time[0] - b.time[-1] > _REACH or b.time[0] - a.time[-1] > _REACH:
        return False
    misses = np.concatenate([_misses_km(a, b), _misses_km(b, a)])
    return bool(misses.size and np.median(misses) < _SAME_PLACE_KM)


def _misses_km(track: Points, probes: Points) -> Floats:
    """How far each probe lies from the arc through the track's two points nearest in time."""
    after = np.searchsorted(track.time, probes.time).clip(1).clip(max=track.time.size - 1)
    before = (after - 1).clip(0)
    since, until = probes.time - track.time[before], track.time[after] - probes.time
    none = np.timedelta64(0, "us")
    near = (np.maximum(abs(since), abs(until)) <= _REACH) | (since == none) | (until == none)
    first, second = _vectors_km(track, before[near]), _vectors_km(track, after[near])
    share = since[near] / np.maximum((since + until)[near], np.timedelta64(1, "us"))
    sine = np.linalg.norm(np.cross(first, second, axis=0), axis=0)
    angle = np.arctan2(sine, (first * second).sum(axis=0)).clip(1e-9, 3)
    arc = (np.sin((1 - share) * angle) * first + np.sin(share * angle) * second) / np.sin(angle)
    return np.linalg.norm(arc - _vectors_km(probes, np.flatnonzero(near)), axis=0)


def _vectors_km(points: Points, rows: np.ndarray) -> Floats:
    """On a round Earth, which is enough to compare places."""
    north, east = np.radians(points.latitude_deg[rows]), np.radians(points.longitude_deg[rows])
    direction = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.array(direction) * (RADIUS_KM + points.altitude_km[rows])

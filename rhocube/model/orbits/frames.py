"""Orbit states turned into Earth-fixed axes.

UT1 is taken as UTC and polar motion as zero, so that no table of Earth orientation is needed.
That costs at most 0.9 s of the Earth's turn, which is 0.5 km in low orbit.
"""

from typing import Any

import erfa
import numpy as np

from rhocube.model.drag.acceleration import less_rotation
from rhocube.model.geometry.earth import ROTATION_RATE_RAD_S
from rhocube.model.geometry.timescales import julian_date
from rhocube.model.numerics.arrays import HOUR_US, Floats, Times, microseconds
from rhocube.model.orbits.ephemeris import mean_motion_rad_s
from rhocube.model.orbits.frame_names import ANY_INERTIAL, EARTH_FIXED, checked_frame

# Precession and nutation move a point in low orbit by under a metre in three hours.
_NODE_US = 3 * HOUR_US
# Long enough for the Earth's turn to stand out from the rounding of positions.
_TELLING_STEP_S = 120
# A third of an orbit.
_LONGEST_TELLING_ARC_RAD = 2.1
_FAR_BETTER = 5


def to_earth_fixed(
    frame: str,
    time: Times,
    position_km: Floats,
    velocity_km_s: Floats,
    frame_epoch: Times | None = None,
) -> tuple[Floats, Floats]:
    """Position, and velocity against the turning Earth, at UTC times without NaT.

    `frame_epoch`, one time in an array, freezes the axes of a frame that is otherwise of date.
    """
    if checked_frame(frame) == EARTH_FIXED:
        return position_km, velocity_km_s
    rotation = rotation_to_earth_fixed(checked_frame(frame), time, frame_epoch)
    with np.errstate(invalid="ignore"):
        position, velocity = erfa.rxp(rotation, position_km), erfa.rxp(rotation, velocity_km_s)
    return position, less_rotation(position, velocity)


def rotation_to_earth_fixed(frame: str, time: Times, frame_epoch: Times | None = None) -> Floats:
    """A matrix for each time, from the axes of an inertial frame."""
    nodes, node_of_row = np.unique(nearest_node_us(microseconds(time)), return_inverse=True)
    node_times = nodes.view("datetime64[us]")
    if frame_epoch is None:
        slow = _to_intermediate(frame, node_times)
    else:
        to_celestial = erfa.tr(_to_intermediate("EME2000", frame_epoch))
        frozen = to_celestial @ _to_intermediate(frame, frame_epoch)
        slow = _to_intermediate("EME2000", node_times) @ frozen
    return erfa.rz(erfa.era00(*julian_date(time)), slow[node_of_row])


def nearest_node_us(time_us: Any) -> Any:
    """The time whose precession and nutation serve for this one."""
    return (time_us + _NODE_US // 2) // _NODE_US * _NODE_US


def moves_as_inertial(time: Times, position_km: Floats) -> bool:
    """Whether positions fit a free orbit far better as they stand than as Earth-fixed ones."""
    known = ~np.isnat(time) & np.isfinite(position_km).all(axis=1)
    time_s, first = np.unique(microseconds(time[known]) / 1e6, return_index=True)
    if time_s.size < 4:
        return False
    position_km = position_km[known][first]
    stride = int(np.clip(_TELLING_STEP_S / np.median(np.diff(time_s)), 1, time_s.size // 4))
    triples = np.arange(time_s.size - 2 * stride) + stride * np.arange(3)[:, None]
    radius_km = np.linalg.norm(position_km[triples[1]], axis=1)
    back, ahead = np.diff(time_s[triples], axis=0) * mean_motion_rad_s(radius_km)
    telling = np.maximum(back, ahead) < _LONGEST_TELLING_ARC_RAD
    # On a circular orbit, three positions with these weights sum to zero.
    weights = np.sin([ahead, -back - ahead, back])[..., None]
    turned_km = erfa.rxp(erfa.rz(-ROTATION_RATE_RAD_S * time_s, np.eye(3)), position_km)
    as_inertial, as_fixed = (
        np.linalg.norm((weights * positions[triples]).sum(axis=0), axis=1)[telling]
        for positions in (position_km, turned_km)
    )
    return int(np.count_nonzero(_FAR_BETTER * as_inertial < as_fixed)) > max(as_fixed.size / 2, 1)


def _to_intermediate(frame: str, time: Times) -> Floats:
    """Matrices to the axes that differ from the Earth's by the Earth rotation angle alone."""
    # UTC serves for TT: precession moves by 0.0001 arcseconds in the minute between them.
    date = julian_date(time)
    if frame in ("EME2000", ANY_INERTIAL):
        return erfa.c2i00b(*date)
    sidereal_angle = erfa.gmst82(*date) if frame == "TEME" else erfa.gst00b(*date)
    to_true_equator = erfa.num00b(*date) if frame == "MOD" else np.eye(3)
    return erfa.rz(sidereal_angle - erfa.era00(*date), to_true_equator)

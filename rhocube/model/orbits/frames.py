"""Orbit states turned into Earth-fixed axes.

UT1 is taken as UTC and polar motion as zero, so that no table of Earth orientation is needed.
That costs at most 0.9 s of the Earth's turn, which is 0.5 km in low orbit.
"""

import erfa
import numpy as np

from rhocube.errors import InputError
from rhocube.model.drag.acceleration import less_rotation
from rhocube.model.geometry.timescales import julian_date
from rhocube.model.numerics.arrays import HOUR_US, Floats, Times, microseconds

# EME2000 and the ICRF differ by 0.02 arcseconds, under a metre in low orbit.
_CELESTIAL = ("EME2000", "J2000", "GCRF", "ICRF")
_OF_DATE = ("TEME", "TOD", "MOD")
_EARTH_FIXED = ("ITRF", "TDR", "GRC", "GTOD", "EFG", "ECEF", "WGS84")
_SYNONYMS = {"TEMEOFDATE": "TEME"}
# Precession and nutation move a point in low orbit by under a metre in three hours.
_NODE_US = 3 * HOUR_US


def checked_frame(name: str) -> str:
    """A CCSDS frame's name in the form that `to_earth_fixed` takes."""
    frame = _SYNONYMS.get(name.upper(), name.upper())
    for family in ("ITRF", "ICRF"):
        if frame.startswith(family):
            return family
    known = (*_CELESTIAL, *_OF_DATE, *_EARTH_FIXED)
    if frame not in known:
        raise InputError(f"the frame {name!r} is not one of {', '.join(known)}")
    return frame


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
    if frame in _EARTH_FIXED:
        return position_km, velocity_km_s
    nodes, node_of_row = np.unique(
        (microseconds(time) + _NODE_US // 2) // _NODE_US * _NODE_US, return_inverse=True
    )
    node_times = nodes.view("datetime64[us]")
    if frame_epoch is None:
        slow = _to_intermediate(frame, node_times)
    else:
        to_celestial = erfa.tr(_to_intermediate("GCRF", frame_epoch))
        frozen = to_celestial @ _to_intermediate(frame, frame_epoch)
        slow = _to_intermediate("GCRF", node_times) @ frozen
    rotation = erfa.rz(erfa.era00(*julian_date(time)), slow[node_of_row])
    with np.errstate(invalid="ignore"):
        position, velocity = erfa.rxp(rotation, position_km), erfa.rxp(rotation, velocity_km_s)
    return position, less_rotation(position, velocity)


def _to_intermediate(frame: str, time: Times) -> Floats:
    """Matrices to the axes that differ from the Earth's by the Earth rotation angle alone."""
    # UTC serves for TT: precession moves by 0.0001 arcseconds in the minute between them.
    date = julian_date(time)
    if frame in _CELESTIAL:
        return erfa.c2i00b(*date)
    sidereal_angle = erfa.gmst82(*date) if frame == "TEME" else erfa.gst00b(*date)
    to_true_equator = erfa.num00b(*date) if frame == "MOD" else np.eye(3)
    return erfa.rz(sidereal_angle - erfa.era00(*date), to_true_equator)

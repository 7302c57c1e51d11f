"""A satellite's state between tabulated Earth-fixed states. Time is in seconds, and never falls."""

import numpy as np

from rhocube.model.geometry.earth import GM_KM3_S2, ROTATION_RATE_RAD_S, WGS84
from rhocube.model.numerics.arrays import Floats

_J2 = 1.08263e-3
# A sixth of an orbit, 15 minutes when low. The error there is about 0.2 km.
_LONGEST_ARC_RAD = 1.05
_STENCIL = 9

# Rows: the powers of the fraction. Columns: position, velocity and acceleration at each end.
_QUINTIC_HERMITE = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [-10, -6, -1.5, 10, -4, 0.5],
        [15, 8, 1.5, -15, 7, -1],
        [-6, -3, -0.5, 6, -3, 0.5],
    ]
)


def mean_motion_rad_s(radius_km: Floats) -> Floats:
    """The angular rate of a circular orbit."""
    return np.sqrt(GM_KM3_S2 / radius_km**3)


def interpolate_states(
    known_s: Floats, position_km: Floats, velocity_km_s: Floats, wanted_s: Floats
) -> tuple[Floats, Floats]:
    """Position and velocity at the wanted times; NaN outside the table and inside its gaps.

    The curve matches position, velocity and gravity at the two neighbours and uses no others, so
    a manoeuvre or an uneven step does not ring through it as it does through a long polynomial.
    """
    before = np.maximum(np.searchsorted(known_s, wanted_s, side="right") - 1, 0)
    after = np.minimum(before + 1, known_s.size - 1)
    since_s = wanted_s - known_s[before]
    step_s = known_s[after] - known_s[before]
    bridged = (since_s > 0) & (step_s > 0)
    bridged &= _is_short(step_s, position_km[before], position_km[after])

    step_s = np.where(bridged, step_s, 1)[:, None]
    acceleration = _acceleration_km_s2(position_km, velocity_km_s)
    ends = np.stack(
        [
            values[end] * step_s**order
            for end in (before, after)
            for order, values in enumerate((position_km, velocity_km_s, acceleration))
        ]
    )
    coefficients = np.tensordot(_QUINTIC_HERMITE, ends, axes=1)
    polynomial, fraction = np.polynomial.polynomial, since_s[:, None] / step_s
    position = polynomial.polyval(fraction, coefficients, tensor=False)
    velocity = polynomial.polyval(fraction, polynomial.polyder(coefficients), tensor=False) / step_s

    choices = [(since_s == 0)[:, None], bridged[:, None]]
    return (
        np.select(choices, [position_km[before], position], np.nan),
        np.select(choices, [velocity_km_s[before], velocity], np.nan),
    )


def velocity_from_positions(time_s: Floats, position_km: Floats) -> Floats:
    """The slope of a polynomial through up to nine neighbours, none of them across a gap.

    Times rise strictly. A run of fewer than four positions gets NaN.
    """
    velocity_km_s = np.full_like(position_km, np.nan)
    gaps = ~_is_short(np.diff(time_s), position_km[:-1], position_km[1:])
    for run in np.split(np.arange(time_s.size), np.flatnonzero(gaps) + 1):
        if run.size >= 4:
            velocity_km_s[run] = _lagrange_slopes(time_s[run], position_km[run])
    return velocity_km_s


def _lagrange_slopes(time_s: Floats, position_km: Floats) -> Floats:
    count, width = time_s.size, min(_STENCIL, time_s.size)
    first = np.clip(np.arange(count) - width // 2, 0, count - width)
    stencil = first[:, None] + np.arange(width)
    offset_s = time_s[stencil] - time_s[:, None]
    # The barycentric weights give the slope at one node from the differences to the others.
    weight = np.ones_like(offset_s)
    for k in range(width):
        weight /= np.where(np.arange(width) == k, 1, offset_s - offset_s[:, k, None])
    own = offset_s == 0
    factor = -weight / weight[own][:, None] / np.where(own, np.inf, offset_s)
    return np.einsum("nk,nkj->nj", factor, position_km[stencil] - position_km[:, None])


def _is_short(step_s: Floats, start_km: Floats, end_km: Floats) -> np.ndarray:
    radius_km = np.minimum(np.linalg.norm(start_km, axis=-1), np.linalg.norm(end_km, axis=-1))
    return step_s * mean_motion_rad_s(radius_km) <= _LONGEST_ARC_RAD


def _acceleration_km_s2(position_km: Floats, velocity_km_s: Floats) -> Floats:
    """Gravity with the Earth's flattening, and the Coriolis and centrifugal terms."""
    radius_km = np.linalg.norm(position_km, axis=-1, keepdims=True)
    flattening = 1.5 * _J2 * (WGS84.equatorial_radius_km / radius_km) ** 2
    shape = np.array([1, 1, 3]) - 5 * (position_km[:, 2:] / radius_km) ** 2
    gravity = -GM_KM3_S2 / radius_km**3 * position_km * (1 + flattening * shape)
    spin = np.array([0, 0, ROTATION_RATE_RAD_S])
    return gravity - np.cross(spin, 2 * velocity_km_s + np.cross(spin, position_km))

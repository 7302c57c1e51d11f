"""Drag in an atmosphere that turns with the Earth.

Vectors have x, y, z on their last axis, in any frame whose z is the Earth's axis.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rhocube.errors import InputError, warn
from rhocube.model.drag.flow import RANGES
from rhocube.model.geometry.earth import FARTHEST_KM, ROTATION_RATE_RAD_S
from rhocube.model.numerics.arrays import Floats, checked
from rhocube.model.numerics.labels import by_label
from rhocube.model.numerics.vectors import broadcast, checked_vectors

_UNDERGROUND_KM = 6000.0


@by_label("position_km", "velocity_km_s")
def velocity_through_air(position_km: ArrayLike, velocity_km_s: ArrayLike) -> Floats:
    """Compute v - omega x r, the velocity through air that turns with the Earth.

    Parameters
    ----------
    position_km, velocity_km_s : array_like
        The inertial state in km and km/s, with x, y and z on the last axis.

    Returns
    -------
    numpy.ndarray
        In km/s, on the axes given.

    References
    ----------
    GOST R 25645.166-2004, clause B.1.

    Examples
    --------
    >>> print(f"{rhocube.drag.velocity_through_air([6778, 0, 0], [0, 7.67, 0])[1]:.3f}")
    7.176
    """
    return less_rotation(checked_position(position_km), checked_velocity(velocity_km_s))


def less_rotation(position_km: Floats, velocity_km_s: Floats) -> Floats:
    """v - omega x r, at any distance and speed."""
    position, velocity = broadcast(position=position_km, velocity=velocity_km_s)
    x, y = position[..., 0], position[..., 1]
    wind = ROTATION_RATE_RAD_S * np.stack([-y, x, 0 * position[..., 2]], axis=-1)
    return velocity - wind


@by_label("position_km", "velocity_km_s")
def acceleration(
    position_km: ArrayLike,
    velocity_km_s: ArrayLike,
    density: ArrayLike,
    ballistic_coefficient: ArrayLike | None,
    *,
    earth_fixed: bool = False,
) -> Floats:
    """Compute the drag -B rho |u| u, where u is the velocity through the air.

    Parameters
    ----------
    position_km, velocity_km_s : array_like
        The inertial state in km and km/s, with x, y and z on the last axis.
    density : array_like
        In kg/m3.
    ballistic_coefficient : array_like
        B = Cx Fm / (2 m), in m2/kg.
    earth_fixed : bool
        The velocity is not inertial, but measured against the turning Earth, and so against the
        air.

    Returns
    -------
    numpy.ndarray
        The acceleration in m/s2, on the axes given.

    References
    ----------
    GOST R 25645.166-2004, clause B.1.

    Examples
    --------
    >>> drag = rhocube.drag.acceleration([6778, 0, 0], [0, 7.67, 0], 3e-12, 0.01)
    >>> print(f"{drag[1]:.2e}")
    -1.54e-06
    """
    if ballistic_coefficient is None:
        raise InputError("there is no ballistic coefficient without a mass")
    if earth_fixed:
        if position_km is not None:
            checked_position(position_km)  # unused, but a slip in it casts doubt on the rest
        through_air_km_s = checked_velocity(velocity_km_s)
    else:
        through_air_km_s = less_rotation(
            checked_position(position_km), checked_velocity(velocity_km_s)
        )
    through_air_m_s = 1000 * through_air_km_s
    speed, rho, ballistic = broadcast(
        states=np.linalg.norm(through_air_m_s, axis=-1),
        density=checked("density", density, 0, math.inf, "kg/m3"),
        ballistic_coefficient=checked(
            "ballistic coefficient", ballistic_coefficient, 0, math.inf, "m2/kg"
        ),
    )
    return -(ballistic * rho * speed)[..., None] * through_air_m_s


def checked_position(values: ArrayLike) -> Floats:
    position, distance = _not_metres("position", values, FARTHEST_KM, "km")
    # Zero stands for a position that does not matter.
    if (inside := (distance > 0) & (distance < _UNDERGROUND_KM)).any():
        warn(
            f"position is {distance[inside].min():.6g} km from the Earth's centre, far under the "
            "ground; give x, y and z from the centre, in km"
        )
    return position


def checked_velocity(values: ArrayLike) -> Floats:
    return _not_metres("velocity", values, RANGES["speed_km_s"][1], "km/s")[0]


def _not_metres(name: str, values: ArrayLike, limit: float, unit: str) -> tuple[Floats, Floats]:
    """Vectors and their lengths, refused if too long to be in `unit`."""
    vectors = checked_vectors(name, values, unit)
    lengths = np.linalg.norm(vectors, axis=-1)
    if (lengths > limit).any():
        raise InputError(
            f"{name} must be in {unit}, but has a size of {np.nanmax(lengths):.7g}; if it counts "
            "metres, divide by 1000"
        )
    return vectors, lengths

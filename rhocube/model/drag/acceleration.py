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
    """v - omega x r in km/s, from an inertial position and velocity."""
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
    """-B rho |u| u in m/s2, where u is the velocity through the air, on the axes given.

    Density is in kg/m3, and B = Cx Fm / (2 m) in m2/kg. The velocity is inertial, unless
    `earth_fixed` says that it is measured against the turning Earth, and so against the air.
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

"""Drag in an atmosphere that turns with the Earth.

Vectors have x, y, z on their last axis, in any frame whose z is the Earth's axis.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rhocube.errors import InputError
from rhocube.model.geometry.earth import ROTATION_RATE_RAD_S
from rhocube.model.numerics.arrays import Floats, checked
from rhocube.model.numerics.vectors import broadcast, checked_vectors


def velocity_through_air(position_km: ArrayLike, velocity_km_s: ArrayLike) -> Floats:
    """v - omega x r in km/s, from an inertial position and velocity."""
    position, velocity = broadcast(
        position=checked_vectors("position", position_km, "km"),
        velocity=checked_vectors("velocity", velocity_km_s, "km/s"),
    )
    x, y = position[..., 0], position[..., 1]
    wind = ROTATION_RATE_RAD_S * np.stack([-y, x, 0 * position[..., 2]], axis=-1)
    return velocity - wind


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
        through_air_km_s = checked_vectors("velocity", velocity_km_s, "km/s")
    else:
        through_air_km_s = velocity_through_air(position_km, velocity_km_s)
    through_air_m_s = 1000 * through_air_km_s
    speed, rho, ballistic = broadcast(
        states=np.linalg.norm(through_air_m_s, axis=-1),
        density=checked("density", density, 0, math.inf, "kg/m3"),
        ballistic_coefficient=checked(
            "ballistic coefficient", ballistic_coefficient, 0, math.inf, "m2/kg"
        ),
    )
    return -(ballistic * rho * speed)[..., None] * through_air_m_s

"""One orbit state at a time, in plain floats: what `frames`, `earth` and `drag` do for arrays."""

import math
from functools import lru_cache

import numpy as np

from rhocube.model.geometry.earth import ROTATION_RATE_RAD_S, WGS84
from rhocube.model.numerics.arrays import DAY_US, Floats, compiled
from rhocube.model.orbits.frame_names import EARTH_FIXED
from rhocube.model.orbits.frames import nearest_node_us, rotation_to_earth_fixed

# The rate of the Earth rotation angle: IERS Conventions (2010), equation 5.15.
_TURN_RAD_US = 2 * math.pi * 1.00273781191135448 / DAY_US
_RADIUS_KM, _FLATTENING = WGS84.equatorial_radius_km, WGS84.flattening
_ECCENTRICITY_SQUARED = WGS84.eccentricity_squared
_UNTURNED = np.eye(3)


def orientation(frame: str, time_us: int) -> tuple[Floats, float]:
    """A matrix to the Earth-fixed axes of a time nearby, and the Earth's turn since, in radians."""
    if frame == EARTH_FIXED:
        return _UNTURNED, 0.0
    node_us = nearest_node_us(time_us)
    return _at_node(frame, node_us), (time_us - node_us) * _TURN_RAD_US


@lru_cache(maxsize=1024)
def _at_node(frame: str, node_us: int) -> Floats:
    return rotation_to_earth_fixed(frame, np.array([node_us], "datetime64[us]"))[0]


@compiled
def geodetic(
    matrix: Floats, turn_rad: float, x: float, y: float, z: float
) -> tuple[float, float, float]:
    """Latitude, longitude and altitude by Bowring's iteration, which two rounds make exact."""
    x, y, z = (
        matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z,
        matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z,
        matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z,
    )
    from_axis, ratio = math.sqrt(x * x + y * y), 1 - _FLATTENING
    north, out = z, from_axis * ratio * ratio
    for _ in range(2):
        length = math.sqrt((ratio * north) ** 2 + out**2)
        north = z + _ECCENTRICITY_SQUARED * _RADIUS_KM / ratio * (ratio * north / length) ** 3
        out = from_axis - _ECCENTRICITY_SQUARED * _RADIUS_KM * (out / length) ** 3
    length = math.sqrt(north * north + out * out)
    sine, cosine = north / length, out / length
    surface_km = _RADIUS_KM * math.sqrt(1 - _ECCENTRICITY_SQUARED * sine * sine)
    longitude = (math.degrees(math.atan2(y, x) - turn_rad) + 180) % 360 - 180
    return (
        math.degrees(math.atan2(north, out)),
        longitude,
        from_axis * cosine + z * sine - surface_km,
    )


@compiled
def drag_km_s2(
    matrix: Floats,
    inertial: bool,
    ballistic_density_per_m: float,
    x: float,
    y: float,
    z: float,
    u: float,
    v: float,
    w: float,
    result: Floats,
) -> None:
    """-B rho |u| u for the velocity u, v, w. The Earth's axis is the last row of `matrix`."""
    if inertial:
        u -= ROTATION_RATE_RAD_S * (matrix[2, 1] * z - matrix[2, 2] * y)
        v -= ROTATION_RATE_RAD_S * (matrix[2, 2] * x - matrix[2, 0] * z)
        w -= ROTATION_RATE_RAD_S * (matrix[2, 0] * y - matrix[2, 1] * x)
    factor = -1000 * ballistic_density_per_m * math.sqrt(u * u + v * v + w * w)
    result[0], result[1], result[2] = factor * u, factor * v, factor * w

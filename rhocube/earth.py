"""The Earth's figure, rotation and fields. Lengths are km, angles degrees; arguments broadcast.

>>> from rhocube import earth
>>> earth.geodetic_to_earth_fixed(55.7, 37.6, 0.2, earth.PZ90).round(1)
array([2854.3, 2198.1, 5245.9])
"""

from rhocube.model.geometry.earth import (
    KRASOVSKY,
    MEAN_RADIUS_KM,
    PZ90,
    ROTATION_RATE_RAD_S,
    SPHERE_RADII_KM,
    WGS84,
    Ellipsoid,
    centrifugal_acceleration,
    earth_fixed_to_geocentric,
    earth_fixed_to_geodetic,
    geocentric_to_earth_fixed,
    geocentric_to_geodetic,
    geodetic_to_earth_fixed,
    geodetic_to_geocentric,
    geodetic_to_navigator,
    gravity,
    magnetic_components,
    magnetic_elements,
    navigator_to_geodetic,
)

__all__ = [
    "KRASOVSKY",
    "MEAN_RADIUS_KM",
    "PZ90",
    "ROTATION_RATE_RAD_S",
    "SPHERE_RADII_KM",
    "WGS84",
    "Ellipsoid",
    "centrifugal_acceleration",
    "earth_fixed_to_geocentric",
    "earth_fixed_to_geodetic",
    "geocentric_to_earth_fixed",
    "geocentric_to_geodetic",
    "geodetic_to_earth_fixed",
    "geodetic_to_geocentric",
    "geodetic_to_navigator",
    "gravity",
    "magnetic_components",
    "magnetic_elements",
    "navigator_to_geodetic",
]

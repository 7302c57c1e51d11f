"""The Earth's figure, rotation and fields. Lengths are km, angles degrees; arguments broadcast.

Earth-fixed vectors have x, y, z on their last axis: x to Greenwich, z to the North Pole.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhocube.errors import InputError, warn
from rhocube.model.atmospheres.gost4401 import gravity_m_s2
from rhocube.model.numerics.arrays import Floats, checked, floats
from rhocube.model.numerics.labels import by_label
from rhocube.model.numerics.vectors import LARGEST, broadcast, checked_vectors

ROTATION_RATE_RAD_S = 7.292115e-5
GM_KM3_S2 = 398600.4418

MEAN_RADIUS_KM = 6371.0
# Kavraisky's spheres for the Krasovsky ellipsoid, by what the mapping onto the sphere preserves.
SPHERE_RADII_KM = {
    "normals": 6366.707,
    "conformal": 6367.616,
    "equal-area": 6371.116,
    "equidistant": 6372.900,
    "central": 6378.245,
}
_NAVIGATOR_SHIFT_DEG = 8 / 60 + 39 / 3600

_LOWEST_KM = -6000.0
# Nothing orbits the Earth this far out, and any point above the ground is farther in metres.
FARTHEST_KM = 2e6
# In metres, this is where space begins.
_HIGHEST_LIKELY_KM = 1e5
# In Earth radii, even the geostationary orbit is nearer than this.
_NEAREST_LIKELY_KM = 10.0


def _warn_of_metres(name: str, length_km: Floats | float, limit_km: float) -> None:
    if np.greater(length_km, limit_km).any():
        warn(f"{name} {np.nanmax(length_km):.10g} is taken as km; if it is metres, divide by 1000")


@dataclass(frozen=True)
class Ellipsoid:
    """A reference ellipsoid, such as `WGS84`, `PZ90` or `KRASOVSKY`.

    Parameters
    ----------
    name : str
        What to call it.
    equatorial_radius_km : float
        The semi-major axis a, in km.
    flattening : float
        (a - b) / a, where b is the polar radius.

    Examples
    --------
    >>> round(rhocube.earth.Ellipsoid("GRS 80", 6378.137, 1 / 298.257222101).polar_radius_km, 3)
    6356.752
    """

    name: str
    equatorial_radius_km: float
    flattening: float

    def __post_init__(self) -> None:
        for name, unit in (("equatorial_radius_km", "km"), ("flattening", "")):
            object.__setattr__(self, name, float(floats(name, getattr(self, name), unit)))
        _warn_of_metres("equatorial radius", self.equatorial_radius_km, FARTHEST_KM)
        if not (0 < self.equatorial_radius_km < math.inf and 0 <= self.flattening < 1):
            raise InputError(
                f"ellipsoid {self.name!r} needs a positive radius and a flattening from 0 to 1 "
                f"(such as 1 / 298.3), not {self.equatorial_radius_km:g} and {self.flattening:g}"
            )

    @property
    def polar_radius_km(self) -> float:
        """The semi-minor axis b, in km."""
        return self.equatorial_radius_km * (1 - self.flattening)

    @property
    def eccentricity_squared(self) -> float:
        """(a^2 - b^2) / a^2."""
        return self.flattening * (2 - self.flattening)

    @property
    def eccentricity(self) -> float:
        """sqrt(a^2 - b^2) / a."""
        return math.sqrt(self.eccentricity_squared)

    @property
    def second_eccentricity(self) -> float:
        """sqrt(a^2 - b^2) / b."""
        return self.eccentricity / (1 - self.flattening)


WGS84 = Ellipsoid("WGS 84", 6378.137, 1 / 298.257223563)
PZ90 = Ellipsoid("PZ-90", 6378.136, 1 / 298.25784)
KRASOVSKY = Ellipsoid("Krasovsky", 6378.245, 1 / 298.3)


class Geodetic(NamedTuple):
    """Latitude of the ellipsoid's normal, east longitude, and height along that normal."""

    latitude_deg: Floats
    longitude_deg: Floats
    altitude_km: Floats


class Geocentric(NamedTuple):
    """Latitude seen from the Earth's centre, east longitude, and distance from the centre."""

    latitude_deg: Floats
    longitude_deg: Floats
    radius_km: Floats


class MagneticComponents(NamedTuple):
    """X, Y and Z, in the unit of the intensity; in nT if that states its unit."""

    north: Floats
    east: Floats
    down: Floats

    @property
    def horizontal(self) -> Floats:
        return np.hypot(self.north, self.east)


class MagneticElements(NamedTuple):
    """Inclination is positive downward, declination positive east of true north."""

    intensity: Floats
    inclination_deg: Floats
    declination_deg: Floats


@by_label()
def geodetic_to_earth_fixed(
    latitude: ArrayLike, longitude: ArrayLike, altitude: ArrayLike, ellipsoid: Ellipsoid = WGS84
) -> Floats:
    """Convert geodetic coordinates to an Earth-fixed vector.

    Parameters
    ----------
    latitude, longitude, altitude : array_like
        Geodetic latitude and east longitude in degrees, and height above the ellipsoid in km.
    ellipsoid : Ellipsoid
        By default, WGS 84.

    Returns
    -------
    numpy.ndarray
        x, y and z in km, on the last axis.

    References
    ----------
    ERFA, routine gd2gce.

    Examples
    --------
    >>> rhocube.earth.geodetic_to_earth_fixed(55.7, 37.6, 400).round(2)
    array([3032.8 , 2335.57, 5576.13])
    """
    place = broadcast(
        longitude=_longitude_rad(longitude),
        latitude=_latitude_rad(latitude),
        altitude=_altitude_km(altitude),
    )
    with np.errstate(invalid="ignore"):
        position = erfa.gd2gce(ellipsoid.equatorial_radius_km, ellipsoid.flattening, *place)
    return np.where(_any_nan(position)[..., None], np.nan, position)


@by_label("position_km")
def earth_fixed_to_geodetic(position_km: ArrayLike, ellipsoid: Ellipsoid = WGS84) -> Geodetic:
    """Convert an Earth-fixed vector to geodetic coordinates.

    Parameters
    ----------
    position_km : array_like
        x, y and z from the Earth's centre in km, on the last axis.
    ellipsoid : Ellipsoid
        By default, WGS 84.

    Returns
    -------
    Geodetic
        `latitude_deg`, `longitude_deg` from -180 to 180, and `altitude_km`.

    References
    ----------
    ERFA, routine gc2gde.

    Examples
    --------
    >>> np.round(rhocube.earth.earth_fixed_to_geodetic([3032.80, 2335.57, 5576.13]), 1)
    array([ 55.7,  37.6, 400. ])
    """
    position, distance = _position_km(position_km)
    if (deep := (distance > 0) & (distance < _NEAREST_LIKELY_KM)).any():
        warn(f"position is only {distance[deep].min():.6g} km from the Earth's centre; give km")
    with np.errstate(invalid="ignore"):
        longitude, latitude, altitude = erfa.gc2gde(
            ellipsoid.equatorial_radius_km, ellipsoid.flattening, position
        )
    return Geodetic(*_blanked(position, np.degrees(latitude), np.degrees(longitude), altitude))


@by_label()
def geocentric_to_earth_fixed(
    latitude: ArrayLike, longitude: ArrayLike, radius_km: ArrayLike
) -> Floats:
    """Convert geocentric coordinates to an Earth-fixed vector.

    Parameters
    ----------
    latitude, longitude, radius_km : array_like
        Geocentric latitude and east longitude in degrees, and distance from the centre in km.

    Returns
    -------
    numpy.ndarray
        x, y and z in km, on the last axis.

    References
    ----------
    ERFA, routine s2p.

    Examples
    --------
    >>> rhocube.earth.geocentric_to_earth_fixed(30, 0, 7000).round(1)
    array([6062.2,    0. , 3500. ])
    """
    radius = checked("radius", radius_km, 0, LARGEST, "km")
    _warn_of_metres("radius", radius, FARTHEST_KM)
    place = broadcast(
        longitude=_longitude_rad(longitude), latitude=_latitude_rad(latitude), radius=radius
    )
    with np.errstate(invalid="ignore"):
        position = erfa.s2p(*place)
    return np.where(_any_nan(position)[..., None], np.nan, position)


@by_label("position_km")
def earth_fixed_to_geocentric(position_km: ArrayLike) -> Geocentric:
    """Convert an Earth-fixed vector to geocentric coordinates.

    Parameters
    ----------
    position_km : array_like
        x, y and z from the Earth's centre in km, on the last axis.

    Returns
    -------
    Geocentric
        `latitude_deg`, `longitude_deg` from -180 to 180, and `radius_km`.

    References
    ----------
    ERFA, routine p2s.

    Examples
    --------
    >>> np.round(rhocube.earth.earth_fixed_to_geocentric([0, 5000, 5000]), 1)
    array([  45. ,   90. , 7071.1])
    """
    position, _ = _position_km(position_km)
    with np.errstate(invalid="ignore"):
        longitude, latitude, radius = erfa.p2s(position)
    return Geocentric(*_blanked(position, np.degrees(latitude), np.degrees(longitude), radius))


def geodetic_to_geocentric(
    latitude: ArrayLike, longitude: ArrayLike, altitude: ArrayLike, ellipsoid: Ellipsoid = WGS84
) -> Geocentric:
    """Convert geodetic coordinates to those seen from the Earth's centre.

    Parameters
    ----------
    latitude, longitude, altitude : array_like
        Geodetic latitude and east longitude in degrees, and height above the ellipsoid in km.
    ellipsoid : Ellipsoid
        By default, WGS 84.

    Returns
    -------
    Geocentric
        `latitude_deg`, `longitude_deg` from -180 to 180, and `radius_km`.

    References
    ----------
    ERFA, routines gd2gce and p2s.

    Examples
    --------
    >>> print(f"{rhocube.earth.geodetic_to_geocentric(45, 0, 0).latitude_deg:.4f}")
    44.8076
    """
    return earth_fixed_to_geocentric(
        geodetic_to_earth_fixed(latitude, longitude, altitude, ellipsoid)
    )


def geocentric_to_geodetic(
    latitude: ArrayLike, longitude: ArrayLike, radius_km: ArrayLike, ellipsoid: Ellipsoid = WGS84
) -> Geodetic:
    """Convert coordinates seen from the Earth's centre to geodetic ones.

    Parameters
    ----------
    latitude, longitude, radius_km : array_like
        Geocentric latitude and east longitude in degrees, and distance from the centre in km.
    ellipsoid : Ellipsoid
        By default, WGS 84.

    Returns
    -------
    Geodetic
        `latitude_deg`, `longitude_deg` from -180 to 180, and `altitude_km`.

    References
    ----------
    ERFA, routines s2p and gc2gde.

    Examples
    --------
    >>> print(f"{rhocube.earth.geocentric_to_geodetic(45, 0, 6778).altitude_km:.1f}")
    410.6
    """
    return earth_fixed_to_geodetic(
        geocentric_to_earth_fixed(latitude, longitude, radius_km), ellipsoid
    )


def geodetic_to_navigator(latitude: ArrayLike) -> Floats:
    """Convert latitude B to the navigator's sphere: B - 8'39" sin 2B.

    Parameters
    ----------
    latitude : array_like
        Geodetic, in degrees.

    Returns
    -------
    numpy.ndarray
        Latitude on the sphere in degrees. This is not geocentric latitude.

    References
    ----------
    Kavraisky's rule for the Krasovsky ellipsoid; see docs/earth.md.

    Examples
    --------
    >>> print(f"{rhocube.earth.geodetic_to_navigator(45):.4f}")
    44.8558
    """
    return _shifted_latitude(latitude, -_NAVIGATOR_SHIFT_DEG)


def navigator_to_geodetic(latitude: ArrayLike) -> Floats:
    """Convert latitude phi from the navigator's sphere: phi + 8'39" sin 2 phi.

    Parameters
    ----------
    latitude : array_like
        On the sphere, in degrees.

    Returns
    -------
    numpy.ndarray
        Geodetic latitude in degrees. It undoes `geodetic_to_navigator` to within 1.3".

    References
    ----------
    Kavraisky's rule for the Krasovsky ellipsoid; see docs/earth.md.

    Examples
    --------
    >>> print(f"{rhocube.earth.navigator_to_geodetic(45):.4f}")
    45.1442
    """
    return _shifted_latitude(latitude, _NAVIGATOR_SHIFT_DEG)


def gravity(altitude: ArrayLike) -> Floats:
    """Give the standard gravity, that of latitude 45 32' 33", centrifugal part included.

    Parameters
    ----------
    altitude : array_like
        In km.

    Returns
    -------
    numpy.ndarray
        In m/s2.

    References
    ----------
    GOST 4401-81.

    Examples
    --------
    >>> rhocube.earth.gravity([0, 400]).round(5)
    array([9.80665, 8.67991])
    """
    return gravity_m_s2(_altitude_km(altitude))


def centrifugal_acceleration(
    latitude: ArrayLike, altitude: ArrayLike = 0.0, ellipsoid: Ellipsoid = WGS84
) -> Floats:
    """Compute Omega^2 l for a body that turns with the Earth, at a distance l from the axis.

    Parameters
    ----------
    latitude, altitude : array_like
        Geodetic latitude in degrees, and height above the ellipsoid in km.
    ellipsoid : Ellipsoid
        By default, WGS 84.

    Returns
    -------
    numpy.ndarray
        In m/s2, directed straight away from the axis.

    Examples
    --------
    >>> print(f"{rhocube.earth.centrifugal_acceleration(0):.6f}")
    0.033916
    """
    from_axis_km = geodetic_to_earth_fixed(latitude, 0.0, altitude, ellipsoid)[..., 0]
    return ROTATION_RATE_RAD_S**2 * from_axis_km * 1000


@by_label()
def magnetic_components(
    intensity: ArrayLike, inclination: ArrayLike, declination: ArrayLike
) -> MagneticComponents:
    """Resolve a magnetic field: H = T cos I, X = H cos D, Y = H sin D and Z = T sin I.

    Parameters
    ----------
    intensity : array_like
        T, in any unit. If it states its unit, it is converted to nT.
    inclination, declination : array_like
        I, positive downward, and D, positive east of true north, in degrees.

    Returns
    -------
    MagneticComponents
        `north`, `east`, `down` and `horizontal`, in the unit of the intensity.

    Examples
    --------
    >>> np.round(rhocube.earth.magnetic_components(50_000, inclination=60, declination=-30))
    array([ 21651., -12500.,  43301.])
    """
    elements = broadcast(
        declination=np.radians(checked("declination", declination, -360, 360, "degrees")),
        inclination=np.radians(checked("inclination", inclination, -90, 90, "degrees")),
        intensity=checked("intensity", intensity, 0, LARGEST, "nT"),
    )
    with np.errstate(invalid="ignore"):
        field = erfa.s2p(*elements)
    return MagneticComponents(*_blanked(field, *np.moveaxis(field, -1, 0)))


@by_label()
def magnetic_elements(north: ArrayLike, east: ArrayLike, down: ArrayLike) -> MagneticElements:
    """Find a magnetic field's intensity and direction: the inverse of `magnetic_components`.

    Parameters
    ----------
    north, east, down : array_like
        The components, in any one unit. If they state their unit, they are converted to nT.

    Returns
    -------
    MagneticElements
        `intensity` in that unit, `inclination_deg`, and `declination_deg` from -180 to 180.

    Examples
    --------
    >>> np.round(rhocube.earth.magnetic_elements(21651, -12500, 43301)).tolist()
    [50000.0, 60.0, -30.0]
    """
    named = {"north": north, "east": east, "down": down}
    parts = {name: checked(name, values, -LARGEST, LARGEST, "nT") for name, values in named.items()}
    field = np.stack(broadcast(**parts), axis=-1)
    with np.errstate(invalid="ignore"):
        declination, inclination, intensity = erfa.p2s(field)
    return MagneticElements(
        *_blanked(field, intensity, np.degrees(inclination), np.degrees(declination))
    )


def likely_altitude_km(altitude_km: Floats) -> Floats:
    """The altitudes, with a warning if they look like metres."""
    _warn_of_metres("altitude", altitude_km, _HIGHEST_LIKELY_KM)
    return altitude_km


def _latitude_rad(latitude: ArrayLike) -> Floats:
    return np.radians(checked("latitude", latitude, -90, 90, "degrees"))


def _longitude_rad(longitude: ArrayLike) -> Floats:
    return np.radians(checked("longitude", longitude, -360, 360, "degrees"))


def _altitude_km(altitude: ArrayLike) -> Floats:
    return likely_altitude_km(checked("altitude", altitude, _LOWEST_KM, LARGEST, "km"))


def _position_km(position_km: ArrayLike) -> tuple[Floats, Floats]:
    """The positions, and their distances from the centre."""
    position = checked_vectors("position", position_km, "km")
    distance = np.sqrt(np.einsum("...i,...i", position, position))
    _warn_of_metres("the distance from the Earth's centre", distance, FARTHEST_KM)
    return position, distance


def _shifted_latitude(latitude: ArrayLike, amplitude_deg: float) -> Floats:
    angle = _latitude_rad(latitude)
    return np.degrees(angle) + amplitude_deg * np.sin(2 * angle)


def _any_nan(vectors: Floats) -> NDArray[np.bool_]:
    return np.isnan(vectors[..., 0] + vectors[..., 1] + vectors[..., 2])


def _blanked(vectors: Floats, *results: Floats) -> list[Floats]:
    """NaN wherever a vector has one: ERFA would put such a point on the pole."""
    missing = _any_nan(vectors)
    return [np.where(missing, np.nan, result)[()] for result in results]

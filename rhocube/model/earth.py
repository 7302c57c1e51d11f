"""The Earth's figure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ellipsoid:
    """A reference ellipsoid."""

    name: str
    equatorial_radius_km: float
    flattening: float

    @property
    def eccentricity_squared(self) -> float:
        return self.flattening * (2 - self.flattening)


WGS84 = Ellipsoid("WGS 84", 6378.137, 1 / 298.257223563)

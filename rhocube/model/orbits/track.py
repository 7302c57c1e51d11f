"""Places along a path, and states in Earth-fixed axes."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rhocube.model.geometry.earth import earth_fixed_to_geodetic
from rhocube.model.interface import MAX_ALTITUDE_KM, MIN_ALTITUDE_KM, Points
from rhocube.model.numerics.arrays import Floats, Times


class Track(NamedTuple):
    """Geodetic places at UTC times. Any value may be NaN or NaT, and any altitude may occur.

    Velocity is Earth-fixed, which makes it the velocity through the air.
    """

    time: Times
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_km: Floats
    velocity_km_s: Floats | None = None

    @classmethod
    def from_earth_fixed(
        cls, time: Times, position_km: Floats, velocity_km_s: Floats | None = None
    ) -> Self:
        return cls(time, *earth_fixed_to_geodetic(position_km), velocity_km_s)

    @property
    def known(self) -> NDArray[np.bool_]:
        """The rows that have a time and a whole position."""
        place = self.latitude_deg + self.longitude_deg + self.altitude_km
        return ~np.isnat(self.time) & ~np.isnan(place)

    @property
    def in_atmosphere(self) -> NDArray[np.bool_]:
        """The rows at which a model has a density."""
        altitude_km = self.altitude_km
        return self.known & (altitude_km >= MIN_ALTITUDE_KM) & (altitude_km <= MAX_ALTITUDE_KM)

    def select(self, rows: NDArray[np.bool_]) -> "Track":
        velocity_km_s = None if self.velocity_km_s is None else self.velocity_km_s[rows]
        return Track(*self.points(rows), velocity_km_s)

    def points(self, rows: NDArray[np.bool_]) -> Points:
        """Some rows, as a model takes them."""
        return Points(
            self.time[rows],
            self.latitude_deg[rows],
            self.longitude_deg[rows],
            self.altitude_km[rows],
        )

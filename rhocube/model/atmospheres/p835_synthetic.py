"""An invented world in the shape of the Annex 3 maps: Annex 2 over a few smooth mountains."""

import numpy as np

from rhocube.model.atmospheres import p835
from rhocube.model.atmospheres.p835_sites import Profiles
from rhocube.model.numerics.arrays import Floats

_TOP_KM = 80.0
# Latitude, longitude, half-widths in each, all in degrees, and the height of the summit in km.
_MOUNTAINS = ((33, 88, 15, 30, 5.0), (-20, -68, 25, 10, 3.8), (72, -40, 12, 25, 3.0))
_SOUTH_POLE_KM, _ANTARCTIC_RADIUS_DEG = 2.8, 25.0


class SyntheticWorld:
    """Profiles for one month, or for the year if `month` is None, a meridian at a time."""

    def __init__(self, latitude_deg: Floats, levels: int, month: int | None) -> None:
        self._latitude_deg = latitude_deg
        # As in ERA5, the levels are about 10 m apart at the ground and kilometres at the top.
        self._share_of_depth = np.expm1(np.linspace(0, 5.8, levels)) / np.expm1(5.8)
        july = 0.0 if month is None else np.cos((month - 7) * np.pi / 6)
        self._summer_share = 0.5 + 0.5 * july * np.sign(latitude_deg)
        self._ice_km = _SOUTH_POLE_KM * _dome((latitude_deg + 90) / _ANTARCTIC_RADIUS_DEG)
        self._without_mountains = self._over(np.arange(latitude_deg.size), self._ice_km)

    def meridian(self, longitude_deg: float) -> Profiles:
        """Arrays over (level, latitude)."""
        mountains_km = np.zeros_like(self._latitude_deg)
        for north, east, half_height, half_width, summit_km in _MOUNTAINS:
            along, across = self._latitude_deg - north, longitude_deg - east
            mountains_km += summit_km * _dome(np.hypot(along / half_height, across / half_width))
        rows = np.flatnonzero(mountains_km)
        values = self._without_mountains.copy()
        values[:, rows] = self._over(rows, (self._ice_km + mountains_km)[rows])
        return Profiles(*values.transpose(0, 2, 1))

    def _over(self, rows: np.ndarray, ground_km: Floats) -> np.ndarray:
        height = ground_km[:, None] + (_TOP_KM - ground_km[:, None]) * self._share_of_depth
        latitude, share = (
            np.repeat(values[rows], height.shape[1])
            for values in (self._latitude_deg, self._summer_share)
        )
        summer, winter = (
            np.array(p835.seasonal(height.ravel(), latitude, np.full(height.size, season)))
            for season in (True, False)
        )
        temperature, pressure, vapour = share * summer + (1 - share) * winter
        vapour = np.maximum(vapour, p835.vapour_floor_g_m3(temperature, pressure))
        values = np.array([height.ravel(), temperature, pressure, vapour], np.float32)
        return values.reshape(len(values), *height.shape)


def _dome(distance: Floats) -> Floats:
    """1 at the centre, falling smoothly to 0 at a distance of 1."""
    return np.maximum(1 - distance**2, 0) ** 2

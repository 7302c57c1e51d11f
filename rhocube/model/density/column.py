"""One column from the ground up: a lower atmosphere, blended into a density model.

    ln density = (1 - w) ln lower + w ln model,   w = 3 x^2 - 2 x^3

x runs from 0 to 1 across the lower atmosphere's `blend_km`, so the join adds neither a step nor a
kink. A band that ends at 120 km lies just under the range of the GOST models. There "model" is the
lower atmosphere's profile, scaled to meet the model's density at 120 km.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhocube.model.atmospheres import gost4401, p835
from rhocube.model.indices.drivers import Drivers, Given, select
from rhocube.model.indices.series import IndexSeries
from rhocube.model.interface import Axes, DensityModel, Field, PointFunction, Points, Wrapper
from rhocube.model.numerics.arrays import Floats, Integers, Times

VERSION = 1
SCALED_PROFILE_VERSION = 2


class LowerAtmosphere(ABC):
    """Density in kg/m3 under the top of `blend_km`. It changes with time only by the month."""

    blend_km: tuple[float, float]

    @abstractmethod
    def at_points(
        self, month: int, latitude_deg: Floats, longitude_deg: Floats, altitude_km: Floats
    ) -> Floats:
        """Density at points given as 1-D arrays of one length."""

    def on_grid(self, month: int, axes: Axes) -> Floats:
        """Density that broadcasts to (altitude, latitude, longitude); by default, zonal."""
        altitude, latitude = np.meshgrid(axes.altitude_km, axes.latitude_deg, indexing="ij")
        density = self.at_points(month, latitude.ravel(), np.zeros(latitude.size), altitude.ravel())
        return density.reshape(*altitude.shape, 1)

    def underground(self, month: int, axes: Axes) -> NDArray[np.bool_] | None:
        """The cells of (altitude, latitude, longitude) under the terrain, if there is terrain."""
        return None

    def identity(self) -> dict[str, Any]:
        """What its name does not say about its values."""
        return {}


class Annex1(LowerAtmosphere):
    blend_km = (90.0, 100.0)

    def at_points(
        self, month: int, latitude_deg: Floats, longitude_deg: Floats, altitude_km: Floats
    ) -> Floats:
        return p835.reference(altitude_km).density_kg_m3


class Annex2(LowerAtmosphere):
    blend_km = (90.0, 100.0)

    def at_points(
        self, month: int, latitude_deg: Floats, longitude_deg: Floats, altitude_km: Floats
    ) -> Floats:
        summer = p835.is_summer(month, latitude_deg)
        return p835.seasonal(altitude_km, latitude_deg, summer).density_kg_m3


class Gost4401(LowerAtmosphere):
    blend_km = (110.0, 120.0)

    def at_points(
        self, month: int, latitude_deg: Floats, longitude_deg: Floats, altitude_km: Floats
    ) -> Floats:
        return gost4401.state(altitude_km).density_kg_m3


class BlendedModel(Wrapper):
    """`lower` under the blend and `upper`, to the last bit, over it."""

    def __init__(self, upper: DensityModel, lower: LowerAtmosphere) -> None:
        super().__init__(upper)
        self.lower = lower
        self._scales_profile = lower.blend_km[1] == upper.base_altitude_km

    def identity(self) -> dict[str, Any]:
        return {
            **self.upper.identity(),
            "lower_atmosphere": self.options.lower_atmosphere,
            "lower_atmosphere_version": SCALED_PROFILE_VERSION if self._scales_profile else VERSION,
            **self.lower.identity(),
        }

    def at_points(self, points: Points, drivers: Drivers) -> Floats:
        low, high = self._reaches(points.altitude_km)
        density = np.ones(points.time.size)
        if high.size:
            above = Points._make(values[high] for values in points)
            density[high] = self.upper.at_points(
                above._replace(altitude_km=self._model_heights(above.altitude_km)),
                select(drivers, high),
            )
        for month, among_low in _by_month(points.time[low]):
            chosen = low[among_low]
            lower = self.lower.at_points(month, *(values[chosen] for values in points[1:]))
            density[chosen] = self._blend(lower, density[chosen], points.altitude_km[chosen])
        return density

    def point_function(self, series: IndexSeries | None) -> PointFunction | None:
        upper, top_km = self.upper.point_function(series), self.lower.blend_km[1]
        if upper is None:
            return None

        def over_the_blend(
            time_us: int, latitude: float, longitude: float, altitude: float, given: Given
        ) -> tuple[float, int]:
            if altitude < top_km:
                return np.nan, 0
            return upper(time_us, latitude, longitude, altitude, given)

        return over_the_blend

    def on_grid(self, axes: Axes, drivers: Drivers) -> Field:
        low, high = self._reaches(axes.altitude_km)
        if not low.size:
            return self.upper.on_grid(axes, drivers)
        field = Field(np.empty(axes.shape, np.float32), np.zeros(axes.shape[:2], np.int64))
        if high.size:
            upper = self.upper.on_grid(self._model_axes(axes), drivers)
            field.density[:, high], field.floored[:, high] = upper
        for month, steps in _by_month(axes.time):
            maps = self.lower.on_grid(month, _at_levels(axes, low))
            for level, lower in zip(low, maps, strict=True):
                if level in high:
                    own = field.density[steps, level]
                    lower = self._blend(lower, own, axes.altitude_km[level])
                field.density[steps, level] = lower
        return field

    def count_floored(self, axes: Axes, drivers: Drivers) -> Integers:
        return self.upper.count_floored(self._model_axes(axes), drivers)

    def underground(self, axes: Axes) -> NDArray[np.bool_] | None:
        if not self._reaches(axes.altitude_km)[0].size:
            return None
        months, month_of_step = np.unique(p835.month_number(axes.time), return_inverse=True)
        masks = [self.lower.underground(int(month), axes) for month in months]
        if not any(mask is not None and mask.any() for mask in masks):
            return None
        return np.array(masks) if months.size == 1 else np.array(masks)[month_of_step]

    def _reaches(self, altitude_km: Floats) -> tuple[Integers, Integers]:
        """The positions that need the lower atmosphere, and those that need the model."""
        bottom_km, top_km = self.lower.blend_km
        return np.flatnonzero(altitude_km < top_km), np.flatnonzero(altitude_km > bottom_km)

    def _model_heights(self, altitude_km: Floats) -> Floats:
        """Where the model is evaluated for heights that need it."""
        top_km = self.lower.blend_km[1]
        return np.maximum(altitude_km, top_km) if self._scales_profile else altitude_km

    def _model_axes(self, axes: Axes) -> Axes:
        high = self._reaches(axes.altitude_km)[1]
        return axes._replace(altitude_km=self._model_heights(axes.altitude_km[high]))

    def _blend(self, lower: Floats, upper: NDArray[np.floating], altitude_km: Floats) -> Floats:
        bottom_km, top_km = self.lower.blend_km
        x = np.maximum(altitude_km - bottom_km, 0) / (top_km - bottom_km)
        compared = self._lower_at_top if self._scales_profile else lower
        return lower * np.exp(x * x * (3 - 2 * x) * np.log(upper / compared))

    @cached_property
    def _lower_at_top(self) -> Floats:
        """Only GOST 4401 reaches 120 km, and it is the same at every time and place."""
        just_under_km = np.nextafter(self.lower.blend_km[1:], 0)
        return self.lower.at_points(1, np.zeros(1), np.zeros(1), just_under_km)[0]


def _at_levels(axes: Axes, levels: Integers) -> Axes:
    return axes._replace(altitude_km=axes.altitude_km[levels])


def _by_month(time: Times) -> Iterator[tuple[int, Integers]]:
    months = p835.month_number(time)
    for month in np.unique(months):
        yield int(month), np.flatnonzero(months == month)

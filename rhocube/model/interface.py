"""What every density model offers. Cubes, products, tracks and scores use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.indices.drivers import Drivers, Given, lagged_drivers
from rhocube.model.indices.series import IndexSeries
from rhocube.model.metadata import attributes
from rhocube.model.numerics.arrays import Floats, Integers, Times
from rhocube.model.options import ModelOptions
from rhocube.model.uncertainty import measured_uncertainty

MIN_ALTITUDE_KM = 0.0
MAX_ALTITUDE_KM = 1500.0

PointFunction = Callable[[int, float, float, float, Given], tuple[float, int]]
"""From microseconds since 1970, latitude, longitude, altitude and the given drivers, to density
and the drivers' quality. A density that is not above zero, or NaN, leaves the point to `at_points`.
"""


class Points(NamedTuple):
    """Scattered points: four contiguous 1-D arrays of one length."""

    time: Times
    latitude_deg: Floats
    longitude_deg: Floats
    altitude_km: Floats


class Axes(NamedTuple):
    """The four axes of a cube: contiguous 1-D arrays, in any order of values."""

    time: Times
    altitude_km: Floats
    latitude_deg: Floats
    longitude_deg: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self)


class Field(NamedTuple):
    """Density in kg/m3 on `Axes`, and the count of floored cells by (time, altitude)."""

    density: NDArray[np.float32]
    floored: NDArray[np.int64]


class DensityModel(ABC):
    """Callers pass values that are in range, with no NaN or NaT.

    A value depends on its own time, place and drivers alone, to the last bit, whatever else is
    asked for in the same call. Instances are small and picklable: they travel to Dask workers.
    """

    base_altitude_km = MIN_ALTITUDE_KM
    """Where the model proper begins. Under it there may be a fixed profile, and a step."""

    def __init__(self, options: ModelOptions) -> None:
        self.options = options

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """Name, version and each option that this model reads, as JSON values.

        It goes into every day's fingerprint: raise the version when a result changes.
        """

    def drivers(self, series: IndexSeries, time: Times) -> Drivers:
        """All that the model needs from the indices at these times."""
        return lagged_drivers(series, time, daily_kp=self.options.geomagnetic == "daily")

    def driver_attributes(self, name: str) -> dict[str, Any]:
        """The CF attributes of one of this model's drivers, for products that store it."""
        return attributes(name)

    def given_drivers(self, given: Mapping[str, Floats]) -> Drivers:
        """The drivers that a caller's f107, f81 or kp stand for. All three give a full set."""
        return {**given, **({"kpp": given["kp"]} if "kp" in given else {})}

    @abstractmethod
    def at_points(self, points: Points, drivers: Drivers) -> Floats:
        """Density in kg/m3; drivers run along the points."""

    def uncertainty(self, altitude_km: Floats, drivers: Drivers) -> Floats:
        """One sigma of ln(model / true) for a mean over an orbit: an RMS, with the bias in it.

        Drivers run along the heights. It is NaN under 120 km, where nothing was measured.
        """
        return measured_uncertainty(self.options.model, altitude_km, drivers["f81"])

    def point_function(self, series: IndexSeries | None) -> PointFunction | None:
        """A quick way to the very bits of `drivers` and `at_points` at one point, if there is one.

        It is safe in threads, and gets no time before `earliest_time(series)`. There is no series
        if all three drivers are given.
        """
        return None

    @abstractmethod
    def on_grid(self, axes: Axes, drivers: Drivers) -> Field:
        """Density on every combination of the axes; drivers run along time."""

    def count_floored(self, axes: Axes, drivers: Drivers) -> Integers:
        """`on_grid(...).floored` summed over altitude; a model may know a quicker way."""
        return self.on_grid(axes, drivers).floored.sum(axis=1)

    def underground(self, axes: Axes) -> NDArray[np.bool_] | None:
        """The cells that `on_grid` leaves NaN, broadcastable to it; None if there are none."""
        return None

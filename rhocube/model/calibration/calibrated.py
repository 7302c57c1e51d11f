"""`gost2004-calibrated`: the standard times a fitted factor.

Within the heights that the measurements covered, the factor is that of `Correction`. Outside them
it is 1 + (factor at the nearer edge - 1) * fade. Below, the fade is linear and ends at 120 km.
Above, it follows the standard's own fall from the edge: density is then a rising function of the
standard's, so it falls with height wherever the standard's does, however slowly.
"""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.model.calibration import factors
from rhocube.model.calibration.correction import (
    FIRST_RELEASE,
    Correction,
    shipped_correction,
    shipped_name,
)
from rhocube.model.calibration.cubes import EdgeMaps, fill_cube
from rhocube.model.calibration.drivers import (
    ATTRIBUTES,
    steady_drivers,
    window_tables,
    with_own_drivers,
)
from rhocube.model.calibration.points import BULGE_PLACES, Fitted, at_point, bulge_rows, corrected
from rhocube.model.calibration.smoothed import smoothed_tables
from rhocube.model.density.gost2004 import Gost2004, coefficient_table
from rhocube.model.density.gost_common import BASE_ALTITUDE_KM
from rhocube.model.geometry.sun import sun_position
from rhocube.model.indices.drivers import Drivers
from rhocube.model.indices.series import IndexSeries
from rhocube.model.interface import Axes, DensityModel, Field, PointFunction, Points
from rhocube.model.names import CALIBRATED
from rhocube.model.numerics.arrays import Floats, Integers, Times, microseconds
from rhocube.model.options import ModelOptions
from rhocube.model.uncertainty import measured_uncertainty

VERSION = 1

# A product asks for the same times at one block of heights after another, and every block above
# the range needs the same maps of its edge. Each thread keeps the last, if they are small.
_last_edge = threading.local()
_MAX_KEPT_CELLS = 1_000_000
_NO_MAPS = EdgeMaps(*np.empty((2, 0, 0, 0, 0), np.float32))
_NO_SCALES = np.empty(0)


class Calibrated(DensityModel):
    """With no `correction`, the shipped one."""

    name = CALIBRATED
    base_altitude_km = BASE_ALTITUDE_KM
    reads_calibration = True

    def __init__(self, options: ModelOptions, correction: Correction | None = None) -> None:
        super().__init__(options)
        if options.geomagnetic == "daily":
            raise InputError(f"{self.name} needs the 3-hourly Kp; leave out geomagnetic = 'daily'")
        if options.floor is None:
            raise InputError(f"{self.name} corrects ln density, so it needs a floor above zero")
        if correction is None and options.calibration is not None:
            raise TypeError(f"{options.calibration} was not read: use build_model")
        self.standard = Gost2004(options)
        self.correction = correction or shipped_correction()
        self._bottom_km, self._top_km = self.correction.ranges[0]

    def identity(self) -> dict[str, Any]:
        standard = self.standard.identity()
        return standard | {
            "model": self.name,
            "version": VERSION,
            "standard_version": standard["version"],
            "calibration_sha256": self.correction.sha256,
        }

    def drivers(self, series: IndexSeries, time: Times) -> Drivers:
        return with_own_drivers(super().drivers(series, time), series, time)

    def driver_attributes(self, name: str) -> dict[str, Any]:
        return dict(ATTRIBUTES[name]) if name in ATTRIBUTES else super().driver_attributes(name)

    def given_drivers(self, given: Mapping[str, Floats]) -> Drivers:
        return super().given_drivers(given) | steady_drivers(given)

    def at_points(self, points: Points, drivers: Drivers) -> Floats:
        table, floor = coefficient_table(self.options.coefficients), self.standard.floor
        arrays, sun = factors.driver_arrays(drivers), sun_position(points.time)
        columns = microseconds(points.time), *points[1:]
        density, scale = corrected(self._fitted, table, floor, arrays, columns, sun)
        self.standard.check_scale(scale, drivers)
        return density

    def uncertainty(self, altitude_km: Floats, drivers: Drivers) -> Floats:
        """A user's own calibration gets the sigma of the latest."""
        is_first = shipped_name(self.correction.sha256) == FIRST_RELEASE
        name = f"{CALIBRATED} {FIRST_RELEASE}" if is_first else CALIBRATED
        return measured_uncertainty(name, altitude_km, drivers["f81"])

    def point_function(self, series: IndexSeries | None) -> PointFunction:
        table, windows = coefficient_table(self.options.coefficients), window_tables(series)
        return self.standard.bound_to(series, at_point, table, windows, self._fitted)

    def on_grid(self, axes: Axes, drivers: Drivers) -> Field:
        return self.scaled_grid(axes, drivers, _NO_SCALES)

    def scaled_grid(self, axes: Axes, drivers: Drivers, scales: Floats) -> Field:
        """The calibrated maps, each times its factor. The factors run over time, then height."""
        altitude_km, at_bottom, at_top = axes.altitude_km, _NO_MAPS, _NO_MAPS
        terms = self.standard.grid_terms(axes, drivers)
        if ((altitude_km > BASE_ALTITUDE_KM) & (altitude_km < self._bottom_km)).any():
            at_bottom = self._edge_maps(axes, drivers, self._bottom_km)
        if (altitude_km > self._top_km).any():
            at_top = self._edge_maps(axes, drivers, self._top_km)
        field = Field(np.empty(axes.shape, np.float32), np.empty(axes.shape[:2], np.int64))
        grid = microseconds(axes.time), *axes[1:], sun_position(axes.time)
        arrays, floor = factors.driver_arrays(drivers), self.standard.floor
        fill_cube(self._fitted, arrays, *grid, terms, floor, at_bottom, at_top, scales, field)
        return field

    def count_floored(self, axes: Axes, drivers: Drivers) -> Integers:
        return self.standard.count_floored(axes, drivers)

    @property
    def _fitted(self) -> Fitted:
        fit, heights = self.correction, (self._bottom_km, self._top_km)
        own = fit.smoothing, fit.coefficients, fit.places, fit.ranges, fit.fades_quickly
        return Fitted(*own, *heights, *smoothed_tables())

    def _edge_maps(self, axes: Axes, drivers: Drivers, edge_km: float) -> EdgeMaps:
        edge = axes._replace(altitude_km=np.array([edge_km]))
        inputs = {name: values.tobytes() for name, values in (edge._asdict() | drivers).items()}
        key = self.correction, self.options, inputs
        if getattr(_last_edge, "key", None) == key:
            return _last_edge.maps
        standard = self.standard.on_grid(edge, drivers).density
        maps = EdgeMaps(standard, self.scaled_grid(edge, drivers, _NO_SCALES).density)
        if standard.size <= _MAX_KEPT_CELLS:
            _last_edge.key, _last_edge.maps = key, maps
        return maps


def bulge_parts(sin_declination: Floats) -> dict[tuple[int, int], Floats]:
    """cos(phi) of clause 5.4, as amplitudes by place in `ZONALS` and `WAVES`."""
    return dict(zip(BULGE_PLACES, bulge_rows(sin_declination), strict=True))

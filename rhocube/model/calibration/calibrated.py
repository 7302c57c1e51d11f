"""`gost2004-calibrated`: the standard times a fitted factor.

Within the heights that the measurements covered, the factor is that of `Correction`. Outside them
it is 1 + (factor at the nearer edge - 1) * fade. Below, the fade is linear and ends at 120 km.
Above, it follows the standard's own fall from the edge: density is then a rising function of the
standard's, so it falls with height wherever the standard's does, however slowly.
"""

import math
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.model.calibration import factors, kernels
from rhocube.model.calibration.correction import Correction, shipped_correction
from rhocube.model.calibration.drivers import ATTRIBUTES, steady_drivers, with_own_drivers
from rhocube.model.calibration.smoothed import BULGE_LAG_RAD, smoothed_standard
from rhocube.model.density.gost2004 import Gost2004
from rhocube.model.density.gost_common import BASE_ALTITUDE_KM
from rhocube.model.geometry.sun import sun_position
from rhocube.model.indices.drivers import Drivers, select
from rhocube.model.indices.series import IndexSeries
from rhocube.model.interface import Axes, DensityModel, Field, Points
from rhocube.model.numerics.arrays import Floats, Integers, Times
from rhocube.model.options import CALIBRATED, ModelOptions

VERSION = 1

# A product asks for the same times at one block of heights after another, and every block above
# the range needs the same maps of its edge. Each thread keeps the last, if they are small.
_last_edge = threading.local()
_MAX_KEPT_CELLS = 1_000_000
# Amplitudes and factors take 500 bytes a map, however few its cells.
_BLOCK_MAPS = 2048


class Calibrated(DensityModel):
    """With no `correction`, the shipped one."""

    base_altitude_km = BASE_ALTITUDE_KM

    def __init__(self, options: ModelOptions, correction: Correction | None = None) -> None:
        super().__init__(options)
        if options.geomagnetic == "daily":
            raise InputError(f"{CALIBRATED} needs the 3-hourly Kp; leave out geomagnetic = 'daily'")
        if options.floor is None:
            raise InputError(f"{CALIBRATED} corrects ln density, so it needs a floor above zero")
        if correction is None and options.calibration is not None:
            raise TypeError(f"{options.calibration} was not read: use engine.models.build_model")
        self.standard = Gost2004(options)
        self.correction = correction or shipped_correction()
        self._bottom_km, self._top_km = self.correction.ranges[0]

    def identity(self) -> dict[str, Any]:
        standard = self.standard.identity()
        return standard | {
            "model": CALIBRATED,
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
        altitude_km = points.altitude_km
        held = points._replace(altitude_km=np.clip(altitude_km, self._bottom_km, self._top_km))
        standard = at_edge = self.standard.at_points(points, drivers)
        fade = self._fade_below(altitude_km)
        if (held.altitude_km != altitude_km).any():
            at_edge = self.standard.at_points(held, drivers)
            fade *= kernels.fade_above_at_points(standard, at_edge)
        sun = sun_position(points.time)
        hour_angle_rad = np.radians(points.longitude_deg) - sun.longitude_rad
        factor = kernels.factors_at_points(
            at_edge,
            self.correction.smoothing,
            *self._amplitudes(held.time, held.altitude_km, drivers, sun.sin_declination),
            factors.zonal_factors(points.latitude_deg),
            factors.wave_factors(points.latitude_deg, hour_angle_rad),
        )
        return standard * (1 + (factor - 1) * fade)

    def on_grid(self, axes: Axes, drivers: Drivers) -> Field:
        field = self.standard.on_grid(axes, drivers)
        altitude_km = axes.altitude_km
        below = np.flatnonzero((altitude_km > BASE_ALTITUDE_KM) & (altitude_km < self._bottom_km))
        inside = np.flatnonzero((altitude_km >= self._bottom_km) & (altitude_km <= self._top_km))
        above = np.flatnonzero(altitude_km > self._top_km)
        if below.size:
            standard, density = self._edge_maps(axes, drivers, self._bottom_km)
            excess = density[:, 0] / standard[:, 0] - 1
            for level, fade in zip(below, self._fade_below(altitude_km[below]), strict=True):
                field.density[:, level] *= 1 + excess * np.float32(fade)
        if inside.size:
            self._correct(axes, drivers, inside, field.density)
        if above.size:
            kernels.correct_above(
                field.density, above, *self._edge_maps(axes, drivers, self._top_km)
            )
        return field

    def count_floored(self, axes: Axes, drivers: Drivers) -> Integers:
        return self.standard.count_floored(axes, drivers)

    def _fade_below(self, altitude_km: Floats) -> Floats:
        rise = (altitude_km - BASE_ALTITUDE_KM) / (self._bottom_km - BASE_ALTITUDE_KM)
        return np.clip(rise, 0, 1)

    def _edge_maps(
        self, axes: Axes, drivers: Drivers, edge_km: float
    ) -> tuple[kernels.Singles, kernels.Singles]:
        """The standard and the corrected density at one height."""
        edge = axes._replace(altitude_km=np.array([edge_km]))
        inputs = {name: values.tobytes() for name, values in (edge._asdict() | drivers).items()}
        key = self.correction, self.options, inputs
        if getattr(_last_edge, "key", None) == key:
            return _last_edge.maps
        standard = self.standard.on_grid(edge, drivers).density
        density = standard.copy()
        self._correct(edge, drivers, np.zeros(1, np.int64), density)
        if density.size <= _MAX_KEPT_CELLS:
            _last_edge.key, _last_edge.maps = key, (standard, density)
        return standard, density

    def _correct(
        self, axes: Axes, drivers: Drivers, levels: Integers, cube: kernels.Singles
    ) -> None:
        zonals = factors.zonal_factors(axes.latitude_deg)
        block_steps = max(_BLOCK_MAPS // levels.size, 1)
        for start in range(0, axes.time.size, block_steps):
            block = slice(start, start + block_steps)
            time = axes.time[block]
            sun = sun_position(time)
            step, level = np.divmod(np.arange(time.size * levels.size), levels.size)
            ln_mean, amplitudes = self._amplitudes(
                time[step],
                axes.altitude_km[levels[level]],
                select(drivers, start + step),
                sun.sin_declination[step],
            )
            kernels.correct_maps(
                cube[block],
                levels,
                self.correction.smoothing,
                ln_mean,
                amplitudes,
                zonals,
                axes.latitude_deg,
                axes.longitude_deg,
                sun.longitude_rad,
            )

    def _amplitudes(
        self, time: Times, altitude_km: Floats, drivers: Drivers, sin_declination: Floats
    ) -> tuple[Floats, Floats]:
        """The mean of ln smoothed, and amplitudes that hold its bulge beside the terms."""
        correction = self.correction
        smoothed = smoothed_standard(time, altitude_km, drivers)
        conditions = factors.conditions(altitude_km, drivers, smoothed)
        states = factors.state_factors(time, conditions, correction.ranges)
        amplitudes = kernels.sum_terms(correction.coefficients, correction.places, states)
        for (zonal, wave), part in bulge_parts(sin_declination).items():
            amplitudes[zonal, wave] += correction.smoothing * smoothed.swing * part
        return smoothed.mean, amplitudes


def bulge_parts(sin_declination: Floats) -> dict[tuple[int, int], Floats]:
    """cos(phi) of clause 5.4, as amplitudes by place in `ZONALS` and `WAVES`."""
    cos_declination = np.sqrt(1 - sin_declination * sin_declination)
    return {
        (1, 0): sin_declination,
        (0, 1): cos_declination * math.cos(BULGE_LAG_RAD),
        (0, 2): cos_declination * math.sin(BULGE_LAG_RAD),
    }

"""The calibrated model on a grid. The standard's maps are corrected while still in the cache."""

from typing import NamedTuple

import numpy as np

from rhocube.model.calibration import factors, kernels
from rhocube.model.calibration.kernels import Singles
from rhocube.model.calibration.points import Fitted, fade_below, mean_and_amplitudes
from rhocube.model.density.diurnal import Terms, radial_directions, spread_terms
from rhocube.model.density.gost_common import BASE_ALTITUDE_KM
from rhocube.model.geometry.sun import Sun
from rhocube.model.interface import Field
from rhocube.model.numerics.arrays import Floats, Integers, compiled

_BLOCK_CELLS = 170_000
# Amplitudes and factors take 500 bytes a map, however few its cells.
_BLOCK_MAPS = 1000


class EdgeMaps(NamedTuple):
    """Density at one end of the range of heights."""

    standard: Singles
    corrected: Singles


@compiled
def fill_cube(
    fitted: Fitted,
    drivers: tuple[Floats, ...],
    time_us: Integers,
    altitude_km: Floats,
    latitude_deg: Floats,
    longitude_deg: Floats,
    sun: Sun,
    terms: Terms,
    floor: float,
    at_bottom: EdgeMaps,
    at_top: EdgeMaps,
    scales: Floats,
    field: Field,
) -> None:
    """From the standard's `grid_terms`. An edge is read only for heights beyond it.

    `scales` is a further factor for each map, by time and then height, or empty.
    """
    steps, levels, rows, columns = field.density.shape
    maps, counts = field.density.reshape(steps * levels, rows, columns), field.floored.ravel()
    scale, base, amplitude, exponent, lag_rad = terms
    zonals = factors.zonal_factors(latitude_deg)
    directions = radial_directions(altitude_km, latitude_deg)
    # A block is some levels of one step or all levels of some steps, so it is contiguous.
    block_maps = min(max(_BLOCK_CELLS // max(rows * columns, 1), 1), _BLOCK_MAPS)
    block_steps = max(block_maps // max(levels, 1), 1)
    for first_step in range(0, steps, block_steps):
        now = slice(first_step, first_step + block_steps)
        sine, sun_rad = sun.sin_declination[now], sun.longitude_rad[now]
        for first_level in range(0, levels, block_maps):
            here = slice(first_level, first_level + block_maps)
            h = altitude_km[here]
            first = first_step * levels + first_level
            k = slice(first, first + sine.size * h.size)
            cube = maps[k].reshape(sine.size, h.size, rows, columns)
            own_terms = Terms(scale[k], base[k], amplitude[k], exponent[k], lag_rad[k])
            block = Field(cube, counts[k].reshape(sine.size, h.size))
            spread_terms(
                directions[here], longitude_deg, Sun(sine, sun_rad), own_terms, floor, block
            )

            below = np.flatnonzero((h > BASE_ALTITUDE_KM) & (h < fitted.bottom_km))
            inside = np.flatnonzero((h >= fitted.bottom_km) & (h <= fitted.top_km))
            above = np.flatnonzero(h > fitted.top_km)
            if below.size:
                fades = np.array([np.float32(fade_below(h[i], fitted.bottom_km)) for i in below])
                kernels.correct_below(
                    cube, below, fades, at_bottom.standard[now], at_bottom.corrected[now]
                )
            if inside.size:
                ln_mean, amplitudes = _for_each_map(
                    fitted, drivers, first_step, time_us[now], h, inside, sine
                )
                grid = zonals, latitude_deg, longitude_deg, sun_rad
                kernels.correct_maps(cube, inside, fitted.smoothing, ln_mean, amplitudes, *grid)
            if above.size:
                edge = at_top.standard[now], at_top.corrected[now]
                kernels.correct_above(cube, above, *edge, fitted.fades_quickly)
            if scales.size:
                _scale_maps(maps[k], scales[k])


@compiled
def _scale_maps(maps: Singles, scales: Floats) -> None:
    for k in range(scales.size):
        cells, scale = maps[k].ravel(), np.float32(scales[k])
        for i in range(cells.size):
            cells[i] *= scale


@compiled
def _for_each_map(
    fitted: Fitted,
    drivers: tuple[Floats, ...],
    first_step: int,
    time_us: Integers,
    altitude_km: Floats,
    levels: Integers,
    sin_declination: Floats,
) -> tuple[Floats, Floats]:
    """`mean_and_amplitudes` by time, then level. The times' drivers begin at `first_step`."""
    size = time_us.size * levels.size
    map_us, map_km, sine = np.empty(size, np.int64), np.empty(size), np.empty(size)
    map_step = np.empty(size, np.int64)
    for step in range(time_us.size):
        for i, level in enumerate(levels):
            k = step * levels.size + i
            map_us[k], map_km[k], sine[k] = time_us[step], altitude_km[level], sin_declination[step]
            map_step[k] = first_step + step
    return mean_and_amplitudes(fitted, map_us, map_km, factors.driver_rows(drivers, map_step), sine)

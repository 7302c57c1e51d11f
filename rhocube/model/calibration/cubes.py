"""The calibrated model on a grid. The standard's maps are corrected while still in the cache."""

import numpy as np

from rhocube.model.calibration import factors, kernels
from rhocube.model.calibration.kernels import Singles
from rhocube.model.calibration.points import Fitted, fade_below, mean_and_amplitudes
from rhocube.model.density.diurnal import radial_directions, spread_terms
from rhocube.model.density.gost_common import BASE_ALTITUDE_KM
from rhocube.model.numerics.arrays import Floats, Integers, compiled

EdgeMaps = tuple[Singles, Singles]
"""The standard and the corrected density at one end of the range of heights."""

_BLOCK_CELLS = 170_000
# Amplitudes and factors take 500 bytes a map, however few its cells.
_BLOCK_MAPS = 1000


@compiled
def fill_cube(
    fitted: Fitted,
    drivers: Floats,
    time_us: Integers,
    altitude_km: Floats,
    latitude_deg: Floats,
    longitude_deg: Floats,
    sin_declination: Floats,
    sun_longitude_rad: Floats,
    terms: Floats,
    floor: float,
    at_bottom: EdgeMaps,
    at_top: EdgeMaps,
    scales: Floats,
    density: Singles,
    floored: Integers,
) -> None:
    """From the rows of the standard's `grid_terms`. An edge is read only for heights beyond it.

    `scales` is a further factor for each map, by time and then height, or empty.
    """
    steps, levels, rows, columns = density.shape
    smoothing, bottom_km, top_km = fitted[0], fitted[3][0, 0], fitted[3][0, 1]
    maps, counts = density.reshape(steps * levels, rows, columns), floored.ravel()
    zonals = factors.zonal_factors(latitude_deg)
    directions = radial_directions(altitude_km, latitude_deg)
    # A block is some levels of one step or all levels of some steps, so it is contiguous.
    block_maps = min(max(_BLOCK_CELLS // max(rows * columns, 1), 1), _BLOCK_MAPS)
    block_steps = max(block_maps // max(levels, 1), 1)
    for first_step in range(0, steps, block_steps):
        now = slice(first_step, first_step + block_steps)
        sine, sun_rad = sin_declination[now], sun_longitude_rad[now]
        for first_level in range(0, levels, block_maps):
            here = slice(first_level, first_level + block_maps)
            h = altitude_km[here]
            first = first_step * levels + first_level
            k = slice(first, first + sine.size * h.size)
            cube = maps[k].reshape(sine.size, h.size, rows, columns)
            own_terms = terms[0][k], terms[1][k], terms[2][k], terms[3][k], terms[4][k]
            field = floor, cube, counts[k].reshape(sine.size, h.size)
            spread_terms(directions[here], longitude_deg, sine, sun_rad, *(own_terms + field))

            below, inside, above = _levels_by_range(h, bottom_km, top_km)
            if below.size:
                fades = np.array([np.float32(fade_below(h[level], bottom_km)) for level in below])
                kernels.correct_below(cube, below, fades, at_bottom[0][now], at_bottom[1][now])
            if inside.size:
                ln_mean, amplitudes = _for_each_map(
                    fitted, drivers, first_step, time_us[now], h, inside, sine
                )
                grid = zonals, latitude_deg, longitude_deg, sun_rad
                kernels.correct_maps(cube, inside, smoothing, ln_mean, amplitudes, *grid)
            if above.size:
                kernels.correct_above(cube, above, at_top[0][now], at_top[1][now])
            if scales.size:
                _scale_maps(maps[k], scales[k])


@compiled
def _scale_maps(maps: Singles, scales: Floats) -> None:
    for k in range(scales.size):
        cells, scale = maps[k].ravel(), np.float32(scales[k])
        for i in range(cells.size):
            cells[i] *= scale


@compiled
def _levels_by_range(
    altitude_km: Floats, bottom_km: float, top_km: float
) -> tuple[Integers, Integers, Integers]:
    """The levels to correct below, inside and above the range of heights."""
    return (
        np.flatnonzero((altitude_km > BASE_ALTITUDE_KM) & (altitude_km < bottom_km)),
        np.flatnonzero((altitude_km >= bottom_km) & (altitude_km <= top_km)),
        np.flatnonzero(altitude_km > top_km),
    )


@compiled
def _for_each_map(
    fitted: Fitted,
    drivers: Floats,
    first_step: int,
    time_us: Integers,
    altitude_km: Floats,
    levels: Integers,
    sin_declination: Floats,
) -> tuple[Floats, Floats]:
    """`mean_and_amplitudes` by time, then level. The times' drivers begin at `first_step`."""
    size = time_us.size * levels.size
    map_us, map_km, sine = np.empty(size, np.int64), np.empty(size), np.empty(size)
    rows = np.empty((drivers.shape[0], size))
    for step in range(time_us.size):
        for i, level in enumerate(levels):
            k = step * levels.size + i
            map_us[k], map_km[k], sine[k] = time_us[step], altitude_km[level], sin_declination[step]
            for row in range(rows.shape[0]):
                rows[row, k] = drivers[row, first_step + step]
    return mean_and_amplitudes(fitted, map_us, map_km, rows, sine)

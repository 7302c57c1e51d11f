"""From the gridded profiles of ITU-R P.835-7, Annex 3, to any place and height.

The annex gives no rule. Here each corner of a site's cell is brought to the wanted height, and
the four are then weighted bilinearly.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.errors import InputError
from rhocube.model.atmospheres.gost4401 import layer_pressure_ratio
from rhocube.model.atmospheres.p835 import HYDROSTATIC_K_PER_KM, Air
from rhocube.model.numerics.arrays import Floats, Integers

MIN_ALTITUDE_KM = -1.0
# Each block reads the maps once, and needs about 500 bytes a site.
SITES_PER_BLOCK = 250_000
_STANDARD_LAPSE_K_KM = -6.5
# Heights are stored as float32, so a ground of 2.8 km is not exactly 2.8.
_GROUND_TOLERANCE_KM = 1e-6
_TOP_TOLERANCE_KM = 1e-5


class Profiles(NamedTuple):
    """Arrays over (level, latitude, longitude), surface first."""

    height: NDArray[np.floating]
    temperature: NDArray[np.floating]
    pressure: NDArray[np.floating]
    vapour_density: NDArray[np.floating]


class Maps(NamedTuple):
    """One period's profiles on rising axes. `read` takes rising row and column numbers."""

    latitude_deg: Floats
    longitude_deg: Floats
    read: Callable[[Integers, Integers], Profiles]
    tile: tuple[int, int]
    """The rows and columns that are best read together."""


class Sites(NamedTuple):
    """The air, NaN under the ground and over the top level, and the height of the ground."""

    air: Air
    ground_km: Floats


class Nodes(NamedTuple):
    """The grid points that carry weight: up to four for each site."""

    site: Integers
    row: Integers
    column: Integers
    weight: Floats


def at_sites(maps: Maps, latitude_deg: Floats, longitude_deg: Floats, altitude_km: Floats) -> Sites:
    """Interpolate to points given as 1-D arrays of one length, holding one tile at a time."""
    nodes = surrounding_nodes(maps, latitude_deg, longitude_deg)
    values = np.empty((5, nodes.site.size))
    for chosen in _by_tile(nodes, maps.tile):
        rows, row = np.unique(nodes.row[chosen], return_inverse=True)
        columns, column = np.unique(nodes.column[chosen], return_inverse=True)
        profiles = maps.read(rows, columns)
        values[:3, chosen] = _at_height(profiles, row, column, altitude_km[nodes.site[chosen]])
        values[3:, chosen] = profiles.height[0, row, column], profiles.height[-1, row, column]

    unplaced = np.isnan(latitude_deg + longitude_deg)
    *air, ground_km, top_km = (
        np.where(unplaced, np.nan, np.bincount(nodes.site, nodes.weight * x, altitude_km.size))
        for x in values
    )
    outside = is_underground(altitude_km, ground_km) | (altitude_km > top_km + _TOP_TOLERANCE_KM)
    return Sites(Air(*(np.where(outside, np.nan, x) for x in air)), ground_km)


def level_heights_km(maps: Maps, latitude_deg: float, longitude_deg: float) -> Floats:
    """The height of each level at one site, bilinear like its ground and its top."""
    nodes = surrounding_nodes(maps, np.array([latitude_deg]), np.array([longitude_deg]))
    corners = [
        maps.read(row[None], column[None]).height[:, 0, 0]
        for row, column in zip(nodes.row, nodes.column, strict=True)
    ]
    return nodes.weight @ corners


def is_underground(altitude_km: Floats, ground_km: Floats) -> NDArray[np.bool_]:
    return altitude_km < ground_km - _GROUND_TOLERANCE_KM


def surrounding_nodes(maps: Maps, latitude_deg: Floats, longitude_deg: Floats) -> Nodes:
    """The bilinear weights of ITU-R P.1144. A site with a NaN coordinate has no nodes."""
    rows, row_weights = row_brackets(maps, latitude_deg)
    columns, column_weights = column_brackets(maps, longitude_deg)
    weights = row_weights[:, :, None] * column_weights[:, None, :]
    site, north, east = np.nonzero(weights > 0)
    return Nodes(site, rows[site, north], columns[site, east], weights[site, north, east])


def row_brackets(maps: Maps, latitude_deg: Floats) -> tuple[Integers, Floats]:
    """The rows on either side of each latitude, and their weights."""
    return _brackets("latitude", maps.latitude_deg, latitude_deg)


def column_brackets(maps: Maps, longitude_deg: Floats) -> tuple[Integers, Floats]:
    """The columns on either side of each longitude, in either convention, and their weights."""
    turns = np.floor((longitude_deg - maps.longitude_deg[0]) / 360)
    wrapped = longitude_deg - 360 * turns
    # Rounding can count one turn too many for a longitude a hair west of the seam.
    wrapped = np.maximum(wrapped, maps.longitude_deg[0])
    return _brackets("longitude", maps.longitude_deg, wrapped)


def _brackets(name: str, axis: Floats, values: Floats) -> tuple[Integers, Floats]:
    outside = values[(values < axis[0]) | (values > axis[-1])]
    if outside.size:
        raise InputError(
            f"{name} {outside[0]:g} is outside these maps, which span {axis[0]:g} to {axis[-1]:g}"
        )
    before = np.searchsorted(axis, values, side="right") - 1
    after = np.minimum(before + 1, axis.size - 1)
    fraction = (values - axis[before]) / np.where(after > before, axis[after] - axis[before], 1)
    return np.stack([before, after], axis=1), np.stack([1 - fraction, fraction], axis=1)


def _by_tile(nodes: Nodes, tile: tuple[int, int]) -> Iterator[Integers]:
    if nodes.site.size:
        key = (nodes.column // tile[1]) * (nodes.row.max() + 1) + nodes.row // tile[0]
        order = np.argsort(key)
        yield from np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


def _at_height(profiles: Profiles, row: Integers, column: Integers, altitude_km: Floats) -> Air:
    """T, ln P and ln vapour, each linear in height between a grid point's own levels."""
    levels = profiles.height.shape[0]
    lower, upper = np.zeros_like(row), np.full_like(row, levels - 1)
    for _ in range(levels.bit_length()):
        middle = (lower + upper) // 2
        reached = profiles.height[middle, row, column] <= altitude_km
        lower, upper = np.where(reached, middle, lower), np.where(reached, upper, middle)
    (z0, t0, p0, v0), (z1, t1, p1, v1) = (
        [values[level, row, column].astype(np.float64) for values in profiles]
        for level in (lower, lower + 1)
    )
    # A corner may end a little under its site's top; its last layer then goes on.
    fraction = np.maximum(altitude_km - z0, 0) / (z1 - z0)
    # Zero has no logarithm: next to a dry level, vapour itself is linear.
    humid = (v0 > 0) & (v1 > 0)
    vapour_ratio = np.divide(v1, v0, out=np.ones_like(v0), where=humid)
    vapour = np.where(humid, v0 * vapour_ratio**fraction, v0 + fraction * (v1 - v0))
    air = Air(t0 + fraction * (t1 - t0), p0 * (p1 / p0) ** fraction, np.maximum(vapour, 0))
    return _sunk(air, np.minimum(altitude_km - z0, 0))


def _sunk(surface: Air, rise_km: Floats) -> Air:
    """Carry the surface air down, for a corner whose ground is higher than its site's.

    The lowest layer is 10 m thick, too thin to extrapolate from, so this takes the standard
    lapse rate, hydrostatic pressure and a constant mixing ratio. A rise of 0 changes nothing.
    """
    lapse = np.full_like(rise_km, _STANDARD_LAPSE_K_KM)
    temperature = surface.temperature_k + lapse * rise_km
    compression = layer_pressure_ratio(surface.temperature_k, lapse, rise_km, HYDROSTATIC_K_PER_KM)
    vapour = surface.vapour_density_g_m3 * (compression * surface.temperature_k / temperature)
    return Air(temperature, surface.pressure_hpa * compression, vapour)

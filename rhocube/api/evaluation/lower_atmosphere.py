"""Joins a model to the lower atmosphere that its options name, including the P.835 maps."""

import threading
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from cachetools import LRUCache
from numpy.typing import NDArray

from rhocube.errors import InputError
from rhocube.model.atmospheres import p835_sites
from rhocube.model.atmospheres.p835_sites import Maps, Profiles
from rhocube.model.density import column
from rhocube.model.interface import Axes, DensityModel
from rhocube.model.numerics.arrays import Floats, Integers
from rhocube.model.numerics.blocks import blocks
from rhocube.storage.p835.format import ANNUAL, PROFILE_BYTES
from rhocube.storage.p835.maps import content_checksum, local_path, open_parts, part_for_period
from rhocube.storage.p835.part import ALL_LEVELS, Part

_FORMULAS: dict[str, Callable[[], column.LowerAtmosphere]] = {
    "annex1": column.Annex1,
    "annex2": column.Annex2,
    "gost4401": column.Gost4401,
}
_cache = LRUCache[Hashable, NDArray[Any]](256_000_000, getsizeof=lambda array: array.nbytes)
_cache_lock = threading.RLock()
_MAX_HELD_PROFILES = 160_000_000 // (len(Profiles._fields) * PROFILE_BYTES)


def with_lower_atmosphere(model: DensityModel) -> DensityModel:
    """The model, with `options.lower_atmosphere` in place of its own lowest heights."""
    options = model.options
    if options.lower_atmosphere == "gost":
        return model
    if options.lower_atmosphere in _FORMULAS:
        return column.BlendedModel(model, _FORMULAS[options.lower_atmosphere]())
    if not options.p835_maps:
        raise InputError("lower_atmosphere = 'annex3' needs p835_maps, the path of the maps")
    return column.BlendedModel(model, Annex3(local_path(options.p835_maps)))


class Annex3(column.LowerAtmosphere):
    """The map of the month. A lone part that is not a month's serves all year."""

    # The maps end at 0.01 hPa, which sinks to about 73 km over the winter pole.
    blend_km = (60.0, 70.0)

    def __init__(self, path: Path) -> None:
        self._path = path
        _ = self._parts  # a wrong path is reported now, not by a worker

    def __getstate__(self) -> dict[str, Any]:
        return {"_path": self._path}

    @cached_property
    def _parts(self) -> Sequence[Part]:
        return open_parts(self._path)

    @property
    def synthetic(self) -> bool:
        return self._parts[0].synthetic

    def identity(self) -> dict[str, Any]:
        return {"p835_maps_checksum": content_checksum(self._parts)}

    def at_points(
        self, month: int, latitude_deg: Floats, longitude_deg: Floats, altitude_km: Floats
    ) -> Floats:
        maps = _whole(self._part(month))
        return self._density(maps, latitude_deg, longitude_deg, altitude_km)

    def on_grid(self, month: int, axes: Axes) -> Floats:
        return self._gridded(month, axes, axes.altitude_km, self._density)

    def underground(self, month: int, axes: Axes) -> NDArray[np.bool_]:
        ground_km = self._gridded(month, axes, np.zeros(1), _ground_km)
        return p835_sites.is_underground(axes.altitude_km[:, None, None], ground_km)

    def _part(self, month: int) -> Part:
        if len(self._parts) == 1 and self._parts[0].period in (None, ANNUAL):
            return self._parts[0]
        return part_for_period(self._parts, month, self._path)

    def _density(
        self, maps: Maps, latitude_deg: Floats, longitude_deg: Floats, altitude_km: Floats
    ) -> Floats:
        air, ground_km = p835_sites.at_sites(maps, latitude_deg, longitude_deg, altitude_km)
        if (np.isnan(air.pressure_hpa) & (altitude_km > ground_km)).any():
            raise InputError(f"the maps at {self._path} end under {self.blend_km[1]:g} km")
        return air.density_kg_m3

    def _gridded(
        self, month: int, axes: Axes, altitude_km: Floats, function: Callable[..., Floats]
    ) -> Floats:
        """`function` on a grid. Every block of every day of the month asks for the same."""
        part = self._part(month)
        latitude_deg, longitude_deg = axes.latitude_deg, axes.longitude_deg
        place = (
            *map(part.stamp, Profiles._fields),
            latitude_deg.tobytes(),
            longitude_deg.tobytes(),
        )

        def compute() -> Floats:
            maps = _around(part, latitude_deg, longitude_deg, place)
            values = np.empty((altitude_km.size, latitude_deg.size, longitude_deg.size))
            width = p835_sites.SITES_PER_BLOCK // values[..., 0].size
            for strip in blocks(longitude_deg.size, width):
                z, y, x = np.meshgrid(
                    altitude_km, latitude_deg, longitude_deg[strip], indexing="ij"
                )
                found = function(maps, y.ravel(), x.ravel(), z.ravel())
                values[..., strip] = found.reshape(z.shape)
            return values

        return _cached((function.__name__, place, altitude_km.tobytes()), compute)


def _ground_km(maps: Maps, *points: Floats) -> Floats:
    return p835_sites.at_sites(maps, *points).ground_km


def _whole(part: Part) -> Maps:
    def read(rows: Integers, columns: Integers) -> Profiles:
        return Profiles(*(part.read(name, ALL_LEVELS, rows, columns) for name in Profiles._fields))

    return Maps(part.grid.latitude_deg, part.grid.longitude_deg, read, part.tile)


def _around(part: Part, latitude_deg: Floats, longitude_deg: Floats, key: Hashable) -> Maps:
    """The part, with the profiles that one grid needs held in memory if they are few enough."""
    maps = _whole(part)
    rows, columns = (
        np.unique(positions[weights > 0])
        for positions, weights in (
            p835_sites.row_brackets(maps, latitude_deg),
            p835_sites.column_brackets(maps, longitude_deg),
        )
    )
    if rows.size * columns.size > _MAX_HELD_PROFILES:
        return maps
    held = _cached(key, lambda: np.array(maps.read(rows, columns)))

    def read(wanted_rows: Integers, wanted_columns: Integers) -> Profiles:
        row, column = np.searchsorted(rows, wanted_rows), np.searchsorted(columns, wanted_columns)
        return Profiles(*held[:, :, row[:, None], column])

    return maps._replace(read=read)


def _cached(key: Hashable, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    # Held while computing: threads want the same arrays, and each would take memory.
    with _cache_lock:
        if (array := _cache.get(key)) is None:
            array = compute()
            array.flags.writeable = False
            if array.nbytes <= _cache.maxsize:
                _cache[key] = array
        return array

"""The parts as a lazy xarray Dataset."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from rhocube.model.metadata import attributes
from rhocube.storage.p835.format import LEVELS, PERIOD_NAMES, QUANTITIES
from rhocube.storage.p835.maps import local_path, open_parts, part_for_period
from rhocube.storage.p835.part import FilePart, Part

MAP_DIMENSIONS = ("level", "latitude", "longitude")


def lazy_dataset(path: Any) -> xr.Dataset:
    """Values are read, and checked, when they are indexed."""
    path = local_path(path)
    parts = open_parts(path)
    tile = dict(zip(MAP_DIMENSIONS, (LEVELS, *parts[0].tile), strict=True))
    encoding = {"preferred_chunks": ({"period": 1} if len(parts) > 1 else {}) | tile}
    variables = {
        name: xr.Variable(
            dimensions(parts),
            indexing.LazilyIndexedArray(_MapArray(path, parts, name)),
            variable_attributes(name),
            encoding,
        )
        for name in QUANTITIES
    }
    notes = global_attributes(parts)
    if isinstance(parts[0], FilePart):
        notes["file_order"] = parts[0].layout.describe()
    return xr.Dataset(variables, coordinates(parts), notes)


def dimensions(parts: Sequence[Part]) -> tuple[str, ...]:
    return ("period", *MAP_DIMENSIONS) if len(parts) > 1 else MAP_DIMENSIONS


def shape(parts: Sequence[Part]) -> tuple[int, ...]:
    sizes = LEVELS, parts[0].grid.rows, parts[0].grid.columns
    return (len(parts), *sizes) if len(parts) > 1 else sizes


def coordinates(parts: Sequence[Part]) -> dict[str, xr.Variable]:
    grid = parts[0].grid
    level = {"long_name": "level, from 1 at the surface", "units": "1", "positive": "up"}
    axes: dict[str, xr.Variable] = {
        "level": xr.Variable("level", np.arange(1, LEVELS + 1), level),
        "latitude": xr.Variable("latitude", grid.latitude_deg, attributes("latitude")),
        "longitude": xr.Variable("longitude", grid.longitude_deg, attributes("longitude")),
    }
    if parts[0].period is None:
        return axes
    labels = {"long_name": f"month, or {len(PERIOD_NAMES)} for the whole year", "units": "1"}
    period = xr.Variable("period", np.array([part.period for part in parts]), labels)
    return {"period": period if len(parts) > 1 else period[0], **axes}


def variable_attributes(name: str) -> dict[str, Any]:
    quantity = QUANTITIES[name]
    return {key: getattr(quantity, key) for key in ("long_name", "standard_name", "units")}


def global_attributes(parts: Sequence[Part]) -> dict[str, Any]:
    if parts[0].synthetic:
        return {"source": "SYNTHETIC maps written by rhocube, not ITU or ERA5 data", "synthetic": 1}
    return {"source": "ITU-R P.835-7, Annex 3: ECMWF ERA5 means of 1991-2020", "synthetic": 0}


class _MapArray(BackendArray):
    """One quantity of every part. A pickle carries the path, and opens it again."""

    def __init__(self, path: Path, parts: Sequence[Part], name: str) -> None:
        self._path, self._parts, self._name = path, parts, name
        self.shape, self.dtype = shape(parts), np.dtype(np.float32)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopened, (self._path, [part.period for part in self._parts], self._name)

    def __deepcopy__(self, memo: object) -> "_MapArray":
        return self

    def __getitem__(self, key: indexing.ExplicitIndexer) -> NDArray[np.float32]:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> NDArray[np.float32]:
        chosen = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        *periods, levels, rows, columns = (np.atleast_1d(positions) for positions in chosen)
        rising, order = np.unique(levels, return_inverse=True)
        parts = [self._parts[i] for i in periods[0]] if periods else self._parts
        if len(parts) == 1:
            values = parts[0].read(self._name, rising, rows, columns)[None]
        else:
            values = np.empty((len(parts), rising.size, rows.size, columns.size), np.float32)
            for i, part in enumerate(parts):
                values[i] = part.read(self._name, rising, rows, columns)
        if not np.array_equal(rising, levels):
            values = values[:, order]
        return values.reshape([positions.size for positions in chosen if positions.ndim])


def _reopened(path: Path, periods: list[int | None], name: str) -> _MapArray:
    parts = open_parts(path)
    kept = [part_for_period(parts, period, path) if period else parts[0] for period in periods]
    return _MapArray(path, kept, name)

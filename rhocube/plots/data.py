"""Reads a plot's data from a stored product or the virtual cube, in bounded memory."""

import io
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr
from numpy.typing import NDArray

from rhocube.engine.spans import minute_text
from rhocube.engine.subsets import Subset, distance, nearest_node, part_of
from rhocube.errors import InputError, StorageError
from rhocube.model.cubes.grid import checked_coordinate
from rhocube.model.cubes.statistics import AreaWeights, profiles_of
from rhocube.model.indices.quality import Quality
from rhocube.model.numerics.arrays import Floats
from rhocube.model.numerics.blocks import BLOCK_CELLS, blocks
from rhocube.settings import Settings
from rhocube.storage.products.product import Product
from rhocube.storage.products.reader import open_dataset
from rhocube.times import to_instant

Steps = NDArray[np.intp]

_USUAL_ALTITUDE_KM = 400.0
# Density is so smooth over the globe that this many points give its mean to 0.3%.
_COARSE_MAP = {"latitude": 16, "longitude": 12}
_STATISTICS = ["density_mean", "density_min", "density_max"]


class Source(ABC):
    label: str
    usual_altitude_km = _USUAL_ALTITUDE_KM

    @abstractmethod
    def view(self, start: Any = None, end: Any = None, **place: float | None) -> xr.Dataset:
        """A lazy span, in which each axis that `place` names has one node."""

    @abstractmethod
    def instant(self, time: Any, **place: float | None) -> xr.Dataset:
        """As `view`, with one time step."""

    def profiles(self, view: xr.Dataset, steps: Steps) -> Floats:
        """The mean, minimum and maximum over each map, as (statistic, step, altitude)."""
        if steps.size > 1:
            view = view.isel(
                {
                    name: slice(None, None, math.ceil(view.sizes[name] / most))
                    for name, most in _COARSE_MAP.items()
                }
            )
        density = view["density"].variable
        weights = AreaWeights.of(*(np.array(view[name]) for name in _COARSE_MAP))
        found = np.empty((len(_STATISTICS), steps.size, density.shape[1]))
        for block in blocks(steps.size, BLOCK_CELLS // math.prod(density.shape[1:])):
            values = np.ascontiguousarray(density[steps[block]])
            found[:, block] = profiles_of(values, weights)[: len(_STATISTICS)]
        return found


class Virtual(Source):
    """Any time, height and place, exactly. The rest of the grid is that of the settings."""

    def __init__(self, settings: Settings, as_of: Any = None) -> None:
        self._settings, self._as_of = settings, as_of
        self.label = settings.model

    def view(self, start: Any = None, end: Any = None, **place: float | None) -> xr.Dataset:
        return self._open(start, end, None, place)

    def instant(self, time: Any, **place: float | None) -> xr.Dataset:
        if time is None:
            raise InputError("the virtual cube has no time of its own; give --time")
        minute = to_instant(time).astype("datetime64[m]")
        return self._open(minute, minute, 1, place)

    def _open(self, start: Any, end: Any, step: int | None, place: dict[str, Any]) -> xr.Dataset:
        axes = {name: str(value) for name, value in place.items() if value is not None}
        return Subset(start, end, step, axes).of_model(self._settings, self._as_of)


class Stored(Source):
    """The nearest node of the product's grid stands for a time, height or place."""

    def __init__(self, product: Product, name: str, now: np.datetime64 | None = None) -> None:
        self._product, self._done = product, product.done
        self._now = np.datetime64("now") if now is None else now
        self.label = f"{name}, {product.manifest.model}"
        levels = np.array(product.manifest.grid.altitude_km)
        self.usual_altitude_km = levels[nearest_node("altitude", _USUAL_ALTITUDE_KM, levels)]

    @cached_property
    def _dataset(self) -> xr.Dataset:
        return open_dataset(self._product)

    def view(self, start: Any = None, end: Any = None, **place: float | None) -> xr.Dataset:
        steps = Subset(start, end).steps_of(self._product, list(self._done))
        view = part_of(self._product, self._dataset, steps)
        for name, value in place.items():
            if value is not None:
                node = _nearest(name, value, view[name].to_numpy())
                view = view.isel({name: slice(node, node + 1)})
        return view

    def instant(self, time: Any, **place: float | None) -> xr.Dataset:
        view = self.view(**place)
        times = view["time"].to_numpy()
        wanted = self._present if time is None else to_instant(time)
        step = int(np.abs(times - wanted).argmin())
        if abs(times[step] - wanted) >= self._step:
            raise InputError(
                f"{minute_text(wanted)} is outside the product, which runs from "
                f"{minute_text(times[0])} to {minute_text(times[-1])}"
            )
        if times[step].astype("datetime64[D]").item() not in self._done:
            raise InputError(f"{minute_text(times[step])} is on a day that is not made")
        return part_of(self._product, view, slice(step, step + 1))

    def profiles(self, view: xr.Dataset, steps: Steps) -> Floats:
        """For whole maps, from the product's own tables: no cube is read."""
        grid = self._product.manifest.grid
        if view["density"].shape[1:] != grid.day_shape[1:]:
            return super().profiles(view, steps)
        times = view["time"].to_numpy()[steps]
        days = times.astype("datetime64[D]")
        found = np.full((len(_STATISTICS), steps.size, grid.day_shape[1]), np.nan)
        for day in np.unique(days):
            if (table := self._read_profiles(day.item())) is not None:
                found[:, days == day] = table[:, (times[days == day] - day) // self._step]
        return found

    @property
    def _step(self) -> np.timedelta64:
        return np.timedelta64(self._product.manifest.grid.step_minutes, "m")

    @cached_property
    def _present(self) -> np.datetime64:
        """Now, if that is made; else noon of the last day that rests on observations."""
        done, today = self._done, self._now.astype("datetime64[D]")
        if today.item() in done:
            return today + (self._now - today) // self._step * self._step
        forecast = Quality.FORECAST
        observed = [day for day, made in done.items() if Quality[made.quality.upper()] < forecast]
        noon = np.timedelta64(12, "h") // self._step * self._step
        return np.datetime64(max(observed, default=min(done))) + noon

    def _read_profiles(self, day: Any) -> Floats | None:
        manifest, folder = self._product.manifest, self._product.folder
        if day not in self._done:
            return None
        key = manifest.file_key("profiles", day)
        try:
            table = pq.ParquetFile(io.BytesIO(folder.read(key) or b"")).read(_STATISTICS, False)
            columns = np.array([column.to_numpy() for column in table.columns])
            return columns.reshape(len(_STATISTICS), *manifest.grid.day_shape[:2])
        except (pa.ArrowException, OSError, ValueError) as error:
            raise StorageError(
                f"{folder.locate(key)} is missing or damaged; `rhocube verify --repair` makes it "
                "again"
            ) from error


def _nearest(name: str, value: float, nodes: Floats) -> int:
    checked_coordinate(name, value)
    node = nearest_node(name, value, nodes)
    gaps = np.diff(nodes[max(node - 1, 0) : node + 2])
    if not distance(name, value, nodes[node]) <= gaps.max(initial=0) / 2 + 1e-9:
        raise InputError(
            f"{name} {value:g} is outside the product's {nodes[0]:g} to {nodes[-1]:g}; "
            "--virtual draws any"
        )
    return node

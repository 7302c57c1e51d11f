"""Where, and by how much, two products differ."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from rhocube.errors import InputError
from rhocube.model.metadata import DIMENSIONS
from rhocube.production.planner import describe_difference
from rhocube.storage.products.product import Product
from rhocube.storage.products.reader import open_dataset


@dataclass
class DayDifference:
    """Differences are B / A - 1. A cell that is NaN in one product alone differs, by no figure."""

    day: dt.date
    cause: str
    cells: int = 0
    differing_cells: int = 0
    largest: float = 0.0
    where: dict[str, Any] = field(default_factory=dict)
    _squares: float = 0.0

    @property
    def rms(self) -> float:
        return float(np.sqrt(self._squares / self.cells))

    def line(self) -> str:
        time = np.datetime_as_string(self.where["time"], unit="m")[-5:]
        place = "{altitude:g} km, latitude {latitude:g}, longitude {longitude:g}".format(
            **self.where
        )
        return (
            f"{self.day}: {self.differing_cells / self.cells:.1%} of cells, "
            f"rms {self.rms * 100:.3g}%, largest {self.largest * 100:+.3g}% at {time}, {place}"
        ) + (f" ({self.cause})" if self.cause else "")

    def add(self, a: xr.DataArray, b: xr.DataArray) -> None:
        left, right = a.values, b.values
        self.cells += left.size
        differs = (left != right) & ~(np.isnan(left) & np.isnan(right))
        if not differs.any():
            return
        self.differing_cells += int(np.count_nonzero(differs))
        relative = (right - left) / left
        relative[np.isnan(relative)] = 0
        squares = np.square(relative)
        self._squares += float(squares.sum())
        index = np.unravel_index((squares if squares.any() else differs).argmax(), left.shape)
        if abs(relative[index]) > abs(self.largest) or not self.where:
            self.largest = float(relative[index])
            self.where = {
                name: a[name].values[i] for name, i in zip(DIMENSIONS, index, strict=True)
            }


class Comparison:
    """Compares the days that both products have, on the cells that both grids have."""

    def __init__(self, a: Product, b: Product) -> None:
        self._a, self._b = a, b
        self.only_in_a = sorted(a.done.keys() - b.done.keys())
        self.only_in_b = sorted(b.done.keys() - a.done.keys())
        self.shared_days = sorted(a.done.keys() & b.done.keys())
        self.same_grid = a.manifest.grid == b.manifest.grid
        self._density = open_dataset(a)["density"], open_dataset(b)["density"]
        self._space = {
            name: np.intersect1d(self._density[0][name], self._density[1][name])
            for name in DIMENSIONS[1:]
        }
        for name, values in self._space.items():
            if not values.size:
                raise InputError(f"the two products have no {name} in common")

    def differences(self) -> Iterator[DayDifference]:
        """The shared days on which any cell differs. Days with one checksum are not read."""
        for day in self.shared_days:
            a, b = self._a.records[day], self._b.records[day]
            if self.same_grid and a.checksums["density"] == b.checksums["density"]:
                continue
            difference = DayDifference(day, self._cause(day))
            for block in self._blocks(day):
                difference.add(*(density.sel(block) for density in self._density))
            if difference.differing_cells:
                yield difference

    def _blocks(self, day: dt.date) -> Iterator[dict[str, Any]]:
        times = np.intersect1d(self._a.manifest.grid.times(day), self._b.manifest.grid.times(day))
        steps, levels = np.minimum(self._a.manifest.chunks, self._b.manifest.chunks)
        altitudes = self._space["altitude"]
        for step in range(0, times.size, steps):
            for level in range(0, altitudes.size, levels):
                yield self._space | {
                    "time": times[step : step + steps],
                    "altitude": altitudes[level : level + levels],
                }

    def _cause(self, day: dt.date) -> str:
        a, b = self._a.records[day], self._b.records[day]
        causes = []
        if a.recipe != b.recipe:
            old, new = self._a.recipe(a.recipe), self._b.recipe(b.recipe)
            causes.append(describe_difference(old, new) if old and new else "settings")
        same_times = self._a.manifest.grid.step_minutes == self._b.manifest.grid.step_minutes
        if a.drivers != b.drivers and same_times:
            causes.append("drivers")
        return ", ".join(causes)

"""Selects the part of a product, or of the virtual cube, that the command line asks for."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rhocube.api.density.virtual_cube import virtual_dataset
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.errors import InputError
from rhocube.formats.provenance import with_provenance
from rhocube.formats.spans import checked_span, minute_text
from rhocube.model.cubes.grid import Grid, parse_axis
from rhocube.model.metadata import DIMENSIONS
from rhocube.model.numerics.arrays import Floats
from rhocube.settings import Settings
from rhocube.storage.products.product import Product
from rhocube.storage.products.reader import open_dataset

_RANGE = re.compile(r"([^:,]+):([^:,]+)")
_DECIMALS = 9


def part_of(product: Product, dataset: xr.Dataset, steps: slice) -> xr.Dataset:
    """Some time steps of a product's Dataset, with the provenance of their own days."""
    part = dataset.isel(time=steps)
    days = np.unique(part["time"].to_numpy().astype("datetime64[D]")).tolist()
    part.attrs = with_provenance(part.attrs, product.origins.attributes(days))
    return part


@dataclass(frozen=True)
class Subset:
    """What is left out is kept whole.

    An axis is `400`, `300,400` or `300:500:50` for those values, or `300:500` for every node of the
    grid from one to the other.
    """

    start: Any = None
    end: Any = None
    step_minutes: int | None = None
    axes: Mapping[str, str | None] = field(default_factory=dict)

    def of_product(self, product: Product) -> xr.Dataset:
        steps = self.steps_of(product, list(product.done))
        dataset = part_of(product, open_dataset(product), steps)
        for name, text in self.axes.items():
            if text is not None:
                indices, values = find_nodes(name, text, dataset[name].to_numpy())
                dataset = dataset.isel({name: indices})
                dataset = dataset.assign_coords({name: (name, values, dataset[name].attrs)})
        return dataset

    def of_model(self, settings: Settings, as_of: Any = None) -> xr.Dataset:
        """The virtual cube. Values need not be nodes of the settings' grid."""
        if self.start is None or self.end is None:
            raise InputError("the virtual cube has no span of its own; give --start and --end")
        axes: dict[str, Any] = {name: getattr(settings, name) for name in DIMENSIONS[1:]}
        for name, text in self.axes.items():
            if text is not None and _RANGE.fullmatch(text):
                axes[name] = find_nodes(name, text, np.array(parse_axis(name, axes[name])))[1]
            elif text is not None:
                axes[name] = text
        step_minutes = settings.step_minutes if self.step_minutes is None else self.step_minutes
        evaluation = Evaluation.from_settings(settings, as_of=as_of)
        return virtual_dataset(evaluation, Grid.parse(step_minutes, **axes), self.start, self.end)

    def steps_of(self, product: Product, days: list[dt.date]) -> slice:
        """By default from the first of the days that are made to the last."""
        grid = product.manifest.grid
        if not days:
            raise InputError(f"{product.folder.locate()} holds no day")
        first, last = checked_span(self.start, self.end, (days[0], days[-1]))
        wanted = grid.step_minutes if self.step_minutes is None else self.step_minutes
        stride, rest = divmod(wanted, grid.step_minutes)
        if rest or stride < 1:
            raise InputError(
                f"a step of {wanted} minutes is not a multiple of the product's {grid.step_minutes}"
            )
        origin = np.datetime64(product.manifest.first_day)
        step = np.timedelta64(grid.step_minutes, "m")
        begin = max(-int((origin - first) // step), 0)
        stop = min(int((last - origin) // step) + 1, product.length_days * grid.steps_per_day)
        if grid.steps_per_day % stride == 0:
            begin += -begin % stride  # from 00:00, as in the virtual cube
        if begin >= stop:
            raise InputError(
                f"the product has no time step from {minute_text(first)} to {minute_text(last)}; "
                f"it runs from {days[0]} to {days[-1]}, every {grid.step_minutes} minutes"
            )
        return slice(begin, stop, stride)


def find_nodes(name: str, text: str, nodes: Floats) -> tuple[NDArray[np.intp], Floats]:
    """The positions of the nodes asked for, and their rising values.

    Longitudes match in either convention and come back in the one asked in: 170:-170 runs east
    over the date line, from 170 to 190.
    """
    if ends := _RANGE.fullmatch(text):
        (low,), (high,) = (parse_axis(name, end) for end in ends.groups())
        if name == "longitude":
            nodes, high = low + _east_of(low, nodes), high + 360 * (high < low)
            nodes, high = (nodes - 360, high - 360) if high > 360 else (nodes, high)
            low = min(low, nodes.min())
        values, indices = np.unique(nodes.round(_DECIMALS), return_index=True)
        inside = (values >= round(low, _DECIMALS)) & (values <= high)
        if not inside.any():
            raise InputError(f"the grid has no {name} from {ends[1]} up to {ends[2]}")
        return indices[inside], values[inside]
    values = np.array(parse_axis(name, text))
    indices = np.array([nearest_node(name, value, nodes) for value in values])
    for value, node in zip(values, nodes[indices], strict=True):
        if distance(name, value, node) > 10**-_DECIMALS:
            raise InputError(
                f"the product has no {name} {value:g}; the nearest is {node:g}, and --virtual "
                "computes any"
            )
    return indices, values


def nearest_node(name: str, value: float, nodes: Floats) -> int:
    return int(distance(name, value, nodes).argmin())


def distance(name: str, value: float, nodes: Any) -> Any:
    """How far nodes lie from a value; for longitudes, the short way round."""
    if name == "longitude":
        return np.minimum(_east_of(value, nodes), _east_of(nodes, value))
    return np.abs(nodes - value)


def _east_of(origin_deg: Any, longitude_deg: Any) -> Any:
    return np.round(longitude_deg - origin_deg, _DECIMALS) % 360

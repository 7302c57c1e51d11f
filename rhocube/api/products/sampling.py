"""A stored product, interpolated along a table of positions or an orbit."""

from collections.abc import Iterator
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from rhocube.api.products.opening import open_product
from rhocube.api.tracks.along_track import NO_QUALITY, Columns, Flight, spread
from rhocube.errors import InputError, warn
from rhocube.formats.orbits.time_steps import show
from rhocube.formats.provenance import provenance_in
from rhocube.model.cubes.interpolation import (
    Bracket,
    bracket,
    bracket_longitude,
    interpolate_density,
)
from rhocube.model.indices.quality import Quality
from rhocube.model.metadata import DIMENSIONS
from rhocube.model.numerics.arrays import microseconds
from rhocube.model.orbits.track import Track
from rhocube.model.support.keywords import with_keywords_of

_DRIVERS = ("f107", "f81", "kp", "kpp")
# For a Dataset that names no chunks: two steps and two levels are what one point needs.
_DEFAULT_CHUNK = (2, 2)


@overload
def sample_product(
    product: str | xr.Dataset, path_or_table: Any, *, stream: Literal[False] = False, **options: Any
) -> pd.DataFrame: ...
@overload
def sample_product(
    product: str | xr.Dataset, path_or_table: Any, *, stream: Literal[True], **options: Any
) -> Iterator[pd.DataFrame]: ...
@overload
def sample_product(
    product: str | xr.Dataset, path_or_table: Any, *, stream: bool, **options: Any
) -> pd.DataFrame | Iterator[pd.DataFrame]: ...
@with_keywords_of(Flight)
def sample_product(
    product: str | xr.Dataset, path_or_table: Any, *, root: Any = None, **options: Any
) -> pd.DataFrame | Iterator[pd.DataFrame]:
    """Interpolate a stored product along a table of positions or an orbit.

    ln density is interpolated linearly in time, height, latitude and longitude, and only the chunks
    that the track touches are read. Points off the grid, or on a day that has not been computed,
    get NaN and a warning.

    Parameters
    ----------
    product : str or xarray.Dataset
        The product's name, or its Dataset.
    path_or_table : path, DataFrame or lines of a TLE
        A table of times with geodetic positions or x, y, z, whose other columns are kept; or a TLE,
        OMM, OEM, SP3, STK or ITC file.
    root : path or str, optional
        The data root. By default, that of the settings.
    **options
        The keywords of `fly_through` that say how to read and follow the track.

    Returns
    -------
    pandas.DataFrame, or an iterator of them with `stream`
        The columns of `fly_through`, with density in kg/m3.

    Examples
    --------
    This follows `rhocube nightly --offline`.

    >>> time = rhocube.open_product("nightly").time.values[0]
    >>> table = pd.DataFrame({"time": [time], "latitude": 0, "longitude": 0, "altitude": 400})
    >>> sampled = rhocube.sample_product("nightly", table).density[0]
    >>> print(round(sampled / float(rhocube.density(time, 0, 0, 400)), 2))
    1.0
    """
    dataset = open_product(product, root=root) if isinstance(product, str) else product
    density = _ProductDensity(dataset)
    return Flight(path_or_table, **options).through(density)


class _ProductDensity:
    def __init__(self, dataset: xr.Dataset) -> None:
        is_product = isinstance(dataset, xr.Dataset) and "density" in dataset
        if not is_product or dataset["density"].dims != DIMENSIONS:
            raise InputError(
                f"give a product's name, or a Dataset with density({', '.join(DIMENSIONS)}), "
                "and then the track"
            )
        self._dataset = dataset
        self._axes = {name: dataset[name].to_numpy() for name in DIMENSIONS}
        for name, axis in self._axes.items():
            if axis.size == 0 or not (axis[1:] > axis[:-1]).all():
                raise InputError(f"the product's {name} axis is empty or does not rise")
        self._time_us = microseconds(self._axes["time"])
        self._off_grid = self._not_made = 0

    def along(self, track: Track, rows: NDArray[np.intp]) -> Columns:
        # NaT counts as the earliest time of all, so it falls outside.
        time = bracket(self._time_us, microseconds(track.time))
        place = (
            bracket(self._axes["altitude"], track.altitude_km),
            bracket(self._axes["latitude"], track.latitude_deg),
            bracket_longitude(self._axes["longitude"], track.longitude_deg),
        )
        inside = np.logical_and.reduce([axis.inside for axis in (time, *place)])
        stored = self._dataset["density"]
        density = interpolate_density(
            lambda steps, levels: stored.variable[steps, levels].to_numpy(),
            stored.encoding.get("chunks") or _DEFAULT_CHUNK,
            *(axis.select(inside) for axis in (time, *place)),
        )
        columns = {"density": spread(density, inside), **self._drivers(time)}
        self._off_grid += int(np.count_nonzero(track.in_atmosphere & ~inside))
        self._not_made += int(np.count_nonzero(inside & (columns["quality"] == Quality.MISSING)))
        return columns

    def finish(self, row_count: int) -> None:
        if self._off_grid:
            first, last = self._axes["time"][[0, -1]]
            extent = ", ".join(
                f"{name} {self._axes[name][0]:g} to {self._axes[name][-1]:g}"
                for name in DIMENSIONS[1:]
            )
            warn(
                f"{self._off_grid:,} of the points lie outside the product ({show(first)} to "
                f"{show(last)}, {extent}); their density is NaN"
            )
        if self._not_made:
            warn(f"{self._not_made:,} of the points need a day not yet made; their density is NaN")

    def provenance(self) -> dict[str, Any]:
        return provenance_in(self._dataset.attrs)

    def _drivers(self, time: Bracket) -> Columns:
        """Linear between the product's steps; quality is the worse of the two."""
        between = time.select(time.inside)
        steps, place = np.unique([between.lower, between.upper], return_inverse=True)

        def around(name: str) -> NDArray[Any]:
            found = self._dataset[name].variable[steps].to_numpy() if steps.size else steps
            return found[place].reshape(2, -1)

        columns = {}
        for name in _DRIVERS:
            if name in self._dataset:
                before, after = around(name)
                columns[name] = spread(
                    before + between.upper_weight * (after - before), time.inside
                )
        worst = (
            around("quality").max(axis=0) if "quality" in self._dataset else np.array(NO_QUALITY)
        )
        return columns | {
            "quality": spread(worst.astype(np.int8), time.inside, Quality.MISSING.value)
        }

"""Opening the virtual cube."""

from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from rhocube.engine.evaluation import Evaluation
from rhocube.engine.virtual_cube import virtual_dataset
from rhocube.extras import require
from rhocube.model.cubes import grid as grids
from rhocube.model.cubes.grid import Grid
from rhocube.model.numerics.labels import warn_of_indexes


def open_virtual(
    start: Any,
    end: Any,
    *,
    step_minutes: int = grids.DEFAULT_STEP_MINUTES,
    altitude: ArrayLike = grids.DEFAULT_ALTITUDE,
    latitude: ArrayLike = grids.DEFAULT_LATITUDE,
    longitude: ArrayLike = grids.DEFAULT_LONGITUDE,
    chunks: Any = None,
    model: str = "gost2004",
    geomagnetic: Literal["3-hourly", "daily"] = "3-hourly",
    f107: ArrayLike | None = None,
    f81: ArrayLike | None = None,
    kp: ArrayLike | None = None,
    ap: ArrayLike | None = None,
    floor: float | None = 0.25,
    **options: Any,
) -> xr.Dataset:
    """The Dataset of a full-precision product, for any span since 1958, with nothing stored.

    Both ends are included, and a date stands for its whole day. Time steps count from 00:00 UTC.
    An axis is one value, a rising list, or text such as "120:1500:20". `chunks={}` gives Dask
    arrays, a day to a chunk. `options` are the other model settings, and `root`, `as_of` and
    `scenario`; the indices are those held when this is called. Given drivers are one value or one
    for each time step.

    >>> ds = open_virtual("1958-01-01", "2025-12-31")
    >>> ds.density.sel(altitude=400, latitude=0, longitude=0).plot()
    """
    if chunks is not None:
        require("dask.array", extra="dask", purpose="Opening the virtual cube in chunks")
    grid = Grid.parse(step_minutes, altitude, latitude, longitude)
    evaluation = Evaluation(model=model, geomagnetic=geomagnetic, floor=floor, **options)
    given = {"f107": f107, "f81": f81, "kp": kp, "ap": ap}
    warn_of_indexes(**given)
    dataset = virtual_dataset(evaluation, grid, start, end, **given)
    return dataset if chunks is None else dataset.chunk(chunks or {"time": grid.steps_per_day})

"""Opening the virtual cube."""

from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from rhocube.api.density.virtual_cube import virtual_dataset
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.api.evaluation.given import checked_given
from rhocube.model.cubes import grid as grids
from rhocube.model.cubes.grid import Grid
from rhocube.model.numerics.labels import warn_of_indexes
from rhocube.model.options import ModelOptions
from rhocube.model.support.extras import require
from rhocube.model.support.keywords import pop_keywords, with_keywords_of


@with_keywords_of(ModelOptions, Evaluation, checked_given)
def open_virtual(
    start: Any,
    end: Any,
    *,
    step_minutes: int = grids.DEFAULT_STEP_MINUTES,
    altitude: ArrayLike = grids.DEFAULT_ALTITUDE,
    latitude: ArrayLike = grids.DEFAULT_LATITUDE,
    longitude: ArrayLike = grids.DEFAULT_LONGITUDE,
    chunks: Any = None,
    **options: Any,
) -> xr.Dataset:
    """Open a cube for any span since 1958, which is computed only where you index it.

    It looks like a stored product, but nothing is stored. It uses the indices that are on disk when
    you open it. An axis is one value, a rising list, or text such as "120:1500:20". A given driver,
    such as `f107`, is one value or one for each time step.

    Parameters
    ----------
    start, end : time
        The span in UTC. Both ends are included, and a date stands for its whole day.
    step_minutes : int
        The time step in minutes, counted from 00:00 UTC.
    altitude, latitude, longitude : array_like or str
        Height above WGS 84 in km, and geodetic latitude and east longitude in degrees.
    chunks : dict, optional
        Give Dask arrays with these chunks; `{}` puts a day in each.
    **options
        The model's options, and where its indices come from.

    Returns
    -------
    xarray.Dataset
        density(time, altitude, latitude, longitude) in kg/m3, with the drivers and their quality.

    References
    ----------
    The default model is GOST R 25645.166-2004, clause 5.4.

    Examples
    --------
    >>> ds = rhocube.open_virtual("1958-01-01", "2024-12-31")
    >>> rho = ds.density.sel(time="2003-10-30T00:00", altitude=400, latitude=0, longitude=0)
    >>> print(f"{rho.item():.2e}")
    5.70e-12
    """
    if chunks is not None:
        require("dask.array", extra="dask", purpose="Opening the virtual cube in chunks")
    grid = Grid.parse(step_minutes, altitude, latitude, longitude)
    given = pop_keywords(options, checked_given)
    evaluation = Evaluation(**options)
    warn_of_indexes(**given)
    dataset = virtual_dataset(evaluation, grid, start, end, **given)
    return dataset if chunks is None else dataset.chunk(chunks or {"time": grid.steps_per_day})

"""Density on a grid, in memory."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rhocube.api.evaluation.evaluation import Evaluation, check_fits_in_memory
from rhocube.api.evaluation.given import checked_given, given_along_time
from rhocube.errors import InputError
from rhocube.formats.times import to_utc
from rhocube.model.cubes import grid
from rhocube.model.interface import Axes
from rhocube.model.metadata import DIMENSIONS, attributes
from rhocube.model.numerics.labels import warn_of_indexes
from rhocube.model.options import ModelOptions
from rhocube.model.support.keywords import pop_keywords, with_keywords_of


@with_keywords_of(ModelOptions, Evaluation, checked_given)
def cube(
    time: Any,
    altitude: ArrayLike = grid.DEFAULT_ALTITUDE,
    latitude: ArrayLike = grid.DEFAULT_LATITUDE,
    longitude: ArrayLike = grid.DEFAULT_LONGITUDE,
    **options: Any,
) -> xr.DataArray:
    """Compute density on a grid of times, heights, latitudes and longitudes, in memory.

    Altitude comes second, as on the cube's axes, whereas `density` takes it last. Name the
    arguments to be safe.

    An axis is one value, a list, or text such as "120:1500:20" (first, last and step). A given
    driver, such as `f107`, is one value or one for each time.

    Parameters
    ----------
    time : str, datetime or array of them
        In UTC, unless it has a zone.
    altitude, latitude, longitude : array_like or str
        Height above WGS 84 in km, and geodetic latitude and east longitude in degrees.
    **options
        The model's options, and where its indices come from.

    Returns
    -------
    xarray.DataArray
        Density in kg/m3, as float32, over (time, altitude, latitude, longitude).

    References
    ----------
    The default model is GOST R 25645.166-2004, clause 5.4.

    Examples
    --------
    >>> rho = rhocube.cube("2024-05-11T03:00", altitude=[300, 400])
    >>> dict(rho.sizes)
    {'time': 1, 'altitude': 2, 'latitude': 91, 'longitude': 180}
    >>> print(f"{rho.sel(altitude=400).max().item():.2e}")
    1.09e-11
    """
    given = pop_keywords(options, checked_given)
    evaluation = Evaluation(**options)
    axes = Axes(
        _flat("time", to_utc(time)),
        _space_axis("altitude", altitude),
        _space_axis("latitude", latitude),
        _space_axis("longitude", longitude),
    )
    check_fits_in_memory(axes.shape)
    warn_of_indexes(time=time, **given)
    given = {
        name: np.broadcast_to(values, axes.time.size)
        for name, values in given_along_time(axes.time, **given).items()
    }

    valid = [~np.isnan(axis) for axis in axes]
    for values in given.values():
        valid[0] &= ~np.isnan(values)
    known = Axes._make(axis[mask] for axis, mask in zip(axes, valid, strict=True))
    density, floored = np.empty(known.shape, np.float32), np.zeros(0, np.int64)
    if density.size:
        drivers = evaluation.drivers(known.time, {k: v[valid[0]] for k, v in given.items()})
        density, floored = evaluation.model.on_grid(known, drivers)
    if known.shape != axes.shape:
        known_density, density = density, np.full(axes.shape, np.nan, np.float32)
        density[np.ix_(*valid)] = known_density
    evaluation.warn_of_climatology()

    coordinates = (axes.time.astype("datetime64[ns]"), *axes[1:])
    return xr.DataArray(
        density,
        dims=DIMENSIONS,
        coords={
            name: (name, values, attributes(name))
            for name, values in zip(DIMENSIONS, coordinates, strict=True)
        },
        name="density",
        attrs={
            **attributes("density"),
            **evaluation.provenance(given),
            "floored_cells": int(floored.sum()),
        },
    )


def _space_axis(name: str, values: ArrayLike) -> Any:
    if isinstance(values, str):
        values = grid.parse_axis(name, values)
    return _flat(name, grid.checked_coordinate(name, values))


def _flat(name: str, values: Any) -> Any:
    if values.ndim > 1:
        raise InputError(f"{name} has shape {values.shape}, but an axis of a cube must be flat")
    return np.atleast_1d(values)

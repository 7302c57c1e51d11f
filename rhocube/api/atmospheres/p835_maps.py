"""The ERA5 maps of ITU-R P.835-7, Annex 3."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rhocube.api.evaluation.labelling import argument, evaluate, moist_air
from rhocube.errors import InputError
from rhocube.model.atmospheres import p835, p835_sites
from rhocube.model.atmospheres.p835_sites import Maps, Profiles
from rhocube.model.cubes.grid import AXIS_RANGES
from rhocube.model.numerics.arrays import Floats, Integers, floats
from rhocube.model.numerics.blocks import as_slice
from rhocube.model.numerics.labels import warn_of_indexes
from rhocube.storage.p835.backend import P835Backend
from rhocube.storage.p835.dataset import MAP_DIMENSIONS
from rhocube.storage.p835.format import PERIOD_NAMES, QUANTITIES, MapGrid, period_in_name
from rhocube.storage.p835.maps import local_path

_DEFAULT_TILE = 64


def open_p835_maps(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open the ERA5 maps of ITU-R P.835-7. Only the parts that you index are read.

    Parameters
    ----------
    path : path
        The folder or zip of one period, a folder of several, or a store made by `rhocube p835
        import`.

    Returns
    -------
    xarray.Dataset
        height (km), temperature (K), pressure (hPa) and vapour_density (g/m3) over level (surface
        first), latitude and longitude. Several periods add `period`: 1 to 12 for the months and 13
        for the year.

    References
    ----------
    ITU-R P.835-7, Annex 3.

    Examples
    --------
    >>> folder = rhocube.write_synthetic_p835_maps("maps", periods="annual", step_degrees=30)
    >>> dict(rhocube.open_p835_maps(folder).temperature.sizes)
    {'level': 138, 'latitude': 7, 'longitude': 13}
    """
    # The class, not its name: a name makes xarray import every backend that is installed.
    return xr.open_dataset(local_path(path), engine=P835Backend, cache=False)


def site_atmosphere(
    maps: xr.Dataset | str | os.PathLike[str],
    latitude: ArrayLike,
    longitude: ArrayLike,
    altitude: ArrayLike,
) -> xr.Dataset:
    """Interpolate the maps of ITU-R P.835-7 to any places and heights, which broadcast.

    Parameters
    ----------
    maps : xarray.Dataset or path
        What `open_p835_maps` gives, a selection from it, or its path.
    latitude, longitude : array_like
        In degrees, with longitude east.
    altitude : array_like
        Geometric height above mean sea level in km, -1 to 100.

    Returns
    -------
    xarray.Dataset
        The variables of `reference_atmosphere`, and `surface_altitude` in km. They are NaN under
        the maps' ground and over their top level, near 80 km. A `period` dimension is kept.

    References
    ----------
    ITU-R P.835-7, Annex 3.

    Examples
    --------
    >>> folder = rhocube.write_synthetic_p835_maps("maps", periods="annual", step_degrees=30)
    >>> rhocube.site_atmosphere(folder, 55.7, 37.6, [5, 10]).temperature.values.round()
    array([252., 223.])
    """
    if not isinstance(maps, xr.Dataset):
        maps = open_p835_maps(maps)
    warn_of_indexes(latitude=latitude, longitude=longitude, altitude=altitude)
    limits_km = p835_sites.MIN_ALTITUDE_KM, p835.MAX_ALTITUDE_KM
    arguments = {
        "latitude": argument("latitude", latitude, *AXIS_RANGES["latitude"]),
        "longitude": argument("longitude", longitude, *AXIS_RANGES["longitude"]),
        "altitude": argument("altitude", altitude, *limits_km, "km"),
    }

    if "period" in maps.dims:
        periods = [_one_period(maps.isel(period=i), arguments) for i in range(maps.sizes["period"])]
        result = xr.concat(periods, "period", coords="different", compat="equals", join="override")
    else:
        result = _one_period(maps, arguments)
    credit = {key: maps.attrs[key] for key in ("source", "synthetic") if key in maps.attrs}
    return result.assign_attrs(credit)


def site_levels_km(maps: xr.Dataset, latitude: float, longitude: float) -> Floats:
    """The altitudes of one period's levels at one site, from its ground to its top."""
    for name, value in (("latitude", latitude), ("longitude", longitude)):
        if np.isnan(argument(name, value, *AXIS_RANGES[name])):
            raise InputError(f"{name} must be a number, not {value}")
    return p835_sites.level_heights_km(_as_maps(maps), latitude, longitude)


def write_synthetic_p835_maps(
    path: str | os.PathLike[str],
    *,
    periods: Iterable[int | str] | int | str = PERIOD_NAMES,
    step_degrees: float = 5.0,
) -> Path:
    """Write invented maps in the format of ITU-R P.835-7, to try things without the real ones.

    Parameters
    ----------
    path : path
        The folder to write into.
    periods : int or str, or a list of them
        Months, by name or from 1 to 12, and "annual". By default, all 13.
    step_degrees : float
        The grid's step in degrees. All 13 periods at 5 degrees take 78 MB. At the official 0.25
        degrees, each takes 2.3 GB.

    Returns
    -------
    Path
        The folder, for `open_p835_maps`.

    References
    ----------
    ITU-R P.835-7, Annex 3, Table 1.

    Examples
    --------
    >>> print(rhocube.write_synthetic_p835_maps("maps", periods="annual", step_degrees=30))
    maps
    """
    from rhocube.storage.p835.synthetic import write_parts

    listed = (
        periods if isinstance(periods, Iterable) and not isinstance(periods, str) else [periods]
    )
    numbers = [period_number(period) for period in listed]
    if not numbers:
        raise InputError("give at least one period")
    step_degrees = floats("the step", step_degrees, "degrees").tolist()
    write_parts(local_path(path), numbers, MapGrid.with_step(step_degrees))
    return Path(path)


def period_number(period: Any) -> int:
    """1 to 13, from such a number, a month's name or "annual"."""
    number = period_in_name(str(period).strip())
    if number is None:
        raise InputError(f"there is no period {period!r}; give a month, 1 to 12, or annual")
    return number


def _one_period(maps: xr.Dataset, arguments: dict[str, Any]) -> xr.Dataset:
    period = {"period": maps["period"].variable} if "period" in maps.coords else {}
    arguments = {
        name: values.sel(period) if "period" in getattr(values, "dims", ()) else values
        for name, values in arguments.items()
    }
    result = evaluate(
        partial(_sites, _as_maps(maps)), arguments, block_points=p835_sites.SITES_PER_BLOCK
    )
    return result.assign_coords(period)


def _sites(maps: Maps, *points: Floats) -> dict[str, Floats]:
    air, ground_km = p835_sites.at_sites(maps, *points)
    return {**moist_air(air), "surface_altitude": ground_km}


def _as_maps(maps: xr.Dataset) -> Maps:
    for name in QUANTITIES:
        if name not in maps or set(maps[name].dims) != set(MAP_DIMENSIONS):
            raise InputError(f"the maps need {name} over level, latitude and longitude")
    for name in MAP_DIMENSIONS:
        if name not in maps.coords or not (np.diff(maps[name].values) > 0).all():
            raise InputError(f"the maps need a rising {name} coordinate, as open_p835_maps gives")
    if maps.sizes["level"] < 2 or 0 in maps.sizes.values():
        raise InputError("the maps need at least two levels and one grid point")
    variables = [maps[name].variable for name in Profiles._fields]

    def read(rows: Integers, columns: Integers) -> Profiles:
        where = {"latitude": as_slice(rows), "longitude": as_slice(columns)}
        return Profiles(*(x.isel(where).load().transpose(*MAP_DIMENSIONS).data for x in variables))

    chunks = variables[0].encoding.get("preferred_chunks", {})
    rows, columns = (chunks.get(name, _DEFAULT_TILE) for name in MAP_DIMENSIONS[1:])
    axes = (maps[name].values.astype(np.float64) for name in MAP_DIMENSIONS[1:])
    return Maps(next(axes), next(axes), read, (rows, columns))

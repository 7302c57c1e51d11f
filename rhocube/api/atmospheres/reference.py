"""The reference atmospheres of ITU-R P.835-7 (Annexes 1 and 2) and of GOST 4401-81."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from rhocube.api.evaluation.labelling import argument, evaluate, moist_air
from rhocube.errors import InputError
from rhocube.model.atmospheres import gost4401, p835
from rhocube.model.numerics.arrays import Floats
from rhocube.model.numerics.labels import warn_of_indexes

_SEASONS = ("summer", "winter")
_TROPICAL_SEASONS = ("spring", "autumn")

_GEOMETRIC_RANGE_KM = np.array([gost4401.MIN_ALTITUDE_KM, gost4401.MAX_ALTITUDE_KM])
_GEOPOTENTIAL_RANGE_KM = gost4401.to_geopotential(_GEOMETRIC_RANGE_KM)
# Widened to take in the end rows of the standard's table, which are rounded.
_PRESSURE_RANGE_PA = gost4401.state(_GEOMETRIC_RANGE_KM[::-1]).pressure_pa * (1 - 2e-4, 1 + 2e-6)


def reference_atmosphere(altitude: ArrayLike) -> xr.Dataset:
    """Give the mean annual global atmosphere of ITU-R P.835-7.

    Parameters
    ----------
    altitude : array_like
        Geometric height in km, 0 to 100.

    Returns
    -------
    xarray.Dataset
        temperature (K); pressure, vapour_pressure and dry_pressure (hPa); vapour_density (g/m3);
        and the density of the moist air (kg/m3).

    References
    ----------
    ITU-R P.835-7, Annex 1.

    Examples
    --------
    >>> rhocube.reference_atmosphere([0, 5, 10]).pressure.values.round(2)
    array([1013.25,  540.48,  265.  ])
    """
    return evaluate(
        lambda altitude_km: moist_air(p835.reference(altitude_km)),
        {"altitude": argument("altitude", altitude, 0, p835.MAX_ALTITUDE_KM, "km")},
    ).assign_attrs(source="ITU-R P.835-7, Annex 1")


def seasonal_atmosphere(altitude: ArrayLike, latitude: ArrayLike, season: ArrayLike) -> xr.Dataset:
    """Give the summer or winter atmosphere of ITU-R P.835-7. The arguments broadcast.

    Parameters
    ----------
    altitude : array_like
        Geometric height in km, 0 to 100.
    latitude : array_like
        In degrees.
    season : str or array of str
        The local season, "summer" or "winter", in either hemisphere. Within 15 degrees of the
        equator one profile serves all year, so "spring" and "autumn" are accepted there.

    Returns
    -------
    xarray.Dataset
        The variables of `reference_atmosphere`.

    References
    ----------
    ITU-R P.835-7, Annex 2.

    Examples
    --------
    >>> rhocube.seasonal_atmosphere([0, 5], -33.9, "winter").temperature.values.round(1)
    array([283. , 257.1])
    """
    warn_of_indexes(altitude=altitude, latitude=latitude, season=season)
    arguments = {
        "altitude": argument("altitude", altitude, 0, p835.MAX_ALTITUDE_KM, "km"),
        "latitude": argument("latitude", latitude, -90, 90, "degrees"),
        "season": _season_names(season),
    }
    return evaluate(_seasonal, arguments).assign_attrs(source="ITU-R P.835-7, Annex 2")


def standard_atmosphere(
    altitude: ArrayLike | None = None, *, geopotential_height: ArrayLike | None = None
) -> xr.Dataset:
    """Give the standard atmosphere of GOST 4401-81.

    Parameters
    ----------
    altitude : array_like, optional
        Geometric height in km, -2 to 1200.
    geopotential_height : array_like, optional
        In km, in place of `altitude`.

    Returns
    -------
    xarray.Dataset
        Both heights (km), temperature (K), pressure (Pa), density (kg/m3), molar_mass (kg/kmol) and
        gravity (m/s2). Up to 80 km it also gives speed_of_sound, dynamic_viscosity,
        kinematic_viscosity and thermal_conductivity in SI units; they are NaN higher up.

    References
    ----------
    GOST 4401-81.

    Examples
    --------
    >>> rhocube.standard_atmosphere(geopotential_height=[0, 11]).temperature.values.round(2)
    array([288.15, 216.65])
    """
    if (altitude is None) == (geopotential_height is None):
        raise InputError("give either altitude (geometric) or geopotential_height, in km")
    if altitude is not None:
        result = evaluate(
            lambda km: {"geopotential_height": gost4401.to_geopotential(km), **_standard(km)},
            {"altitude": _geometric(altitude)},
            pressure_unit="Pa",
        ).set_coords("geopotential_height")
    else:
        result = evaluate(
            lambda km: {"altitude": (altitude_km := _to_geometric(km)), **_standard(altitude_km)},
            {"geopotential_height": _geopotential(geopotential_height)},
            pressure_unit="Pa",
        ).set_coords("altitude")
    return result.assign_attrs(source="GOST 4401-81")


def to_geopotential_height(altitude: ArrayLike) -> xr.DataArray:
    """Convert geometric altitude to geopotential height.

    Parameters
    ----------
    altitude : array_like
        Geometric height in km, -2 to 1200.

    Returns
    -------
    xarray.DataArray
        Geopotential height in km. It is labelled, so that no function mistakes it for an altitude.

    References
    ----------
    GOST 4401-81; ITU-R P.835-7, Annex 1, equation (1a).

    Examples
    --------
    >>> rhocube.to_geopotential_height([10, 100]).values.round(3)
    array([ 9.984, 98.451])
    """
    return evaluate(
        lambda km: {"geopotential_height": gost4401.to_geopotential(km)},
        {"altitude": _geometric(altitude)},
    )["geopotential_height"]


def to_geometric_altitude(geopotential_height: ArrayLike) -> xr.DataArray:
    """Convert geopotential height to geometric altitude.

    Parameters
    ----------
    geopotential_height : array_like
        In km.

    Returns
    -------
    xarray.DataArray
        Geometric height in km.

    References
    ----------
    GOST 4401-81; ITU-R P.835-7, Annex 1, equation (1b).

    Examples
    --------
    >>> rhocube.to_geometric_altitude([11, 20]).values.round(3)
    array([11.019, 20.063])
    """
    return evaluate(
        lambda km: {"altitude": _to_geometric(km)},
        {"geopotential_height": _geopotential(geopotential_height)},
    )["altitude"]


def barometric_altitude(
    pressure: ArrayLike, reference_pressure: ArrayLike | None = None
) -> xr.Dataset:
    """Find the height at which the standard atmosphere has a given pressure.

    Parameters
    ----------
    pressure : array_like
        In Pa.
    reference_pressure : array_like, optional
        In Pa. Heights are then counted from that of this pressure, as on an altimeter set to it.

    Returns
    -------
    xarray.Dataset
        `altitude` and `geopotential_height` in km. An altimeter shows the geopotential one.

    References
    ----------
    GOST 4401-81.

    Examples
    --------
    >>> rhocube.barometric_altitude([70_000, 50_000]).geopotential_height.values.round(3)
    array([3.012, 5.574])
    """
    warn_of_indexes(pressure=pressure, reference_pressure=reference_pressure)
    arguments = {"pressure": _pressure("pressure", pressure)}
    if reference_pressure is None:
        return evaluate(_barometric, arguments, pressure_unit="Pa")
    arguments["reference_pressure"] = _pressure("reference_pressure", reference_pressure)
    result = evaluate(_relative_barometric, arguments, pressure_unit="Pa")
    for name in ("altitude", "geopotential_height"):
        long_name = f"{name.replace('_', ' ')} above the reference pressure"
        result[name].attrs = {"long_name": long_name, "units": "km"}
    return result


def _season_names(season: Any) -> Any:
    names = np.char.lower(np.char.strip(np.asarray(season, dtype=str)))
    unknown = np.setdiff1d(names, _SEASONS + _TROPICAL_SEASONS)
    if unknown.size:
        raise InputError(f"there is no season {str(unknown[0])!r}; choose summer or winter")
    return season.copy(data=names) if isinstance(season, xr.DataArray) else np.asarray(names)


def _seasonal(altitude_km: Floats, latitude_deg: Floats, season: NDArray[np.str_]) -> dict:
    undefined = (np.abs(latitude_deg) > p835.LOW_LATITUDE_DEG) & np.isin(season, _TROPICAL_SEASONS)
    if undefined.any():
        raise InputError(
            f"Annex 2 has no {season[undefined][0]} at latitude {latitude_deg[undefined][0]:g}; "
            f"beyond {p835.LOW_LATITUDE_DEG:g} degrees, choose summer or winter"
        )
    return moist_air(p835.seasonal(altitude_km, latitude_deg, season == "summer"))


def _standard(altitude_km: Floats) -> dict[str, Floats]:
    air = gost4401.state(altitude_km)
    tabulated = altitude_km <= gost4401.MAX_TRANSPORT_ALTITUDE_KM
    temperature_k = np.where(tabulated, air.temperature_k, np.nan)
    viscosity = gost4401.dynamic_viscosity_pa_s(temperature_k)
    return {
        "temperature": air.temperature_k,
        "pressure": air.pressure_pa,
        "density": air.density_kg_m3,
        "molar_mass": air.molar_mass_kg_kmol,
        "gravity": gost4401.gravity_m_s2(altitude_km),
        "speed_of_sound": gost4401.speed_of_sound_m_s(temperature_k),
        "dynamic_viscosity": viscosity,
        "kinematic_viscosity": viscosity / air.density_kg_m3,
        "thermal_conductivity": gost4401.thermal_conductivity_w_m_k(temperature_k),
    }


def _barometric(pressure_pa: Floats) -> dict[str, Floats]:
    altitude_km = np.clip(gost4401.altitude_of_pressure(pressure_pa), *_GEOMETRIC_RANGE_KM)
    return {"altitude": altitude_km, "geopotential_height": gost4401.to_geopotential(altitude_km)}


def _relative_barometric(pressure_pa: Floats, reference_pa: Floats) -> dict[str, Floats]:
    zero = _barometric(reference_pa)
    return {name: km - zero[name] for name, km in _barometric(pressure_pa).items()}


def _to_geometric(geopotential_km: Floats) -> Floats:
    # To ten nanometres: the standard has steps at round altitudes, and a round trip must not
    # land a rounding error beyond one, or beyond the end of the range.
    return np.round(gost4401.to_geometric(geopotential_km), 11)


def _geometric(altitude: Any) -> Any:
    low, high = _GEOMETRIC_RANGE_KM
    return argument("altitude", altitude, low, high, "km")


def _geopotential(height: Any) -> Any:
    low, high = _GEOPOTENTIAL_RANGE_KM
    return argument("geopotential_height", height, low, high, "km")


def _pressure(name: str, pressure: Any) -> Any:
    low, high = _PRESSURE_RANGE_PA
    return argument(name, pressure, low, high, "Pa")

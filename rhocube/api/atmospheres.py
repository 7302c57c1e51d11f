"""The reference atmospheres of ITU-R P.835-7 (Annexes 1 and 2) and of GOST 4401-81."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from rhocube.engine.broadcasting import argument, evaluate, moist_air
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
    """The mean annual global atmosphere of ITU-R P.835-7, Annex 1, at 0 to 100 geometric km.

    Gives temperature (K), pressure, vapour_pressure and dry_pressure (hPa), vapour_density (g/m3)
    and the density of the moist air (kg/m3).

    >>> reference_atmosphere([0, 5, 10]).pressure
    """
    return evaluate(
        lambda altitude_km: moist_air(p835.reference(altitude_km)),
        {"altitude": argument("altitude", altitude, 0, p835.MAX_ALTITUDE_KM, "km")},
    ).assign_attrs(source="ITU-R P.835-7, Annex 1")


def seasonal_atmosphere(altitude: ArrayLike, latitude: ArrayLike, season: ArrayLike) -> xr.Dataset:
    """The seasonal atmospheres of ITU-R P.835-7, Annex 2, with the variables of Annex 1.

    `season` is the local one, "summer" or "winter", in either hemisphere. Within 15 degrees of the
    equator one profile serves all year, so "spring" and "autumn" pass there. All three broadcast.

    >>> seasonal_atmosphere([0, 5, 10], latitude=-33.9, season="winter")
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
    """GOST 4401-81 at -2 to 1200 km of geometric altitude, or at a geopotential height in km.

    Gives both heights, temperature, pressure (Pa), density, molar_mass and gravity. Up to 80 km it
    also gives speed_of_sound, dynamic_viscosity, kinematic_viscosity and thermal_conductivity,
    which are NaN higher up. Units are SI.

    >>> standard_atmosphere(geopotential_height=11).temperature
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
    """Geometric km as geopotential km. No function takes the result for an altitude."""
    return evaluate(
        lambda km: {"geopotential_height": gost4401.to_geopotential(km)},
        {"altitude": _geometric(altitude)},
    )["geopotential_height"]


def to_geometric_altitude(geopotential_height: ArrayLike) -> xr.DataArray:
    """Geopotential km as geometric km."""
    return evaluate(
        lambda km: {"altitude": _to_geometric(km)},
        {"geopotential_height": _geopotential(geopotential_height)},
    )["altitude"]


def barometric_altitude(
    pressure: ArrayLike, reference_pressure: ArrayLike | None = None
) -> xr.Dataset:
    """Where GOST 4401-81 has this pressure (Pa), as `altitude` and `geopotential_height` in km.

    An altimeter shows the geopotential one. With `reference_pressure`, both are counted from the
    height of that pressure, as on an altimeter set to it.

    >>> barometric_altitude(70_000, reference_pressure=99_500).geopotential_height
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

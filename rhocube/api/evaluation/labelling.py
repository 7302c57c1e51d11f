"""Labels a result with its dimensions, its arguments and their units."""

from collections.abc import Callable, Container, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from rhocube.api.evaluation.broadcasting import pointwise
from rhocube.errors import InputError
from rhocube.model.atmospheres.p835 import Air
from rhocube.model.metadata import DIMENSIONS, attributes
from rhocube.model.numerics.arrays import Floats, checked
from rhocube.model.numerics.blocks import BLOCK_POINTS
from rhocube.model.numerics.labels import aligned, named_dimensions, widest_first
from rhocube.model.numerics.units import same_unit
from rhocube.model.numerics.vectors import broadcast_error

MAX_POINTS = 100_000_000

# Long name, units, CF standard name.
_VARIABLES = {
    "altitude": ("geometric altitude above mean sea level", "km", "altitude"),
    "geopotential_height": ("geopotential height", "km", "geopotential_height"),
    "surface_altitude": ("height of the maps' ground", "km", "surface_altitude"),
    "temperature": ("temperature", "K", "air_temperature"),
    "pressure": ("total pressure", "hPa", "air_pressure"),
    "reference_pressure": ("pressure at the zero of height", "hPa", None),
    "vapour_density": ("water-vapour density", "g m-3", "mass_concentration_of_water_vapor_in_air"),
    "vapour_pressure": ("water-vapour pressure", "hPa", "water_vapor_partial_pressure_in_air"),
    "dry_pressure": ("pressure of the dry air", "hPa", None),
    "density": ("mass density", "kg m-3", "air_density"),
    "molar_mass": ("molar mass", "kg kmol-1", None),
    "gravity": ("acceleration of gravity", "m s-2", None),
    "speed_of_sound": ("speed of sound", "m s-1", "speed_of_sound_in_air"),
    "dynamic_viscosity": ("dynamic viscosity", "Pa s", None),
    "kinematic_viscosity": ("kinematic viscosity", "m2 s-1", None),
    "thermal_conductivity": ("thermal conductivity", "W m-1 K-1", None),
}


def argument(name: str, values: Any, low: float, high: float, unit: str) -> Any:
    """Checked float64 values. A DataArray stays one, and its labels must fit the argument."""
    if not isinstance(values, xr.DataArray):
        return checked(name, values, low, high, unit)
    given_unit = str(values.attrs.get("units", unit))
    if unit in ("km", "Pa") and not same_unit(given_unit, unit):
        raise InputError(f"{name} must be in {unit}, but the array given is in {given_unit}")
    return values.copy(deep=False, data=checked(name, values, low, high, unit))


def evaluate(
    function: Callable[..., Mapping[str, Floats]],
    arguments: Mapping[str, Any],
    *,
    pressure_unit: str = "hPa",
    block_points: int = BLOCK_POINTS,
) -> xr.Dataset:
    """What `pointwise` gives, with the arguments as coordinates."""
    sizes, inputs, coordinates = _dimensions(arguments)
    results = pointwise(function, arguments, max_points=MAX_POINTS, block_points=block_points)
    for name, variable in inputs.items():
        coordinates[name] = variable.dims, variable.values, _attributes(name, pressure_unit)
    variables = {
        name: (tuple(sizes), values, _attributes(name, pressure_unit))
        for name, values in results.items()
    }
    kept = {name: values for name, values in coordinates.items() if name not in variables}
    as_given = dict.fromkeys(dim for x in aligned(arguments).values() for dim in x.dims)
    return xr.Dataset(variables, kept).transpose(..., *as_given)


def labelled_density(
    density: Floats, arguments: Mapping[str, Any], provenance: dict[str, Any], quantity: str
) -> xr.DataArray:
    """Density or its uncertainty, with its checked arguments as coordinates."""
    sizes, inputs, coordinates = _dimensions(arguments)
    for name, variable in inputs.items():
        if name not in sizes or variable.dims == (name,):
            labels = {key: value for key, value in attributes(name).items() if key != "axis"}
            if name not in DIMENSIONS:
                labels["long_name"] = f"{name}, as given"
            coordinates[name] = variable.dims, variable.values, labels
    described = {**attributes(quantity), **provenance}
    return xr.DataArray(density, coordinates, tuple(sizes), quantity, described)


def moist_air(air: Air) -> dict[str, Floats]:
    """The variables of every P.835 result."""
    return {
        "temperature": air.temperature_k,
        "pressure": air.pressure_hpa,
        "vapour_density": air.vapour_density_g_m3,
        "vapour_pressure": air.vapour_pressure_hpa,
        "dry_pressure": air.dry_pressure_hpa,
        "density": air.density_kg_m3,
    }


def _attributes(name: str, pressure_unit: str) -> dict[str, Any]:
    if name in ("latitude", "longitude"):
        return {key: value for key, value in attributes(name).items() if key != "axis"}
    if name == "season":
        return {"long_name": "local season"}
    long_name, units, standard_name = _VARIABLES[name]
    labels = {"long_name": long_name, "units": pressure_unit if units == "hPa" else units}
    return labels | ({"standard_name": standard_name} if standard_name else {})


def _dimensions(
    arguments: Mapping[str, Any],
) -> tuple[dict[Hashable, int], dict[str, xr.Variable], dict[Hashable, Any]]:
    """The result's dimensions, each argument on its own, and the coordinates they bring."""
    labelled = widest_first(aligned(arguments))
    plain = {name: x for name, x in arguments.items() if name not in labelled}
    named, coordinates = named_dimensions(labelled)
    try:
        shape = np.broadcast_shapes(tuple(named.values()), *(x.shape for x in plain.values()))
        unnamed = len(shape) - len(named)
        if shape[unnamed:] != tuple(named.values()):
            raise ValueError("a labelled dimension cannot stretch")
    except ValueError:
        raise broadcast_error(arguments, "; labelled ones must share coordinates") from None

    spans = {
        name: [
            axis for axis, size in enumerate(x.shape, len(shape) - x.ndim) if size == shape[axis]
        ]
        for name, x in plain.items()
    }
    dims = [*_dimension_names(spans, unnamed, taken=named), *named]
    inputs = {name: x.variable for name, x in labelled.items()}
    for name, axes in spans.items():
        values = plain[name].reshape([shape[axis] for axis in axes])
        inputs[name] = xr.Variable([dims[axis] for axis in axes], values)
    return dict(zip(dims, shape, strict=True)), {k: inputs[k] for k in arguments}, coordinates


def _dimension_names(
    spans: Mapping[str, list[int]], count: int, taken: Container[Hashable]
) -> list[str]:
    """An axis takes the name of the one argument that runs along it, and along no other."""
    names = {}
    for axis in range(count):
        owners = [name for name, axes in spans.items() if axis in axes]
        if len(owners) == 1 and len(spans[owners[0]]) == 1 and owners[0] not in taken:
            names[axis] = owners[0]
    shared = "point" if count - len(names) == 1 and "point" not in taken else "point_{}"
    return [names.get(axis, shared.format(axis)) for axis in range(count)]

"""Lines up arguments by their labels: the dimensions of DataArrays and the indexes of Series."""

import inspect
from collections.abc import Callable, Container, Hashable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

from rhocube.errors import warn
from rhocube.model.numerics.vectors import broadcast_error

_Function = TypeVar("_Function", bound=Callable[..., Any])
_XYZ = "xyz"


def is_data_array(values: Any) -> bool:
    """Told without importing xarray, which is slow to load."""
    return hasattr(type(values), "coords")


def has_labels(*arguments: Any) -> bool:
    """Whether any is an object of xarray or pandas."""
    return any(hasattr(values, "attrs") for values in arguments)


def by_label(*vectors: str) -> Callable[[_Function], _Function]:
    """Pass a function its arguments `lined_up`. `vectors` names those that hold x, y and z."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)

        @wraps(function)
        def call(*args: Any, **keywords: Any) -> Any:
            if not has_labels(*args, *keywords.values()):
                return function(*args, **keywords)
            arguments = signature.bind(*args, **keywords).arguments
            warn_of_indexes(**arguments)
            return function(**lined_up(arguments, vectors))

        return cast(_Function, call)

    return decorate


def warn_of_indexes(**arguments: Any) -> None:
    """pandas would pair rows by their index, so a caller may expect that here."""
    indexes = [(name, x.index) for name, x in arguments.items() if hasattr(type(x), "iloc")]
    indexes = [(name, index) for name, index in indexes if len(index) > 1]
    for name, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            warn(
                f"the indexes of {indexes[0][0]} and {name} differ; their values are paired by "
                "position, not by index"
            )
            return


def named_dimensions(
    arrays: Mapping[str, Any],
) -> tuple[dict[Hashable, int], dict[Hashable, Any]]:
    """The sizes and coordinates of DataArrays, which must agree on the dimensions they share."""
    import xarray as xr

    sizes: dict[Hashable, int] = {}
    coordinates: dict[Hashable, Any] = {}
    try:
        for array in xr.align(*arrays.values(), join="exact", copy=False):
            sizes |= array.sizes
            coordinates |= array.coords.variables
    except ValueError:
        raise broadcast_error(arrays, "; labelled ones must share coordinates") from None
    return sizes, coordinates


def widest_first(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A DataArray that has every dimension goes first, and so sets their order, as in NumPy."""
    dims = {name: set(x.dims) for name, x in arguments.items() if is_data_array(x)}
    every = set().union(*dims.values())
    return {name: arguments[name] for name in dims if dims[name] == every} | dict(arguments)


def aligned(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The DataArrays. A lone value with no coordinate stretches along its axis, as in NumPy."""
    arrays = {name: x for name, x in arguments.items() if is_data_array(x)}
    long = {dim for x in arrays.values() for dim, size in x.sizes.items() if size > 1}
    return {
        name: x.squeeze([dim for dim in long - set(x.coords) if x.sizes.get(dim) == 1])
        for name, x in arrays.items()
    }


def lined_up(arguments: Mapping[str, Any], vectors: Container[str] = ()) -> dict[str, Any]:
    """The arguments, with DataArrays shaped so that NumPy broadcasts them by dimension name."""
    arrays = {
        name: _components_last(x) if name in vectors and x.ndim else x
        for name, x in arguments.items()
        if is_data_array(x)
    }
    if not arrays:
        return dict(arguments)
    points = {
        name: x.isel({x.dims[-1]: slice(1)}).squeeze(x.dims[-1])
        if name in vectors and x.ndim
        else x
        for name, x in arrays.items()
    }
    dims = list(named_dimensions(widest_first(aligned(points)))[0])
    for name, x in arrays.items():
        if own := points[name].dims:
            order = sorted(range(len(own)), key=lambda axis: dims.index(own[axis]))
            data = x.data.transpose([*order, *range(len(own), x.ndim)])
            data = data[tuple(slice(None) if dim in own else None for dim in dims)]
            arrays[name] = type(x)(data, name=x.name, attrs=x.attrs)
    return {**arguments, **arrays}


def _components_last(vector: Any) -> Any:
    """x, y and z lie along the dimension that is named or labelled so, or else along the last."""
    for dim, size in vector.sizes.items():
        labels = [str(label).lower()[-1:] for label in vector[dim].values] if size == 3 else []
        if sorted(labels) == list(_XYZ):
            return vector.isel({dim: [labels.index(axis) for axis in _XYZ]}).transpose(..., dim)
        if dim in (_XYZ, "component", "axis"):
            return vector.transpose(..., dim)
    return vector

"""Array types, range checks and the compiler settings that the models share."""

import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhocube.errors import InputError
from rhocube.model.numerics.units import in_unit

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Times = NDArray[np.datetime64]
"""UTC, in microseconds."""

HOUR_US = 3_600_000_000
DAY_US = 24 * HOUR_US

_IMPORT = re.compile(r"from (rhocube\.model[\w.]*) import (.*)")
_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile with Numba, without fast-math: a value never depends on its SIMD lane."""
    import numba

    from rhocube.model.numerics.code_cache import CheckedCache

    # Numba's cache misses a change in a callee or a table in another file, but not a new name.
    function.__qualname__ += f"_{_stamp(function.__module__)}"
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # neither the installation nor the home folder is writable
        dispatcher._cache = CheckedCache(function)
    return cast(_Function, dispatcher)


@cache
def _stamp(module: str) -> str:
    """A checksum of the standards' tables, and of all the model's source that a module imports."""
    model = Path(__file__).parents[1]
    sources = {path: path.read_bytes() for path in model.glob("data/gost*.csv")}
    waiting = [module]
    while waiting:
        path = model.joinpath(*waiting.pop().split(".")[2:]).with_suffix(".py")
        if path not in sources and path.is_file():
            sources[path] = path.read_bytes()
            for package, names in _IMPORT.findall(sources[path].decode()):
                waiting += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return f"{zlib.crc32(b''.join(sources[path] for path in sorted(sources))):08x}"


def inlined(function: _Function) -> _Function:
    """Compile into each caller, so that its constants fold and its loops vectorise."""
    import numba

    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def microseconds(time: Times) -> Integers:
    """Microseconds since 1970, for compiled code."""
    return np.ascontiguousarray(time, dtype="datetime64[us]").view(np.int64)


def floats(name: str, values: Any, unit: str | None = "") -> Floats:
    """Values as float64, converted to `unit` if they state their own. Masked ones become NaN."""
    try:
        values = in_unit(name, values, unit)
        if np.asarray(values).dtype.kind in "Mmc":
            raise TypeError("got times or complex values")
        return np.ma.filled(np.asanyarray(values, dtype=np.float64), np.nan)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a number or numbers: {error}") from None


def checked(name: str, values: ArrayLike, low: float, high: float, unit: str = "") -> Floats:
    """Values as float64 in `unit`, refused if one lies outside low to high. NaN passes."""
    if isinstance(values, float | int) and low <= values <= high:
        return np.array(values, dtype=np.float64)
    array = floats(name, values, unit)
    if array.size:
        for extreme in (np.fmin.reduce(array, axis=None), np.fmax.reduce(array, axis=None)):
            if extreme < low or extreme > high:
                raise InputError(
                    f"{name} {extreme:.10g} is outside {low:g} to {high:g} {unit}".rstrip()
                )
    return array

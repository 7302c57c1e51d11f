"""Runs a function of flat arrays over arguments of any shapes, a block at a time."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import Floats
from rhocube.model.numerics.blocks import BLOCK_POINTS, blocks
from rhocube.model.numerics.labels import lined_up
from rhocube.model.numerics.vectors import broadcast_error
from rhocube.model.support.memory import check_memory


def pointwise(
    function: Callable[..., Mapping[str, Floats]],
    arguments: Mapping[str, Any],
    *,
    advice: str = "",
    max_points: float = math.inf,
    block_points: int = BLOCK_POINTS,
) -> dict[str, Floats]:
    """Each of the function's results, in the shape of all the arguments.

    DataArrays broadcast by dimension name, and anything else as in NumPy. `advice` ends a refusal.
    """
    arrays = {name: np.asarray(x) for name, x in lined_up(arguments).items()}
    try:
        shape = np.broadcast_shapes(*(x.shape for x in arrays.values()))
    except ValueError:
        raise broadcast_error(arguments, advice) from None
    if (count := math.prod(shape)) > max_points:
        raise InputError(f"{count:,} points are over the limit of {max_points:,} in one call")
    check_memory(shape, 8, advice)
    flat = [
        x.reshape(-1) if x.shape == shape else np.broadcast_to(x, shape).flat
        for x in arrays.values()
    ]
    results: dict[str, Floats] = {}
    for block in blocks(max(count, 1), block_points):
        # Compiled code is specialised for writable, contiguous arrays.
        columns = (np.require(x[block], requirements=["C", "W"]) for x in flat)
        for name, values in function(*columns).items():
            if name not in results:
                results[name] = np.empty(shape)
            results[name].reshape(-1)[block] = values
    return results

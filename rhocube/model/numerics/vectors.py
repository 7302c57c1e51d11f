"""Checks on vectors, and on arguments that must broadcast."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import Floats, checked, floats
from rhocube.model.support.memory import check_memory

LARGEST = 1e12


def checked_vectors(name: str, values: ArrayLike, unit: str = "") -> Floats:
    """Finite vectors with x, y, z on the last axis. NaN passes."""
    vectors = checked(name, values, -LARGEST, LARGEST, unit)
    if vectors.shape[-1:] != (3,):
        raise InputError(f"{name} needs x, y and z on its last axis, but has shape {vectors.shape}")
    return vectors


def unit_vectors(name: str, values: ArrayLike) -> Floats:
    """Directions, of any length but zero, scaled to length 1."""
    vectors = checked_vectors(name, floats(name, values, None))
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    if (lengths == 0).any():
        raise InputError(f"{name} must not be zero")
    return vectors / lengths


def broadcast(**arrays: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """The arrays in one shape, or an error that names theirs."""
    try:
        spread = np.broadcast_arrays(*arrays.values())
    except ValueError:
        raise broadcast_error(arrays) from None
    # Whatever is computed from them takes a few temporaries of that shape.
    check_memory(spread[0].shape if spread else (), 32)
    return spread


def broadcast_error(arrays: Mapping[str, Any], advice: str = "") -> InputError:
    shapes = ", ".join(f"{name} {x.shape}" for name, x in arrays.items() if x.shape)
    return InputError(f"the shapes do not broadcast: {shapes}{advice}")

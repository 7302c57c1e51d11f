"""Working through large arrays a block at a time."""

from collections.abc import Iterator

import numpy as np

from rhocube.model.numerics.arrays import Integers

BLOCK_POINTS = 32_768
"""The temporaries of this many points stay in the processor's cache."""
BLOCK_CELLS = 8_000_000
"""The cells of a cube that are held in memory at once."""


def blocks(count: int, size: int = BLOCK_POINTS) -> Iterator[slice]:
    """Slices that cover `count` items, each with at most `size` of them and at least one."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def as_slice(positions: Integers, *, may_fall: bool = True) -> slice | Integers:
    """Evenly spaced positions as a slice, which is faster. Zarr takes no slice that falls."""
    if not positions.size:
        return positions
    step = int(positions[1] - positions[0]) if positions.size > 1 else 1
    if step == 0 or (step < 0 and not may_fall) or (np.diff(positions) != step).any():
        return positions
    stop = int(positions[-1]) + (1 if step > 0 else -1)
    return slice(int(positions[0]), stop if stop >= 0 else None, step)

"""Where points fall on a grid, and ln density between its nodes."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rhocube.model.numerics.arrays import Floats, Integers

# Degrees or km. A point this near to an axis's end is on it: rounding must not push it out.
_TOLERANCE = 1e-9


class Bracket(NamedTuple):
    """The nodes on either side of each point. On a node, both are that node."""

    lower: Integers
    upper: Integers
    upper_weight: Floats
    inside: NDArray[np.bool_]

    def select(self, rows: Any) -> Self:
        return type(self)(*(values[rows] for values in self))

    def sides(self) -> tuple[tuple[Integers, Floats], tuple[Integers, Floats]]:
        return (self.lower, 1 - self.upper_weight), (self.upper, self.upper_weight)


def bracket(axis: NDArray[Any], values: NDArray[Any]) -> Bracket:
    """Points on a rising axis of numbers. NaN lies outside."""
    inside = (values >= axis[0] - _TOLERANCE) & (values <= axis[-1] + _TOLERANCE)
    values = np.clip(np.where(inside, values, axis[0]), axis[0], axis[-1])
    lower = np.searchsorted(axis, values, side="right") - 1
    upper = lower + (values > axis[lower])
    width = np.where(upper > lower, axis[upper] - axis[lower], 1)
    return Bracket(lower, upper, (values - axis[lower]) / width, inside)


def bracket_longitude(axis_deg: Floats, longitude_deg: Floats) -> Bracket:
    """As `bracket`, in either convention, and across the seam if the axis goes round the Earth."""
    west_deg = axis_deg[0] - _TOLERANCE / 2
    wrapped_deg = longitude_deg - 360 * np.floor((longitude_deg - west_deg) / 360)
    seam_deg = axis_deg[0] + 360 - axis_deg[-1]
    if not 0 < seam_deg <= np.diff(axis_deg).max(initial=0) + _TOLERANCE:
        return bracket(axis_deg, wrapped_deg)
    closed = bracket(np.append(axis_deg, axis_deg[0] + 360), wrapped_deg)
    return closed._replace(lower=closed.lower % axis_deg.size, upper=closed.upper % axis_deg.size)


def interpolate_density(
    read: Callable[[slice, slice], NDArray[np.floating]],
    chunk_shape: Sequence[int],
    time: Bracket,
    altitude: Bracket,
    latitude: Bracket,
    longitude: Bracket,
) -> Floats:
    """Density whose logarithm is linear along each axis, for points inside the grid.

    `read` gives whole maps for slices of time and altitude. It is called once for each chunk that
    holds a neighbour of some point.
    """
    count = time.lower.size
    if count == 0:
        return np.empty(0)
    # Each point lies between four maps; sort these by the chunk that holds them.
    corners = list(product(time.sides(), altitude.sides()))
    step = np.concatenate([in_time[0] for in_time, _ in corners])
    level = np.concatenate([in_height[0] for _, in_height in corners])
    weight = np.concatenate([in_time[1] * in_height[1] for in_time, in_height in corners])
    steps, levels = chunk_shape[:2]
    chunk = step // steps * (level.max() + 1) + level // levels
    order = np.argsort(chunk, kind="stable")

    on_maps = np.zeros(4 * count)
    for members in np.split(order, np.flatnonzero(np.diff(chunk[order])) + 1):
        own_steps, own_levels = step[members], level[members]
        first_step, first_level = own_steps.min(), own_levels.min()
        maps = read(
            slice(first_step, own_steps.max() + 1), slice(first_level, own_levels.max() + 1)
        )
        points = members % count
        for (row, row_weight), (column, column_weight) in product(
            latitude.select(points).sides(), longitude.select(points).sides()
        ):
            nodes = maps[own_steps - first_step, own_levels - first_level, row, column]
            on_maps[members] += row_weight * column_weight * np.log(nodes, dtype=np.float64)
    return np.exp((on_maps * weight).reshape(4, count).sum(axis=0))

"""Area-weighted means and extremes of density maps."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rhocube.model.numerics.arrays import Floats, compiled


class MapStatistics(NamedTuple):
    """One value for each (time, altitude). NaN cells are left out, and counted."""

    mean: Floats
    minimum: NDArray[np.float32]
    maximum: NDArray[np.float32]
    blank_cells: NDArray[np.int64]

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> Self:
        extremes = np.empty(shape, np.float32), np.empty(shape, np.float32)
        return cls(np.empty(shape), *extremes, np.empty(shape, np.int64))

    def put(self, where: tuple[slice, slice], part: Self) -> None:
        for name in self._fields:
            getattr(self, name)[where] = getattr(part, name)


class AreaWeights(NamedTuple):
    """A cell's area on the sphere is in proportion to its row's weight times its column's."""

    rows: Floats
    columns: Floats

    @classmethod
    def of(cls, latitude_deg: Floats, longitude_deg: Floats) -> Self:
        """For rising axes. Each cell reaches halfway to its neighbours."""
        latitude_edges = np.radians(np.clip(_edges(latitude_deg), -90, 90))
        longitude_edges = _edges(longitude_deg)
        gap = longitude_deg[0] + 360 - longitude_deg[-1]
        if gap <= np.diff(longitude_deg).max(initial=0):
            # Round the globe, the ends are neighbours; -180 and 180 then share one cell.
            longitude_edges[[0, -1]] = longitude_deg[0] - gap / 2, longitude_deg[-1] + gap / 2
        return cls(np.diff(np.sin(latitude_edges)), np.diff(longitude_edges))


def profiles_of(density: NDArray[np.float32], weights: AreaWeights) -> MapStatistics:
    """Reduce (time, altitude, latitude, longitude) over each map."""
    profiles = MapStatistics.empty(density.shape[:2])
    _average_maps(density, *weights, profiles.mean, profiles.blank_cells)
    np.fmin.reduce(density, axis=(2, 3), out=profiles.minimum)
    np.fmax.reduce(density, axis=(2, 3), out=profiles.maximum)
    return profiles


def _edges(centres: Floats) -> Floats:
    if centres.size == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


@compiled
def _average_maps(
    density: NDArray[np.float32],
    row_weights: Floats,
    column_weights: Floats,
    mean: Floats,
    blank_cells: NDArray[np.int64],
) -> None:
    steps, levels, rows, columns = density.shape
    # Running results for each column: that vectorises, and the sums keep one fixed order.
    total, area = np.empty(columns), np.empty(columns)
    for step in range(steps):
        for level in range(levels):
            total[:], area[:] = 0.0, 0.0
            blank = 0
            for row in range(rows):
                weight = row_weights[row]
                for i in range(columns):
                    cell = density[step, level, row, i]
                    known = cell == cell
                    blank += not known
                    total[i] += weight * cell if known else 0.0
                    area[i] += weight if known else 0.0
            mean[step, level] = (total * column_weights).sum() / (area * column_weights).sum()
            blank_cells[step, level] = blank

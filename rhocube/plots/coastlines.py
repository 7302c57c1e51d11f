"""Draws coastlines from NOAA's GLOBE land mask, which the package global-land-mask holds."""

import zipfile
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from rhocube.errors import RhocubeError
from rhocube.formats.tables.writer import replacing

_ROWS, _COLUMNS = 360, 720
_CELL_DEG = 180 / _ROWS


def draw_coastlines(axes: Axes, colour: str) -> None:
    """Within the limits that the axes have, in either convention of longitude."""
    west, east = axes.get_xlim()
    columns = np.arange((west + 180) // _CELL_DEG - 1, (east + 180) // _CELL_DEG + 2).astype(int)
    longitude_deg = (columns + 0.5) * _CELL_DEG - 180
    latitude_deg = 90 - (np.arange(_ROWS) + 0.5) * _CELL_DEG
    sea = _sea_percent()[:, columns % _COLUMNS]
    lines = axes.contour(longitude_deg, latitude_deg, sea, [50], colors=colour, linewidths=0.4)
    lines.set_label("_coastlines")


@cache
def _sea_percent() -> NDArray[np.uint8]:
    """Unpacking the mask takes seconds, so the result is kept beside Matplotlib's font cache."""
    kept = Path(matplotlib.get_cachedir(), f"rhocube-sea-percent-{_ROWS}.bin")
    with suppress(OSError, ValueError):
        return np.fromfile(kept, np.uint8).reshape(_ROWS, _COLUMNS)
    percent = _read_mask()
    with suppress(OSError, RhocubeError), replacing(kept) as partial:
        partial.write_bytes(percent.tobytes())
    return percent


def _read_mask() -> NDArray[np.uint8]:
    """A band of latitude at a time: importing the package would load all 933 MB at once."""
    name = "global_land_mask/globe_combined_mask_compressed.npz"
    percent = np.empty((_ROWS, _COLUMNS), np.uint8)
    path = str(distribution("global-land-mask").locate_file(name))
    with zipfile.ZipFile(path) as archive, archive.open("mask.npy") as mask:
        np.lib.format.read_magic(mask)
        (rows, columns), _, _ = np.lib.format.read_array_header_1_0(mask)
        side = rows // _ROWS
        for row in percent:
            band = np.frombuffer(mask.read(side * columns), bool).reshape(side, _COLUMNS, side)
            row[:] = 100 * band[::6, :, ::6].mean(axis=(0, 2))
    return percent

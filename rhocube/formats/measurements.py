"""Reads tables of measured density."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rhocube.errors import InputError, warn
from rhocube.formats.tables.positions import PositionTable

MAX_ROWS = 10_000_000

_DENSITY_NAMES = (
    *("density", "rho", "dens", "mass density", "total mass density", "neutral density"),
    *("measured density", "density measured", "observed density", "density observed"),
)
_SATELLITE_NAMES = ("satellite", "sat", "spacecraft", "mission")
_IN_KG_M3 = {
    **dict.fromkeys(("kg/m3", "kg m-3", "kg per m3"), 1.0),
    **dict.fromkeys(("g/cm3", "g cm-3", "g/cc"), 1e3),
    **dict.fromkeys(("g/m3", "g m-3"), 1e-3),
    **dict.fromkeys(("kg/km3", "kg km-3"), 1e-9),
}
# No air is this dense: such a value is a producer's mark for a gap, like 9.99e32.
_FILL_KG_M3 = 2.0


def read_measurements(
    sources: Any, *, date_order: str | None = None, length_unit: str | None = None
) -> pd.DataFrame:
    """The usable rows of one table or a list of them, in km, degrees and kg/m3.

    The columns are time, latitude, longitude, altitude, density, file and satellite. A table that
    names no satellite counts as one. Rows that cannot be used are counted in a warning.
    """
    sources = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not sources:
        raise InputError("give at least one table of measured densities")
    frames: list[pd.DataFrame] = []
    for source, label in zip(sources, _labels(sources), strict=True):
        positions = PositionTable(
            source, expected=_DENSITY_NAMES, date_order=date_order, length_unit=length_unit
        )
        frames.append(_read(positions, label, MAX_ROWS - sum(map(len, frames))))
    measurements = pd.concat(frames, ignore_index=True)
    return measurements.astype({"file": "category", "satellite": "category"})


def _labels(sources: list[Any]) -> list[str]:
    """Each file's name, or its path where two share a name."""
    paths = [
        os.fspath(source) if isinstance(source, str | os.PathLike) else f"table {number}"
        for number, source in enumerate(sources, 1)
    ]
    for path, count in Counter(paths).items():
        if count > 1:
            raise InputError(f"{path} is given twice")
    names = [Path(path).name for path in paths]
    return names if len(set(names)) == len(names) else paths


def _read(positions: PositionTable, label: str, room: int) -> pd.DataFrame:
    table = positions.table
    density_column = table.require(_DENSITY_NAMES, _IN_KG_M3)
    satellite_column = next(filter(None, (table.find([name]) for name in _SATELLITE_NAMES)), None)
    frames, left_out, first_place = [], Counter[str](), dict[str, str]()
    for batch in table.batches():
        room -= len(batch)
        if room < 0:
            raise InputError(f"{table.name} passes the limit of {MAX_ROWS:,} measurements in all")
        track = positions.read(batch)
        density = batch.numbers(density_column) * _IN_KG_M3[density_column.unit or "kg/m3"]
        usable = np.ones(len(batch), bool)
        for reason, good in (
            ("with no time or position", track.known),
            ("outside 0 to 1500 km", track.in_atmosphere),
            ("with no density", ~np.isnan(density)),
            ("with a density of zero or less", density > 0),
            (f"with a density over {_FILL_KG_M3:g} kg/m3", density <= _FILL_KG_M3),
        ):
            if (bad := np.flatnonzero(usable & ~good)).size:
                left_out[reason] += bad.size
                first_place.setdefault(reason, f"{table.row_word} {batch.lines[bad[0]]}")
            usable &= good
        frame = pd.DataFrame(
            dict(zip(("time", "latitude", "longitude", "altitude"), track[:4], strict=True))
        ).assign(density=density, file=label, satellite=label)
        if satellite_column:
            frame["satellite"] = [name.lower() or label for name in batch.text(satellite_column)]
        frames.append(frame[usable])

    reasons = "; ".join(
        f"{count:,} {reason} (first: {first_place[reason]})" for reason, count in left_out.items()
    )
    if not any(map(len, frames)):
        raise InputError(f"{table.name} has no usable rows" + (f": {reasons}" if reasons else ""))
    if reasons:
        warn(f"{table.name}: rows left out: {reasons}")
    return pd.concat(frames)

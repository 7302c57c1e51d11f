"""Reads tables of measured density."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rhocube.errors import InputError, warn
from rhocube.formats.cells import Mask
from rhocube.formats.tables import Batch, Table, open_table
from rhocube.formats.tables.names import POWER_OF_TEN, begins_with_any, in_english, key
from rhocube.formats.tables.positions import PositionTable
from rhocube.model.numerics.arrays import Floats

MAX_ROWS = 10_000_000

_DENSITY_NAMES = (
    *("density", "rho", "dens", "mass density", "total mass density", "neutral density"),
    *("measured density", "density measured", "observed density", "density observed"),
    "dens x",
)
_FLAG_NAME = re.compile(r"(validity|density)flag\d*")
_IN_KG_M3 = {
    **dict.fromkeys(("kg/m3", "kg m-3", "kg per m3"), 1.0),
    **dict.fromkeys(("g/cm3", "g cm-3", "g/cc"), 1e3),
    **dict.fromkeys(("g/m3", "g m-3"), 1e-3),
    **dict.fromkeys(("kg/km3", "kg km-3"), 1e-9),
    **dict.fromkeys(("ng/m3", "ng m-3"), 1e-12),
}
# Densities of 1e6 kg/m3 do not exist, so "x 1e12" and "(1e-12 kg/m3)" can only mean the same.
_SMALLEST_EXPONENT = 6
# No air is this dense: such a value is a producer's mark for a gap, like 9.99e32.
_FILL_KG_M3 = 2.0


class MeasuredDensity:
    """A table's column of density, and those that flag it."""

    def __init__(self, table: Table) -> None:
        self._units = _IN_KG_M3 | _scaled_units(table)
        self.column = table.find(_DENSITY_NAMES, self._units)
        labelled = zip(table.columns, table.labels, strict=True)
        self._flags = [name for name, label in labelled if _FLAG_NAME.fullmatch(key(label))]

    def read(self, batch: Batch) -> tuple[Floats, dict[str, Mask]]:
        """Densities in kg/m3, and the rows that pass each check, by the reason for failing it."""
        assert self.column is not None
        density = batch.numbers(self.column) * self._units[self.column.unit or "kg/m3"]
        unflagged = np.ones(len(batch), bool)
        for name in self._flags:
            unflagged &= np.nan_to_num(batch.numbers(name, {"false": 0, "true": 1})) == 0
        return density, {
            "flagged by the producer": unflagged,
            "with no density": ~np.isnan(density),
            "with a density of zero or less": density > 0,
            f"with a density over {_FILL_KG_M3:g} kg/m3": density <= _FILL_KG_M3,
        }


def _scaled_units(table: Table) -> dict[str, float]:
    """Each unit with each power of ten that the table's headers mention."""
    scaled: dict[str, float] = {}
    for power in re.findall(POWER_OF_TEN, in_english(" ".join(table.labels + table.units)).lower()):
        if (exponent := int(re.split(r"\D", power)[-1])) >= _SMALLEST_EXPONENT:
            for unit, size in (_IN_KG_M3 | {"": 1.0}).items():
                spellings = f"{power} {unit}", f"{unit} {power}"
                scaled |= dict.fromkeys(spellings, size * 10.0**-exponent)
    return scaled


def has_density(path: Path, columns: Mapping[str, str] | None = None) -> bool:
    """Whether a file is a table with a column that is named as one of density, in any unit."""
    if "density" in map(key, columns or ()):
        return True
    try:
        labels = open_table(path, _DENSITY_NAMES).labels
    except InputError:
        return False
    return any(begins_with_any(label, set(map(key, _DENSITY_NAMES))) for label in labels)


def read_measurements(
    sources: Any,
    *,
    date_order: str | None = None,
    length_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    frame: str | None = None,
) -> pd.DataFrame:
    """The usable rows of one table or a list of them, in km, degrees and kg/m3.

    The columns are time, latitude, longitude, altitude, density, file and satellite. A table that
    names no satellite counts as one. Rows that cannot be used are counted in a warning.
    """
    sources = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not sources:
        raise InputError("give at least one table of measured densities")
    frames: list[pd.DataFrame] = []
    spellings: dict[str, str] = {}
    for source, label in zip(sources, labels_of(sources), strict=True):
        positions = PositionTable(
            source,
            expected=_DENSITY_NAMES,
            date_order=date_order,
            length_unit=length_unit,
            columns=columns,
            frame=frame,
        )
        frames.append(_read(positions, label, MAX_ROWS - sum(map(len, frames)), spellings))
    measurements = pd.concat(frames, ignore_index=True)
    return measurements.astype({"file": "category", "satellite": "category"})


def labels_of(sources: list[Any]) -> list[str]:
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


def _read(
    positions: PositionTable, label: str, room: int, spellings: dict[str, str]
) -> pd.DataFrame:
    """Names that differ only in case are one satellite, and `spellings` keeps the first."""
    table = positions.table
    measured = MeasuredDensity(table)
    if measured.column is None:
        raise table.lacks("density", _DENSITY_NAMES, _IN_KG_M3)
    satellite_column = next(iter(positions.satellite_columns), None)
    frames, left_out, first_place = [], Counter[str](), dict[str, str]()
    for batch in table.batches():
        room -= len(batch)
        if room < 0:
            raise InputError(f"{table.name} passes the limit of {MAX_ROWS:,} measurements in all")
        track = positions.read(batch)
        density, checks = measured.read(batch)
        usable = np.ones(len(batch), bool)
        for reason, good in (
            ("with no time or position", track.known),
            ("outside 0 to 1500 km", track.in_atmosphere),
            *checks.items(),
        ):
            if (bad := np.flatnonzero(usable & ~good)).size:
                left_out[reason] += bad.size
                first_place.setdefault(reason, f"{table.row_word} {batch.lines[bad[0]]}")
            usable &= good
        frame = pd.DataFrame(
            dict(zip(("time", "latitude", "longitude", "altitude"), track[:4], strict=True))
        ).assign(density=density, file=label, satellite=label)
        if satellite_column:
            names = batch.text(satellite_column)
            frame["satellite"] = [spellings.setdefault(n.lower(), n) or label for n in names]
        frames.append(frame[usable])

    reasons = "; ".join(
        f"{count:,} {reason} (first: {first_place[reason]})" for reason, count in left_out.items()
    )
    if not any(map(len, frames)):
        raise InputError(f"{table.name} has no usable rows" + (f": {reasons}" if reasons else ""))
    if reasons:
        warn(f"{table.name}: rows left out: {reasons}")
    return pd.concat(frames)

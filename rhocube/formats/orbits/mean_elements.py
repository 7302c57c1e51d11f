"""Tables of mean elements, which may also give the mean density over each orbit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rhocube.errors import InputError, warn
from rhocube.formats.measurements import MAX_ROWS, MeasuredDensity
from rhocube.formats.orbits.satellites import plain_name
from rhocube.formats.tables import Batch, Clock, Column, Table, open_table
from rhocube.formats.tables.names import SATELLITE_NAMES
from rhocube.formats.text import faults_are_the_rule
from rhocube.model.decay.mean_orbits import RADIUS_KM, MeanOrbits
from rhocube.model.numerics.arrays import Times

_DEGREE = np.pi / 180
_ANGLES = {"": _DEGREE, "deg": _DEGREE, "degrees": _DEGREE, "rad": 1.0}
_ANGLES |= {"ddeg": _DEGREE / 10, "cdeg": _DEGREE / 100}
# Each element's names, and the size of each unit that it may have.
_ELEMENTS = {
    "semi_major_axis_km": (
        ("semi major axis", "axis", "sma"),
        {"": 1.0, "km": 1.0, "m": 1e-3, "cm": 1e-5},
    ),
    "eccentricity": (("eccentricity", "ecc"), {"": 1.0, "e6": 1e-6}),
    "inclination_rad": (("inclination", "inc"), _ANGLES),
    "node_rad": (("node", "raan", "ra of asc node", "ascending node"), _ANGLES),
    "perigee_rad": (("perigee", "argument of perigee", "arg of pericenter", "argp"), _ANGLES),
}
_EXPECTED = [name for names, _ in _ELEMENTS.values() for name in names]
_FARTHEST_KM = 1e6


def read_mean_elements(
    source: Any, label: str, date_order: str | None = None, columns: Mapping[str, str] | None = None
) -> pd.DataFrame | None:
    """The columns of `MeanOrbits`, `satellite`, and any `density`. None for another kind of table.

    The elements are SGP4's, with the axis from the un-Kozai'd mean motion. A table that names no
    satellite has one, called `label`.
    """
    table = open_table(source, _EXPECTED)
    if not table.find(*_ELEMENTS["semi_major_axis_km"]) or table.find(["latitude", "lat"], ["deg"]):
        return None
    table.choose(columns or {})
    found = {name: table.require(*accepted) for name, accepted in _ELEMENTS.items()}
    satellite, measured = table.find(SATELLITE_NAMES), MeasuredDensity(table)
    read_time = _time_reader(table, date_order)
    frames, rows, first = [], 0, ""
    for batch in table.batches():
        if (rows := rows + len(batch)) > MAX_ROWS:
            raise InputError(f"{table.name} passes the limit of {MAX_ROWS:,} rows")
        frame = pd.DataFrame({"time": read_time(batch)})
        for name, column in found.items():
            frame[name] = batch.numbers(column) * _ELEMENTS[name][1][column.unit]
        usable = frame.notna().all(axis=1).to_numpy(copy=True)
        _check_ranges(batch, found, orbits_in(frame))
        if measured.column:
            frame["density"], checks = measured.read(batch)
            usable &= np.logical_and.reduce(list(checks.values()))
        codes, names = pd.factorize(np.array(batch.text(satellite) if satellite else [""], object))
        spelt = np.array([plain_name(name) or label for name in names], object)
        frame["satellite"] = spelt[codes] if satellite else label
        first = first or ("" if usable.all() else batch.place(int(usable.argmin())))
        frames.append(frame[usable])
    if not rows:
        raise InputError(f"{table.name} has no rows")
    if faulty := rows - sum(map(len, frames)):
        what = f"{faulty:,} of {rows:,} rows lack a usable value (first: {first})"
        if faults_are_the_rule(faulty, rows):
            raise InputError(what)
        warn(f"{what}, and are left out")
    return pd.concat(frames, ignore_index=True)


def orbits_in(frame: pd.DataFrame) -> MeanOrbits:
    time = frame["time"].to_numpy("M8[us]")
    return MeanOrbits(time, *(frame[name].to_numpy() for name in _ELEMENTS))


def _time_reader(table: Table, date_order: str | None) -> Any:
    """A column `day` with no other time beside it counts days since 1970."""
    try:
        return Clock(table, date_order).read
    except InputError:
        if not (day := table.find(["day"])):
            raise

    def read(batch: Batch) -> Times:
        days = batch.numbers(day)
        batch.refuse((days <= 366) | (days > 80_000), day, "is not a count of days since 1970")
        return np.rint(days * 86400e6).astype("M8[us]")

    return read


def _check_ranges(batch: Batch, columns: dict[str, Column], orbits: MeanOrbits) -> None:
    """A wrong unit would otherwise pass for another orbit."""
    _, axis_km, eccentricity, inclination, *angles = orbits
    wrong = [
        (axis_km <= RADIUS_KM) | (axis_km > _FARTHEST_KM),
        (eccentricity < 0) | (eccentricity >= 1),
        (inclination < 0) | (inclination > np.pi),
    ]
    for rows, column in zip(wrong, columns.values(), strict=False):
        batch.refuse(rows, column, "fits no orbit; if it has another unit, put that in the header")
    if not (tilt := columns["inclination_rad"]).unit and inclination.size:
        is_small = np.fmax.reduce(np.abs([inclination, *angles]), axis=None) <= 2 * np.pi * _DEGREE
        doubt = "may be in radians, as all the angles are small; put deg or rad in their headers"
        batch.refuse(np.full(inclination.size, is_small), tilt, doubt)

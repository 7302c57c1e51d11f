"""Joins the rows of many files. The result does not depend on the order of the files."""

from typing import Any

import numpy as np
import pyarrow as pa

from rhocube.formats.orbits.histories import in_number_order
from rhocube.formats.orbits.satellites import plain_name
from rhocube.formats.orbits.screening import SAME_EPOCH
from rhocube.model.assimilation.observations import Measured
from rhocube.model.decay.history import History
from rhocube.model.decay.mean_orbits import MeanOrbits
from rhocube.model.interface import Points
from rhocube.storage.observations.catalogue import ELEMENT_SETS, MEASURED
from rhocube.storage.observations.rows import VALUES
from rhocube.storage.observations.same_track import on_one_track


def merge_element_sets(tables: list[pa.Table]) -> list[History]:
    if not tables:
        return []
    rows = pa.concat_tables(tables)
    names, objects = latest_names(tables), _split(rows.drop_columns("name"), "number")
    return [
        History(n, names.get(n, ""), MeanOrbits(*_once_each(objects[n], ELEMENT_SETS)))
        for n in sorted(objects, key=in_number_order)
    ]


def latest_names(tables: list[pa.Table]) -> dict[str, str]:
    """An object takes the name in its latest set that has one."""
    if not tables:
        return {}
    rows = pa.concat_tables(tables).select(["number", "name", "time"])
    last = rows.group_by(["number", "name"], use_threads=False).aggregate([("time", "max")])
    last = last.sort_by([("time_max", "ascending"), ("name", "descending")])
    return {row["number"]: row["name"] for row in last.to_pylist() if row["name"]}


def merge_measured(tables: list[pa.Table]) -> list[Measured]:
    """A table without a name joins the satellite whose track it repeats or continues."""
    named: dict[str, list[Measured]] = {}
    unnamed: list[Measured] = []
    for table in tables:
        for name, rows in _split(table, "satellite").items():
            pieces = named.setdefault(plain_name(name), []) if name else unnamed
            pieces.append(_measured(name, rows))
    satellites = [named[name] for name in sorted(named)]
    for piece in sorted(unnamed, key=_by_value):
        for pieces in satellites:
            if any(on_one_track(piece.points, other.points) for other in pieces):
                pieces.append(piece)
                break
        else:
            satellites.append([piece])
    return [
        _measured(
            min((piece.name for piece in pieces if piece.name), default="")
            or f"unnamed satellite {number}",
            pa.concat_tables(map(_as_rows, pieces)),
        )
        for number, pieces in enumerate(satellites, 1 - len(named))
    ]


def _split(rows: pa.Table, label: str) -> dict[str, pa.Table]:
    coded = rows[label].combine_chunks().dictionary_encode()
    codes = coded.indices.to_numpy()
    rows, counts = rows.take(np.argsort(codes, kind="stable")), np.bincount(codes)
    groups = zip(coded.dictionary.to_pylist(), counts.cumsum() - counts, counts, strict=True)
    return {name: rows.slice(start, count) for name, start, count in groups}


def _once_each(rows: pa.Table, kind: str) -> list[Any]:
    """The times in order, and their values. Of rows with one time, the lowest values hold."""
    # Adding zero turns -0.0 into 0.0, which would sort alike and differ in a bit.
    columns = [rows["time"].to_numpy(), *(rows[name].to_numpy() + 0.0 for name in VALUES[kind])]
    order = np.lexsort(columns[::-1])
    order = order[np.r_[True, np.diff(columns[0][order]) >= SAME_EPOCH]]
    return [column[order] for column in columns]


def _measured(name: str, rows: pa.Table) -> Measured:
    *places, density = _once_each(rows, MEASURED)
    return Measured(name, Points(*places), density)


def _as_rows(piece: Measured) -> pa.Table:
    return pa.table([*piece.points, piece.density], names=["time", *VALUES[MEASURED]])


def _by_value(piece: Measured) -> tuple[Any, ...]:
    columns = (*piece.points, piece.density)
    return *(column[0] for column in columns), *(column.tobytes() for column in columns)

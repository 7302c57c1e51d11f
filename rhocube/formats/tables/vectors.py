"""Finds the three columns of a vector, and the frame that a table states for them."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from rhocube.errors import InputError
from rhocube.formats.stated_frame import FRAME_FLAG, settled_frame
from rhocube.formats.tables.names import GMAT_TIME, GMAT_VECTOR, key
from rhocube.formats.tables.table import Batch, Column, Table
from rhocube.model.numerics.arrays import Floats
from rhocube.model.orbits.frame_names import (
    ANY_INERTIAL,
    EARTH_FIXED,
    NAME_PATTERN,
    agree,
    checked_frame,
    frame_named_in,
)

_FRAME_NAMES = (
    *("frame", "ref frame", "reference frame", "coordinate frame", "coord frame", "frame name"),
    *("coordinate system", "coord system", "coord sys", "reference system"),
)
_FIXED_FORMS = ("{}", "{} ecef", "ecef {}", "{} itrf", "itrf {}", "{} ecf")


def find_vector(
    table: Table, forms: Sequence[str], units: Collection[str], like: Sequence[Column] = ()
) -> list[Column]:
    """The columns that spell x, y and z in these forms, with or without a frame's name.

    Of several frames, that of the columns `like` is taken, or else the first that is known.
    """
    axes = [spell(forms, [axis]) for axis in "xyz"]
    if plain := all_or_none(table.find(spell(_FIXED_FORMS, names), units) for names in axes):
        return plain
    endings = {
        key(name) + key(unit): (axis, unit)
        for axis, names in enumerate(axes)
        for name in names
        for unit in ("", *units)
    }
    by_label: dict[str, dict[int, Column]] = {}
    for name in table.columns:
        label, rest = _split_label(table, name)
        if label and rest in endings:
            axis, unit = endings[rest]
            found = by_label.setdefault(label, {})
            if axis in found:
                raise InputError(
                    f"{table.name}: both {found[axis].name!r} and {name!r} could be meant; "
                    "remove or rename one"
                )
            # Without a unit in the name, there may be one in a row of units.
            found[axis] = Column(name, unit) if unit else table.find([name], units) or Column(name)
    liked = [_split_label(table, column.name)[0] for column in like]
    whole = [label for label, found in by_label.items() if len(found) == 3]
    whole.sort(key=lambda label: (label not in liked, not _is_known(label)))
    return [by_label[whole[0]][axis] for axis in range(3)] if whole else []


class VectorFrame:
    """The frame of three columns: by their names, by a `frame` column, or by the titles.

    `usual` holds where none of these says more than "inertial", or anything at all.
    """

    def __init__(
        self, table: Table, columns: list[Column], given: str | None, usual: str | None = None
    ) -> None:
        self._table, self._given, self._usual = table, given, usual
        self._labels = {_split_label(table, column.name)[0] for column in columns}
        self._by_row = _find_frame_column(table)
        self._settled: dict[str, str | None] = {}
        self.common = None if self._by_row else self._frame_of("", table.name)

    @property
    def is_stated(self) -> bool:
        return bool(self._by_row or self.common)

    def of_rows(self, batch: Batch, vectors: Floats) -> np.ndarray:
        """The frame of each row."""
        if self._by_row is None:
            return np.full(len(batch), self.common or EARTH_FIXED)
        codes, cells = pd.factorize(np.array(batch.text(self._by_row), object))
        frames = [
            self._frame_of(cell, batch.place(int(np.argmax(codes == code)))) or ""
            for code, cell in enumerate(cells)
        ]
        by_row = np.array(frames)[codes]
        unstated = (by_row == "") & ~np.isnan(vectors).any(axis=1)
        batch.refuse(unstated, self._by_row, f"is empty; fill it in, or pass {FRAME_FLAG}")
        return np.where(by_row == "", EARTH_FIXED, by_row)

    def _frame_of(self, cell: str, place: str) -> str | None:
        if cell not in self._settled:
            self._settled[cell] = settled_frame(self._given, lambda: self._stated(cell), place)
        return self._settled[cell]

    def _stated(self, cell: str) -> str | None:
        names = sorted({cell, *self._labels} - {""})
        frame = frame_named_in(" ".join(map(checked_frame, names)))
        if frame not in (None, ANY_INERTIAL):
            return frame
        wider = self._usual or frame_named_in("\n".join(self._table.preamble))
        return wider if wider and agree(frame or wider, wider) else frame


def gmat_craft(table: Table) -> str | None:
    """The spacecraft's name, if the table is a report of GMAT."""
    return next((found[1] for name in table.columns if (found := GMAT_TIME.match(name))), None)


def spell(forms: Sequence[str], names: Sequence[str]) -> list[str]:
    return [form.format(name) for form in forms for name in names]


def all_or_none(columns: Iterable[Column | None]) -> list[Column]:
    found = [column for column in columns if column]
    return found if len(found) == 3 else []


def _split_label(table: Table, name: str) -> tuple[str, str]:
    """The frame's name within a column's ("" if none), and the key of the rest."""
    dotted = GMAT_VECTOR.fullmatch(name)
    if dotted and (dotted["frame"] or dotted["craft"] == gmat_craft(table)):
        return dotted["frame"] or "EarthMJ2000Eq", key(dotted["axis"])
    found = NAME_PATTERN.search(key(name))
    return (found[0], key(name).replace(found[0], "", 1)) if found else ("", key(name))


def _is_known(label: str) -> bool:
    found = NAME_PATTERN.fullmatch(label)
    return found is not None and found.lastgroup != "unknown"


def _find_frame_column(table: Table) -> Column | None:
    """A `frame` that holds only numbers counts pictures or packets."""
    for name in _FRAME_NAMES:
        column, batch = table.find([name]), table.first_batch
        if column and batch and re.search(r"[^\W\d]", "".join(batch.text(column))):
            return column
    return None

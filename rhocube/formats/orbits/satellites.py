"""Choosing one satellite in a file that may hold several."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from rhocube.errors import InputError
from rhocube.formats.tables.table import Batch, Column, Table

_SHOWN = 8
# Alpha-5 writes the ten-thousands from 10 up as a letter, and has no i or o.
_ALPHA5_LETTERS = "abcdefghjklmnpqrstuvwxyz"
_ALPHA5 = re.compile(rf"([{_ALPHA5_LETTERS}])(\d{{4}})")
_DESIGNATOR = re.compile(r"(?:19|20)?(\d\d)[- ]?(\d{3}) ?([a-z]{1,3})", re.IGNORECASE)


def choose_satellite(names: Mapping[str, set[str]], wanted: str | None, source: str) -> str:
    """The identifier that `wanted` means; `names` maps each to its other names."""
    found = [
        identifier
        for identifier, others in names.items()
        if wanted is None or plain_name(wanted) in map(plain_name, (identifier, *others))
    ]
    if len(found) == 1:
        return found[0]
    listed = found or list(names)
    shown = ", ".join(_with_name(key, names[key]) for key in listed[:_SHOWN])
    if len(listed) > _SHOWN:
        shown += ", ..."
    if not found:
        raise InputError(f"{source} has no satellite {wanted!r}; it has {shown}")
    raise InputError(
        f"{source} holds {len(found):,} satellites ({shown}); "
        "choose one with --satellite (satellite= in Python)"
    )


def plain_name(name: str) -> str:
    """One spelling for T0000 and 270000, for 98067A and 1998-067A, and for any letter case."""
    name = " ".join(name.split()).casefold()
    if alpha5 := _ALPHA5.fullmatch(name):
        return f"{_ALPHA5_LETTERS.index(alpha5[1]) + 10}{alpha5[2]}"
    if designator := _DESIGNATOR.fullmatch(name):
        return "-".join(designator.groups())
    return name.removesuffix(".0").lstrip("0") or name[:1]


class TableSatellites:
    """The satellites of a table, found in one pass over it.

    Of several columns, the one with the most names tells them apart: debris shares a name, and the
    satellites of one mission do too.
    """

    def __init__(self, table: Table, columns: list[Column]) -> None:
        rows: dict[tuple[str, ...], None] = {}
        for batch in table.batches():
            rows |= dict.fromkeys(zip(*map(batch.text, columns), strict=True))
        counts = [len({plain_name(row[i]) for row in rows} - {""}) for i in range(len(columns))]
        best = counts.index(max(counts))
        self._column = columns[best]
        self._spelling: dict[str, str] = {}
        self.names: dict[str, set[str]] = {}
        for row in sorted(rows, key=lambda row: not row[best]):
            # A lone satellite need not be named in every row.
            lone = next(iter(self.names), row[best]) if counts[best] == 1 else row[best]
            name = self._spelling.setdefault(plain_name(row[best]), lone)
            self.names.setdefault(name, set()).update(set(row) - {row[best]})

    def of_rows(self, batch: Batch) -> np.ndarray:
        """Each row's satellite, as the table first spells it."""
        codes, cells = pd.factorize(np.array(batch.text(self._column), object))
        return np.array([self._spelling[plain_name(cell)] for cell in cells], object)[codes]


def _with_name(identifier: str, others: set[str]) -> str:
    names = sorted(name for name in others if name and not _DESIGNATOR.fullmatch(name))
    return " ".join([identifier, *names[:1]])

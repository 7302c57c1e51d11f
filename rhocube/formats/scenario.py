"""A user's own table of F10.7, F81 and Kp or Ap, hourly to monthly, for what-if runs."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rhocube.errors import InputError, holding_warnings, warn
from rhocube.formats.dates import ORDER_ADVICE
from rhocube.formats.feeds.rows import FLUX_RANGE_SFU, Rows, is_fill
from rhocube.formats.kp_notation import KP_SPELLINGS, read_kp
from rhocube.formats.scenario_days import on_days
from rhocube.formats.stamps import Stamp, file_stamp, is_settled
from rhocube.formats.tables import Clock, Column, Table, open_table
from rhocube.formats.tables.opening import file_path
from rhocube.model.indices.kp import ap_to_kp
from rhocube.model.indices.series import SLOTS_PER_DAY, WhatIf
from rhocube.model.numerics.arrays import Floats, Times

MAX_ROWS = 750_000

_FLUX_NAMES = ("f107", "f10", "flux", "solarflux", "radioflux", "f107flux", "fobs", "sfu", "sfi")
_FLUX_UNITS = ("sfu", "obs", "observed", "obssfu", "observedsfu", "cm", "cmflux", "index", "daily")
_F81_NAMES = ("f81", "f10781", "f107a")
_F81_UNITS = ("sfu", "obs", "observed", "mean", "avg", "d", "day", "daymean", "dayavg")
_KP_NAMES = ("kp", "dailykp", "planetarykp")
_TENTHS_UNITS = ("10", "x10", "tenths")
_KP_UNITS = ("index", "daily", "mean", "avg", *_TENTHS_UNITS)
_AP_NAMES = ("ap", "dailyap", "planetaryap")
_AP_UNITS = ("index", "daily", "mean", "avg", "nt", "2nt")


@dataclass(frozen=True)
class Scenario:
    """A table as it was when read. Two are equal if their values are."""

    name: str = field(compare=False)
    what_if: WhatIf = field(compare=False)
    digest: bytes

    def read(self, history_start: np.datetime64) -> WhatIf:
        if (first_day := self.what_if.first_day) < history_start:
            raise InputError(
                f"{self.name} starts on {first_day}, before the history, {history_start}"
            )
        return self.what_if


@dataclass(frozen=True)
class ScenarioFile:
    """A table's path and version: equal for as long as the file is unchanged."""

    path: Path
    version: Stamp

    @classmethod
    def at(cls, source: Any) -> "ScenarioFile":
        path = file_path(source)
        try:
            return cls(path, file_stamp(path))
        except OSError as error:
            raise InputError(f"cannot read the scenario {path}: {error.strerror}") from None

    def read(self, history_start: np.datetime64) -> WhatIf:
        return open_scenario(self.path).read(history_start)


def open_scenario(source: Any) -> Scenario:
    """Anything that `open_table` takes. A file is read once, but warned of every time."""
    if not isinstance(source, str | os.PathLike):
        return _read(source)
    file = ScenarioFile.at(source)
    if not is_settled(file.version):
        return _read(file.path)
    scenario, warnings = _read_file(file)
    for message in warnings:
        warn(message)
    return scenario


@lru_cache(maxsize=4)
def _read_file(file: ScenarioFile) -> tuple[Scenario, list[str]]:
    with holding_warnings() as warnings:
        return _read(file.path), warnings


def _read(source: Any) -> Scenario:
    expected = [*_FLUX_NAMES, *_F81_NAMES, *_KP_NAMES, *_AP_NAMES, "kp1", "ap1"]
    table = open_table(source, expected=expected)
    clock = Clock(table, months=True)
    flux_column, f81_column = (
        table.find(_FLUX_NAMES, _FLUX_UNITS),
        table.find(_F81_NAMES, _F81_UNITS),
    )
    kp_columns, ap_columns = _find(table, _KP_NAMES, _KP_UNITS), _find(table, _AP_NAMES, _AP_UNITS)
    columns = [column for column in (flux_column, f81_column, *kp_columns, *ap_columns) if column]
    if not columns:
        raise table.lacks("f107, kp or ap")
    if kp_columns and ap_columns:
        warn(f"{table.name} has both Kp and Ap; Ap counts only where Kp is empty")
    _warn_of_unused(table, [*columns, *clock.columns])
    rows, time, cells = _read_cells(table, clock, columns, kp_columns)

    given = np.logical_or.reduce([~np.isnan(values) for values in cells.values()])
    if not given.any():
        raise InputError(f"{table.name} holds no values")
    if (undated := given & np.isnat(time)).any():
        raise rows.error(int(undated.argmax()), "there are values but no date")
    rows, time = rows.where(given), time[given]

    def numbers(name: str, columns: Sequence[Column | None]) -> Floats:
        found = [cells[column][given] for column in columns if column]
        return _without_fills(rows, name, np.stack(found or [np.full(time.size, np.nan)], axis=1))

    flux = rows.within("F10.7", numbers("F10.7", [flux_column])[:, 0], *FLUX_RANGE_SFU)
    f81 = rows.within("F81", numbers("F81", [f81_column])[:, 0], *FLUX_RANGE_SFU)
    ap = rows.within("ap", numbers("ap", ap_columns), 0, 400)
    says_tenths = any(column.unit in _TENTHS_UNITS for column in kp_columns)
    kp = read_kp(rows, numbers("Kp", kp_columns), says_tenths=says_tenths)
    what_if = on_days(table.name, rows, time, flux, f81, np.where(np.isnan(kp), ap_to_kp(ap), kp))
    content = b"".join(np.asarray(part).tobytes() for part in vars(what_if).values())
    return Scenario(table.name, what_if, hashlib.sha256(content).digest())


def _find(table: Table, names: tuple[str, ...], units: tuple[str, ...]) -> list[Column]:
    """Eight columns such as `kp1` to `kp8`, or else the one such as `kp`, or none."""
    numbered = [f"{names[0]}{slot + 1}" for slot in range(SLOTS_PER_DAY)]
    if any(table.find([name]) for name in numbered):
        return [table.require([name]) for name in numbered]
    column = table.find(names, units)
    return [column] if column else []


def _warn_of_unused(table: Table, used: list[Column]) -> None:
    names, first = {column.name for column in used}, table.first_batch
    unused = [
        repr(name)
        for place, name in enumerate(table.columns, 1)
        # A delimiter at the end of each line makes a column with no name and nothing in it.
        if name not in names and first and (name != f"column_{place}" or any(first.text(name)))
    ]
    if unused:
        warn(
            f"{table.name}: {', '.join(unused)} {'are' if unused[1:] else 'is'} not read; "
            "a what-if table gives f107 (observed flux), f81, and kp or ap"
        )


def _without_fills(rows: Rows, name: str, values: Floats) -> Floats:
    """99 is a fill value only for Kp, and 0 only for flux."""
    fill = is_fill(values, highest=9) if name == "Kp" else is_fill(values)
    if name in ("F10.7", "F81"):
        fill |= values == 0
    if fill.any():
        first = rows.describe(fill, name, values, "is a fill value")
        warn(f"{first}, and is a gap, like an empty cell ({fill.sum():,} in all)")
    return np.where(fill, np.nan, values)


def _read_cells(
    table: Table, clock: Clock, columns: list[Column], kp_columns: list[Column]
) -> tuple[Rows, Times, dict[Column, Floats]]:
    lines, times = [], []
    cells: dict[Column, list[Floats]] = {column: [] for column in columns}
    for batch in table.batches():
        lines.append(batch.lines)
        if sum(map(len, lines)) > MAX_ROWS:
            raise InputError(f"{table.name} has more than the limit of {MAX_ROWS:,} rows")
        try:
            times.append(clock.read(batch))
        except InputError as error:
            advice = "write the year first, as in 2024-05-11"
            raise InputError(str(error).replace(ORDER_ADVICE, advice)) from None
        for column, parts in cells.items():
            parts.append(batch.numbers(column, KP_SPELLINGS if column in kp_columns else None))
    if not lines:
        raise InputError(f"{table.name} has no rows")
    rows = Rows(np.concatenate(lines), f"{table.name}, {table.row_word}")
    return rows, np.concatenate(times), {name: np.concatenate(cells[name]) for name in cells}

"""A user's own table of F10.7 and Kp or Ap, daily or 3-hourly, for what-if runs."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.feeds.rows import Rows
from rhocube.formats.kp_notation import KP_SPELLINGS, read_kp
from rhocube.formats.tables import Clock, Column, Table, open_table
from rhocube.formats.tables.dates import ORDER_ADVICE
from rhocube.formats.tables.opening import file_path
from rhocube.model.indices.kp import ap_to_kp
from rhocube.model.indices.series import SLOTS_PER_DAY, WhatIf
from rhocube.model.indices.values import FLUX_READING, SLOT
from rhocube.model.numerics.arrays import Floats, Integers, Times

MAX_ROWS = 750_000

_FLUX_NAMES = ("f107", "f10", "flux", "solarflux", "radioflux", "f107flux", "fobs", "sfu", "sfi")
_FLUX_UNITS = ("sfu", "obs", "observed", "obssfu", "observedsfu", "cm", "cmflux", "index", "daily")
_KP_NAMES = ("kp", "dailykp", "planetarykp")
_TENTHS_UNITS = ("10", "x10", "tenths")
_KP_UNITS = ("index", "daily", "mean", "avg", *_TENTHS_UNITS)
_AP_NAMES = ("ap", "dailyap", "planetaryap")
_AP_UNITS = ("index", "daily", "mean", "avg", "nt", "2nt")


@dataclass(frozen=True)
class ScenarioFile:
    """A table's path and version: equal for as long as the file is unchanged."""

    path: Path
    version: tuple[int, ...]

    @classmethod
    def at(cls, source: Any) -> "ScenarioFile":
        path = file_path(source)
        try:
            status = path.stat()
        except OSError as error:
            raise InputError(f"cannot read the scenario {path}: {error.strerror}") from None
        return cls(path, (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size))

    def read(self, history_start: np.datetime64) -> WhatIf:
        what_if = _read(self)
        if what_if.first_day < history_start:
            raise InputError(
                f"{self.path} starts on {what_if.first_day}, before the history, {history_start}"
            )
        return what_if


@lru_cache(maxsize=4)
def _read(file: ScenarioFile) -> WhatIf:
    table = open_table(file.path, expected=[*_FLUX_NAMES, *_KP_NAMES, *_AP_NAMES, "kp1", "ap1"])
    clock = Clock(table)
    flux_column = table.find(_FLUX_NAMES, _FLUX_UNITS)
    kp_columns, ap_columns = _find(table, _KP_NAMES, _KP_UNITS), _find(table, _AP_NAMES, _AP_UNITS)
    _check_columns(table, clock, flux_column, kp_columns, ap_columns)
    rows, time, cells = _read_cells(
        table, clock, [flux_column, *kp_columns, *ap_columns], kp_columns
    )

    nothing = np.full(time.size, np.nan)
    flux = rows.flux(cells[flux_column]) if flux_column else nothing
    ap = rows.ap(np.stack([cells[column] for column in ap_columns] or [nothing], axis=1))
    kp = np.stack([cells[column] for column in kp_columns] or [nothing], axis=1)
    kp = read_kp(rows, kp, says_tenths=any(column.unit in _TENTHS_UNITS for column in kp_columns))
    kp = np.where(np.isnan(kp), ap_to_kp(ap), kp)

    given = ~np.isnan(flux) | ~np.isnan(kp).all(axis=1)
    if not given.any():
        raise InputError(f"{table.name} holds no values")
    if (undated := given & np.isnat(time)).any():
        raise rows.error(int(undated.argmax()), "there are values but no date")
    what_if = _on_days(rows.where(given), time[given], flux[given], kp[given])
    _warn_of_skipped_days(table, what_if)
    return what_if


def _find(table: Table, names: tuple[str, ...], units: tuple[str, ...]) -> list[Column]:
    """Eight columns such as `kp1` to `kp8`, or else the one such as `kp`, or none."""
    numbered = [f"{names[0]}{slot + 1}" for slot in range(SLOTS_PER_DAY)]
    if any(table.find([name]) for name in numbered):
        return [table.require([name]) for name in numbered]
    column = table.find(names, units)
    return [column] if column else []


def _check_columns(
    table: Table, clock: Clock, flux: Column | None, kp: list[Column], ap: list[Column]
) -> None:
    if not (flux or kp or ap):
        raise table.lacks("f107, kp or ap")
    if kp and ap:
        warn(f"{table.name} has both Kp and Ap; Ap counts only where Kp is empty")
    used = {column.name for column in (flux, *kp, *ap, *clock.columns) if column}
    unused = [name for name in table.columns if name not in used]
    if unused and not (flux and (kp or ap)):
        # The missing index may be there under a name that is not known here.
        missing = "kp or ap" if flux else "f107 (observed flux)"
        warn(f"{table.lacks(missing)}. {unused[0]!r} is not read, and that index stays as it was")


def _read_cells(
    table: Table, clock: Clock, columns: list[Column | None], kp_columns: list[Column]
) -> tuple[Rows, Times, dict[Column, Floats]]:
    lines, times = [], []
    cells: dict[Column, list[Floats]] = {column: [] for column in columns if column}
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


def _on_days(rows: Rows, time: Times, flux: Floats, kp: Floats) -> WhatIf:
    date = time.astype("M8[D]")
    day = (date - date.min()).astype(np.int64)
    days = int(day.max()) + 1
    clock = time - date
    of_whole_days = (clock == clock[0]).all() and clock[0] in (
        np.timedelta64(0, "us"),
        FLUX_READING,
    )
    if of_whole_days or kp.shape[1] > 1 or np.isnan(kp).all():
        by_slot = np.broadcast_to(kp, (day.size, SLOTS_PER_DAY)).T
        spread_kp = np.stack([_spread(rows, "Kp", day, slot, days) for slot in by_slot], axis=1)
    else:
        slot = day * SLOTS_PER_DAY + _slot_of_day(rows, time, ~np.isnan(kp[:, 0]))
        spread_kp = _spread(rows, "Kp", slot, kp[:, 0], days * SLOTS_PER_DAY)
    daily_flux = _spread(rows, "F10.7 is daily, but", day, flux, days)
    return WhatIf(date.min(), daily_flux, spread_kp.reshape(days, SLOTS_PER_DAY))


def _slot_of_day(rows: Rows, time: Times, has_kp: np.ndarray) -> Integers:
    clock = time - time.astype("M8[D]")
    into_slot = clock % SLOT
    if not (into_slot[has_kp] == np.timedelta64(90, "m")).all():
        reason = "does not start one of the 3-hour intervals of UTC (00:00, 03:00, ...)"
        rows.refuse(has_kp & (into_slot != np.timedelta64(0, "us")), "the time", time, reason)
    if time.size > 1 and (clock == clock[0]).all():
        reason = "and the rest could mean whole days or 3 hours of each; for days, give dates alone"
        rows.refuse(has_kp, "the time", time, reason)
    return clock // SLOT


def _spread(rows: Rows, name: str, place: Integers, values: Floats, size: int) -> Floats:
    """Each value at its place. Rows may repeat one another, but not disagree."""
    present = ~np.isnan(values)
    spread = np.full(size, np.nan)
    places, first = np.unique(place[present], return_index=True)
    spread[places] = values[present][first]
    reason = "differs from that of an earlier row for the same time"
    rows.refuse(present & (spread[place] != values), name, values, reason)
    return spread


def _warn_of_skipped_days(table: Table, what_if: WhatIf) -> None:
    skipped = np.flatnonzero(np.isnan(what_if.f107) & np.isnan(what_if.kp).all(axis=1))
    if skipped.size:
        first = what_if.first_day + skipped[0].astype("m8[D]")
        warn(
            f"{table.name} skips {skipped.size:,} of the days in its span, first {first}; "
            "they stay as they were, and are not interpolated"
        )

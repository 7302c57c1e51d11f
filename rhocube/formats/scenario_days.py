"""Puts the rows of a what-if table, hourly to monthly, on days and their 3-hour intervals."""

import numpy as np

from rhocube.errors import warn
from rhocube.formats.feeds.rows import Rows
from rhocube.model.indices.gaps import find_short_gaps
from rhocube.model.indices.series import MONTHLY_GAP_DAYS, SLOTS_PER_DAY, WhatIf
from rhocube.model.indices.values import FLUX_READING, SLOT
from rhocube.model.numerics.arrays import Floats, Integers, Times

_SHORTEST_MONTH, _LONGEST_MONTH = 28, 31


def on_days(table: str, rows: Rows, time: Times, flux: Floats, f81: Floats, kp: Floats) -> WhatIf:
    """`kp` has one column, or one for each 3 hours of the day."""
    date = time.astype("M8[D]")
    day = (date - date.min()).astype(np.int64)
    days = int(day.max()) + 1
    clock = time - date
    moments, moment = np.unique(time, return_inverse=True)
    hourly = bool((np.diff(moments) < SLOT).any())

    def spread(name: str, place: Integers, values: Floats, size: int) -> Floats:
        if not hourly:
            return _spread(rows, name, place, values, size)
        _spread(rows, name, moment, values, moments.size)
        return _averaged(rows, name, place, values, size)

    of_whole_days = (clock == clock[0]).all() and clock[0] in (
        np.timedelta64(0, "us"),
        FLUX_READING,
    )
    if of_whole_days or kp.shape[1] > 1 or np.isnan(kp).all():
        by_slot = np.broadcast_to(kp, (day.size, SLOTS_PER_DAY)).T
        slots = np.stack([spread("Kp", day, slot, days) for slot in by_slot], axis=1)
    else:
        if not hourly:
            _check_three_hourly(rows, time, ~np.isnan(kp[:, 0]))
        slot = day * SLOTS_PER_DAY + clock // SLOT
        slots = spread("Kp", slot, kp[:, 0], days * SLOTS_PER_DAY).reshape(days, SLOTS_PER_DAY)
    daily = (
        spread("F10.7 is daily, but", day, flux, days),
        spread("F81 is daily, but", day, f81, days),
    )

    skipped = np.bincount(day) == 0
    if _has_monthly_rows(np.unique(date)):
        for values in (*daily, *slots.T):
            _join_months(values)
            skipped &= np.isnan(values)
    if skipped.any():
        first = date.min() + skipped.argmax().astype("m8[D]")
        warn(
            f"{table} skips {skipped.sum():,} of the days in its span, first {first}; "
            "they stay as they were, and are not interpolated"
        )
    return WhatIf(date.min(), daily[0], slots, daily[1])


def _check_three_hourly(rows: Rows, time: Times, has_kp: np.ndarray) -> None:
    clock = time - time.astype("M8[D]")
    into_slot = clock % SLOT
    if not (into_slot[has_kp] == np.timedelta64(90, "m")).all():
        reason = "does not start one of the 3-hour intervals of UTC (00:00, 03:00, ...)"
        rows.refuse(has_kp & (into_slot != np.timedelta64(0, "us")), "the time", time, reason)
    if time.size > 1 and (clock == clock[0]).all():
        reason = "and the rest could mean whole days or 3 hours of each; for days, give dates alone"
        rows.refuse(has_kp, "the time", time, reason)


def _spread(rows: Rows, name: str, place: Integers, values: Floats, size: int) -> Floats:
    """Each value at its place. Rows may repeat one another, but not disagree."""
    spread, differs = _first_at_each(place, values, size)
    rows.refuse(differs, name, values, "differs from that of an earlier row for the same time")
    return spread


def _averaged(rows: Rows, name: str, place: Integers, values: Floats, size: int) -> Floats:
    """The mean of the values at each place; exactly their value if they agree."""
    spread, differs = _first_at_each(place, values, size)
    if differs.any():
        reason = "differs from the hours before it, so each interval takes the mean of its rows"
        warn(rows.describe(differs, name, values, reason))
        excess = np.bincount(place[differs], (values - spread[place])[differs], size)
        spread += excess / np.bincount(place[~np.isnan(values)], minlength=size).clip(min=1)
    return spread


def _first_at_each(place: Integers, values: Floats, size: int) -> tuple[Floats, np.ndarray]:
    """The first value at each place, and the rows that differ from it."""
    present = ~np.isnan(values)
    spread = np.full(size, np.nan)
    places, first = np.unique(place[present], return_index=True)
    spread[places] = values[present][first]
    return spread, present & (spread[place] != values)


def _has_monthly_rows(dates: Times) -> bool:
    """Three rows a month apart; two will do if every row is on the 1st."""
    steps = np.diff(dates).astype(np.int64)
    month = (steps >= _SHORTEST_MONTH) & (steps <= _LONGEST_MONTH)
    on_firsts = (dates == dates.astype("M8[M]")).all()
    return bool((month if on_firsts else month[1:] & month[:-1]).any())


def _join_months(values: Floats) -> None:
    """Straight lines, in place, between values that are one or two months apart."""
    for start, stop in find_short_gaps(values, MONTHLY_GAP_DAYS):
        if stop - start + 1 >= _SHORTEST_MONTH:
            values[start - 1 : stop + 1] = np.linspace(
                values[start - 1], values[stop], stop - start + 2
            )

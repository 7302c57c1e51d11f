"""Index values with their quality and source, and which one wins when sources differ."""

import datetime as dt
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhocube.model.indices.quality import Quality
from rhocube.model.indices.series import SLOTS_PER_DAY
from rhocube.model.numerics.arrays import Integers, Times

# kpp runs on from the first value, so an earlier start would change the last bits of later ones.
FIRST_DAY = np.datetime64("1957-10-01")
SLOT = np.timedelta64(3, "h")
FLUX_READING = np.timedelta64(20, "h")
# The digits of a file's checksum that are shown, and that are a local file's tiebreak.
SHORT_SHA256 = 10


class Index(IntEnum):
    """Flux is stamped with its day, Kp with the start of its 3 hours, a month with its 1st."""

    F107 = 0
    KP = 1
    MONTHLY_F107 = 2
    MONTHLY_KP = 3


class Standing(IntEnum):
    """What a provider says of a value, from best to worst."""

    DEFINITIVE = 0
    INTERPOLATED = 1
    """The provider's final entry for a day without a reading."""
    PROVISIONAL = 2
    FORECAST = 3


class Source(IntEnum):
    """Between equal issues the earlier one here wins: those who measure, then those who copy."""

    GFZ = 0
    NRCAN = 1
    CELESTRAK = 2
    EMBEDDED = 3
    AGI = 4
    SWPC = 5
    MSAFE = 6


QUALITY_OF_STANDING = np.array(
    [Quality.DEFINITIVE, Quality.DEFINITIVE, Quality.PROVISIONAL, Quality.FORECAST], dtype=np.uint8
)

RECORD = np.dtype(
    [
        ("time", "M8[us]"),
        ("value", "f8"),
        ("issued", "M8[us]"),
        ("tiebreak", "i8"),
        ("index", "u1"),
        ("standing", "u1"),
        ("source", "u1"),
    ],
    align=True,
)
Values = NDArray[np.void]
"""Records sorted by index and then time, with each pair at most once."""

# Each field, and whether its greater value wins. The order is total, so merging is commutative.
_PRECEDENCE = (("standing", False), ("issued", True), ("source", False), ("tiebreak", True))


@dataclass(frozen=True)
class Issue:
    """What one provider file says."""

    layout: str
    issued: np.datetime64
    """Taken from the content alone, so that the order of ingestion cannot matter."""
    values: Values
    notes: tuple[str, ...] = ()
    """What was odd in the file, for the report."""

    @property
    def last_observed(self) -> dt.date | None:
        times = self.values["time"][is_measured(self.values)]
        return times.max().astype("M8[D]").item() if times.size else None


def make_values(index: Index, time: Times, value: ArrayLike, standing: ArrayLike) -> Values:
    """Records of one index, without those that are NaN or lie before the history."""
    time, value, standing = np.broadcast_arrays(time, value, standing)
    keep = ~np.isnan(value) & (time >= FIRST_DAY)
    values = np.zeros(np.count_nonzero(keep), RECORD)
    values["index"] = index
    values["time"], values["value"], values["standing"] = time[keep], value[keep], standing[keep]
    return values


def make_issue(layout: str, source: Source, issued: np.datetime64, *parts: Values) -> Issue:
    """Join the parts of a file, and mark them with its source and its time of issue."""
    values = _in_order(_joined(*parts))
    values["source"], values["issued"] = source, issued
    return Issue(layout, issued.astype("M8[us]"), values)


def slot_times(days: Times) -> Times:
    """The start of each 3 hours of each day, shape (days, 8)."""
    return days.astype("M8[us]")[:, None] + np.arange(SLOTS_PER_DAY) * SLOT


def is_measured(values: Values) -> NDArray[np.bool_]:
    standing = values["standing"]
    return (standing == Standing.DEFINITIVE) | (standing == Standing.PROVISIONAL)


def of_index(values: Values, index: Index) -> Values:
    start, stop = np.searchsorted(values["index"], np.array([index, index + 1], dtype=np.uint8))
    return values[start:stop]


def counterparts(held: Values, offered: Values) -> tuple[Integers, NDArray[np.bool_]]:
    """For each offered record: where in `held` its index and time belong, and if they are there."""
    held_keys, keys = _keys(held), _keys(offered)
    place = np.searchsorted(held_keys, keys)
    return place, np.append(held_keys, np.iinfo(np.int64).max)[place] == keys


def outranks(offered: Values, held: Values) -> NDArray[np.bool_]:
    """Pair by pair, whether the offered record takes precedence."""
    wins = np.zeros(offered.size, dtype=bool)
    for field, greater_wins in reversed(_PRECEDENCE):
        new, old = offered[field], held[field]
        wins = np.where(new == old, wins, (new > old) == greater_wins)
    return wins


def ties(offered: Values, held: Values) -> NDArray[np.bool_]:
    """Pair by pair, whether only the tiebreak tells the records apart in precedence."""
    return np.all([offered[field] == held[field] for field, _ in _PRECEDENCE[:-1]], axis=0)


def overwritten(held: Values, offered: Values) -> Values:
    """All the records of both. Where both have one, that of `offered`."""
    place, found = counterparts(held, offered)
    kept = np.ones(held.size, dtype=bool)
    kept[place[found]] = False
    return _in_order(_joined(held.compress(kept), offered))


def _keys(values: Values) -> Integers:
    # 56 bits hold a thousand years of microseconds on either side of 1970.
    return (values["index"].astype(np.int64) << 56) + values["time"].view(np.int64)


def _joined(*parts: Values) -> Values:
    # As plain bytes: NumPy copies records field by field, several times slower.
    opaque: list[Any] = [part.view(f"V{RECORD.itemsize}") for part in parts]
    return np.concatenate(opaque).view(RECORD)


def _in_order(values: Values) -> Values:
    keys = _keys(values)
    return values if (keys[1:] > keys[:-1]).all() else values.take(keys.argsort(kind="stable"))

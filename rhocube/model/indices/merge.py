"""Merging one file into the table, with an account of what that changed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rhocube.model.indices.values import (
    QUALITY_OF_STANDING,
    SHORT_SHA256,
    Index,
    Standing,
    Values,
    counterparts,
    outranks,
    overwritten,
    ties,
)
from rhocube.model.numerics.arrays import Integers

_NAMES = {
    Index.F107: "F10.7",
    Index.KP: "Kp",
    Index.MONTHLY_F107: "monthly F10.7",
    Index.MONTHLY_KP: "monthly Kp",
}


@dataclass(frozen=True)
class Changes:
    """Counts of values, and the same in words."""

    added: int = 0
    revised: int = 0
    """Changed in value or in quality."""
    outranked: int = 0
    """Different from what is held, but of lower precedence."""
    summary: str = "nothing new"
    revised_definitive: str = ""
    """The definitive values that got another value, as "2 F10.7 (2026-10-01 to 2026-10-02)"."""


def merge(held: Values, offered: Values) -> tuple[Values, Changes]:
    """The best of both for each index and time; `held` itself if nothing offered is better."""
    place, found = counterparts(held, offered)
    new, old = offered.compress(found), held.take(place[found])
    wins = outranks(new, old)
    differs = new["value"] != old["value"]
    revised = wins & _unlike(new, old)
    outranked = differs & ~wins
    tied = differs & ties(new, old)
    # A new download that replaces a value is the provider's own correction.
    by_chance = tied & wins & _is_checksum(new["tiebreak"])
    added = offered.compress(~found)

    clauses = [f"added {_describe(added)}"] if added.size else []
    if revised.any():
        clauses.append(_describe_revisions(new.compress(revised), old.compress(revised)))
    clauses = clauses or [Changes.summary]
    if yielding := np.count_nonzero(outranked & ~tied):
        clauses.append(f"{yielding:,} differing values yield to better or newer ones")
    for verb, which in (("kept", tied & ~wins), ("replaced", by_chance)):
        if which.any():
            clauses.append(_describe_tie(verb, old.compress(which)))
    changes = Changes(
        added.size,
        int(np.count_nonzero(revised)),
        int(np.count_nonzero(outranked)),
        "; ".join(clauses),
        _describe_definitive(old.compress(wins & differs)),
    )

    taken = ~found
    taken[found] = wins
    return (overwritten(held, offered.compress(taken)) if taken.any() else held), changes


def difference(before: Values, after: Values) -> Changes:
    """What a retraction revised and removed."""
    place, found = counterparts(after, before)
    new, old = after.take(place[found]), before.compress(found)
    parts = {"revised": old.compress(_unlike(new, old)), "removed": before.compress(~found)}
    clauses = [f"{verb} {_describe(part)}" for verb, part in parts.items() if part.size]
    return Changes(
        revised=parts["revised"].size,
        summary="; ".join(clauses) or "no value changed",
        revised_definitive=_describe_definitive(old.compress(new["value"] != old["value"])),
    )


def _unlike(new: Values, old: Values) -> NDArray[np.bool_]:
    new_quality, old_quality = (QUALITY_OF_STANDING[each["standing"]] for each in (new, old))
    return (new["value"] != old["value"]) | (new_quality != old_quality)


def _is_checksum(tiebreak: Integers) -> NDArray[np.bool_]:
    """A download's tiebreak is its time in microseconds, which is far larger."""
    return tiebreak < 16**SHORT_SHA256


def _describe_tie(verb: str, held: Values) -> str:
    rivals = np.unique(held["tiebreak"])
    names = [f"{each:0{SHORT_SHA256}x}" for each in rivals[_is_checksum(rivals)]]
    if len(names) < rivals.size:
        names.append("a download (see `rhocube indices --vintages`)")
    return (
        f"a tie {verb} the held value of {_describe(held)}: this file differs from "
        f"{' and '.join(names)} but has the same time of issue, so withdraw the wrong one with "
        "`rhocube ingest --retract SHA256`"
    )


def _describe_revisions(new: Values, old: Values) -> str:
    observed = (old["standing"] == Standing.FORECAST) & (new["standing"] != Standing.FORECAST)
    settled = (old["standing"] == Standing.PROVISIONAL) & (new["standing"] < Standing.PROVISIONAL)
    kinds = {"forecast to observed": observed, "provisional to definitive": settled}
    counts = [f"{which.sum():,} {kind}" for kind, which in kinds.items() if which.any()]
    return ", ".join([f"revised {_describe(new)}", *counts])


def _describe_definitive(values: Values) -> str:
    definitive = values.compress(values["standing"] < Standing.PROVISIONAL)
    return _describe(definitive) if definitive.size else ""


def _describe(values: Values) -> str:
    counts = np.bincount(values["index"], minlength=len(Index))
    what = ", ".join(f"{counts[index]:,} {_NAMES[index]}" for index in Index if counts[index])
    days = values["time"].astype("M8[D]")
    span = days.min() if days.min() == days.max() else f"{days.min()} to {days.max()}"
    return f"{what} ({span})"

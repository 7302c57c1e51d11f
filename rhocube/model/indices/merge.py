"""Merging one file into the table, with an account of what that changed."""

from dataclasses import dataclass

import numpy as np

from rhocube.model.indices.values import (
    QUALITY_OF_STANDING,
    Index,
    Standing,
    Values,
    counterparts,
    outranks,
    overwritten,
)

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
    improved = QUALITY_OF_STANDING[new["standing"]] != QUALITY_OF_STANDING[old["standing"]]
    revised = wins & (differs | improved)
    outranked = int(np.count_nonzero(differs & ~wins))
    added = offered.compress(~found)

    clauses = [f"added {_describe(added)}"] if added.size else []
    if revised.any():
        clauses.append(_describe_revisions(new.compress(revised), old.compress(revised)))
    clauses = clauses or [Changes.summary]
    if outranked:
        clauses.append(f"{outranked:,} differing values yield to better or newer ones")
    changes = Changes(
        added.size,
        int(np.count_nonzero(revised)),
        outranked,
        "; ".join(clauses),
        _describe_definitive(old.compress(wins & differs)),
    )

    taken = ~found
    taken[found] = wins
    return (overwritten(held, offered.compress(taken)) if taken.any() else held), changes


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

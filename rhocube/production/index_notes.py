"""Describes the indices that differ from what was first published: bursts and revisions."""

import datetime as dt
from collections.abc import Iterable

import numpy as np

from rhocube.model.indices.merge import merge
from rhocube.settings import Settings
from rhocube.storage.indices import store
from rhocube.storage.indices.listing import Listing
from rhocube.storage.products.product import Product

# With its lag of 1.7 days and interpolation, a reading drives the three days after its own.
_FLUX_REACH_DAYS = 3
_MOST_BURSTS = 6


def replaced_bursts(
    settings: Settings, product: Product, days: Iterable[dt.date], as_of: str | None = None
) -> list[str]:
    """A line for each radio burst that was replaced in the flux of these days, latest first."""
    done, what_if = product.done, product.manifest.what_if
    recipes = {digest: product.recipe(digest) for digest in {each.recipe for each in done.values()}}
    read = {
        day - dt.timedelta(back)
        for day in days
        if day in done
        and (recipe := recipes[done[day].recipe])
        and recipe.options.get("remove_bursts")
        for back in range(_FLUX_REACH_DAYS + 1)
    }
    # Without its table, nothing tells which readings a what-if product used.
    if not read or (what_if and settings.scenario is None):
        return []
    used = {"remove_bursts": True, "scenario": settings.scenario if what_if else None}
    listing = Listing.load(settings.model_copy(update=used), as_of=as_of)
    series, measured = listing.series, listing.snapshot.table.f107
    lines = [
        f"{day}: F10.7 of {measured[row]:.1f} replaced by {series.f107[row]:.1f}"
        for row in np.flatnonzero(series.burst)[::-1]
        if (day := (series.first_day + row).item()) in read
    ]
    earlier = len(lines) - _MOST_BURSTS
    return [*lines[:_MOST_BURSTS], f"and {earlier:,} earlier"] if earlier > 0 else lines


def revised_definitive(
    settings: Settings, since: dt.datetime | None, until: dt.datetime | None
) -> str:
    """The definitive values that changed between two states of the store, by whichever ingest.

    `since` is None if there was no store yet.
    """
    if until is None or since == until:
        return ""
    folder = store.index_folder(settings)
    old, new = (
        store.snapshot_at(folder, np.datetime64(time or dt.datetime.min)).values
        for time in (since, until)
    )
    return merge(old, new)[1].revised_definitive

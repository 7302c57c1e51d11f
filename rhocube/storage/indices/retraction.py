"""Withdraws a file from the index store, by saving a new version of the table without it."""

import numpy as np

from rhocube.errors import InputError, StorageError
from rhocube.formats.feeds import parse_feed
from rhocube.model.indices.merge import Changes, difference, merge
from rhocube.model.indices.values import RECORD, SHORT_SHA256, Issue, Values
from rhocube.settings import Settings
from rhocube.storage.folders import Folder
from rhocube.storage.indices import embedded, raw, store
from rhocube.storage.indices.raw import Vintage
from rhocube.storage.indices.writer import offered_values, writing


def origins(settings: Settings) -> dict[str, str]:
    """The name or address of every file that the store has taken, by its SHA-256."""
    return {each.sha256: each.origin for each in store.vintages(store.index_folder(settings))}


def retract(settings: Settings, sha256: str) -> Changes | None:
    """Make the values what they would be had the file never come. None if they already are."""
    folder = store.index_folder(settings)
    with writing(folder) as writer:
        if sha256 in writer.header.histories:
            raise InputError("that is the embedded history, which cannot be retracted")
        if sha256 in writer.header.retracted:
            return None
        vintages = store.vintages(folder)
        values = _without(sha256, vintages, folder)
        changes = difference(writer.snapshot.values, values)
        writer.retract([each for each in vintages if each.sha256 == sha256][-1], values)
        writer.commit()
    return changes


def _without(sha256: str, vintages: list[Vintage], folder: Folder) -> Values:
    """The last state that held no retracted file, merged with the sound files that came later."""
    start = min(each.arrived for each in vintages if each.sha256 == sha256 and not each.retracted)
    for each in reversed(vintages):
        if each.retracted and each.arrived < start <= each.retracted:
            start = each.arrived
    later = np.zeros(0, RECORD)
    # Newest first: of two downloads that came together, the later one is then held and stays.
    for each in reversed(vintages):
        if each.arrived >= start and each.sha256 != sha256 and not each.retracted:
            live = "://" in each.origin or each.layout == embedded.LAYOUT
            downloaded = np.datetime64(each.arrived, "us") if live else None
            later = merge(later, offered_values(_reread(folder, each), each.sha256, downloaded))[0]
    earlier = store.snapshot_at(folder, np.datetime64(start) - np.timedelta64(1, "us"))
    return merge(earlier.values, later)[0]


def _reread(folder: Folder, vintage: Vintage) -> Issue:
    if vintage.layout == embedded.LAYOUT:
        return embedded.History(raw.unpack(folder, vintage)).issue
    try:
        return parse_feed(raw.unpack(folder, vintage))
    except (InputError, StorageError) as error:
        raise StorageError(
            f"{vintage.origin} must be merged again and cannot be read: {error}; "
            f"restore it from a backup, or first retract {vintage.sha256[:SHORT_SHA256]}"
        ) from None

"""The index store: the embedded history, copies of providers' files, and the merged table."""

from rhocube.storage.indices.access import (
    ensure_store,
    last_change,
    last_observed_day,
    list_vintages,
    load_series,
    read_vintage,
)

__all__ = [
    "ensure_store",
    "last_change",
    "last_observed_day",
    "list_vintages",
    "load_series",
    "read_vintage",
]

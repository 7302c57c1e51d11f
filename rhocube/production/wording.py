"""Formats counts, sizes and ranges of days for messages."""

import datetime as dt
from collections.abc import Iterable

from rhocube.formats.times import runs_of_days

_MOST_RANGES = 6


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def readable_size(size_bytes: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size_bytes < 999.5:
            return f"{size_bytes:.3g} {unit}"
        size_bytes /= 1000
    return f"{size_bytes:,.0f} PB"


def day_ranges(days: Iterable[dt.date]) -> str:
    """Such as `2024-05-01 to 2024-05-03, 2024-05-07`; a long list is cut short."""
    runs = runs_of_days(days)
    texts = [str(first) if first == last else f"{first} to {last}" for first, last in runs]
    more = f" and {len(runs) - _MOST_RANGES:,} more runs" if len(runs) > _MOST_RANGES else ""
    return ", ".join(texts[:_MOST_RANGES]) + more


def labelled_lines(rows: dict[str, list[str]]) -> list[str]:
    """Two columns; a label with nothing to say is left out."""
    return [
        f"{'' if i else label:<11}{text}"
        for label, texts in rows.items()
        for i, text in enumerate(filter(None, texts))
    ]

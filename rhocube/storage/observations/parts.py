"""Digests of a file's rows by period, which tell what a span holds before any row is read.

A download repeats the last set of an object that is no longer tracked, so its first and last time
alone would make it bear on years that it adds nothing to.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from rhocube.storage.observations.catalogue import ELEMENT_SETS, HeldFile

_PERIOD_US = 10 * 86_400_000_000
_DIGEST_DIGITS = 20


def parts_of(rows: pa.Table) -> tuple[tuple[int, str], ...]:
    """They depend on the values alone, and not on how Parquet encodes them."""
    periods = rows["time"].to_numpy().astype(np.int64) // _PERIOD_US
    order = np.argsort(periods, kind="stable")
    numbers, starts = np.unique(periods[order], return_index=True)
    return tuple(
        (int(number), _digest(rows.take(own)))
        for number, own in zip(numbers, np.split(order, starts[1:]), strict=True)
    )


class Parts:
    """The files by the periods in which they have rows."""

    def __init__(self, files: Iterable[HeldFile]) -> None:
        self._periods: dict[int, dict[str, HeldFile]] = defaultdict(dict)
        for file in sorted(files, key=lambda file: (file.last, file.sha256)):
            # Repeated sets count once. Tables of densities are joined by their whole tracks.
            for period, digest in file.parts or _spanned(file):
                name = digest if file.kind == ELEMENT_SETS else file.sha256 + file.rows_sha256
                self._periods[period].setdefault(name, file)

    def between(self, first: np.datetime64, last: np.datetime64) -> dict[str, HeldFile]:
        """Files that hold all that was observed in a span, by digests that vouch for it."""
        return {
            digest: file
            for period in _periods(first, last)
            for digest, file in self._periods.get(period, {}).items()
        }


def _spanned(file: HeldFile) -> list[tuple[int, str]]:
    return [(period, file.rows_sha256) for period in _periods(file.first, file.last)]


def _periods(first: np.datetime64, last: np.datetime64) -> range:
    start, end = np.array([first, last], "M8[us]").astype(np.int64) // _PERIOD_US
    return range(start, end + 1)


def _digest(rows: pa.Table) -> str:
    digest = hashlib.sha256()
    for column in rows.columns:
        is_text = pa.types.is_string(column.type)
        digest.update(
            json.dumps(column.to_pylist()).encode() if is_text else column.to_numpy().tobytes()
        )
    return digest.hexdigest()[:_DIGEST_DIGITS]

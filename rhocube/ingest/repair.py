"""Rebuilds lost or damaged rows of observations from the raw copies of their files."""

import itertools
import json
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from rhocube.errors import InputError, StorageError
from rhocube.formats.dates import DATE_ORDERS
from rhocube.formats.tables import open_table
from rhocube.ingest.observations import read_observed
from rhocube.storage.folders import Folder
from rhocube.storage.indices import raw
from rhocube.storage.observations.catalogue import ELEMENT_SETS, HeldFile, read_catalogue
from rhocube.storage.observations.packs import encoded_rows
from rhocube.storage.observations.rows import decode_rows, rows_between, rows_key, whole_rows
from rhocube.storage.observations.writer import Writer, writing

_LENGTH_UNITS = None, "km", "m"
_FRAMES = None, "ITRF", "J2000", "TEME", "TOD", "MOD"


def repair_rows(folder: Folder) -> list[str]:
    """A line for each file. Retracted files are mended too, for `as_of`, and stay retracted."""
    try:
        files = read_catalogue(folder).files
    except StorageError:  # verification reports it
        return []
    lost = {file.rows_sha256 for file in files if not whole_rows(folder, file)}
    if not lost:
        return []
    with writing(folder) as writer:
        latest = {file.rows_sha256: file for file in writer.files if file.rows_sha256 in lost}
        latest |= {
            f.rows_sha256: f for f in writer.files if f.rows_sha256 in lost and f.retracted is None
        }
        return [
            f"{folder.locate(rows_key(file.rows_sha256))}, read from {file.origin}: "
            f"{_rebuild(folder, writer, file, copy)}"
            for file, copy in encoded_rows(folder, latest.values())
        ]


def _rebuild(folder: Folder, writer: Writer, file: HeldFile, copy: bytes | None) -> str:
    if copy and writer.restore(file, decode_rows(copy)):
        return "restored from its pack"
    try:
        content = raw.unpack(folder, file.vintage)
    except StorageError as error:
        return f"not rebuilt, as {error}"
    for options, rows in _readings(file, content):
        # Later rows lay in the future when the file arrived.
        then = rows_between(rows, file.first, file.last + np.timedelta64(1, "us"))
        if len(then) and writer.restore(file, then):
            return "rebuilt from its raw copy"
        # Nothing is guessed here: the options are on record, or sets were read without any.
        is_sure = file.options is not None or (file.kind == ELEMENT_SETS and not options)
        if is_sure and file.retracted is None:
            writer.add(content, file.kind, rows, file.origin, options)
            return (
                "this release reads its raw copy differently, so that reading counts from now on; "
                "--as-of an earlier time needs the old one from a backup"
            )
    return (
        "not rebuilt, as no reading of its raw copy gives the same rows; "
        f"ingest {folder.locate(file.vintage.key)} with the flags that it was first read with"
        if file.retracted is None
        else "not rebuilt, but it is retracted, and only --as-of an earlier time needs it"
    )


def _readings(file: HeldFile, content: bytes) -> Iterator[tuple[dict[str, Any], pa.Table]]:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, file.sha256)
        path.write_bytes(content)
        for options in [json.loads(file.options)] if file.options else _likely_options(file, path):
            try:
                observed = read_observed(path, **options)
            except InputError:
                continue
            if observed and observed.kind == file.kind:
                yield options, observed.rows


def _likely_options(file: HeldFile, path: Path) -> list[dict[str, Any]]:
    """Format 1 did not record them. The fewest come first, and the checksum tells the right."""
    choices: dict[str, Any] = {"date_order": (None, *DATE_ORDERS)}
    if file.kind != ELEMENT_SETS:
        choices |= {"length_unit": _LENGTH_UNITS, "frame": _FRAMES, "columns": [None]}
        with suppress(InputError):
            choices["columns"] += [{"density": label} for label in open_table(path, ()).labels]
    every = (zip(choices, values, strict=True) for values in itertools.product(*choices.values()))
    return sorted(({name: value for name, value in each if value} for each in every), key=len)

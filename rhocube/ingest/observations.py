"""Reading a file of element sets or of measured density, and taking it into the store."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rhocube.errors import InputError, holding_warnings
from rhocube.formats.measurements import has_density, read_measurements
from rhocube.formats.orbits import read_element_sets
from rhocube.formats.orbits.elements import ElementSet, sets_by_satellite
from rhocube.formats.orbits.histories import mean_elements
from rhocube.ingest.report import Outcome
from rhocube.storage.indices import store
from rhocube.storage.observations.catalogue import ELEMENT_SETS, MEASURED
from rhocube.storage.observations.rows import schema
from rhocube.storage.observations.writer import Writer

# A catalogue may date a set some hours ahead.
_CLOCK_TOLERANCE = np.timedelta64(1, "D")
_MOST_NOTES = 3


class Observed(NamedTuple):
    kind: str
    rows: pa.Table
    notes: list[str]
    options: dict[str, Any] | None = None

    @property
    def summary(self) -> str:
        time = self.rows["time"].to_numpy().astype("M8[D]")
        is_sets = self.kind == ELEMENT_SETS
        sources = len(self.rows["number" if is_sets else "satellite"].unique())
        whose = f"{sources:,} {'object' if is_sets else 'satellite'}{'s' * (sources > 1)}"
        what = f"{time.size:,} {'set' if is_sets else 'point'}{'s' * (time.size > 1)}"
        return f"{self.kind} of {whose}, {time.min()} to {time.max()}: {what}"


def read_observed(path: Path, **options: Any) -> Observed | None:
    """None if the file holds neither kind. `InputError` gives the reason for refusing it.

    `options` are those of `read_measurements`.
    """
    with holding_warnings() as notes:
        if (sets := read_element_sets(path, options.get("date_order"))) is not None:
            kind, rows = ELEMENT_SETS, _element_rows(sets, path)
        elif has_density(path, options.get("columns")):
            kind, rows = MEASURED, _measured_rows(path, options)
        else:
            return None
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES:,} more such"]
    time, now = rows["time"].to_numpy(), store.now()
    if (future := time > now + _CLOCK_TOLERANCE).any():
        why = (
            f"dated in the future, up to {time.max().astype('M8[D]')}: "
            f"this machine's clock says {now.astype('M8[D]')}"
        )
        if future.all():
            raise InputError(f"all its observations are {why}")
        notes.append(f"{future.sum():,} left out as {why}")
    return Observed(kind, rows.filter(~future), notes, options)


def take_in_observed(
    writer: Writer, name: str, content: bytes, observed: Observed, *, origin: str, live: bool
) -> Outcome:
    sha256 = hashlib.sha256(content).hexdigest()
    undone = ["its retraction is undone"] if writer.is_retracted(sha256) else []
    if undone and live:
        return Outcome(name, "unchanged", "left out, since it was retracted", sha256=sha256)
    if not writer.add(content, observed.kind, observed.rows, origin, observed.options):
        return Outcome(name, "unchanged", f"{observed.summary}, already held", sha256=sha256)
    detail = "; ".join([f"{observed.summary} stored", *observed.notes, *undone])
    return Outcome(name, "read", detail, sha256=sha256)


def _element_rows(sets: list[ElementSet], path: Path) -> pa.Table:
    rows = [
        (number, elements.name, *values)
        for number, of_object in sets_by_satellite(sets, str(path), None).items()
        for elements in of_object
        if (values := mean_elements(number, elements))
    ]
    if not rows:
        raise InputError(f"{path} holds no element set that SGP4 accepts")
    return pa.table(list(map(list, zip(*rows, strict=True))), schema=schema(ELEMENT_SETS))


def _measured_rows(path: Path, options: dict[str, Any]) -> pa.Table:
    frame = read_measurements(path, **options)
    # The file's name stands in for a missing one there, but the same content may come by any name.
    frame["satellite"] = frame["satellite"].astype(str).replace(path.name, "")
    return pa.table({name: frame[name] for name in schema(MEASURED).names}).cast(schema(MEASURED))

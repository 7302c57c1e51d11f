"""Reading a file of element sets or of measured density, and taking it into the store."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rhocube.errors import InputError, holding_warnings, warn
from rhocube.formats.measurements import has_density, read_measurements
from rhocube.formats.orbits import stream_element_sets
from rhocube.formats.orbits.picking import Pick, pick_sets
from rhocube.formats.orbits.screening import CLOCK_TOLERANCE, Screen
from rhocube.ingest.report import Outcome
from rhocube.model.numerics.arrays import Floats
from rhocube.storage.indices import store
from rhocube.storage.observations.catalogue import ELEMENT_SETS, MEASURED
from rhocube.storage.observations.rows import schema
from rhocube.storage.observations.writer import Writer

# The U.S. Standard Atmosphere of 1976, in kg/m3 by height in km.
_STANDARD_KG_M3 = {
    0: 1.225,
    100: 5.60e-7,
    120: 2.22e-8,
    150: 2.08e-9,
    200: 2.54e-10,
    300: 1.92e-11,
    400: 2.80e-12,
    500: 5.22e-13,
    600: 1.14e-13,
    800: 1.14e-14,
    1000: 3.56e-15,
}
# The quietest night and the wildest storm stay within these multiples of it.
_THINNEST, _DENSEST = 1 / 50, 300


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
        if (sets := stream_element_sets(path, options.get("date_order"))) is not None:
            screen = Screen(str(path), observed_by=store.now())
            screen.add(sets)
            return Observed(ELEMENT_SETS, _element_rows(screen), notes, options)
        if has_density(path, options.get("columns")):
            return Observed(MEASURED, _until_now(_measured_rows(path, options)), notes, options)
    return None


def read_picked(
    path: Path, pick: Pick, max_bytes: int, date_order: str | None = None
) -> tuple[bytes, Observed]:
    """The picked sets as a file of their own, of which `read_observed` makes the same rows."""
    with holding_warnings() as notes:
        screen = Screen(str(path), observed_by=store.now())
        content = pick_sets(path, pick, screen, max_bytes, date_order)
        return content, Observed(ELEMENT_SETS, _element_rows(screen), notes)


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


def _element_rows(screen: Screen) -> pa.Table:
    kept = screen.finish()[0]
    numbers = [number for number, sets in kept.items() for _ in sets.names]
    names = [name for sets in kept.values() for name in sets.names]
    values = map(np.concatenate, zip(*(sets.orbits for sets in kept.values()), strict=True))
    return pa.table([numbers, names, *values], schema=schema(ELEMENT_SETS))


def _until_now(rows: pa.Table) -> pa.Table:
    time, now = rows["time"].to_numpy(), store.now()
    if (future := time > now + CLOCK_TOLERANCE).any():
        why = (
            f"dated in the future, up to {time.max().astype('M8[D]')}: "
            f"this machine's clock says {now.astype('M8[D]')}"
        )
        if future.all():
            raise InputError(f"all its observations are {why}")
        warn(f"{future.sum():,} left out as {why}")
    return rows.filter(~future)


def _check_scale(altitude_km: Floats, density: Floats) -> None:
    heights_km, standard = zip(*_STANDARD_KG_M3.items(), strict=True)
    ratios = density / np.exp(np.interp(altitude_km, heights_km, np.log(standard)))
    ratios = ratios[altitude_km <= heights_km[-1]]
    if ratios.size and not _THINNEST <= (ratio := np.median(ratios)) <= _DENSEST:
        raise InputError(
            f"its densities are {ratio:.1g} times the standard atmosphere's, which no air is; "
            "name their unit in the header, as in `density (g/cm3)`, and check that of the altitude"
        )


def _measured_rows(path: Path, options: dict[str, Any]) -> pa.Table:
    frame = read_measurements(path, **options)
    _check_scale(frame["altitude"].to_numpy(), frame["density"].to_numpy())
    # The file's name stands in for a missing one there, but the same content may come by any name.
    frame["satellite"] = frame["satellite"].astype(str).replace(path.name, "")
    return pa.table({name: frame[name] for name in schema(MEASURED).names}).cast(schema(MEASURED))

"""Writing invented maps in the format of Annex 3."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from rhocube.errors import InputError
from rhocube.model.atmospheres.p835_synthetic import SyntheticWorld
from rhocube.storage.folders import LocalFolder
from rhocube.storage.folders.base import STAGING
from rhocube.storage.p835.format import ANNUAL, LEVELS, QUANTITIES, SYNTHETIC_MARKER, VALUE, MapGrid

_NOTICE = "SYNTHETIC maps written by rhocube: invented values, not ITU or ERA5 data"


def write_parts(path: Path, periods: Sequence[int], grid: MapGrid) -> None:
    """Write a folder `synthetic-partNN` for each period. Only synthetic maps are ever replaced."""
    folder = LocalFolder(path)
    names = {period: f"synthetic-part{period:02}" for period in periods}
    for name in names.values():
        if folder.names(name) and SYNTHETIC_MARKER not in folder.names(name):
            raise InputError(f"{folder.locate(name)} holds files that are not synthetic maps")
    needed = len(names) * len(QUANTITIES) * grid.file_bytes
    if needed > folder.free_bytes():
        raise InputError(f"these maps need {needed:,} bytes, more than is free at {path}")
    with folder.locked():
        for period, name in names.items():
            _write_part(folder, name, period, grid)


def _write_part(folder: LocalFolder, name: str, period: int, grid: MapGrid) -> None:
    world = SyntheticWorld(grid.latitude_deg, LEVELS, None if period == ANNUAL else period)
    files = [quantity.file_name for quantity in QUANTITIES.values()]
    with ExitStack() as stack:
        streams = [stack.enter_context(folder.create(f"{STAGING}/{file}")) for file in files]
        for longitude_deg in grid.longitude_deg:
            profiles = world.meridian(longitude_deg)
            for quantity, stream in zip(QUANTITIES, streams, strict=True):
                top_first = getattr(profiles, quantity)[::-1]
                stream.write(top_first.T.astype(VALUE).tobytes())
    marker = {"notice": _NOTICE, "step_degrees": grid.step_degrees}
    folder.write(f"{name}/{SYNTHETIC_MARKER}", json.dumps(marker, indent=2).encode())
    folder.move({f"{STAGING}/{file}": f"{name}/{file}" for file in files})

"""Element sets as the mean orbits of each object."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.orbits import read_element_sets
from rhocube.formats.orbits.elements import ElementSet, epoch_us, refusal, sets_by_satellite
from rhocube.formats.orbits.tle import parse_tle
from rhocube.formats.tables.opening import file_path
from rhocube.model.decay.history import History
from rhocube.model.decay.mean_orbits import MeanOrbits

_TEXT = "the TLE"
_TLE_LINE = re.compile(r"\s*[12]\s[\s\w]\s*\d+[A-Z]?\s.{30}")


def read_history(source: Any, satellite: str | int | None = None) -> History:
    """As `read_histories`, but several objects are refused unless `satellite` chooses one."""
    if isinstance(source, History):
        return source
    return read_histories(source, satellite, only_one=True)[0]


def read_histories(
    source: Any, satellite: str | int | None = None, *, only_one: bool = False
) -> list[History]:
    """A history for each object, by catalogue number, or for `satellite` alone.

    `source` is a TLE or OMM file, a folder, a list of these, or the text or lines of TLEs. Of two
    sets with one epoch, the later in the source holds.
    """
    parts = list(source) if isinstance(source, list | tuple) else [source]
    if all(isinstance(part, str) for part in parts) and any(map(_is_tle_text, parts)):
        name, sets = _TEXT, parse_tle("\n".join(parts), _TEXT)
    else:
        name = str(source) if len(parts) == 1 else "the list of files"
        sets = [each for part in parts for each in _sets_at(file_path(part))]
    wanted = None if satellite is None else str(satellite)
    groups = sets_by_satellite(sets, name, wanted, only_one=only_one)
    found = [_history(number, groups[number]) for number in sorted(groups, key=_in_order)]
    if histories := [history for history in found if history.orbits.time.size]:
        return histories
    raise InputError(f"{name} holds no element set that SGP4 accepts")


def _is_tle_text(text: str) -> bool:
    return "\n" in text or _TLE_LINE.match(text) is not None


def _in_order(number: str) -> tuple[int, str]:
    return len(number), number


def _sets_at(path: Path) -> Iterator[ElementSet]:
    if not path.is_dir():
        if (sets := read_element_sets(path)) is None:
            raise InputError(f"{path} is neither a TLE nor an OMM file")
        yield from sets
        return
    for file in sorted(path.iterdir()):
        if file.is_file() and not file.name.startswith("."):
            if (sets := read_element_sets(file)) is None:
                warn(f"{file} is neither a TLE nor an OMM file, and is left out")
            yield from sets or ()


def _history(number: str, sets: list[ElementSet]) -> History:
    by_epoch, name = {}, ""
    for elements in sets:
        record = elements.build()
        if record.error:
            warn(f"{refusal(elements, record)}; this set of {number} is left out")
            continue
        # `a` follows from the mean motion with Kozai's J2 term taken out.
        size_km = record.a * record.radiusearthkm
        by_epoch[epoch_us(record)] = size_km, record.ecco, record.inclo, record.nodeo, record.argpo
        name = elements.name or name
    epochs = sorted(by_epoch)
    columns = np.array([by_epoch[epoch] for epoch in epochs]).reshape(-1, 5).T.copy()
    return History(number, name, MeanOrbits(np.array(epochs, "datetime64[us]"), *columns))

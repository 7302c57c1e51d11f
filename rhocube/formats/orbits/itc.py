"""The modified ITC form of Starlink's ephemerides: EME2000, km and km/s, UTC."""

import re
from collections.abc import Iterator
from pathlib import Path

from rhocube.formats.orbits.ccsds import parse_epochs
from rhocube.formats.orbits.state_lines import in_blocks, numbered_lines, split_states
from rhocube.formats.orbits.states import States, check_states
from rhocube.formats.stated_frame import settled_frame
from rhocube.formats.tables.opening import BATCH_ROWS
from rhocube.model.orbits.frames import to_earth_fixed

_STATE = re.compile(r"\d{9}")
_EPOCH = re.compile(r"^(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d+)?)$")


def read_itc(path: Path, frame: str | None) -> Iterator[States]:
    """Covariances are passed over, and so is the header, which names only their frame."""
    frame = settled_frame(frame, lambda: "EME2000", str(path))
    assert frame is not None
    rows = (row for row in numbered_lines(path) if _STATE.match(row[1]))
    for block in in_blocks(rows, BATCH_ROWS):
        yield _states(path, block, frame)


def _states(path: Path, block: list[tuple[int, str]], frame: str) -> States:
    lines = [number for number, _ in block]
    packed, values = split_states(path, block, 6)
    epochs = [_EPOCH.sub(r"\1-\2T\3:\4:\5", text) for text in packed]
    time = parse_epochs(epochs, lambda row: f"{path}, line {lines[row]}")
    check_states(str(path), lines, time, values[:, :3], values[:, 3:])
    return States(time, *to_earth_fixed(frame, time, values[:, :3], values[:, 3:]))

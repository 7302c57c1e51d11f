"""Helpers for the orbit formats that give one position and velocity on each line."""

from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from rhocube.errors import InputError
from rhocube.formats.orbits.ccsds import parse_number
from rhocube.formats.text import open_text
from rhocube.model.numerics.arrays import Floats, Times
from rhocube.model.orbits.ephemeris import velocity_from_positions

_LONGEST_LINE = 4096
_HELD_BACK = 16

Row = TypeVar("Row")
Lines = Iterator[tuple[int, str]]


def numbered_lines(path: Path) -> Lines:
    """The lines that are not blank, trimmed."""
    with open_text(path) as stream:
        for number, raw in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), ""), 1):
            if line := raw.replace("\xa0", " ").strip():
                yield number, line


def in_blocks(rows: Iterator[Row], size: int) -> Iterator[list[Row]]:
    """No block is so short that its velocities could not be found, unless the file is."""
    block: list[Row] = []
    for row in rows:
        block.append(row)
        if len(block) == size + _HELD_BACK:
            yield block[:size]
            del block[:size]
    if block:
        yield block


def split_states(
    path: Path, block: list[tuple[int, str]], count: int, time_fields: int = 1
) -> tuple[list[str], Floats]:
    """Each line's time as text, and the `count` numbers after it."""
    times, values = [], np.empty((len(block), count))
    for row, (number, line) in enumerate(block):
        fields = line.replace('"', "").split()
        try:
            if len(fields) != time_fields + count:
                raise ValueError(line)
            values[row] = [parse_number(field) for field in fields[time_fields:]]
        except ValueError:
            raise InputError(
                f"{path}, line {number}: {line[:80]!r} is not a time and {count} numbers"
            ) from None
        times.append(" ".join(fields[:time_fields]))
    return times, values


def derived_velocity(tai: Times, position_km: Floats) -> Floats:
    """From the positions, in their own frame. A time may be repeated."""
    tai, first, repeat = np.unique(tai, return_index=True, return_inverse=True)
    seconds = (tai - tai[0]) / np.timedelta64(1, "s")
    return velocity_from_positions(seconds, position_km[first])[repeat]

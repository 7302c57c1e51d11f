"""Picking objects or heights from an archive that is too large to hold."""

import json
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from rhocube.errors import InputError, warn
from rhocube.formats.orbits import stream_element_sets
from rhocube.formats.orbits.element_set import ElementSet
from rhocube.formats.orbits.satellites import plain_name
from rhocube.formats.orbits.screening import Screen

_plain = lru_cache(maxsize=1 << 17)(plain_name)


class Pick(NamedTuple):
    """A set must be of one of the `satellites`, if any, and have its perigee in the range."""

    satellites: Sequence[str] = ()
    perigee_km: tuple[float, float] | None = None


def pick_sets(
    path: Path, pick: Pick, screen: Screen, max_bytes: int, date_order: str | None = None
) -> bytes:
    """Adds the picked sets to `screen`, and gives them as a file of TLEs or of OMMs in JSON."""
    if (sets := stream_element_sets(path, date_order, whole=False)) is None:
        raise InputError("--satellite and --perigee pick among element sets, and it holds none")
    wanted = {_plain(each): each for each in pick.satellites}
    numbers = {name for name in wanted if name.isdecimal()}
    found: set[str] = set()
    if len(numbers) < len(wanted):  # an object need not bear its name in every set
        for each in stream_element_sets(path, date_order, whole=False) or ():
            labels = each.catalogue_number, each.name, each.designator
            if named := wanted.keys() & map(_plain, labels):
                found |= named
                numbers.add(_plain(each.catalogue_number))
    low_km, high_km = pick.perigee_km or (-float("inf"), float("inf"))
    content = bytearray()

    def take(elements: ElementSet, perigee_km: float) -> bool:
        found.add(_plain(elements.catalogue_number))
        if not low_km <= perigee_km <= high_km:
            return False
        if isinstance(text := elements.written, dict):
            text = (",\n" if content else "[\n") + json.dumps(text)
        content.extend(text.encode())
        if len(content) > max_bytes:
            raise InputError(
                f"the picked sets pass the limit of {max_bytes:,} bytes, `max_observation_bytes`; "
                "pick fewer at a time"
            )
        return True

    screen.add((s for s in sets if not wanted or _plain(s.catalogue_number) in numbers), take)
    missing = ", ".join(repr(spelt) for name, spelt in wanted.items() if name not in found)
    lacks = f"it has no usable set of {missing}"
    if not content and (missing or found):
        heights = f"no picked set has its perigee from {low_km:g} to {high_km:g} km"
        raise InputError(heights if found else lacks)
    if missing:
        warn(lacks)
    return bytes(content) + (b"\n]\n" if content.startswith(b"[\n{") else b"")

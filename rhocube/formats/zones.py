"""Reads the time scale, or the offset from UTC, that a cell, a header or a title states."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rhocube.errors import InputError
from rhocube.model.geometry.timescales import SCALES, scale_to_utc
from rhocube.model.numerics.arrays import Times


class Zone(NamedTuple):
    """`scale` is empty for Z and +00:00, which programs append to times of any scale."""

    scale: str = "UTC"
    ahead_s: int = 0

    def to_utc(self, clock: Times) -> Times:
        return scale_to_utc(clock - np.timedelta64(self.ahead_s, "s"), self.scale or "UTC")

    def __str__(self) -> str:
        hours, minutes = divmod(abs(self.ahead_s) // 60, 60)
        offset = f"{'-' if self.ahead_s < 0 else '+'}{hours:02}:{minutes:02}"
        return (self.scale or "UTC") + (offset if self.ahead_s else "")


UTC = Zone()
MOSCOW_SINCE = np.datetime64("2014-10-26T02:00")
"""Moscow's clocks have been at UTC+3 since then. Most other zones' initials have two meanings."""
MOSCOW_NAMES = ("msk", "мск")
NAMED_ZONES = {
    **{scale.lower(): Zone(scale) for scale in SCALES},
    **dict.fromkeys(("ut", "gmt", "utcg"), UTC),
    **dict.fromkeys(("gpst", "gpsg"), Zone("GPS")),
    **dict.fromkeys(MOSCOW_NAMES, Zone("UTC", 3 * 3600)),
    "taig": Zone("TAI"),
    "tdt": Zone("TT"),
}

_OFFSET = r"(?:z|utc?|gmt)? *([+-]) *(\d\d?)(?::?(\d\d)(?::(\d\d))?)?(?: ?h\b)?"
_TOKEN = re.compile(rf"{_OFFSET}|[^ ,()\[\]+-]+|[+-]")
_LABEL = re.compile(
    r"(?:utc?|gmt) *[+-] *\d+(?:[:.]\d+)*(?: ?h\b)?|(?<![^ (\[])[+-]\d\d:?\d\d\b"
    rf"|\b(?:{'|'.join(NAMED_ZONES)})\b"
)
_OTHER_ZONE = re.compile(r"\b(?:[A-Z]{1,2}[SDE]T|JST|HKT|MSD|(?i:local))\b")
_KEYWORD_LINE = re.compile(
    r"\b(?:time ?(?:system|zone|scale(?=\W+\w{2,4}$))|timesys|tz) *[:=] *([\w+:/ -]+?)[ ,;.]*$"
)
_TITLES = (
    re.compile(
        r"(?:\btime ?(?:sys|system|scale|zone)|\btz|\b(?:time|epoch|timestamp|date)s?)"
        rf"(?:[ :=]+(?:are|is|given|in))*[ :=]+({_LABEL.pattern})(?: time)? *(?:$|[.,;)(])"
    ),
    re.compile(rf"(?:^\W*|[,;(] *|\bin )({_LABEL.pattern}) time(?: ?scale| system)? *(?:$|[.,;)])"),
)


def parse_zone(text: str) -> Zone | None:
    """Text such as `Z`, `GPS`, `UTC+3` or `+0300 (MSK)`. None if it is empty."""
    zone = None
    for token in _TOKEN.finditer(text.lower()):
        if token[1]:
            hours, minutes, seconds = (int(part or 0) for part in token.groups()[1:])
            if hours > 14 or minutes > 59:
                raise InputError("has no valid time zone")
            ahead_s = (hours * 3600 + minutes * 60 + seconds) * int(f"{token[1]}1")
            said = Zone("UTC" if ahead_s else "", ahead_s)
        elif token[0] in NAMED_ZONES or token[0] == "z":
            said = NAMED_ZONES.get(token[0], Zone(""))
        else:
            raise InputError(
                f"is not a time that can be read: {token[0].upper()!r} is no known time scale or "
                "zone; write UTC, GPS, TAI, TT or an offset such as +03:00"
            )
        zone = own_zone(zone, said)
    return zone


def agreed(one: Zone | None, other: Zone | None) -> Zone | None:
    """What two statements say together; an error if they differ."""
    if one is None or other is None:
        return one or other
    if one.ahead_s != other.ahead_s or (one.scale and other.scale and one.scale != other.scale):
        raise InputError(f"is said to be both {one} and {other}; remove the wrong statement")
    return one if one.scale else other


def own_zone(own: Zone | None, stated: Zone | None) -> Zone | None:
    """As `agreed`, but a time that carries its offset from UTC may stand under the name UTC."""
    return own if own and own.ahead_s and stated == UTC else agreed(own, stated)


def labels_in(header: str) -> list[str]:
    """The scales and offsets that a header names."""
    return _LABEL.findall(_plain(header))


def other_zones_in(header: str) -> list[str]:
    """Initials such as EST, which cannot be converted and must not be passed over."""
    return _OTHER_ZONE.findall(header.replace("_", " "))


def labels_in_titles(lines: Iterable[str]) -> list[str]:
    """From lines such as `Time system: GPS`, but not from one that only mentions GPS."""
    labels = []
    for line in map(_plain, lines):
        labels += [label for title in _TITLES for label in title.findall(line)]
        # A zone that is stated but unknown must reach `parse_zone`, which refuses it.
        labels += [value for value in _KEYWORD_LINE.findall(line) if not labels_in(value)]
    return labels


def _plain(text: str) -> str:
    return re.sub("[\u2212\u2010-\u2013]", "-", text.lower().replace("_", " "))

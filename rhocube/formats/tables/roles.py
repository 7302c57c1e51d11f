"""Applies `--column ROLE=HEADER`, by which the user says which column holds what."""

import re
from collections.abc import Iterable

from rhocube.errors import InputError
from rhocube.formats.tables.names import PART_NAMES, POWER_OF_TEN, begins_with_any, in_english, key

ROLES = (
    *("time", "date", *PART_NAMES, "timezone", "time_system"),
    *("latitude", "longitude", "altitude", "x", "y", "z", "vx", "vy", "vz", "frame"),
    *("satellite", "density", "validity_flag", "f107", "f81", "kp", "ap"),
)

_SHORT = {"lat": "latitude", "lon": "longitude", "alt": "altitude"}
# Names that would be preferred to the chosen column, or stand in for it.
_RIVALS = {
    "time": r"(utc|gps|tai|tt)?(date(and)?)?time(?!system|scale|zone).*|(epoch|utc?|gmt).*|t",
    "altitude": r"h(k?m)?",
    "x": r"(g|gd|geodetic|sat|satellite)?lat.*",
}
# What a header may say outside brackets that changes the meaning of its values.
_SCALE_WORDS = r"(?:utc|gmt)(?: ?[-+\u2212] ?\d[\d:]*)?|gpst?|tai|tt|tdb|msk|local|[ecmp][sde]s?t"
_UNIT_WORDS = (
    rf"{POWER_OF_TEN}|(?:[kcm]?m|[kn]?g)(?:[ /]s(?:ec)?)?(?:\^?-?[13])?|(?:kilo)?met(?:er|re)s?"
    r"|ft|feet|n?mi|miles|deg(?:rees?)?|rad(?:ians?)?|x10|eci|ecef|(?:eme|j)2000|[gi]crf|teme"
)
_BRACKETS = r"[(\[][^()\[\]]*[)\]]"


def role_of(name: str) -> str:
    """`altitude_m` as `altitude`."""
    name = re.sub(r"^[a-z]+", lambda word: _SHORT.get(word[0], word[0]), name.lower())
    roles = [role for role in ROLES if begins_with_any(name, [key(role)])]
    if not roles:
        raise InputError(f"--column (columns=) knows no {name!r}; it takes {', '.join(ROLES)}")
    return max(roles, key=len)


def label_for(name: str, header: str) -> str:
    """`altitude` and `Höhe (m)` as `altitude (m)`. A name such as `altitude_m` says it all."""
    role = role_of(name)
    if key(name) not in (key(role), *_SHORT):
        return name
    text = in_english(header).replace("_", " ")
    words = _SCALE_WORDS if role in ("time", "date", "hour") else _UNIT_WORDS
    said = re.findall(rf"(?<!\w)(?:{words})(?!\w)", re.sub(_BRACKETS, " ", text), re.IGNORECASE)
    return " ".join([role, *said, *re.findall(_BRACKETS, text)])


def is_rival(label: str, roles: Iterable[str]) -> bool:
    return any(re.fullmatch(_RIVALS[role], key(label)) for role in roles if role in _RIVALS)

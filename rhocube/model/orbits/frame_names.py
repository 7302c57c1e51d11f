"""Recognises the name of a frame in any text: a header's field, a title, a cell, a column."""

import re

from rhocube.errors import InputError

EARTH_FIXED = "ITRF"
# Inertial, with nothing to say which equator and equinox. It is taken as EME2000.
ANY_INERTIAL = "ECI"

_BODY = "(?:moon|lunar?|sun|mercury|venus|mars|jupiter|saturn)"
# A space stands for any punctuation or none. Where two patterns match, the first holds.
_SPELLINGS = {
    "unknown": rf"{_BODY} (?:cent(?:er|r)ed|fixed|inertial|m?j2000\w*|icrf)|m?j2000 ec(?:liptic)?"
    r"|(?:seleno|helio|bary)centric|eclip(?:tic|j2000)|galactic|topocentric|(?:b|eme|m) 1950|m50"
    r"|fk4|(?:mean|true|teme) of epoch|rtn|ric|rsw|uvw|lvlh|vvlh|vnc|tnw|enu|ned|gse|gsm|mci",
    "TEME": "teme(?: of date)?|true equator (?:and )?mean equinox(?: of date)?",
    "TOD": "tod(?:eq)?|true (?:equator (?:and )?(?:true )?equinox )?of date",
    "MOD": "mod(?:eq)?|mean (?:equator (?:and )?(?:mean )?equinox )?of date",
    # These differ by 0.02 arcseconds, under a metre in low orbit.
    "EME2000": r"(?:m?j|m?eme j?) (?:2000|2k)(?:eq)?|eme00|[gi]cr[fs]\d?",
    EARTH_FIXED: r"itr[fs](?: \d+)?|(?:itr|ig[sbc]|ier|slr)\d\d|igs|slrf\d*|gtrf\d*|cgcs\d*|bdcs"
    r"|pz 90(?: \d\d)?|wgs (?:84|72)|ece?f|ecr|efg|tdr|grc|gtod|pef|(?:body )?fixed",
    ANY_INERTIAL: "eci|gci|gei|inert(?:ial)?",
}
_NAME = "(?:earth )?(?:{})".format("|".join(f"(?P<{k}>{v})" for k, v in _SPELLINGS.items()))
NAME_PATTERN = re.compile(_NAME.replace(" ", r"[\W_]*"), re.IGNORECASE)
_WORD = re.compile(rf"(?<![^\W_]){NAME_PATTERN.pattern}(?![^\W_])", re.IGNORECASE)
_DECLARED = re.compile(
    r"(?<!time.)(?<![a-z])(?:frame|coord(?:inate)?.?sys(?:tem)?)\s*[:=]\s*([^\n,;]*[^\s,;])", re.I
)
_OTHER_CENTRE = re.compile(rf"cent(?:er|re|ral)(?:.?body)?(?:.?name)?[\s:=]+{_BODY}\b", re.I)
# Words of a title that only look like a frame.
_NO_FRAME = re.compile(
    r"(?:since|past|after) (?:the )?j2000|j2000 (?:sec|day)|(?-i:\b(?:[MmTt]od|Ned|Ric)\b)"
    r"|(?<!earth.)(?<!moon.)(?<!mars.)\bfixed\b(?! (?:pos|frame|coord|ax))",
    re.IGNORECASE,
)


def checked_frame(name: str) -> str:
    """The frame that a name means, in the form that `to_earth_fixed` takes."""
    whole = NAME_PATTERN.fullmatch(name.strip())
    frame = whole.lastgroup if whole else _frame_in_words(name)
    if frame is None or frame == "unknown":
        raise _unknown(name)
    return frame


def frame_named_in(text: str) -> str | None:
    """The frame that titles or comments state, if any. One that is not known is an error."""
    if centre := _OTHER_CENTRE.search(text):
        raise _unknown(centre[0])
    declared = " ".join(checked_frame(name) for name in _DECLARED.findall(text))
    return _frame_in_words(declared or text)


def agree(first: str, second: str) -> bool:
    """Whether two frames may be the same one."""
    both = {first, second}
    return len(both) == 1 or (ANY_INERTIAL in both and EARTH_FIXED not in both)


def _frame_in_words(text: str) -> str | None:
    found = {match[0]: str(match.lastgroup) for match in _WORD.finditer(_NO_FRAME.sub(" ", text))}
    # Beside another frame, WGS 84 is the ellipsoid or the gravity field.
    found = {name: frame for name, frame in found.items() if name[:3].lower() != "wgs"} or found
    for name, frame in found.items():
        if frame == "unknown":
            raise _unknown(name)
    frames = set(found.values())
    if not all(agree(first, second) for first in frames for second in frames):
        raise InputError(f"several frames are named ({', '.join(found)})")
    return min(frames - {ANY_INERTIAL} or frames, default=None)


def _unknown(name: str) -> InputError:
    return InputError(
        f"the frame {name[:60]!r} is not one of the Earth-centred EME2000, J2000, GCRF, ICRF, ECI, "
        "TEME, TOD, MOD, ITRF and ECEF"
    )

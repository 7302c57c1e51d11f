"""Matches column names whatever their case, spacing and punctuation."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from itertools import accumulate

TIME_NAMES = ("time", "datetime", "timestamp", "epoch", "utc", "ut", "gmt", "t", "timetag")
DATE_NAMES = ("date",)
PART_NAMES = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mon"),
    "day": ("day", "dd"),
    "doy": ("doy", "dayofyear"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "min"),
    "second": ("second", "sec", "ss"),
}
# Counts of days, and the time from which each counts. The last is GMAT's own.
DAY_COUNT_NAMES = {
    **dict.fromkeys(("mjd", "modifiedjuliandate", "modifiedjulianday"), "1858-11-17"),
    **dict.fromkeys(("jd", "juliandate", "julianday"), "-4713-11-24T12"),
    "mjd2000": "2000-01-01",
    "modjulian": "1941-01-05T12",
}
GMAT_SCALES = ("utc", "tai", "tt", "tdb", "a1")
_GMAT_NAMES = [scale + form for scale in GMAT_SCALES for form in ("gregorian", "modjulian")]
CLOCK_NAMES = (*TIME_NAMES, *DATE_NAMES, *PART_NAMES, *DAY_COUNT_NAMES, *_GMAT_NAMES)
SATELLITE_NAMES = (
    *("satellite", "sat", "spacecraft", "satellite name", "sat name", "spacecraft name"),
    *("satellite id", "sat id", "spacecraft id", "satellite number", "sat no", "satnum"),
    *("norad", "norad id", "norad cat id", "catalog number", "catalogue number"),
    *("object", "object name", "object id", "cospar", "cospar id", "intldes", "mission"),
)

# GMAT writes Sat.UTCGregorian, Sat.Earth.Latitude and Sat.EarthMJ2000Eq.X.
GMAT_TIME = re.compile(r"(\w+)\.(?=\w+(?:Gregorian|ModJulian)$)")
GMAT_VECTOR = re.compile(r"(?P<craft>\w+)\.(?:(?P<frame>\w+)\.)?(?P<axis>V?[XYZ])")
_GMAT_PREFIX = re.compile(rf"^(?:{GMAT_TIME.pattern}|\w+\.Earth\.)")


def key(name: str) -> str:
    """`Altitude (km)` as `altitudekm`."""
    return "".join(_words(name))


def begins_with_any(name: str, keys: Collection[str]) -> bool:
    """Whether a name's first words make one of the keys, so that the rest may be a unit."""
    return any(start in keys for start in accumulate(_words(name)))


def unique(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Names with blanks filled in and repeats numbered."""
    seen, result = set(taken), []
    for position, name in enumerate(names, 1):
        candidate = stem = name or f"column_{position}"
        count = 1
        while candidate in seen:
            count += 1
            candidate = f"{stem}_{count}"
        seen.add(candidate)
        result.append(candidate)
    return result


def _words(name: str) -> list[str]:
    name = _GMAT_PREFIX.sub("", name)
    plain = unicodedata.normalize("NFKC", name.replace("°", " deg").replace("º", " deg"))
    return re.findall(r"[^\W_]+", plain.casefold())

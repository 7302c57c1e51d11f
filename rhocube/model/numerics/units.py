"""Converts values that state their unit: astropy and pint quantities, and `units` attributes."""

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from rhocube.errors import InputError

_PLAIN_TYPES = frozenset({float, int, np.float64, type(None)})

_BASES = ("m", "g", "s", "K", "mol", "deg", "T")
_DEFINITIONS = {
    name: definition
    for names, definition in {
        "meter metre": "m",
        "in inch inches": "0.0254 m",
        "ft foot feet": "0.3048 m",
        "mi mile": "1609.344 m",
        "nmi NM nautical_mile": "1852 m",
        "gram": "g",
        "lb pound": "453.59237 g",
        "sec second": "s",
        "min minute": "60 s",
        "h hr hour": "3600 s",
        "d day": "86400 s",
        "Hz hertz": "s-1",
        "kelvin degK deg_K degree_K degrees_K": "K",
        "mole": "mol",
        "° degree arc_degree": "deg",
        "rad radian": f"{180 / math.pi} deg",
        "arcmin arcminute": "deg / 60",
        "arcsec arcsecond": "deg / 3600",
        "tesla": "T",
        "G gauss": "1e-4 T",
        "Pa pa pascal": "kg m-1 s-2",
        "bar": "1e5 Pa",
        "mb": "100 Pa",
        "W watt": "kg m2 s-3",
        "sfu solar_flux_unit": "1e-22 W m-2 Hz-1",
        "Jy jansky": "1e-4 sfu",
        "dimensionless unitless none": "1",
    }.items()
    for name in names.split()
}
_PREFIXES = {"": 0, "M": 6, "k": 3, "h": 2, "d": -1, "c": -2, "m": -3, "u": -6, "µ": -6, "n": -9}
_PREFIXES |= {"kilo": 3, "hecto": 2, "centi": -2, "milli": -3, "micro": -6, "nano": -9}
_CELSIUS = re.compile(r"(°|deg(rees?)?)[ _]?c(elsius)?|celsius", re.IGNORECASE)
_ZERO_CELSIUS_K = 273.15
_COMPASS_DEGREES = re.compile(r"(°|deg(rees?)?)[ _]?(n|north|e|east)", re.IGNORECASE)
_SUPERSCRIPTS = str.maketrans("⁻¹²³", "-123")
_FACTOR = re.compile(
    r"[\s*.·]*(?P<divide>/|per\s)?\s*"
    r"(?:\((?P<group>[^()]*)\)|(?P<number>\d+\.?\d*(?:[eE][-+]?\d\d?)?)|(?P<name>[A-Za-z_°µ]+))"
    r"(?:\s*(?:\^|\*\*)\s*)?(?P<power>[-+]?\d\d?)?"
)
_HEIGHT_KINDS = {"altitude": "geometric", "geopotential_height": "geopotential"}


def in_unit(name: str, values: Any, unit: str | None) -> Any:
    """The values without their units, converted to `unit`. Bare numbers are taken to be in it.

    None is for a direction, which may be in any unit.
    """
    if type(values) in _PLAIN_TYPES or (type(values) is np.ndarray and values.dtype != object):
        return values
    if isinstance(values, list | tuple):
        plain = _PLAIN_TYPES.issuperset(map(type, values))
        return values if plain else [in_unit(name, each, unit) for each in values]
    if type(values) is np.ndarray:
        return in_unit(name, values.tolist(), unit)
    if hasattr(type(values), "iloc") and values.ndim == 2:
        return np.transpose([in_unit(name, column, unit) for _, column in values.items()])
    if hasattr(type(values), "attrs") and hasattr(type(values), "values"):
        return _from_labelled(name, values, unit)
    if (label := _own_unit(values)) is None:
        return values
    if _parsed(label) is None and not _CELSIUS.fullmatch(label):
        # A rare unit, which its own library can put in SI.
        values = getattr(values, "to_base_units", lambda: getattr(values, "si", values))()
    numbers = getattr(values, "magnitude", getattr(values, "value", values))
    return _converted(name, numbers, _own_unit(values) or "", unit)


def same_unit(label: str, unit: str) -> bool:
    """Whether two spellings mean one unit."""
    return _parsed(label) == _parsed(unit)


def _own_unit(values: Any) -> str | None:
    if hasattr(values, "magnitude") and hasattr(values, "units"):
        return format(values.units, "D")  # whatever the format that pint is set to print
    unit = getattr(values, "unit", getattr(values, "units", None))
    return None if unit is None else str(unit)


def _from_labelled(name: str, values: Any, unit: str | None) -> Any:
    """A DataArray or a Series, which may hold quantities or have a `units` attribute."""
    of_xarray = hasattr(type(values), "dims")
    own_name = getattr(values, "name", "") if of_xarray else ""
    kind = _HEIGHT_KINDS.get(values.attrs.get("standard_name", own_name))
    if name in _HEIGHT_KINDS and kind not in (None, _HEIGHT_KINDS[name]):
        raise InputError(
            f"{name} is {_HEIGHT_KINDS[name]}, but the array given is labelled {kind}; convert "
            "it with to_geometric_altitude or to_geopotential_height"
        )
    held = values.data if of_xarray else values.values
    held = getattr(held, "quantity", held)  # pint-pandas
    label = values.attrs.get("units")
    if _own_unit(held) is None and isinstance(label, str) and label.strip():
        return _converted(name, held, label.strip(), unit)
    return in_unit(name, held, unit)


def _converted(name: str, numbers: Any, label: str, unit: str | None) -> Any:
    if np.asarray(numbers).dtype.kind in "Mmc":
        return numbers  # which the caller refuses
    numbers = np.ma.filled(np.asanyarray(numbers, dtype=np.float64), np.nan)
    if unit == "K" and _CELSIUS.fullmatch(label):
        return numbers + _ZERO_CELSIUS_K
    given = _parsed(label)
    wanted = given and (Fraction(1), given[1]) if unit is None else _parsed(unit)
    if given is None or wanted is None or given[1] != wanted[1]:
        needed = f"in {unit}" if unit else "without a unit"
        raise InputError(f"{name} must be {needed}, and {label or '1'!r} cannot be converted to it")
    ratio = given[0] / wanted[0]
    # Dividing by 1000 keeps round numbers round, and multiplying by 0.001 does not.
    return numbers * float(ratio) if ratio >= 1 else numbers / float(1 / ratio)


@lru_cache(maxsize=256)
def _parsed(text: str) -> tuple[Fraction, tuple[int, ...]] | None:
    """The size of a unit such as "kg m-3" or "km/s", and its power of each base unit."""
    text = "deg" if _COMPASS_DEGREES.fullmatch(text) else text.translate(_SUPERSCRIPTS).strip()
    size, powers, position = Fraction(1), (0,) * len(_BASES), 0
    while position < len(text):
        match = _FACTOR.match(text, position)
        if match is None:
            return None
        if match["number"]:
            factor: Any = Fraction(match["number"]), (0,) * len(_BASES)
        else:
            factor = _named(match["name"]) if match["name"] else _parsed(match["group"])
        if factor is None or not factor[0]:
            return None
        power = int(match["power"] or 1) * (-1 if match["divide"] else 1)
        size *= factor[0] ** power
        powers = tuple(old + power * new for old, new in zip(powers, factor[1], strict=True))
        position = match.end()
    return size, powers


def _named(word: str) -> tuple[Fraction, tuple[int, ...]] | None:
    # Letter case counts first, to tell Mm from mm. Only whole words take a plural.
    for spelling in (word, word.lower(), re.sub(r"(?<=...)s$", "", word.lower())):
        for prefix, exponent in _PREFIXES.items():
            stem = spelling.removeprefix(prefix)
            if stem in _BASES:
                return Fraction(10) ** exponent, tuple(int(stem == base) for base in _BASES)
            if stem in _DEFINITIONS and (found := _parsed(_DEFINITIONS[stem])):
                return Fraction(10) ** exponent * found[0], found[1]
    return None

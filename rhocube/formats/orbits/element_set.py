"""One element set as a reader finds it, before it is checked."""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import DAY_US
from rhocube.model.support.extras import require

_JULIAN_DATE_OF_1970 = 2440587.5


class UnfitError(InputError):
    """A set is whole, but SGP4 cannot follow it."""


class ElementSet(NamedTuple):
    """`build` makes the `sgp4` record, or raises `InputError`.

    `issued` is its CREATION_DATE, and `written` a TLE's lines or an OMM's fields.
    """

    catalogue_number: str
    name: str
    place: str
    build: Callable[[], Any]
    designator: str = ""
    issued: str = ""
    written: str | dict[str, str] = ""


def damaged_set(number: str, name: str, place: str, message: str) -> ElementSet:
    """Stands for what could not be read as a set, so that it is counted among them."""

    def build() -> None:
        raise InputError(message)

    return ElementSet(number, name, place, build)


def sgp4_module(name: str) -> ModuleType:
    return require(f"sgp4.{name}", extra="orbits", purpose="following a TLE or an OMM")


def record_maker() -> Callable[[], Any]:
    """Gives `Satrec`, which is looked up once for a file and not for each of its sets."""
    return cache(lambda: sgp4_module("api").Satrec)


def epoch_us(record: Any) -> int:
    """Microseconds since 1970."""
    days = record.jdsatepoch - _JULIAN_DATE_OF_1970
    return round(days * DAY_US) + round(record.jdsatepochF * DAY_US)

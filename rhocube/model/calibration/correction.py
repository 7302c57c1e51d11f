"""A fitted correction, and the text in which it is kept."""

import hashlib
import json
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rhocube.errors import InputError
from rhocube.model.calibration.factors import CONDITIONS, STATES, WAVES, ZONALS
from rhocube.model.interface import MAX_ALTITUDE_KM
from rhocube.model.numerics.arrays import Floats, Integers

FORMAT = "rhocube calibration 2"
FIRST_RELEASE, LATEST = "0.2.0", "latest"
SHIPPED = FIRST_RELEASE, "0.3.0"
"""The calibrations that come with rhocube, each named after a release. The last is the default."""
MAX_FACTOR = 3.0
"""Density stays within this factor of the standard's, whatever the coefficients."""
LOWEST_ALTITUDE_KM = 180.0
"""Under its range a correction fades out towards 120 km, and it needs this much room."""
MAX_STATES_IN_TERM = 4
ZONAL, WAVE, FIRST_STATE = range(3)
"""The columns of `term_places`. A factor that a term lacks has the place 0, which holds "1"."""

_LARGEST = 1e4
_HIGH_TOP_KM = 700.0
_Number = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    format: Literal["rhocube calibration 1", "rhocube calibration 2"]
    credit: str = ""
    notes: list[str] = []
    smoothing: _Number
    terms: dict[str, _Number]
    ranges: dict[str, tuple[_Number, _Number]]


@dataclass(frozen=True, eq=False)
class Correction:
    """ln(density / standard) = smoothing * ln(smoothed / standard) + the sum of the terms."""

    text: str
    smoothing: float
    coefficients: Floats
    places: Integers
    """A row for each term, as `term_places` gives it."""
    ranges: Floats
    """The lowest and highest value of each of `CONDITIONS`."""
    fades_quickly: bool
    """Above a high range the standard falls too little for the slow fade ever to begin."""

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()

    @classmethod
    def parse(cls, text: str, source: str) -> Self:
        """From a file's text; `source` is what messages call it."""
        try:
            content = _File(**tomllib.loads(text))
            places = np.array([term_places(term) for term in content.terms], np.int64)
            ranges = _checked_ranges(content.ranges)
        except ValidationError as error:
            problem = error.errors()[0]
            reason = f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
        except (ValueError, RecursionError) as error:
            reason = str(error)
        else:
            coefficients = np.array(list(content.terms.values()), np.float64)
            places = places.reshape(-1, FIRST_STATE + MAX_STATES_IN_TERM)
            is_high = content.format == FORMAT and content.ranges["height"][1] > _HIGH_TOP_KM
            return cls(text, content.smoothing, coefficients, places, ranges, is_high)
        raise InputError(f"{source} is not a correction from `rhocube calibrate`: {reason}")


@cache
def shipped_correction(name: str = LATEST) -> Correction:
    """One of `SHIPPED`."""
    name = SHIPPED[-1] if name == LATEST else name
    resource = files("rhocube.model.calibration").joinpath("data", f"{name}.toml")
    return Correction.parse(resource.read_text(encoding="utf-8"), resource.name)


def shipped_name(sha256: str) -> str | None:
    return next((name for name in SHIPPED if shipped_correction(name).sha256 == sha256), None)


def correction_text(
    smoothing: float,
    terms: Mapping[str, float],
    ranges: Floats,
    *,
    credit: str = "",
    notes: Sequence[str] = (),
) -> str:
    """TOML. The ranges come last and all are required, so a file cut short is refused."""
    lines = [
        "# A correction to GOST R 25645.166-2004, written by `rhocube calibrate`.",
        f'format = "{FORMAT}"',
        f"credit = {_quoted(credit)}",
        "notes = [",
        *(f"    {_quoted(note)}," for note in notes),
        "]",
        f"smoothing = {smoothing:z.4f}",
        "",
        "[terms]",
        *(f'"{term}" = {coefficient:z.4f}' for term, coefficient in terms.items()),
        "",
        "[ranges]",
        *(
            f"{name} = [{low:z.3f}, {high:z.3f}]  # {unit}"
            for (name, unit), (low, high) in zip(CONDITIONS.items(), ranges, strict=True)
        ),
    ]
    return "\n".join(lines) + "\n"


def term_places(term: str) -> list[int]:
    """Where a term such as "flux polar" finds its factors: in `ZONALS`, `WAVES`, then `STATES`."""
    names = [name for name in term.split() if name != "1"]
    for name in names:
        if name not in (*STATES, *ZONALS, *WAVES):
            raise ValueError(f"the term {term!r} has an unknown factor, {name!r}")
    places = []
    for kind, room in ((ZONALS, 1), (WAVES, 1), (STATES, MAX_STATES_IN_TERM)):
        found = [kind.index(name) for name in names if name in kind]
        if len(found) > room:
            raise ValueError(f"the term {term!r} has more than {room} of {', '.join(kind[1:])}")
        places += found + [0] * (room - len(found))
    return places


def _checked_ranges(ranges: dict[str, tuple[float, float]]) -> Floats:
    if set(ranges) != set(CONDITIONS):
        raise ValueError(f"its ranges must be those of {', '.join(CONDITIONS)}")
    for name, (low, high) in ranges.items():
        least, most = (0.001 if name.startswith("flux") else 0.0), _LARGEST
        if name == "height":
            least, most = LOWEST_ALTITUDE_KM, MAX_ALTITUDE_KM
        elif name == "helium":
            least = -_LARGEST
        if not least <= low <= high <= most:
            raise ValueError(f"the range of {name} must rise, within {least:g} to {most:g}")
    return np.array([ranges[name] for name in CONDITIONS], np.float64)


def _quoted(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return json.dumps(printable, ensure_ascii=False)

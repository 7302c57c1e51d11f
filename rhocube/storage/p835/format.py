"""What Table 1 of Annex 3 says of the map files, and the values that they can hold."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import Floats, Integers

LEVELS = 138
VALUE = np.dtype("<f4")
PROFILE_BYTES = LEVELS * VALUE.itemsize
ANNUAL = 13
"""Periods are numbered as the Recommendation's parts: 1 to 12 are the months."""

SYNTHETIC_MARKER = "SYNTHETIC.json"
"""Lies beside synthetic maps, and gives their `step_degrees`."""

IMPORT_RECORDS = ".import"
"""The folder in a Zarr store where an import records each map that it has finished."""

Block = NDArray[np.float32]
"""Values over (level, latitude, longitude), surface first."""


class Quantity(NamedTuple):
    """One of a part's four files. The limits are far wider than any climate."""

    file_name: str
    long_name: str
    standard_name: str
    units: str
    low: float
    high: float

    def is_plausible(self, values: NDArray[Any]) -> bool:
        return not values.size or bool(self.low <= values.min() and values.max() <= self.high)


QUANTITIES = {
    "height": Quantity("Z.bin", "geometric height above mean sea level", "altitude", "km", -1, 150),
    "temperature": Quantity("T.bin", "temperature", "air_temperature", "K", 80, 400),
    "pressure": Quantity("P.bin", "total pressure", "air_pressure", "hPa", 1e-6, 1200),
    # A reanalysis can leave a trace of negative humidity.
    "vapour_density": Quantity(
        "WV.bin",
        "water-vapour density",
        "mass_concentration_of_water_vapor_in_air",
        "g m-3",
        -0.01,
        100,
    ),
}


class MapGrid(NamedTuple):
    """From -90 to 90 and from -180 to 180 degrees, both ends included."""

    rows: int

    @classmethod
    def with_step(cls, step_degrees: Any) -> "MapGrid":
        valid = isinstance(step_degrees, int | float) and 0.25 <= step_degrees <= 90
        if not valid or abs(180 / step_degrees - round(180 / step_degrees)) > 1e-9:
            raise InputError(
                f"a step of {step_degrees!r} must be 0.25 to 90 and divide 180 degrees"
            )
        return cls(round(180 / step_degrees) + 1)

    @property
    def columns(self) -> int:
        return 2 * self.rows - 1

    @property
    def step_degrees(self) -> float:
        return 180 / (self.rows - 1)

    @property
    def latitude_deg(self) -> Floats:
        return np.linspace(-90, 90, self.rows)

    @property
    def longitude_deg(self) -> Floats:
        return np.linspace(-180, 180, self.columns)

    @property
    def file_bytes(self) -> int:
        return self.rows * self.columns * PROFILE_BYTES


OFFICIAL_GRID = MapGrid(721)

_ENGLISH_PERIODS = (
    "january february march april may june july august september october november december annual"
)
PERIOD_NAMES = dict(enumerate(_ENGLISH_PERIODS.split(), start=1))
_PERIOD_OF_WORD = {
    word: period for period, name in PERIOD_NAMES.items() for word in (name, name[:3])
} | {"year": ANNUAL, "yearly": ANNUAL}


def period_in_name(name: str) -> int | None:
    """The period that a name such as `Part07.zip`, `07`, `July` or `annual` stands for."""
    name = name.lower().removesuffix(".zip")
    numbered = re.search(r"(?:part|month)[\s_.-]*(\d\d?)(?!\d)", name) or re.fullmatch(
        r"(\d\d?)", name
    )
    if numbered:
        return int(numbered[1]) if int(numbered[1]) in PERIOD_NAMES else None
    periods = {_PERIOD_OF_WORD.get(word) for word in re.split(r"[\W_]+", name)} - {None}
    return periods.pop() if len(periods) == 1 else None


def check_values(
    where: str, name: str, block: Block, grid: MapGrid, rows: Integers, columns: Integers
) -> None:
    """Refuse a block with a value that air cannot have, or with heights that do not rise."""
    quantity = QUANTITIES[name]
    if not quantity.is_plausible(block):
        bad = ~((block >= quantity.low) & (block <= quantity.high))
        value = block.flat[bad.argmax()]
        problem = f"holds {value:g}, " + (
            f"outside {quantity.low:g} to {quantity.high:g} {quantity.units},"
            if np.isfinite(value)
            else "which is not a finite number,"
        )
    elif name == "height" and (bad := block[1:] <= block[:-1]).any():
        problem = "has heights that do not rise from level to level"
    else:
        return
    _, row, column = np.unravel_index(bad.argmax(), bad.shape)
    raise InputError(
        f"{where} {problem} at latitude {grid.latitude_deg[rows[row]]:g}, "
        f"longitude {grid.longitude_deg[columns[column]]:g}"
    )

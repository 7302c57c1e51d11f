"""The order of the values in a part's files, tested on the files themselves.

The order is inferred from the Recommendation, not confirmed: level fastest, then latitude from the
south, then longitude from -180. The terrain in Z.bin shows whether that holds.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import Integers
from rhocube.model.numerics.blocks import as_slice
from rhocube.storage.p835.files import File
from rhocube.storage.p835.format import LEVELS, PROFILE_BYTES, QUANTITIES, VALUE, Block, MapGrid

_SAME_KM = 0.05
_SOUTH_POLE_KM, _NORTH_POLE_KM = (2.0, 3.6), (-0.3, 0.5)
_TIBET_DEG, _TIBET_KM = (33.0, 88.0), (3.5, 6.5)
_ALTIPLANO_DEG, _ALTIPLANO_KM = (-20.0, -68.0), (2.5, 5.5)
# A coarser grid, which only synthetic maps have, may have no point on the plateau.
_TIBET_MAX_STEP_DEG = 10.0


class Layout(NamedTuple):
    """Where a file keeps each grid point's profile."""

    grid: MapGrid
    top_first: bool
    by_meridian: bool
    north_first: bool = False
    first_longitude_deg: int = -180
    """-180 or 0 for a file that runs east, 180 or 360 for one that runs west."""

    def describe(self) -> str:
        level = f"level from the {'top' if self.top_first else 'surface'}"
        latitude = f"latitude from {90 if self.north_first else -90}"
        longitude = f"longitude from {self.first_longitude_deg}"
        slower = (latitude, longitude) if self.by_meridian else (longitude, latitude)
        return ", then ".join((level, *slower))

    def read(self, file: File, levels: Integers, rows: Integers, columns: Integers) -> Block:
        """Every combination of the three, reading one meridian or parallel at a time."""
        last_row, last_column = self.grid.rows - 1, self.grid.columns - 1
        if self.north_first:
            rows = last_row - rows
        if self.first_longitude_deg in (0, 360):
            columns = (columns + last_column // 2) % last_column
        if self.first_longitude_deg in (180, 360):
            columns = last_column - columns
        lines, places = (columns, rows) if self.by_meridian else (rows, columns)
        line_length = self.grid.rows if self.by_meridian else self.grid.columns

        values = np.empty((lines.size, places.size, levels.size), np.float32)
        if values.size:
            first, count = int(places.min()), int(np.ptp(places)) + 1
            wanted_places = as_slice(places - first)
            wanted_levels = as_slice(LEVELS - 1 - levels if self.top_first else levels)
            for i in np.argsort(lines):
                profiles = _profiles(file, int(lines[i]) * line_length + first, count)
                values[i] = profiles[wanted_places][:, wanted_levels]
        return values.transpose((2, 1, 0) if self.by_meridian else (2, 0, 1))


def detect_layout(files: Mapping[str, File], grid: MapGrid) -> Layout:
    """The one layout that the files fit, or an error that says which test they fail."""
    heights = files["height"]
    try:
        first = {name: _first_profile(name, file) for name, file in files.items()}
        layout = Layout(grid, _is_top_first(files, first), _is_by_meridian(heights, grid))
        layout = layout._replace(north_first=_is_north_first(heights, layout))
        return layout._replace(first_longitude_deg=_first_longitude_deg(heights, layout))
    except InputError:
        heights.verify()  # a damaged zip is the better explanation
        raise


def _profiles(file: File, first: int, count: int) -> NDArray[np.float32]:
    content = file.read(first * PROFILE_BYTES, count * PROFILE_BYTES)
    return np.frombuffer(content, VALUE).reshape(count, LEVELS)


def _first_profile(name: str, file: File) -> NDArray[np.float32]:
    quantity, values = QUANTITIES[name], _profiles(file, 0, 1)[0]
    if quantity.is_plausible(values):
        return values
    if quantity.is_plausible(values.byteswap()):
        raise InputError(
            f"{file.name} has its bytes swapped: it is big-endian, and P.835-7 is little-endian"
        )
    if not np.isfinite(values).all():
        raise InputError(f"{file.name} starts with values that are not finite numbers")
    raise InputError(
        f"{file.name} starts with values from {values.min():g} to {values.max():g}, but "
        f"{quantity.long_name} lies between {quantity.low:g} and {quantity.high:g} {quantity.units}"
    )


def _is_top_first(files: Mapping[str, File], first: Mapping[str, NDArray[np.float32]]) -> bool:
    """Test 1: the first values are one profile, with pressure running against height."""
    rise = np.diff(first["height"])
    if not ((rise > 0).all() or (rise < 0).all()):
        raise _unknown_order(
            files["height"],
            f"its first {LEVELS} values neither rise nor fall throughout, so level is not the "
            "fastest axis",
        )
    if not (np.diff(first["pressure"]) * rise < 0).all():
        raise _unknown_order(files["pressure"], "its first profile does not fall as height rises")
    return bool(rise[0] < 0)


def _is_by_meridian(heights: File, grid: MapGrid) -> bool:
    """Test 2: the first and last meridians are one and the same, or a pole comes first."""
    head = _profiles(heights, 0, grid.columns)
    tail = _profiles(heights, grid.rows * (grid.columns - 1), grid.rows)
    if not (np.isfinite(head).all() and np.isfinite(tail).all()):
        raise InputError(f"{heights.name} holds values that are not finite numbers")
    closes = np.allclose(head[: grid.rows], tail, rtol=0, atol=_SAME_KM)
    starts_with_pole = np.allclose(head, head[0], rtol=0, atol=_SAME_KM)
    if closes and starts_with_pole:
        raise _unknown_order(heights, "its profiles are all alike, with no terrain to go by")
    if not closes and not starts_with_pole:
        raise _unknown_order(
            heights,
            f"its first {grid.rows} profiles differ from the last (longitudes -180 and 180), and "
            f"its first {grid.columns} are not all alike (a pole)",
        )
    return closes


def _is_north_first(heights: File, layout: Layout) -> bool:
    """Test 3: the South Pole stands on ice, and the North Pole at sea level."""
    first_km, last_km = (_ground_km(heights, layout, latitude, -180) for latitude in (-90, 90))
    for north_first, south_km, north_km in ((False, first_km, last_km), (True, last_km, first_km)):
        if _within(south_km, _SOUTH_POLE_KM) and _within(north_km, _NORTH_POLE_KM):
            return north_first
    raise _unknown_order(
        heights,
        f"its poles stand at {first_km:.2f} and {last_km:.2f} km, not near 2.8 km (south) and 0",
    )


def _first_longitude_deg(heights: File, layout: Layout) -> int:
    """Test 3, continued: Tibet is where it belongs."""
    if layout.grid.step_degrees > _TIBET_MAX_STEP_DEG:
        return -180

    def ground_km(start: int, place_deg: tuple[float, float]) -> float:
        return _ground_km(heights, layout._replace(first_longitude_deg=start), *place_deg)

    fitting = [x for x in (-180, 0, 180, 360) if _within(ground_km(x, _TIBET_DEG), _TIBET_KM)]
    # Tibet lies near 90 E, so it stays in place when a file both runs west and starts half a
    # turn away. The Andes do not.
    confirmed = [x for x in fitting if _within(ground_km(x, _ALTIPLANO_DEG), _ALTIPLANO_KM)]
    candidates = confirmed or fitting
    if -180 in candidates or len(candidates) == 1:
        return candidates[0]
    raise _unknown_order(
        heights,
        f"its ground at 33 N, 88 E (Tibet) is at {ground_km(-180, _TIBET_DEG):.2f} km, not near "
        "5 km, and no other order of longitudes clearly fits",
    )


def _ground_km(heights: File, layout: Layout, latitude_deg: float, longitude_deg: float) -> float:
    step = layout.grid.step_degrees
    row, column = round((latitude_deg + 90) / step), round((longitude_deg + 180) / step)
    return layout.read(heights, np.array([0]), np.array([row]), np.array([column])).item()


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]


def _unknown_order(file: File, reason: str) -> InputError:
    return InputError(f"cannot tell the order of the values in {file.name}: {reason}")

"""Computes one density quickly from plain numbers. Other arguments go to the code for arrays."""

import math
import os
import time
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from rhocube.api.evaluation.evaluation import GIVEN_RANGES, Evaluation, checked_given
from rhocube.errors import RhocubeError, holding_warnings, warn
from rhocube.formats.times import EARLIEST, LATEST, plain_microseconds
from rhocube.model.cubes.grid import AXIS_RANGES
from rhocube.model.indices.drivers import Given, earliest_time
from rhocube.model.indices.quality import Quality
from rhocube.model.interface import PointFunction
from rhocube.model.numerics.arrays import DAY_US
from rhocube.model.options import ASSIMILATED, ModelOptions
from rhocube.settings import settings_at
from rhocube.settings.loading import settings_path
from rhocube.storage.folders import LocalFolder
from rhocube.storage.indices.store import TABLE, index_folder

PLAIN_NUMBERS = frozenset({float, int, np.float64, np.float32, np.int64, np.int32})
"""Exact types: a subclass may carry a unit or a mask."""

_CLIMATOLOGY = int(Quality.CLIMATOLOGY)
_SOUTH, _NORTH = AXIS_RANGES["latitude"][:2]
_WEST, _EAST = AXIS_RANGES["longitude"][:2]
_BOTTOM, _TOP = AXIS_RANGES["altitude"][:2]
# A file may be rewritten within one tick of its clock, and then keeps its stamp.
_FINE_TICK_NS, _COARSE_TICK_NS = 20_000_000, 2_000_000_000


class SinglePoint:
    """A model and its indices, bound to the model's `point_function`."""

    def __init__(self, evaluation: Evaluation, *, with_indices: bool) -> None:
        series = evaluation.series if with_indices else None
        self._function = evaluation.model.point_function(series)
        if self._function and series and series.drag:
            self._function = _cautious(self._function, evaluation)
        first = EARLIEST if series is None else earliest_time(series)
        self._first_us, self._end_us = np.array([first, LATEST], "M8[us]").view(np.int64).tolist()

    def density(
        self, time_us: int | None, latitude: Any, longitude: Any, altitude: Any, given: Given
    ) -> tuple[float, bool] | None:
        """Density, and whether it rests on climatology; None if the point is not a plain one."""
        if (
            self._function is not None
            and time_us is not None
            and type(latitude) in PLAIN_NUMBERS
            and type(longitude) in PLAIN_NUMBERS
            and type(altitude) in PLAIN_NUMBERS
            and self._first_us <= time_us < self._end_us
            and _SOUTH <= latitude <= _NORTH
            and _WEST <= longitude <= _EAST
            and _BOTTOM <= altitude <= _TOP
        ):
            density, quality = self._function(
                time_us, float(latitude), float(longitude), float(altitude), given
            )
            if density > 0:
                return density, quality == _CLIMATOLOGY
        return None


def _cautious(function: PointFunction, evaluation: Evaluation) -> PointFunction:
    """The same function, which looks once at each day for what is doubtful in its correction."""
    evaluation.warn_of_correction(np.empty(0, "M8[us]"))
    seen: set[int] = set()

    def at_point(time_us: int, *point: Any) -> tuple[float, int]:
        if time_us // DAY_US not in seen:
            evaluation.warn_of_correction(np.array([time_us], "M8[us]"))
            seen.add(time_us // DAY_US)
        return function(time_us, *point)

    return at_point


def plain_given(f107: Any, f81: Any, kp: Any, ap: Any) -> Given | None:
    """The given drivers, if each is absent or one number in its range."""
    if ap is not None:
        if kp is not None or type(ap) not in PLAIN_NUMBERS:
            return None
        kp = _kp_of(ap)
    found = []
    for value, (low, high, _) in zip((f107, f81, kp), GIVEN_RANGES.values(), strict=True):
        if value is not None and not (type(value) in PLAIN_NUMBERS and low <= value <= high):
            return None
        found.append(math.nan if value is None else float(value))
    return found[0], found[1], found[2]


def current_density(
    when: Any, place: tuple[Any, Any, Any], given: Given | None, options: dict[str, Any]
) -> tuple[float, bool] | None:
    """`SinglePoint.density`, with the settings and files as they are at this moment."""
    if given is None or type(place[2]) not in PLAIN_NUMBERS:
        return None
    if (time_us := plain_microseconds(when)) is None:
        return None
    if "scenario" in options and not isinstance(options["scenario"], str | os.PathLike | None):
        return None  # a table in memory may change unseen
    try:
        kept = _kept(math.isnan(sum(given)), **options)
        if not (kept and kept[0].is_current()):
            kept[:] = [_Watched(math.isnan(sum(given)), options)]
    except (TypeError, ValueError, OSError, RhocubeError):
        return None
    watched = kept[0]
    found = watched.point.density(time_us, *place, given) if watched.point else None
    if found:
        for message in watched.warnings:
            warn(message)
    return found


class _Watched:
    """A `SinglePoint`, and the state of all that it was made from, noted before it was read."""

    def __init__(self, with_indices: bool, options: dict[str, Any]) -> None:
        self._environment, self._folder = dict(_environment()), os.getcwd()  # noqa: PTH109
        self._stamps: dict[str, tuple[int, ...] | None] = {}
        self._settled = True
        self.point: SinglePoint | None = None
        for name in ("scenario", "calibration", "p835_maps"):
            if options.get(name) is not None:
                self._watch(os.path.expanduser(options[name]))  # noqa: PTH111
        if with_indices:
            self._watch(settings_path())
            with holding_warnings():
                folder = index_folder(settings := settings_at(options.get("root")))
            if not isinstance(folder, LocalFolder):
                return
            self._watch(folder.path / TABLE)
            if ModelOptions.checked(model=options["model"]).model == ASSIMILATED:
                from rhocube.storage.observations import CATALOGUE, observation_folder

                self._watch(observation_folder(settings).locate(CATALOGUE))
        with holding_warnings() as self.warnings:
            self.point = SinglePoint(Evaluation(**options), with_indices=with_indices)

    def is_current(self) -> bool:
        for path, stamp in self._stamps.items():
            if _stamp(path) != stamp:
                return False
        same_folder = os.getcwd() == self._folder  # noqa: PTH109 - Path's own is slower
        return self._settled and same_folder and _environment() == self._environment

    def _watch(self, path: Any) -> None:
        stamp = self._stamps[os.fspath(path)] = _stamp(path)
        if stamp is not None:
            tick_ns = _FINE_TICK_NS if stamp[0] % 1_000_000_000 else _COARSE_TICK_NS
            self._settled &= abs(time.time_ns() - stamp[0]) > tick_ns


@lru_cache(maxsize=8, typed=True)
def _kept(with_indices: bool, /, **options: Any) -> list[_Watched]:
    """A place for the latest `_Watched` with these options."""
    return []


def _stamp(path: Any) -> tuple[int, ...] | None:
    try:
        status = os.stat(path)  # noqa: PTH116 - Path's own is slower
    except OSError:
        return None
    return status.st_ctime_ns, status.st_mtime_ns, status.st_ino, status.st_size


def _environment() -> Any:
    """Undecoded: going through `os.environ` itself takes longer than a density."""
    return getattr(os.environ, "_data", os.environ)


@lru_cache(maxsize=512)
def _kp_of(ap: float) -> float:
    with suppress(RhocubeError):
        return float(checked_given(ap=ap)["kp"])
    return math.nan

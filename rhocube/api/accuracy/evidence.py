"""Sorts what a user gives to `score` or `calibrate` into densities, orbit means and falls."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.errors import InputError, holding_warnings, warn
from rhocube.formats.measurements import labels_of, read_measurements
from rhocube.formats.orbits import stream_element_sets
from rhocube.formats.orbits.histories import in_number_order, read_histories
from rhocube.formats.orbits.mean_elements import orbits_in, read_mean_elements
from rhocube.formats.orbits.satellites import plain_name
from rhocube.formats.tables.opening import file_path
from rhocube.model.calibration.correction import FIRST_RELEASE
from rhocube.model.decay.coefficient import BALLISTIC_RANGE
from rhocube.model.decay.falls import PERIOD_DAYS, Falls, means_as_falls, steady_falls
from rhocube.model.decay.history import History
from rhocube.model.decay.mean_orbits import MeanOrbits
from rhocube.model.names import CALIBRATED
from rhocube.model.numerics.arrays import checked


@dataclass(frozen=True)
class Named:
    """Falls or orbit means, and the name of each source."""

    falls: Falls
    names: list[str]

    def select(self, rows: Any) -> "Named":
        return Named(self.falls.select(rows), self.names)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The columns by which scores are grouped."""
        falls = self.falls
        satellite = pd.Categorical.from_codes(falls.source, pd.Index(self.names))
        columns = {"time": falls.time, "altitude": falls.height_km, "satellite": satellite}
        return pd.DataFrame(columns | {"file": ""})


@dataclass(frozen=True)
class Evidence:
    """`points` is what `read_measurements` gives."""

    points: pd.DataFrame | None = None
    orbit_means: Named | None = None
    falls: Named | None = None


def read_evidence(
    sources: Any,
    evaluation: Evaluation,
    ballistic_coefficients: Mapping[Any, Any] | None = None,
    **reading: Any,
) -> Evidence:
    """`evaluation` gives the indices, and `reading` is the options of `read_measurements`."""
    tables, means, histories = sort_sources(sources, **reading)
    given = _checked_coefficients(ballistic_coefficients or {}, histories)
    return Evidence(
        read_measurements(tables, **reading) if tables or not (means or histories) else None,
        _orbit_means(pd.concat(means)) if means else None,
        _falls(histories, evaluation, given) if histories else None,
    )


def sort_sources(
    sources: Any, **reading: Any
) -> tuple[list[Any], list[pd.DataFrame], list[History]]:
    """Tables of densities, still unread; tables of orbit means; and each object's history."""
    sources = list(sources) if isinstance(sources, list | tuple) else [sources]
    tables, means, of_sets, orbits = [], [], [], dict[str, list[History]]()
    for source, label in zip(sources, labels_of(sources), strict=True):
        is_folder = isinstance(source, str | os.PathLike) and file_path(source).is_dir()
        if is_folder or stream_element_sets(source, reading.get("date_order")) is not None:
            of_sets.append(source)
            continue
        frame = read_mean_elements(source, label, reading.get("date_order"), reading.get("columns"))
        if frame is None:
            tables.append(source)
        elif "density" in frame:
            means.append(frame)
        else:
            for number, rows in frame.groupby("satellite"):
                orbits.setdefault(str(number), []).append(History("", "", orbits_in(rows)))
    if not tables and (unused := [k for k in ("length_unit", "frame") if reading.get(k)]):
        raise InputError(f"{unused[0]} says how to read a table of positions, and none is given")
    for each in read_histories(of_sets, date_order=reading.get("date_order")) if of_sets else ():
        orbits.setdefault(each.number, []).append(each)
    return tables, means, [_joined(n, orbits[n]) for n in sorted(orbits, key=in_number_order)]


def _joined(number: str, parts: list[History]) -> History:
    orbits = MeanOrbits.joined(part.orbits for part in parts)
    order = np.lexsort(orbits[::-1])
    order = order[np.unique(orbits.time[order], return_index=True)[1]]
    return History(number, parts[-1].name, orbits.select(order))


def _checked_coefficients(given: Mapping[Any, Any], histories: list[History]) -> dict[str, float]:
    found, numbers = {}, {plain_name(each.number): each.number for each in histories}
    for satellite, value in given.items():
        if (number := numbers.get(plain_name(str(satellite)))) is None:
            raise InputError(
                f"a ballistic coefficient is given for {satellite}, which has no orbits"
            )
        ballistic = checked(f"the ballistic coefficient of {satellite}", value, *BALLISTIC_RANGE)
        if ballistic.shape or np.isnan(ballistic):
            raise InputError(f"the ballistic coefficient of {satellite} must be one number")
        found[number] = float(ballistic)
    return found


def _orbit_means(frame: pd.DataFrame) -> Named:
    frame = frame.sort_values(["satellite", "time", "density"])
    source, names = pd.factorize(frame["satellite"])
    return Named(means_as_falls(source, orbits_in(frame), frame["density"].to_numpy()), list(names))


def _falls(histories: list[History], evaluation: Evaluation, given: dict[str, float]) -> Named:
    """One fixed model screens them, so that every model is judged on the same falls."""
    with holding_warnings():
        screen = evaluation.with_model(model=CALIBRATED, calibration=FIRST_RELEASE)
        falls, left_out = steady_falls(histories, screen.density, given)
    reasons = "; ".join(f"{why} ({count:,})" for why, count in left_out.items())
    if not falls.source.size:
        raise InputError(
            f"the orbits show no usable fall: {reasons or 'their histories are too short'}. An "
            f"object needs some five periods of {PERIOD_DAYS} days, or two with its B given"
        )
    if reasons:
        warn(f"of {falls.source.size + sum(left_out.values()):,} falls, left out: {reasons}")
    return Named(falls, [each.number for each in histories])

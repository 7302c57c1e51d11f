"""Scoring the models against measured densities."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rhocube.engine.evaluation import Evaluation
from rhocube.errors import InputError, warn
from rhocube.formats.measurements import read_measurements
from rhocube.model.indices.drivers import SLOT_US, lagged_drivers
from rhocube.model.indices.series import SLOTS_PER_DAY
from rhocube.model.indices.windows import elapsed_us, window_max
from rhocube.model.interface import Points
from rhocube.model.numerics.arrays import Floats
from rhocube.model.numerics.blocks import blocks
from rhocube.model.registry import CALIBRATED, MODEL_NAMES

_ALTITUDE_EDGES_KM = (200, 300, 400, 500, 600, 800)
_F81_EDGES = (90, 130, 180)
# Kp 3-, 5- and 7- open the levels, as 5- opens a G1 storm.
_STORM_EDGES = (2.5, 4.5, 6.5)
_STORM_LEVELS = ("quiet (Kp 0-2)", "active (Kp 3-4)", "storm (Kp 5-6)", "severe (Kp 7-9)")
_SUSPECT_FACTOR = 30


def score(
    measurements: Any,
    model: str | Sequence[str] | None = None,
    *,
    date_order: str | None = None,
    length_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    frame: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The count, mean, standard deviation and RMS of ln(model / measured), by model and group.

    `measurements` is a path or a DataFrame, or a list of them. `model` is one name or several; by
    default, all that are installed. `by` is "all", "altitude", "solar", "storm", "file" or
    "satellite". `columns` gives a header for a role, as in {"density": "Dichte"}. `options` are
    those of `density`.

    >>> score("champ.csv", ["gost2004", "msis21"]).query("by == 'all'")
    """
    evaluations = [Evaluation(**(options | choice)) for choice in model_choices(model)]
    table = read_measurements(
        measurements, date_order=date_order, length_unit=length_unit, columns=columns, frame=frame
    )
    return score_table(table, evaluations)


def model_choices(model: str | Sequence[str] | None) -> list[dict[str, Any]]:
    """The options in which each of several models departs from those given for all."""
    if model is None:
        names = [name for name in MODEL_NAMES if "msis" not in name or find_spec("pymsis")]
    else:
        names = [model] if isinstance(model, str) else list(dict.fromkeys(model))
    if not names:
        raise InputError(f"name at least one model: {', '.join(MODEL_NAMES)}")
    # Beside the model that reads a calibration, the others run without it.
    without = {"calibration": None} if CALIBRATED in names else {}
    return [{"model": name, **({} if name == CALIBRATED else without)} for name in names]


def score_table(table: pd.DataFrame, evaluations: Sequence[Evaluation]) -> pd.DataFrame:
    """`score`, for what `read_measurements` gives."""
    densities = {each.model.options.model: modelled(each, table) for each in evaluations}
    max(evaluations, key=lambda each: each.climatology_count).warn_of_climatology()

    usable = np.logical_and.reduce([density > 0 for density in densities.values()])
    if not usable.any():
        raise InputError("there is no measurement at which every model has a positive density")
    if not usable.all():
        warn(
            f"{np.count_nonzero(~usable):,} measurements at which a model has no positive density "
            "are left out for all models"
        )
    table = table[usable]
    measured = table["density"].to_numpy()
    errors = {name: np.log(density[usable] / measured) for name, density in densities.items()}
    warn_of_units(table, next(iter(errors.values())))
    scores = summarise(errors, groups(table, evaluations[0]))
    scores.attrs["models"] = [each.provenance() for each in evaluations]
    return scores


def points_of(table: pd.DataFrame) -> Points:
    """The times and places of `read_measurements`, as a model takes them."""
    return Points(
        *(np.array(table[name]) for name in ("time", "latitude", "longitude", "altitude"))
    )


def modelled(evaluation: Evaluation, table: pd.DataFrame) -> Floats:
    """A model's density at each measurement."""
    density = np.empty(len(table))
    for block in blocks(len(table)):
        points = points_of(table.iloc[block])
        density[block] = evaluation.model.at_points(points, evaluation.drivers(points.time))
    return density


def groups(table: pd.DataFrame, evaluation: Evaluation) -> dict[str, pd.Categorical]:
    """Each way of grouping the measurements. They are the same whatever the model."""
    time, series = np.array(table["time"]), evaluation.series
    f81 = lagged_drivers(series, time)["f81"]
    highest_kp = window_max(series.kp, elapsed_us(series, time) // SLOT_US, SLOTS_PER_DAY)
    found = {
        "all": _banded(f81, (), ["all"]),
        "altitude": _banded(
            table["altitude"], _ALTITUDE_EDGES_KM, _spans(_ALTITUDE_EDGES_KM, "km")
        ),
        "solar": _banded(f81, _F81_EDGES, [f"F81 {span}" for span in _spans(_F81_EDGES, "sfu")]),
        "storm": _banded(highest_kp, _STORM_EDGES, _STORM_LEVELS),
    }
    if table["file"].nunique() > 1:
        found["file"] = pd.Categorical(table["file"])
    if set(table["satellite"].unique()) - set(table["file"].unique()):
        found["satellite"] = pd.Categorical(table["satellite"])
    return found


def summarise(errors: Mapping[str, Floats], grouped: Mapping[str, pd.Categorical]) -> pd.DataFrame:
    """The statistics of each model's errors in each group that has any."""
    rows = []
    for by, labels in grouped.items():
        for code in np.unique(labels.codes):
            group, members = labels.categories[code], labels.codes == code
            for model, all_errors in errors.items():
                error = all_errors[members]
                rms = np.sqrt(np.mean(error**2))
                rows.append((model, by, group, error.size, error.mean(), error.std(), rms))
    return pd.DataFrame(rows, columns=["model", "by", "group", "count", "mean", "std", "rms"])


def warn_of_units(table: pd.DataFrame, errors: Floats) -> None:
    """No model is wrong by a large factor throughout a file."""
    by_file = table.assign(error=errors).groupby("file", observed=True)
    for file, median in by_file["error"].median().items():
        if abs(median) > np.log(_SUSPECT_FACTOR):
            warn(
                f"{file}: the densities are about {np.exp(-median):.2g} times the model's; if they "
                "are not in kg/m3, put the unit in the column's name, as in density_g_cm3"
            )


def _banded(values: Any, edges: Sequence[float], labels: Sequence[Any]) -> pd.Categorical:
    codes = np.searchsorted(edges, values, side="right")
    return pd.Categorical.from_codes(codes, pd.Index(labels))


def _spans(edges: Sequence[float], unit: str) -> list[str]:
    inner = (f"{low}-{high} {unit}" for low, high in pairwise(edges))
    return [f"under {edges[0]} {unit}", *inner, f"from {edges[-1]} {unit}"]

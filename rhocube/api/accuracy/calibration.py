"""Fitting a correction to a user's measurements, and scoring it by cross-validation."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rhocube.api.accuracy.scoring import groups, points_of, summarise, warn_of_units
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.errors import InputError, warn
from rhocube.formats.measurements import read_measurements
from rhocube.formats.tables.writer import check_no_overwrite, replacing
from rhocube.model.calibration.calibrated import Calibrated
from rhocube.model.calibration.correction import (
    LOWEST_ALTITUDE_KM,
    MAX_FACTOR,
    Correction,
    correction_text,
)
from rhocube.model.calibration.fit import Fit, fit_correction, select_points
from rhocube.model.density.gost2004 import Gost2004
from rhocube.model.indices.drivers import select
from rhocube.model.interface import Points
from rhocube.model.numerics.arrays import Floats, Integers
from rhocube.model.numerics.blocks import blocks
from rhocube.model.options import ModelOptions
from rhocube.model.registry import CALIBRATED
from rhocube.model.support.keywords import with_keywords_of

MIN_ROWS = 100
MAX_CREDIT_CHARACTERS = 2000
FIT_OPTIONS = {"model": CALIBRATED, "calibration": None, "lower_atmosphere": "gost"}

_MAX_FOLDS = 20
_PERIODS = 5
# Satellites that fly together and are processed alike: grace_a, "Swarm C".
_TWIN = re.compile(r"[ _-][a-d]$")


@with_keywords_of(ModelOptions, Evaluation, without=FIT_OPTIONS)
def calibrate(
    measurements: Any,
    output: str | os.PathLike[str],
    *,
    credit: str = "",
    date_order: str | None = None,
    length_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    frame: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit a correction to GOST R 25645.166-2004 from your own measurements, and save it.

    To use it, pass `model="gost2004-calibrated"` and `calibration=output` to any function.

    Parameters
    ----------
    measurements : path or DataFrame, or a list of them
        Tables of time, position and density, in kg/m3 unless the header gives a unit.
    output : path
        The TOML file to write.
    credit : str
        Whose measurements these are. It goes into the file.
    date_order, length_unit, frame : str, optional
        How to read the tables, as in `fly_through`.
    columns : dict, optional
        The header of a column that is not recognised, as in {"density": "Dichte"}.
    **options
        The model's options, and where its indices come from.

    Returns
    -------
    pandas.DataFrame
        Scores as `score` gives them: the standard's, and those of corrections that were fitted
        without the year (or period) or the mission on which they are scored.

    References
    ----------
    The correction is no part of the standard. docs/accuracy.md describes it.

    Examples
    --------
    >>> measured = rhocube.examples.path("synthetic-density.csv.gz")
    >>> scores = rhocube.calibrate(measured, "mine.toml")
    >>> scores.query("by == 'all'")[["model", "rms"]].round(1)
                             model  rms
    0                     gost2004  0.3
    1  calibrated (unseen periods)  0.2
    """
    check_not_a_source(output, measurements)
    evaluation = Evaluation(**(options | FIT_OPTIONS))
    table = read_measurements(
        measurements, date_order=date_order, length_unit=length_unit, columns=columns, frame=frame
    )
    return calibrate_table(table, evaluation, Path(output), credit)


def calibrate_table(
    table: pd.DataFrame, evaluation: Evaluation, output: Path, credit: str
) -> pd.DataFrame:
    """`calibrate`, for what `read_measurements` gives and an evaluation with `FIT_OPTIONS`."""
    if len(credit) > MAX_CREDIT_CHARACTERS:
        raise InputError(f"the credit is longer than {MAX_CREDIT_CHARACTERS:,} characters")
    table = _fit_for_use(table)
    sample = Sample(table, evaluation)
    evaluation.warn_of_climatology()
    standard = sample.standard.at_points(sample.points, sample.drivers)
    errors = {"gost2004": np.log(standard / sample.measured)}
    warn_of_units(table, errors["gost2004"])
    if abs(bias := np.median(errors["gost2004"])) > np.log(MAX_FACTOR):
        raise InputError(
            f"the measurements are about {np.exp(-bias):.2g} times the standard, and a correction "
            f"stays within a factor of {MAX_FACTOR:g}; check their units"
        )
    for kind, fold in folds(table).items():
        errors[f"calibrated (unseen {kind})"] = sample.held_out_errors(fold)
    scores = summarise(errors, groups(table, evaluation))
    scores.attrs["models"] = [evaluation.provenance()]

    text = correction_text(*sample.fit(slice(None)), credit=credit, notes=_notes(table, scores))
    with replacing(output) as partial:
        partial.write_bytes(text.encode())
    return scores


class Sample:
    """Measurements with their drivers, to be fitted and predicted in parts."""

    def __init__(self, table: pd.DataFrame, evaluation: Evaluation) -> None:
        self.options = evaluation.model.options
        self.points, self.measured = points_of(table), table["density"].to_numpy()
        self.satellite = pd.factorize(table["satellite"])[0]
        self.drivers = evaluation.drivers(self.points.time)
        self.standard = Gost2004(self.options)

    def fit(self, rows: Any) -> Fit:
        measured, satellite = self.measured[rows], self.satellite[rows]
        return fit_correction(self.standard, *self._at(rows), measured, satellite)

    def errors(self, fit: Fit, rows: Integers) -> Floats:
        """ln(model / measured) for the model that a file with this fit would give."""
        model = Calibrated(self.options, Correction.parse(correction_text(*fit), "the fit"))
        parts = [model.at_points(*self._at(rows[block])) for block in blocks(rows.size)]
        return np.log(np.concatenate(parts) / self.measured[rows])

    def held_out_errors(self, fold: Integers) -> Floats:
        """The error at each measurement of a fit that saw nothing of its fold."""
        errors = np.empty(fold.size)
        for number in np.unique(fold):
            rows = np.flatnonzero(fold == number)
            errors[rows] = self.errors(self.fit(fold != number), rows)
        return errors

    def _at(self, rows: Any) -> tuple[Points, dict[str, Any]]:
        return select_points(self.points, rows), select(self.drivers, rows)


def folds(table: pd.DataFrame) -> dict[str, Integers]:
    """Each measurement's fold, in each way of leaving whole stretches out."""
    time = np.array(table["time"])
    years = time.astype("datetime64[Y]")
    if np.unique(years).size >= 3:
        labels = {"years": years}
    else:
        ends = np.sort(time)[time.size * np.arange(1, _PERIODS) // _PERIODS]
        labels = {"periods": np.searchsorted(ends, time, side="right")}
    labels["missions"] = np.array(table["satellite"].map(lambda name: _TWIN.sub("", name.lower())))
    found = {kind: pd.factorize(each, sort=True)[0] % _MAX_FOLDS for kind, each in labels.items()}
    found = {kind: fold for kind, fold in found.items() if fold.max() > 0}
    if not found:
        raise InputError("nearly all the measurements have one time, so no fit can be validated")
    return found


def _fit_for_use(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that are high enough, in an order that does not depend on that of the files."""
    high = table[table["altitude"] >= LOWEST_ALTITUDE_KM]
    if len(high) < MIN_ROWS:
        raise InputError(
            f"a calibration needs at least {MIN_ROWS} measurements from {LOWEST_ALTITUDE_KM:g} km "
            f"up, and there are {len(high)}"
        )
    if len(high) < len(table):
        warn(
            f"{len(table) - len(high):,} measurements under {LOWEST_ALTITUDE_KM:g} km are left out"
        )
    return high.sort_values(["time", "altitude", "latitude", "longitude", "density"])


def check_not_a_source(output: str | os.PathLike[str], measurements: Any) -> None:
    """Refuse to write over the measurements."""
    check_no_overwrite(measurements, output)


def _notes(table: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    first, last = (f"{time:%Y-%m-%d}" for time in table["time"].iloc[[0, -1]])
    return [
        f"{len(table):,} measurements from {first} to {last}. ln(model / measured):",
        *(
            f"{row['model']}: mean {row['mean']:+z.3f}, std {row['std']:.3f}, rms {row['rms']:.3f}"
            for row in scores[scores["by"] == "all"].to_dict("records")
        ),
    ]

"""Fitting a correction to a user's measurements, and scoring it by cross-validation."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rhocube.api.accuracy.evidence import Evidence, read_evidence
from rhocube.api.accuracy.sample import Sample
from rhocube.api.accuracy.scoring import (
    groups,
    summarise,
    summarise_along,
    warn_of_units,
)
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.errors import InputError, warn
from rhocube.formats.tables.writer import check_no_overwrite, replacing
from rhocube.model.calibration.correction import (
    LOWEST_ALTITUDE_KM,
    MAX_FACTOR,
    correction_text,
)
from rhocube.model.numerics.arrays import Floats, Integers
from rhocube.model.options import ModelOptions
from rhocube.model.registry import CALIBRATED
from rhocube.model.support.keywords import with_keywords_of

MIN_ROWS = 100
MAX_CREDIT_CHARACTERS = 2000
FIT_OPTIONS = {"model": CALIBRATED, "calibration": None, "lower_atmosphere": "gost"}

_MAX_FOLDS = 20
_PERIODS = _FOLDS_WITH_FALLS = 5
# Satellites that fly together and are processed alike: grace_a, "Swarm C".
_TWIN = re.compile(r"[ _-][a-d]$|[ _-]")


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
    ballistic_coefficients: Mapping[Any, float] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit a correction to GOST R 25645.166-2004 from your own measurements, and save it.

    To use it, pass `model="gost2004-calibrated"` and `calibration=output` to any function.

    Parameters
    ----------
    measurements : path or DataFrame, or a list of them
        Tables of time, position and density, in kg/m3 unless the header gives a unit. Element
        sets and tables of mean elements give falls, or orbit means if they have a density.
    ballistic_coefficients : dict, optional
        B = Cd A / 2m in m2/kg, by catalogue number. Any other object's B is fitted.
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
    1  calibrated (unseen periods)  0.1
    """
    check_not_a_source(output, measurements)
    evaluation = Evaluation(**(options | FIT_OPTIONS))
    reading = {"date_order": date_order, "length_unit": length_unit, "columns": columns}
    evidence = read_evidence(
        measurements, evaluation, ballistic_coefficients, frame=frame, **reading
    )
    return calibrate_evidence(evidence, evaluation, Path(output), credit)


def calibrate_table(
    table: pd.DataFrame, evaluation: Evaluation, output: Path, credit: str
) -> pd.DataFrame:
    """`calibrate_evidence`, for what `read_measurements` gives."""
    return calibrate_evidence(Evidence(table), evaluation, output, credit)


def calibrate_evidence(
    evidence: Evidence, evaluation: Evaluation, output: Path, credit: str
) -> pd.DataFrame:
    """`calibrate`, for what `read_evidence` gives and an evaluation with `FIT_OPTIONS`."""
    if len(credit) > MAX_CREDIT_CHARACTERS:
        raise InputError(f"the credit is longer than {MAX_CREDIT_CHARACTERS:,} characters")
    evidence = _fit_for_use(evidence)
    sample = Sample(evidence.points, evaluation, evidence.orbit_means, evidence.falls)
    evaluation.warn_of_climatology()
    errors = {"gost2004": sample.errors(None, np.arange(len(sample.table)))}
    if evidence.points is not None:
        warn_of_units(evidence.points, errors["gost2004"][sample.parts["points"]])
    scaled = errors["gost2004"][sample.has_scale]
    if not scaled.size:
        warn("falls alone do not show the scale, so the standard's is kept; give some object's B")
    elif abs(bias := np.median(scaled)) > np.log(MAX_FACTOR):
        raise InputError(
            f"the measurements are about {np.exp(-bias):.2g} times the standard, and a correction "
            f"stays within a factor of {MAX_FACTOR:g}; check their units"
        )
    for kind, fold in folds(sample.table).items():
        fold = fold % _FOLDS_WITH_FALLS if evidence.falls else fold
        errors[f"calibrated (unseen {kind})"] = sample.held_out_errors(fold)
    scores = _scores(sample, errors, evaluation)

    notes = _notes(sample.table, scores)
    text = correction_text(*sample.fit(slice(None)), credit=credit, notes=notes)
    with replacing(output) as partial:
        partial.write_bytes(text.encode())
    return scores


def _scores(sample: Sample, errors: dict[str, Floats], evaluation: Evaluation) -> pd.DataFrame:
    parts = []
    for span, rows in sample.parts.items():
        own = {name: values[rows] for name, values in errors.items()}
        if named := sample.along.get(span):
            own = {name: named.falls.about_own_level(values) for name, values in own.items()}
            parts.append(summarise_along(span, named, own, evaluation))
        else:
            table = sample.table.iloc[rows]
            parts.append(summarise(own, groups(table, evaluation), robust=bool(sample.along)))
            if sample.along:
                parts[-1].insert(1, "over", span)
    scores = pd.concat(parts, ignore_index=True)
    scores.attrs["models"] = [evaluation.provenance()]
    return scores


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


def _fit_for_use(evidence: Evidence) -> Evidence:
    """What is high enough, in an order that does not depend on that of the files."""
    table, means, falls = evidence.points, evidence.orbit_means, evidence.falls
    given = [x for x in (table, *(x.table for x in (means, falls) if x)) if x is not None]
    count = sum(int((each["altitude"] >= LOWEST_ALTITUDE_KM).sum()) for each in given)
    if count < MIN_ROWS:
        raise InputError(
            f"a calibration needs at least {MIN_ROWS} measurements or falls from "
            f"{LOWEST_ALTITUDE_KM:g} km up, and there are {count}"
        )
    if low := sum(map(len, given)) - count:
        warn(f"{low:,} measurements under {LOWEST_ALTITUDE_KM:g} km are left out")
    if table is not None:
        table = table[table["altitude"] >= LOWEST_ALTITUDE_KM]
        table = table.sort_values(["time", "altitude", "latitude", "longitude", "density"])
    high = (x and x.select(x.falls.height_km >= LOWEST_ALTITUDE_KM) for x in (means, falls))
    means, falls = (x if x and x.falls.seen.size else None for x in high)
    return Evidence(table if table is not None and len(table) else None, means, falls)


def check_not_a_source(output: str | os.PathLike[str], measurements: Any) -> None:
    """Refuse to write over the measurements."""
    check_no_overwrite(measurements, output)


def _notes(table: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    first, last = (f"{time:%Y-%m-%d}" for time in (table["time"].min(), table["time"].max()))
    return [
        f"{len(table):,} measurements from {first} to {last}. ln(model / measured):",
        *(
            f"{', '.join(row[k] for k in ('over', 'model') if k in row)}: "
            f"mean {row['mean']:+z.3f}, std {row['std']:.3f}, rms {row['rms']:.3f}"
            for row in scores[scores["by"] == "all"].to_dict("records")
        ),
    ]

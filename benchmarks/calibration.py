"""The shipped calibration and the table of uncertainties, and their scores on what they never saw.

With --write, it remakes both files and the plot of docs/accuracy.md. It takes about eight minutes.

Each fifth of the years is predicted by a fit without those years and without every third object.
The design and the sigmas were chosen on three of the fifths, so scores come from the other two.
"""

from timing import report

# isort: split
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import reference

import rhocube
from rhocube.api.accuracy.calibration import calibrate_evidence
from rhocube.api.accuracy.evidence import Evidence, read_evidence
from rhocube.api.accuracy.sample import Sample
from rhocube.api.accuracy.scoring import modelled, robust_std
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.model import uncertainty
from rhocube.model.calibration.correction import FIRST_RELEASE, SHIPPED, correction_text
from rhocube.model.calibration.fit import thinned_falls
from rhocube.model.names import CALIBRATED
from rhocube.plots import style

CREDIT = (
    "Fitted to thermosphere densities from Delft University of Technology (CC BY 4.0), their orbit "
    "means by Constant et al. 2026 (CC BY 4.0), and element sets of US Space Command"
)
PACKAGE = Path(rhocube.__file__).parent
OLD = f"{CALIBRATED} {FIRST_RELEASE}"
OTHERS = {name: {"model": name} for name in ("gost2004", "gost1984", "nrlmsise00", "msis21")}
OTHERS[OLD] = {"model": CALIBRATED, "calibration": FIRST_RELEASE}
MODELS = [CALIBRATED, *OTHERS]
FOLDS, FIRST_CONFIRMING = 5, 3
DELFT_EDGES_KM, FALL_EDGES_KM = (350, 450), (550, 690, 800)
# The errors change near F81 = 90 and little above it. The nodes stand on both sides.
F81_NODES = (80, 100)
QUIET_F81, ACTIVE_F81 = 85, 140
NEIGHBOUR = pd.Timedelta(days=3.5)


def evidence_in_reference():
    sources = [reference.DELFT, reference.STORMS, *reference.ORBITS]
    found = read_evidence(sources, Evaluation(), reference.SPHERES)
    recent = found.falls.select(found.falls.falls.time >= reference.FIRST_TIME)
    return Evidence(found.points.sort_values("time", kind="stable"), found.orbit_means, recent)


def fold_of(time):
    return np.asarray(time, "M8[Y]").astype(int) % FOLDS


def along(falls, evaluation):
    return np.log(falls.modelled(evaluation.density) / falls.seen)


def unseen_errors(evidence):
    """ln(model / observed) for Delft's rows, the storms, and the falls of objects left out."""
    every = evidence.falls
    left_out = reference.is_left_out(every.names)[every.falls.source]
    fitted = Evaluation(model=CALIBRATED)
    sample = Sample(evidence.points, fitted, evidence.orbit_means, every.select(~left_out))
    tested = every.select(left_out | every.falls.has_scale)
    tested = tested.select(thinned_falls(tested.falls))
    tables = [x.copy() for x in (evidence.points, evidence.orbit_means.table, tested.table)]
    delft, storms, falls = tables
    for name, options in OTHERS.items():
        model = Evaluation(**options)
        delft[name] = np.log(modelled(model, delft) / delft["density"])
        storms[name], falls[name] = (along(x.falls, model) for x in (evidence.orbit_means, tested))

    years, rows = fold_of(sample.table["time"]), np.arange(len(sample.table))
    days = storms["time"].sort_values().diff() > pd.Timedelta(days=2)
    storm_fold = np.full(rows.size, -1)
    storm_fold[sample.parts["orbits"]] = days.cumsum().sort_index() % FOLDS
    for fold in range(FOLDS):
        fit = sample.fit(years != fold)
        own = fold_of(delft["time"]) == fold
        delft.loc[own, CALIBRATED] = sample.errors(fit, np.flatnonzero(own))
        own = fold_of(falls["time"]) == fold
        with tempfile.NamedTemporaryFile("w") as file:
            print(correction_text(*fit), file=file, flush=True)
            model = Evaluation(model=CALIBRATED, calibration=file.name)
        falls.loc[own, CALIBRATED] = along(tested.falls.select(own), model)
        # Only the storms are left out here, as release 0.2.0 saw Delft's rows of their years.
        own = storm_fold == fold
        errors = sample.errors(sample.fit(~own), rows[own])
        storms.loc[own[sample.parts["orbits"]], CALIBRATED] = errors
    for table in tables:
        table["f81"] = fitted.drivers(table["time"].to_numpy())["f81"]
        table["is_confirming"] = fold_of(table["time"]) >= FIRST_CONFIRMING
    return delft, storms, falls.assign(is_sphere=tested.falls.has_scale)


def about_level(falls, of=None):
    """With each object's B fitted by each model itself, or else by the model `of`."""
    levels = falls.groupby("satellite", observed=True)[of or MODELS].transform("median")
    return falls.assign(**falls[MODELS].sub(levels, axis=0))


def cells(rows, edges_km):
    band = np.searchsorted(edges_km, rows["altitude"])
    height = rows["altitude"].groupby(band).transform("mean").round(-1).astype(int)
    flux = np.where(rows["f81"] < np.mean(F81_NODES), *F81_NODES)
    return [height.rename("altitude_km"), pd.Series(flux, rows.index, name="f81")]


def uncertainties(delft, falls):
    """Under 550 km from Delft's rows; above it, the size that holds 68% of the falls' errors.

    Single rows give no orbit mean, but they bound its mean square, and the middle is taken. A
    row's own square holds noise too. Its product with the next row holds only what lasts for days.
    """
    delft = delft.assign(**{OLD: delft[CALIBRATED]})  # its own errors there are not unseen
    following = delft.groupby("satellite", observed=True)[["time", *MODELS]].shift(-1)
    lasting = (delft[MODELS] * following[MODELS])[following["time"] - delft["time"] < NEIGHBOUR]
    nodes = cells(delft, DELFT_EDGES_KM)
    low = (((delft[MODELS] ** 2).groupby(nodes).mean() + lasting.groupby(nodes).mean()) / 2) ** 0.5
    falls = about_level(falls, CALIBRATED)
    falls = falls[~falls["is_confirming"] & (falls["altitude"] > FALL_EDGES_KM[0])]
    high = falls[MODELS].abs().groupby(cells(falls, FALL_EDGES_KM)).quantile(0.683)
    return pd.concat([low, high]).round(3).rename_axis(columns="model").T


def show_scores(delft, storms, falls):
    def rms(errors):
        return float(np.sqrt(np.mean(errors**2)))

    for what, rows in (("Delft's rows, all years", delft), ("storms, all", storms)):
        print(what, {name: round(rms(rows[name]), 3) for name in MODELS})
    for what, rows in (("Delft's rows", delft), ("storms", storms)):
        rows = rows[rows["is_confirming"]]
        print(what, {name: round(rms(rows[name]), 3) for name in MODELS})
    sigma = uncertainty.measured_uncertainty(CALIBRATED, storms["altitude"], storms["f81"])
    inside = (storms[CALIBRATED].abs() <= sigma).groupby(storms["altitude"] // 100 * 100).mean()
    print("storms within one sigma", inside.round(2).to_dict())

    own = about_level(falls[~falls["is_sphere"]])
    own = own[own["is_confirming"]]
    bands = pd.cut(own["altitude"], [300, 450, *FALL_EDGES_KM, 900])
    deviations = own[MODELS].groupby(bands, observed=True).agg(robust_std)
    sigma = uncertainty.measured_uncertainty(CALIBRATED, own["altitude"], own["f81"])
    inside = (own[CALIBRATED].abs() <= sigma).groupby(bands, observed=True)
    print(deviations.assign(inside=inside.mean(), count=inside.size()).round(3).to_string())
    ratio = deviations[CALIBRATED] / deviations[OLD]
    report("falls at 690-800 km: robust deviation / 0.2.0's", ratio.loc[750], at_most=0.9)
    for height_km in (400, 600, 800):
        near = falls[(falls["altitude"] - height_km).abs() < 60]
        quiet, active = (
            near[chosen].groupby("satellite", observed=True)[MODELS].median()
            for chosen in (near["f81"] < QUIET_F81, near["f81"] > ACTIVE_F81)
        )
        change = np.expm1((quiet - active).dropna())
        detail = f"{len(change)} objects; {change.median().round(2).to_dict()}"
        size = abs(change[CALIBRATED].median())
        report(f"change of B from minimum to maximum, {height_km} km", size, detail, at_most=0.1)
    spheres = falls[falls["is_sphere"]]
    is_high = spheres["altitude"] > 600
    rise = np.log(reference.relative_drag_coefficient(spheres["altitude"])) * is_high
    cd = reference.USUAL_CD * np.exp(-spheres[MODELS].sub(rise, axis=0).groupby(is_high).median())
    print(cd.rename({False: "Cd at 425 km", True: "Cd at 830 km"}).round(2).to_string())


def draw(falls, path):
    own = about_level(falls[~falls["is_sphere"]])
    band = pd.cut(own["altitude"], np.arange(350, 901, 75))
    heights_km = own["altitude"].groupby(band, observed=True).mean()
    percent = 100 * own[MODELS].groupby(band, observed=True).agg(robust_std)
    figure = style.new_figure(7.5, 4.2)
    axes = figure.subplots()
    for name, colour in zip(MODELS, style.COLOURS, strict=False):
        width = 2.5 if name == CALIBRATED else 1.2
        axes.plot(heights_km, percent[name], ".-", color=colour, linewidth=width, label=name)
    axes.set(xlabel="Height (km)", ylabel="Robust deviation (%)", ylim=(0, None))
    axes.set_title("Error of ten-day falls of objects and years left out, 1987-2026", fontsize=11)
    axes.legend(frameon=False, fontsize=8, ncols=2, loc="lower right")
    style.draw_grid(axes)
    style.save(figure, path)


def main(evidence, write):
    if write:
        target = PACKAGE / f"model/calibration/data/{SHIPPED[-1]}.toml"
        calibrate_evidence(evidence, Evaluation(model=CALIBRATED), target, CREDIT)
    delft, storms, falls = unseen_errors(evidence)
    sigma = uncertainties(delft, falls)
    print(sigma.to_string())
    if write:
        table = sigma.stack(["altitude_km", "f81"]).rename("sigma")
        table.to_csv(PACKAGE / "model/data" / uncertainty.TABLE)
        draw(falls, PACKAGE.parent / "docs/error-by-height.png")
    show_scores(delft, storms, falls)


if __name__ == "__main__":
    main(evidence_in_reference(), "--write" in sys.argv)

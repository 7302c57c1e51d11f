"""The shipped record's scores on what it never saw. With --write it is first made anew.

That takes about five minutes, and also draws docs/record.png.
"""

from timing import report

# isort: split
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import reference

import rhocube
from rhocube.api.accuracy.evidence import read_evidence, sort_sources
from rhocube.api.accuracy.scoring import points_of, robust_std
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.formats.measurements import read_measurements
from rhocube.model.assimilation import record as shipped
from rhocube.model.assimilation.observations import Measured, Observations
from rhocube.model.assimilation.profile import ln_factor, one_sigma
from rhocube.model.assimilation.recording import record_of
from rhocube.model.assimilation.spans import find_spans
from rhocube.model.assimilation.window import Window
from rhocube.model.decay.falls import steady_falls
from rhocube.model.names import ASSIMILATED, CALIBRATED
from rhocube.model.numerics.arrays import DAY_US, microseconds
from rhocube.plots import style

PACKAGE = Path(rhocube.__file__).parent
BACKGROUND = Evaluation(model=CALIBRATED)
STORMS = read_evidence([reference.STORMS], BACKGROUND).orbit_means.falls
LATE_2021 = np.datetime64("2021-10-01")
LAST_US = int(np.datetime64("2026-09-01", "us").astype(int))


def observations():
    """Every object, and Delft's daily rows but for the days of the storms."""
    rows = read_measurements(reference.DELFT).sort_values("time", kind="stable")
    stormy = np.unique(STORMS.time.astype("M8[D]"))[:, None] + np.arange(-1, 2)
    rows = rows[~np.isin(rows["time"].to_numpy().astype("M8[D]"), stormy)]
    tables = [
        Measured(str(name), points_of(own), own["density"].to_numpy())
        for name, own in rows.groupby("satellite", observed=True)
    ]
    return Observations(sort_sources(reference.ORBITS)[2], tables)


def all_spans(observed):
    first_us = int(reference.FIRST_TIME.astype("M8[us]").astype(int))
    return find_spans(observed, BACKGROUND.density, first_us, LAST_US)


def errors(falls, nodes_at):
    """ln(model / observed) with and without a correction, which `nodes_at` gives at times in us."""

    def corrected(points):
        parts = nodes_at(microseconds(points.time))[:3]
        return BACKGROUND.density(points) * np.exp(ln_factor(*parts, points.altitude_km))

    doubts, drivers = nodes_at(microseconds(falls.time))[3:5], BACKGROUND.drivers(falls.time)
    return pd.DataFrame(
        {
            "time": falls.time,
            "height": falls.height_km,
            "error": np.log(falls.modelled(corrected) / falls.seen),
            "calibrated": np.log(falls.modelled(BACKGROUND.density) / falls.seen),
            "sigma": one_sigma(*doubts, drivers, falls.height_km),
        }
    )


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def show(what, table, measure=rms, at_most=None):
    inside = np.mean(table["error"].abs() <= table["sigma"])
    detail = f"calibrated {measure(table['calibrated']):.3f}; mean {table['error'].mean():+.3f}; "
    detail += f"{inside:.0%} of {len(table):,} within one sigma"
    report(what, measure(table["error"]), detail, at_most=at_most)


def storms_and_swarm():
    storms = errors(STORMS, shipped.shipped_record().at)
    show("storms before late 2021, RMS", storms[storms["time"] < LATE_2021])
    show("storms from late 2021 on, RMS", storms[storms["time"] >= LATE_2021], at_most=0.115)
    scores = rhocube.score(reference.SWARM, [ASSIMILATED, CALIBRATED], over=["points", "orbits"])
    print("Swarm, May 2024", scores.query("by == 'all'").round(3).to_string(), sep="\n")


def objects_left_out(observed, spans):
    """From a record that is made without every third object, and without Delft's rows."""
    left_out = reference.is_left_out([each.number for each in observed.histories])
    is_taught = np.append(~left_out, [False] * len(observed.measured))[spans.source]
    record = record_of(spans.select(is_taught), observed.labels)
    histories = [each for each, out in zip(observed.histories, left_out, strict=True) if out]
    falls, _ = steady_falls(histories, BACKGROUND.density, {})
    falls = falls.select(record.holds(microseconds(falls.time) // DAY_US) & (falls.days < 15))
    table = errors(falls, record.at)
    for name in ("error", "calibrated"):
        table[name] = falls.about_own_level(table[name].to_numpy())
    for band, rows in table.groupby(pd.cut(table["height"], [300, 550, 690, 800, 900])):
        target = 0.14 if 750 in band else None
        show(f"ten-day falls at {band} km, robust deviation", rows, robust_std, target)
    high = table[table["height"].between(690, 800)]
    for decade, rows in high.groupby(high["time"].dt.year // 10 * 10):
        show(f"  at 690-800 km in the {decade}s", rows, robust_std)
    return record


def daily_rows(record, tables):
    """Single points hold much noise, so each row's error is multiplied by that of the next row."""
    found = []
    for _, points, density in tables:
        nodes, drivers = record.at(microseconds(points.time)), BACKGROUND.drivers(points.time)
        calibrated = np.log(BACKGROUND.density(points) / density)
        error = calibrated + ln_factor(*nodes[:3], points.altitude_km)
        sigma = one_sigma(*nodes[3:5], drivers, points.altitude_km)
        rows = pd.DataFrame({"error": error, "calibrated": calibrated, "sigma": sigma})
        rows = (rows * rows.shift(-1)).assign(quiet_sun=drivers["f81"] < 90)
        rows["before_2020"] = points.time < np.datetime64("2020")
        found.append(rows[:-1][np.diff(points.time) < np.timedelta64(4, "D")])
    lasting = pd.concat(found).groupby(["before_2020", "quiet_sun"]).mean() ** 0.5
    print("The lasting error of Delft's rows", lasting.round(3).to_string(), sep="\n")


def new_sites(spans, labels, record_end):
    """Each has seven nights of sets, and a record that ended four to six months before."""
    stop_us = np.datetime64(record_end, "us").astype(int)
    weeks_us = stop_us + np.arange(120, 183, 7) * DAY_US
    earlier = record_of(spans.select(spans.end_us < stop_us), labels)
    for name, record, target in ("with", earlier, 0.04), ("without", shipped.NO_RECORD, None):
        misses = []
        for first_us in weeks_us:
            week = spans.select(
                (spans.start_us >= first_us) & (spans.end_us < first_us + 7 * DAY_US)
            )
            time_us = np.arange(first_us + DAY_US, first_us + 7 * DAY_US, DAY_US // 8)
            site = Window(week, record, record.prior(week, labels)).nodes(time_us)
            misses.append(np.mean(site[0] - shipped.shipped_record().at(time_us)[0]))
        detail = (
            f"record to {record_end}; {len(misses)} weeks; the worst {max(misses, key=abs):+.3f}"
        )
        report(
            f"a new site's level {name} known B: RMS", rms(np.array(misses)), detail, at_most=target
        )


def draw(path):
    table = rhocube.assimilate().correction.set_index("time").resample("30D").mean()
    figure = style.new_figure(8, 3)
    axes = figure.subplots()
    level, sigma = table["correction"], table["correction_uncertainty"]
    band = (np.exp(level + sign * sigma) for sign in (-1, 1))
    axes.fill_between(table.index, *band, color=style.SKY, alpha=0.4, linewidth=0)
    axes.plot(table.index, np.exp(level), color=style.BLUE, linewidth=1.2)
    axes.set(ylabel="Density / calibrated model's", xlim=table.index[[0, -1]])
    axes.set_title("The record at 400 km: 30-day means, with one sigma for an orbit", fontsize=11)
    style.draw_grid(axes)
    style.save(figure, path)


def main(observed, spans, write):
    if write:
        made = record_of(spans, observed.labels, BACKGROUND.model.correction.sha256)
        np.savez(PACKAGE / "model/assimilation" / shipped.FILE, **made.arrays)
        draw(PACKAGE.parent / "docs/record.png")
    record = shipped.shipped_record()
    days = np.array([record.first_day, record.last_day], "M8[D]")
    print(f"{days}, {len(record.arrays['known']):,} known B, SHA-256 {record.sha256}")
    storms_and_swarm()
    for record_end in ("2026-02-15", "2025-05-01"):  # the second confirms
        new_sites(spans, observed.labels, record_end)
    daily_rows(objects_left_out(observed, spans), observed.measured)


if __name__ == "__main__":
    every = observations()
    main(every, all_spans(every), "--write" in sys.argv)

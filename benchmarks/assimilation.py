"""What users' own element sets give: with few or many objects, in storms, and ahead in time.

It takes about two minutes. The indices are the final ones throughout.
"""

from timing import report

# isort: split
from functools import cache

import numpy as np
import pandas as pd
import reference
from record import BACKGROUND, LAST_US, STORMS, errors, show

from rhocube.api.accuracy.evidence import sort_sources
from rhocube.api.accuracy.scoring import points_of, robust_std
from rhocube.formats.measurements import read_measurements
from rhocube.model.assimilation.observations import Observations
from rhocube.model.assimilation.profile import ln_factor, one_sigma
from rhocube.model.assimilation.record import NO_RECORD
from rhocube.model.assimilation.screening import ln_ratios
from rhocube.model.assimilation.smoother import effects_at, means
from rhocube.model.assimilation.spans import DAILY, find_spans
from rhocube.model.assimilation.window import Window
from rhocube.model.numerics.arrays import DAY_US, microseconds
from rhocube.model.orbits.orbit_means import OrbitAverager
from rhocube.model.orbits.track import Track

# The constants were chosen on the first of these periods, and on 2001-2010 for high objects.
PERIODS = ("2022-01-01", "2023-07-01"), ("2025-07-01", "2026-01-01"), ("2026-01-01", "2026-09-01")
MAY = np.arange("2024-05-01", "2024-06-01", dtype="M8[D]")
CLEAR_KM, PLANE_DAYS = 0.02, 5


def us(day):
    return int(np.datetime64(day, "us").astype(int))


@cache
def observed():
    paths = [path for path in reference.ORBITS if "202" in path.name and "-2020" not in path.name]
    return Observations(sort_sources(paths)[2], [])


@cache
def all_spans():
    return find_spans(observed(), BACKGROUND.density, us("2021-01-01"), LAST_US)


def between(first, last):
    spans = all_spans()
    return spans.select((spans.start_us >= us(first)) & (spans.end_us < us(last)))


def window_of(
    spans,
):
    return Window(spans, NO_RECORD, NO_RECORD.prior(spans, observed().labels))


def left_out_errors(window, spans):
    """Of the clear daily falls, about each object's own level."""
    nodes = window.nodes(window.node_us)
    spans = spans.select((spans.kind == DAILY) & (spans.start_us > window.node_us[0]))
    times, plain = (spans.start_us, spans.end_us), ln_ratios(spans)
    error = plain - means(nodes[:3].T, window.node_us, *times, effects_at(spans.height_km))
    table = pd.DataFrame({"error": error, "calibrated": plain})
    levels = table.groupby(spans.source).transform("median")
    doubts = (np.interp(spans.end_us, window.node_us, row) for row in nodes[3:5])
    drivers = BACKGROUND.drivers(spans.end_us.view("M8[us]"))
    table = (table - levels).assign(sigma=one_sigma(*doubts, drivers, spans.height_km))
    is_clear = np.exp(levels["error"]) * spans.modelled > CLEAR_KM
    return table.assign(source=spans.source, time_us=spans.end_us)[is_clear].dropna()


def plane_terms(table):
    """Of each span's orbit: its reach in latitude, and the local time of its plane."""
    terms = np.empty((len(table), 3))
    for source, rows in table.groupby("source").indices.items():
        orbits = observed().histories[source].orbits
        time_us = table["time_us"].to_numpy()[rows]
        near = orbits.select(microseconds(orbits.time).searchsorted(time_us))
        sun_rad = 2 * np.pi * (time_us / DAY_US - 79) / 365.2422
        polar, twice = np.sin(near.inclination_rad) ** 2, 2 * (near.node_rad - sun_rad)
        terms[rows] = np.column_stack([polar - 0.9, polar * np.cos(twice), polar * np.sin(twice)])
    return terms


def with_planes(taught, tested):
    """The errors that are left when `plane_terms` are fitted anew every few days."""
    left, own, others = tested["error"].to_numpy().copy(), plane_terms(tested), plane_terms(taught)
    periods = [each["time_us"].to_numpy() // (PLANE_DAYS * DAY_US) for each in (taught, tested)]
    for period in np.unique(periods[1]):
        rows, values = others[periods[0] == period], taught["error"][periods[0] == period]
        fitted = np.linalg.solve(rows.T @ rows + 10 * np.eye(3), rows.T @ values.clip(-0.2, 0.2))
        left[periods[1] == period] -= own[periods[1] == period] @ fitted
    return left


def catalogues():
    """Every third object is left out. The few are drawn from those followed longest."""
    left_out = reference.is_left_out(observed().labels)
    for period in PERIODS:
        spans = between(*period)
        tested, taught = (spans.select(left_out[spans.source] == x) for x in (True, False))
        days = np.bincount(taught.source, (taught.kind == DAILY) * (taught.height_km < 600))
        order = np.argsort(-days * np.random.default_rng(0).uniform(0.5, 1, days.size))
        for count in (5, 50, 300, 1900):
            chosen = taught.select(np.isin(taught.source, order[:count]))
            table = left_out_errors(window := window_of(chosen), tested)
            objects = np.unique(chosen.source).size
            show(f"daily falls left out, from {period[0]}, {objects:,} objects", table, robust_std)
        planes = with_planes(left_out_errors(window, chosen), table)
        report("  with terms in latitude and local time", robust_std(planes))


def storms():
    """As a site without the record has them ten days later."""
    days = np.unique(STORMS.time[STORMS.time > np.datetime64("2023")].astype("M8[D]"))
    tables = []
    for day in days:
        window = window_of(between(day - 390, day + 10))
        falls = STORMS.select(STORMS.time.astype("M8[D]") == day)

        def nodes_at(time_us, nodes=window.nodes(window.node_us), at=window.node_us):  # noqa: B008
            return np.array([np.interp(time_us, at, row) for row in nodes])

        tables.append(errors(falls, nodes_at))
    show("storms from 2023 on, without the record, RMS", pd.concat(tables))


def swarm_ahead():
    """A forecast has the sets before its first 00:00, and no record."""
    tables = [read_measurements(path).sort_values("time") for path in reference.SWARM]
    time_us = [microseconds(table["time"].to_numpy()) for table in tables]
    windows = {
        day: window_of(between(day - 390, day)) for day in np.arange(MAY[0] - 2, MAY[-1] + 1)
    }
    for name, lead in ("the day ahead", 0), ("the third day ahead", 2):
        found = []
        for table, times in zip(tables, time_us, strict=True):
            days = (times[times // DAY_US == day.astype(int)] for day in MAY)
            nodes = np.hstack([windows[d - lead].nodes(t) for d, t in zip(MAY, days, strict=True)])
            points = points_of(table)
            plain, height_km = BACKGROUND.density(points), points.altitude_km
            sigma = one_sigma(*nodes[3:5], BACKGROUND.drivers(points.time), height_km)
            corrected = plain * np.exp(ln_factor(*nodes[:3], height_km))
            columns = np.column_stack([corrected, plain, table["density"], sigma])
            found.append(OrbitAverager(4).add(Track(*points), columns).means)
        orbits = np.vstack(found)
        table = pd.DataFrame(
            np.log(orbits[:, :2] / orbits[:, 2:3]), columns=["error", "calibrated"]
        )
        show(f"Swarm's orbit means, {name}, RMS", table.assign(sigma=orbits[:, 3]))


if __name__ == "__main__":
    catalogues()
    storms()
    swarm_ahead()

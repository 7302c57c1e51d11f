"""The assimilated correction against measured densities, and against objects left out.

It needs RHOCUBE_REFERENCE_DATA and the `msis` extra. The indices are the final ones throughout.
Arguments choose among the parts: left-out, swarm, delft and 2002.
"""

from timing import report

# isort: split
import os
import sys
from functools import cache
from pathlib import Path

import assimilation_left_out as left_out
import numpy as np

from rhocube.api.accuracy.scoring import points_of
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.formats.measurements import read_measurements
from rhocube.formats.orbits.histories import read_history
from rhocube.model.assimilation.estimate import estimate
from rhocube.model.assimilation.observations import Measured, Observations
from rhocube.model.assimilation.profile import ln_factor, one_sigma
from rhocube.model.indices.drag_correction import NODE_STEP
from rhocube.model.orbits.orbit_means import OrbitAverager
from rhocube.model.orbits.track import Track

CALIBRATED = Evaluation(model="gost2004-calibrated").density
MSIS = Evaluation(model="msis21").density
MAY = np.arange("2024-05-01", "2024-06-01", dtype="M8[D]")
SWARM = "swarm_a_2024-05.csv.gz", "SB_DNS_POD_2024_05_v02.zip"
FEW = "39428", "43781", "48953", "55084", "56942"
REFERENCE = Path(os.environ.get("RHOCUBE_REFERENCE_DATA", ""))


@cache
def element_sets(folder):
    paths = sorted((REFERENCE / "orbits" / folder).glob("*.tle.gz"))
    return Observations([read_history(path) for path in paths], [])


class Satellite:
    """A table of measurements, with the densities of the two models that it is compared with."""

    def __init__(self, name, first="1957", last="2100"):
        table = read_measurements(REFERENCE / "measured" / name).sort_values("time")
        table = table[(table["time"] >= first) & (table["time"] < last)]
        self.points, self.density = points_of(table), table["density"].to_numpy()
        self.calibrated, self.msis = CALIBRATED(self.points), MSIS(self.points)

    def errors(self, correction):
        """ln(model / measured) for the assimilated, the calibrated and MSIS; then the one-sigma."""
        at = (self.points.time - correction.first_day) / NODE_STEP
        level, slope, doubt = (np.interp(at, np.arange(x.size), x) for x in correction[1:4])
        corrected = self.calibrated * np.exp(ln_factor(level, slope, self.points.altitude_km))
        sigma = one_sigma(doubt, self.points.altitude_km)
        return np.column_stack([corrected, self.calibrated, self.msis, self.density, sigma])

    def at_points(self, correction):
        return logged(self.errors(correction))

    def by_orbit(self, correction):
        return logged(OrbitAverager(5).add(Track(*self.points), self.errors(correction)).means)


def logged(columns):
    return np.column_stack([np.log(columns[:, :3] / columns[:, 3:4]), columns[:, 4]])


def compare(what, errors, at_most=None):
    ours, calibrated, msis = np.sqrt(np.mean(errors[:, :3] ** 2, axis=0))
    detail = f"RMS {ours:.3f}, bias {errors[:, 0].mean():+.3f}, {len(errors)} values"
    detail += f"; the calibrated model: {calibrated / msis:.3f}"
    report(f"{what}: RMS / MSIS 2.1's", ours / msis, detail, at_most=at_most)


def ahead(observations):
    """May's corrections on the first and the third day after the last set."""
    made = []
    for day in np.arange(MAY[0] - 2, MAY[-1] + 1):
        known = [
            each._replace(orbits=each.orbits.select(each.orbits.time < day))
            for each in observations.histories
        ]
        made.append(estimate(Observations(known, []), CALIBRATED, day, day + 2).correction)
    columns = np.array([each[1:] for each in made]).reshape(len(made), 4, 3, -1)
    return (
        made[2]._make([MAY[0], *np.hstack(days)])
        for days in (columns[2:, :, 0], columns[:-2, :, 2])
    )


def swarm():
    a, b = satellites = [Satellite(name) for name in SWARM]
    every = element_sets("decay_2021-2024")
    few = Observations([each for each in every.histories if each.number in FEW], [])
    for name, sets, targets in ("all", every, (0.4, 0.25, 0.33, 0.44)), ("five", few, [None] * 4):
        after = estimate(sets, CALIBRATED, MAY[0], MAY[-1]).correction
        errors = np.vstack([each.at_points(after) for each in satellites])
        compare(f"Swarm, {name} objects, afterwards, points", errors, targets[0])
        corrections = after, *ahead(sets)
        for lead, correction, target in zip(left_out.LEADS, corrections, targets[1:], strict=True):
            errors = np.vstack([each.by_orbit(correction) for each in satellites])
            compare(f"Swarm, {name} objects, {lead}, orbit means", errors, target)
            held = np.mean(np.abs(errors[:, 0]) <= errors[:, 3])
            report("  share within one sigma", held, at_least=0.55)
            report("  share within one sigma", held, at_most=0.85)
    measured = Observations([], [Measured("Swarm A", a.points, a.density)])
    correction = estimate(measured, CALIBRATED, MAY[0], MAY[-1]).correction
    compare("Swarm B from Swarm A's densities, points", b.at_points(correction))
    compare("Swarm B from Swarm A's densities, orbit means", b.by_orbit(correction))


def daily_rows(folder, first, last):
    rows = Satellite("tudelft_daily.csv.gz", first, last)
    correction = estimate(element_sets(folder), CALIBRATED, first, last).correction
    compare(f"Delft's daily rows, {first} to {last}", rows.at_points(correction))


def objects_left_out():
    observations = element_sets("decay_2021-2024")
    spans, family = left_out.all_spans(observations, CALIBRATED), left_out.families(observations)
    for name, options in {
        "from many objects": {"few": False},
        "from three to five objects": {"few": True},
        "over 200 m, which noise hardly touches": {"few": False, "every_days": 18, "least_km": 0.2},
    }.items():
        for (lead, part), rms, without in left_out.trials(spans, family, **options).itertuples():
            what = f"daily falls left out, {name}, {lead}, {part} part: RMS"
            report(what, rms, f"uncorrected {without:.3f}")


PARTS = {
    "left-out": objects_left_out,
    "swarm": swarm,
    "delft": lambda: daily_rows("decay_2021-2024", "2021-07-01", "2024-01-01"),
    "2002": lambda: daily_rows("decay_2002", "2002-08-01", "2002-10-01"),
}

if __name__ == "__main__":
    if "RHOCUBE_REFERENCE_DATA" in os.environ:
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
    else:
        print("skipped: set RHOCUBE_REFERENCE_DATA to the folder of real files")

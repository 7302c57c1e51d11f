import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rhocube.api.accuracy.calibration import calibrate, folds
from rhocube.api.accuracy.scoring import score
from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.calibration import read_correction
from rhocube.formats.measurements import read_measurements
from rhocube.formats.orbits.histories import read_history
from rhocube.model.calibration import fit
from rhocube.model.calibration.correction import shipped_correction
from tests.measurements import density_at, measured, random_points

OWN = {"model": "gost2004-calibrated", "calibration": "c.toml"}


def overall(scores):
    return scores.query("by == 'all'").set_index("model")


def known_factor(table):
    return 0.8 * np.exp(
        0.2 * np.sin(np.radians(table.latitude)) ** 2 + (table.altitude - 400) / 1e3
    )


def test_a_known_factor_is_recovered_despite_noise_and_outliers():
    table = measured(1500)
    noise = np.random.default_rng(1).normal(0, 0.03, 1500)
    noise[::100] = 3
    table["density"] *= known_factor(table) * np.exp(noise)
    calibrate(table, "c.toml")
    unseen = random_points(300, seed=2)
    error = np.log(density_at(unseen, **OWN) / density_at(unseen) / known_factor(unseen))
    assert np.sqrt(np.mean(error**2)) < 0.015


def test_a_score_comes_from_fits_that_never_saw_the_mission():
    table = measured(400).assign(satellite=["grace_a", "GRACE-B", "champ", "champ"] * 100)
    table.loc[table.satellite == "champ", "density"] *= np.exp(0.3)
    scores = overall(calibrate(table, "c.toml"))
    assert scores.rms["calibrated (unseen missions)"] == pytest.approx(0.3, abs=0.005)
    assert scores.rms["calibrated (unseen years)"] < 0.2


def test_folds_are_whole_years_or_unbroken_periods():
    table = read_measurements(measured(200))
    assert {kind: fold.tolist() for kind, fold in folds(table).items()} == {
        "years": (table.time.dt.year - 2010).tolist()
    }
    periods = folds(read_measurements(measured(200, days=30)))["periods"]
    assert periods.tolist() == np.repeat(range(5), 40).tolist()


def test_the_file_does_not_depend_on_the_order_of_rows(monkeypatch):
    monkeypatch.setattr(fit, "MAX_FIT_ROWS", 150)
    table = measured(300, days=10, factor=np.random.default_rng(0).lognormal(0, 0.1, 300))
    calibrate(table, "a.toml")
    calibrate(table[::-1], "b.toml")
    assert Path("a.toml").read_bytes() == Path("b.toml").read_bytes()


def test_low_rows_are_left_out_of_the_range():
    with pytest.warns(RhocubeWarning, match="under 180 km are left out"):
        calibrate(measured(200, altitude=(100, 400)), "c.toml")
    assert 180 <= read_correction(Path("c.toml")).ranges[0, 0] < 190


@pytest.mark.filterwarnings("ignore::rhocube.errors.RhocubeWarning")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[:99], "at least 100 measurements"),
        (lambda table: table.assign(density=table.density * 1000), "check their units"),
        (lambda table: table.assign(time=pd.Timestamp("2011")), "have one time"),
    ],
)
def test_a_refusal_leaves_the_old_file(change, message):
    Path("c.toml").write_text("old")
    with pytest.raises(InputError, match=message):
        calibrate(change(measured(120)), "c.toml")
    assert Path("c.toml").read_text() == "old"


def test_a_fit_to_delfts_rows_beats_msis_on_years_and_missions_left_out(reference_data):
    path = reference_data / "measured/tudelft_daily.csv.gz"
    scores, msis = overall(calibrate(path, "c.toml")), overall(score(path, "msis21")).iloc[0]
    for kind in ("years", "missions"):
        unseen = scores.loc[f"calibrated (unseen {kind})"]
        assert unseen["rms"] <= 0.7 * msis["rms"] and unseen["std"] <= 0.8 * msis["std"]
        assert abs(unseen["mean"]) <= 0.05


@pytest.mark.filterwarnings("ignore::rhocube.errors.RhocubeWarning")
def test_the_shipped_correction_gives_low_and_high_spheres_their_falls(reference_data):
    """Stella flies at 810 km, where the standard's method gives a sphere 6% more drag."""
    assert "Delft University of Technology" in tomllib.loads(shipped_correction().text)["credit"]
    given = {7337: 0.0112 / 2, 22824: 1.06 * 2.2 * np.pi * 0.12**2 / (2 * 48)}
    sets = [read_history(reference_data / "record/spheres_2000-2025.tle.gz", n) for n in given]
    tables = [pd.DataFrame(x.orbits._asdict()).assign(satellite=x.number) for x in sets]
    new, old = (
        score(tables, "gost2004-calibrated", ballistic_coefficients=given, calibration=name).query(
            "by == 'satellite'"
        )["mean"]
        for name in ("latest", "0.2.0")
    )
    # Delft's scale goes with a Cd about 12% over 2.2.
    assert (np.abs(new + np.log(1.12)) < 0.12).all() and old.min() + np.log(1.12) < -0.15

import numpy as np
import pytest

import rhocube
from rhocube.api.decay.fit import fit_history
from rhocube.errors import InputError, RhocubeWarning
from rhocube.examples import synthetic
from rhocube.model.decay.history import History
from rhocube.model.decay.mean_orbits import MeanOrbits

MU, B, AIR = 398600.4418, 0.01, 2e-12
SPHERES = {
    7337: 0.01120,
    8744: 0.01117,
    12138: 0.01115,
    12388: 0.01121,
    14483: 0.01130,
    20774: 0.01168,
    23278: 0.01168,
}


def circular(days, air=AIR, noise_km=0.003, seed=0):
    """A polar orbit in air of one density, where the root of `a` falls at a steady rate."""
    size_km = (np.sqrt(6800) - 1000 * B * air * np.sqrt(MU) * 86400 * days) ** 2
    size_km += np.random.default_rng(seed).normal(0, noise_km, days.size)
    time = np.datetime64("2024-01-01", "us") + (days * 86400e6).astype("m8[us]")
    return MeanOrbits(time, size_km, *np.outer([0, np.pi / 2, 0, 0], np.ones(days.size)))


def fit(orbits, air=AIR, **span):
    return fit_history(History("1", "", orbits), lambda at: np.full(at.time.size, air), **span)


def test_the_rows_follow_the_closed_form():
    found = fit(circular(np.arange(0, 30, 0.5), noise_km=0))
    assert found.ballistic_coefficient == pytest.approx(B, rel=0.004)
    size_km = found.rows["semi_major_axis_km"].to_numpy()
    fall_km = 4000 * np.pi * B * AIR * size_km**2
    fall_s = 3 * np.pi * np.sqrt(size_km / MU) * fall_km
    for kind in ("observed", "modelled"):
        np.testing.assert_allclose(found.rows[f"{kind}_fall_per_revolution_km"], fall_km, 1e-3)
        np.testing.assert_allclose(found.rows[f"{kind}_period_fall_per_revolution_s"], fall_s, 1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_outliers_repeats_gaps_and_burns_do_not_move_the_fit(seed):
    random = np.random.default_rng(seed)
    days = np.delete(np.arange(0, 90, 0.5), slice(60, 84))
    days = np.sort(np.append(days, days[::9] + 1e-5))
    orbits = circular(days, seed=seed)
    size_km = orbits.semi_major_axis_km
    size_km += 3 * (days > 20.2) - 0.8 * (days > 60.2)
    last_km = size_km[-2]
    wild = [0, *random.choice([10, 25, 55, 80, 100, 140, 150], 4, replace=False), 160, 161, -1]
    size_km[wild] += random.choice([-300, -2, -0.5, 0.5, 2, 300], len(wild))
    orbits.eccentricity[30] = 0.02
    found = fit(orbits)
    assert not found.orbits.eccentricity.any()
    assert found.ballistic_coefficient == pytest.approx(B, rel=0.01)
    np.testing.assert_allclose(found.manoeuvres["change_km"], [3, -0.8], atol=0.05)
    assert found.last_orbit.semi_major_axis_km == [last_km]


@pytest.mark.parametrize("share", [1, 3, -4])
def test_weak_thrust_and_drag_make_up_are_left_out(share):
    days = np.arange(0, 90, 0.4)
    orbits = circular(days)
    orbits.semi_major_axis_km[:] += share * 0.18 * np.clip(days - 30, 0, 20)
    found = fit(orbits)
    assert found.ballistic_coefficient == pytest.approx(B, rel=0.02)
    assert found.manoeuvres["change_km"].sum() == pytest.approx(share * 3.6, rel=0.1)


def test_the_uncertainty_allows_for_an_error_that_lasts_for_days():
    days, misses = np.arange(0, 120, 0.5), []
    for seed in range(40):
        white = np.random.default_rng(seed).normal(0, 0.15 / np.sqrt(12), days.size + 10)
        orbits = circular(days, seed=seed)
        orbits.semi_major_axis_km[1:] -= 0.09 * np.convolve(white, np.ones(12), "valid").cumsum()
        found = fit(orbits)
        misses.append(abs(found.ballistic_coefficient - B) / found.uncertainty)
    assert 0.45 < np.mean(np.array(misses) < 1) < 0.85


def test_too_little_drag_and_too_few_sets_are_said():
    days = np.arange(0, 10, 0.5)
    with pytest.raises(InputError, match=r"too little drag.*scatter"):
        fit(circular(days, 5e-15), 5e-15)
    with pytest.raises(InputError, match=r"too little drag.*no air"):
        fit(circular(days, 0), 0.0)
    with pytest.warns(RhocubeWarning, match="sunlight"):
        fit(circular(30 * days, 1e-14), 1e-14)
    with pytest.raises(InputError, match="has 2 usable element sets"):
        fit(circular(days), start="2024-01-03", end="2024-01-03")
    with pytest.raises(InputError, match="has 0 usable element sets"):
        fit(circular(days), start="2025-01-03")


def test_the_example_gives_back_what_made_it():
    found = rhocube.fit_ballistic_coefficient(rhocube.examples.path("synthetic-cubesat.tle"))
    again = rhocube.fit_ballistic_coefficient(synthetic.cubesat())
    assert found.ballistic_coefficient == pytest.approx(0.01, rel=0.003)
    assert found.ballistic_coefficient == pytest.approx(again.ballistic_coefficient, rel=1e-4)
    assert found.manoeuvres["change_km"].tolist() == pytest.approx([2], abs=0.02)
    assert found.rows.attrs["model"] == "gost2004"
    assert str(found).startswith("SYNTHETIC CUBESAT (99999): B = 0.0")


@pytest.mark.parametrize(
    ("model", "spread"), [("gost2004", 0.065), ("gost2004-calibrated", 0.05), ("msis21", 0.05)]
)
def test_the_seven_spheres_agree(reference_data, model, spread):
    folder = reference_data / "orbits/decay_2002"
    fits = [rhocube.fit_ballistic_coefficient(folder / f"{n}.tle.gz", model=model) for n in SPHERES]
    ratios = np.array([2 * each.ballistic_coefficient for each in fits]) / list(SPHERES.values())
    np.testing.assert_allclose(ratios, ratios.mean(), spread)
    assert 0.85 < ratios.mean() < 1.3


def test_real_manoeuvres_are_found(reference_data):
    folder = reference_data / "orbits/decay_2021-2024"
    burns = rhocube.fit_ballistic_coefficient(folder / "56232.tle.gz").manoeuvres
    assert (burns["change_km"] > 3).sum() >= 10
    assert rhocube.fit_ballistic_coefficient(folder / "32789.tle.gz").manoeuvres.empty

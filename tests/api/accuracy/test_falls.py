"""`score` and `calibrate` on orbits that were flown through a known atmosphere."""

import io

import numpy as np
import pandas as pd
import pytest

import rhocube
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.errors import InputError, RhocubeWarning
from rhocube.examples.synthetic import fly, observe, tle_text
from rhocube.model.decay.falls import relative_drag_coefficient
from rhocube.model.decay.history import History
from rhocube.model.decay.mean_orbits import RADIUS_KM, MeanOrbits

START, DAYS, FACTOR = np.datetime64("2013-01-01", "us"), 200, 0.7
HEIGHTS_KM = np.array([510, 520, 530, 540, 550, 560, 710, 730])
BALLISTIC = np.array([0.004, 0.008, 0.006, 0.01, 0.012, 0.007, 0.05, 0.04])


@pytest.fixture(scope="module")
def orbits():
    """The air has 0.7 of the standard's density."""
    model, count = Evaluation(), HEIGHTS_KM.size
    angles = np.linspace(0.9, 1.7, count)
    start = MeanOrbits(
        np.full(count, START), RADIUS_KM + HEIGHTS_KM, np.full(count, 0.001), *[angles] * 3
    )
    flown = fly(start, BALLISTIC, lambda points: FACTOR * model.density(points), DAYS)
    random = np.random.default_rng(0)
    return [observe(each, random, 0.0001) for each in flown]


def table_of(orbits):
    frames = [pd.DataFrame(each._asdict()).assign(norad=i + 1) for i, each in enumerate(orbits)]
    return pd.concat(frames, ignore_index=True)


def rows(scores, by):
    return scores[scores["by"] == by].set_index(["model", "group"])


def test_the_right_shape_scores_best_whatever_its_scale_and_a_given_b_shows_that(orbits):
    scores = rhocube.score(
        table_of(orbits), ["gost2004", "gost1984"], ballistic_coefficients={2: 0.008}
    )
    assert set(scores["over"]) == {"falls"}
    assert set(scores["by"]) == {"all", "altitude", "solar", "satellite"}
    assert set(rows(scores, "altitude").loc["gost2004"].index) == {"500-600 km", "700-800 km"}
    by_object = rows(scores, "satellite")
    assert by_object.loc[("gost2004", "2"), "mean"] == pytest.approx(-np.log(FACTOR), abs=0.005)
    assert by_object.loc["gost2004", "robust_std"].max() < 0.01
    assert by_object.loc["gost1984", "robust_std"].min() > 0.02


def test_the_command_takes_element_sets_and_a_table_in_whole_numbers(orbits, cli):
    with open("sets.tle", "w") as file:  # noqa: PTH123
        file.writelines(tle_text(History(f"9000{i}", "", x)) for i, x in enumerate(orbits[:2]))
    high = orbits[-1]
    pd.DataFrame(
        {
            "norad": 7,
            "day": (high.time - np.datetime64(0, "us")) / np.timedelta64(1, "D"),
            "axis_cm": np.rint(high.semi_major_axis_km * 1e5),
            "eccentricity_e6": np.rint(high.eccentricity * 1e6),
            "inclination_cdeg": np.rint(np.degrees(high.inclination_rad) * 100),
            "node_ddeg": np.rint(np.degrees(high.node_rad) % 360 * 10),
            "perigee_deg": np.rint(np.degrees(high.perigee_rad) % 360),
        }
    ).to_parquet("daily.parquet")
    flags = "--model=gost2004", "--ballistic-coefficient=7=0.04", "--plot=falls.png"
    outcome = cli("score", "sets.tle", "daily.parquet", *flags)
    found = rows(pd.read_csv(io.StringIO(outcome.out)), "satellite").loc["gost2004"]
    expected = {"7": -np.log(FACTOR), "90000": 0, "90001": 0}
    assert outcome.code == 0 and found["mean"].to_dict() == pytest.approx(expected, abs=0.01)


def test_burns_and_a_change_of_attitude_are_left_out(orbits):
    def changed(each, share_spared, burn_km):
        days, size_km = (each.time - START) / np.timedelta64(1, "D"), each.semi_major_axis_km
        spared_km = -np.diff(size_km, prepend=size_km[0]) * share_spared * (abs(days - 100) < 25)
        return each._replace(
            semi_major_axis_km=size_km + spared_km.cumsum() + burn_km * (days > 60)
        )

    spoilt = changed(orbits[0], 0, 0.1), changed(orbits[1], 0, -0.3), changed(orbits[2], 0.4, 0)
    with pytest.warns(RhocubeWarning, match=r"thrust \(2\); unlike the other objects"):
        scores = rhocube.score(table_of([*spoilt, *orbits[3:]]), "gost2004")
    assert rows(scores, "satellite")["rms"].max() < 0.05


def test_an_eccentric_orbit_in_thin_air_is_left_to_sunlight(orbits):
    high = orbits[-1]
    size_km = high.semi_major_axis_km + 760
    high = high._replace(semi_major_axis_km=size_km, eccentricity=high.eccentricity + 0.09)
    with pytest.raises(InputError, match=r"no usable fall: .*sunlight rivals drag"):
        rhocube.score(table_of([high]), "gost2004")


def test_a_calibration_on_falls_alone_recovers_the_factor(orbits):
    given = {1: BALLISTIC[0], 8: BALLISTIC[-1]}
    scores = rhocube.calibrate(table_of(orbits), "c.toml", ballistic_coefficients=given)
    assert rows(scores, "all")["robust_std"].max() < 0.05
    own = {"model": "gost2004-calibrated", "calibration": "c.toml"}
    unseen = {3: BALLISTIC[2], 7: BALLISTIC[6]}
    found = rows(rhocube.score(table_of(orbits), ballistic_coefficients=unseen, **own), "satellite")
    assert found["mean"].abs().max() < 0.05
    with pytest.warns(RhocubeWarning, match="do not show the scale"):
        rhocube.calibrate(table_of(orbits), "c.toml")


def test_an_orbit_mean_is_compared_with_the_mean_round_its_orbit(orbits):
    rhocube.register_model("even", lambda time, *_: np.full(time.size, 3e-12))
    scores = rhocube.score(table_of(orbits[:1]).assign(density=1e-12), "even")
    assert scores.loc[0, ["over", "mean", "std"]].tolist() == [
        "orbits",
        pytest.approx(np.log(3)),
        pytest.approx(0, abs=1e-12),
    ]


def test_the_drag_coefficient_rises_with_height_as_rhocube_drag_has_it():
    cx = rhocube.drag.coefficient(rhocube.drag.Sphere(0.12), altitude=[400, 625, 825]).cx
    np.testing.assert_allclose(relative_drag_coefficient([400, 625, 825]), cx / cx[0], 2e-3)


@pytest.mark.parametrize(
    ("change", "options", "complaint"),
    [
        (lambda t: t.assign(semi_major_axis_km=t.semi_major_axis_km * 1e3), {}, "fits no orbit"),
        (lambda t: t.assign(inclination_rad=97.0), {}, "fits no orbit"),
        (lambda t: t[:9].rename(columns=lambda name: name.removesuffix("_rad")), {}, "radians"),
        (lambda t: t.drop(columns="node_rad"), {}, "has no node column"),
        (lambda t: t.assign(eccentricity=np.nan), {}, "lack a usable value"),
        (lambda t: t[:30], {}, "no usable fall"),
        (lambda t: t, {"over": "days"}, "can be scored over days"),
        (lambda t: t, {"frame": "TEME"}, "frame says how to read a table of positions"),
        (lambda t: t, {"ballistic_coefficients": {5: 0.01}}, "given for 5, which has no orbits"),
        (lambda t: t, {"ballistic_coefficients": {1: -1}}, "coefficient of 1 -1 is outside"),
    ],
)
def test_what_cannot_be_scored_is_refused(orbits, change, options, complaint):
    with pytest.raises(InputError, match=complaint):
        rhocube.score(change(table_of(orbits[:1])), "gost2004", **options)

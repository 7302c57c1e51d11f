import numpy as np
import pandas as pd
import pytest

from rhocube.api.accuracy.scoring import score
from rhocube.errors import InputError, RhocubeWarning
from tests.measurements import density_at, measured


def test_statistics_of_known_errors():
    table = measured(4).assign(altitude=[250, 250, 400, 499])
    table["density"] = density_at(table) * np.exp([-0.1, -0.3, 0.2, -0.6])
    scores = score(table, "gost2004").set_index("group")[["count", "mean", "std", "rms"]]
    assert scores.loc["all"].tolist() == pytest.approx([4, 0.2, 0.085**0.5, 0.125**0.5])
    assert scores.loc["200-300 km"].tolist() == pytest.approx([2, 0.2, 0.1, 0.05**0.5])
    assert scores.loc["400-500 km"].tolist() == pytest.approx([2, 0.2, 0.4, 0.2**0.5])


@pytest.mark.parametrize(
    ("time", "solar", "storm"),
    [
        ("2024-05-11T12:00", "F81 130-180 sfu", "severe (Kp 7-9)"),
        ("2009-12-03T12:00", "F81 under 90 sfu", "quiet (Kp 0-2)"),
    ],
)
def test_known_days_fall_in_their_groups(time, solar, storm):
    scores = score(measured(1).assign(time=pd.Timestamp(time)), "gost2004").set_index("by")
    assert scores.group[["solar", "storm"]].tolist() == [solar, storm]


def test_every_model_and_every_grouping_covers_all_rows():
    scores = score([measured(30).assign(satellite="goce"), measured(20, seed=1)])
    counts = scores.groupby(["model", "by"])["count"].sum().unstack()
    assert counts.shape == (5, 6) and (counts == 50).all(axis=None)


def test_rows_without_a_positive_density_are_left_out_for_all_models():
    night = {"time": pd.Timestamp("2014-07-21T12"), "latitude": -20, "longitude": -150}
    table = pd.concat([measured(3), measured(1).assign(**night, altitude=600)])
    with pytest.warns(RhocubeWarning, match="1 measurements at which a model has no positive"):
        scores = score(table, ["gost2004", "gost1984"], floor=None)
    assert scores.query("by == 'all'")["count"].tolist() == [3, 3]


def test_a_wrong_unit_is_noticed():
    with pytest.warns(RhocubeWarning, match="about 0.001 times the model's"):
        score(measured(5, factor=1e-3), "gost2004")


def test_no_model_is_an_error():
    with pytest.raises(InputError, match="at least one model"):
        score(measured(5), [])


@pytest.mark.parametrize(
    ("name", "gost", "msis"),
    [
        ("swarm_a_2024-05", (0.26, 0.26), (0.27, 0.25)),
        ("champ_2002-11_2002-12", (0.08, 0.16), (-0.13, 0.15)),
    ],
)
def test_scores_agree_with_an_independent_program(reference_data, name, gost, msis):
    scores = score(reference_data / f"measured/{name}.csv.gz", ["gost2004", "msis21"])
    found = scores.query("by == 'all'")[["mean", "std"]]
    np.testing.assert_allclose(found, [gost, msis], atol=0.006)

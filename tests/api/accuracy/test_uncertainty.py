import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rhocube
from rhocube.errors import InputError, RhocubeWarning
from rhocube.model.coefficients import read_rows
from rhocube.model.uncertainty import TABLE
from tests.measurements import density_at, measured

T = "2024-05-11"
PERIOD_MIN = 96


def circling(days, error=0.0, **columns):
    """A row a minute from just before a node; ln(standard / measured) is `error`."""
    minutes = np.arange(days * 1440 + 1)
    table = pd.DataFrame(
        {
            "time": pd.Timestamp(T) + pd.to_timedelta(minutes, "min"),
            "latitude": 80 * np.sin(2 * np.pi * (minutes - 0.5) / PERIOD_MIN),
            "longitude": minutes * 3.5 % 360,
            "altitude": 500.0,
        }
    )
    return table.assign(density=density_at(table) * np.exp(-error), **columns)


def test_every_node_of_the_table_is_given_back():
    for row in read_rows(TABLE):
        height, f81 = float(row["altitude_km"]), float(row["f81"])
        options = dict(zip(("model", "calibration"), row["model"].split(), strict=False))
        found = rhocube.uncertainty(T, height, f81=f81, **options)
        assert found == pytest.approx(float(row["sigma"]))


def test_it_is_level_beyond_the_nodes_and_unknown_under_120_km():
    found = rhocube.uncertainty(T, [119, np.nan, 120, 290, 355, 420, 900, 1500])
    assert np.isnan(found[:2]).all() and found[2] == found[3] and found[6] == found[7]
    assert found[4] == pytest.approx((found[3] + found[5]) / 2)
    assert rhocube.uncertainty(T, 420, lower_atmosphere="gost4401") == found[5]


def test_labels_and_units_follow_density():
    time = xr.DataArray(pd.to_datetime(["2009-01-01", T, None]), dims="time")
    metres = xr.DataArray([3e5, 4e5], dims="level", attrs={"units": "m"})
    found = rhocube.uncertainty(time, metres, labelled=True)
    assert found.dims == ("time", "level") and set(found.coords) == {"time", "altitude"}
    assert found.name == "uncertainty" and found.units == "1"
    np.testing.assert_array_equal(found, rhocube.uncertainty(time.values[:, None], [300, 400]))


def test_tracks_and_points_carry_it(cli):
    table, expected = circling(1), float(rhocube.uncertainty(T, 500))
    assert "uncertainty" not in rhocube.fly_through(table)
    table.to_csv("t.csv", index=False)
    for command in (
        "track t.csv --uncertainty",
        "track t.csv --uncertainty --orbit-means",
        f"point --time {T} --lat 0 --lon 0 --alt 500 --uncertainty",
    ):
        found = pd.read_csv(io.StringIO(cli(*command.split()).out))
        np.testing.assert_allclose(found["uncertainty"], expected, atol=5e-4)  # `point` rounds


def test_each_satellite_is_averaged_apart_in_any_order_of_rows():
    table = pd.concat([circling(2, 0.1, satellite="a"), circling(2, -0.9, satellite="b")])
    scores = rhocube.score(
        table.sample(frac=1, random_state=0), "gost2004", over=["orbits", "days"]
    )
    found = scores.query("by == 'satellite'")[["count", "mean", "within_sigma"]]
    np.testing.assert_allclose(found, [[29, 0.1, 1], [29, -0.9, 0], [2, 0.1, 1], [2, -0.9, 0]])


def test_means_are_of_density_and_not_of_its_logarithm():
    table = circling(1)
    table["density"] *= np.resize([0.5, 1.5], len(table))
    scores = rhocube.score(table, "gost2004", over=["points", "orbits", "days"])
    expected = [-np.log(0.75) / 2, 0, 0]
    np.testing.assert_allclose(scores.query("by == 'all'")["mean"], expected, atol=2e-3)


@pytest.mark.parametrize(("over", "count"), [("orbits", 25), ("days", 1)])
def test_a_gap_of_five_hours_is_left_out(over, count):
    with pytest.warns(RhocubeWarning, match="means left out: 1;"):
        scores = rhocube.score(circling(2).drop(range(100, 400)), "gost2004", over=over)
    assert scores["count"][0] == count


@pytest.mark.parametrize("rows", [1, 50])
@pytest.mark.parametrize(
    ("over", "message"), [("orbits", "too sparse"), ("days", "too sparse"), ("weeks", "'weeks'")]
)
def test_impossible_means_are_refused(rows, over, message):
    with pytest.raises(InputError, match=message):
        rhocube.score(measured(rows), "gost2004", over=over)


def test_the_command_scores_means(cli):
    circling(1, 0.1).to_csv("m.csv", index=False)
    outcome = cli("score", "m.csv", "--model", "gost2004", "--over", "orbits,days")
    scores = pd.read_csv(io.StringIO(outcome.out)).query("by == 'all'")
    assert scores[["over", "count"]].to_numpy().tolist() == [["orbits", 14], ["days", 1]]


@pytest.mark.filterwarnings("ignore:orbit means left out")
def test_swarm_agrees_with_an_independent_program(reference_data):
    path = reference_data / "measured/swarm_a_2024-05.csv.gz"
    overall = rhocube.score(path, "gost2004-calibrated", over="orbits", calibration="0.2.0").iloc[0]
    assert overall["rms"] == pytest.approx(0.159, abs=0.002)
    assert 0.55 < overall["within_sigma"] < 0.85

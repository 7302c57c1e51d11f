"""The record that comes with rhocube, as a user meets it."""

import json
import pickle
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import rhocube
from rhocube.errors import RhocubeWarning
from rhocube.ingest.run import ingest_files
from rhocube.model.assimilation import record
from rhocube.production.repair import plan_repair
from rhocube.settings import load_settings
from tests.products import make_product, stored

MODEL, CALIBRATED = "gost2004-assimilated", "gost2004-calibrated"
STORM = pd.date_range("2024-05-08", "2024-05-15", freq="7h")
SHA256 = "d996b80c9d07f09085b546e2f5ff3166230904f6b8e970fa616331c643a82808"


def density(time=STORM, altitude=400, model=MODEL, **options):
    return rhocube.density(time, 10, 20, altitude, model=model, **options)


def test_every_way_in_has_it_with_nothing_ingested_and_no_warning(root):
    with warnings.catch_warnings(action="error"):
        expected, level = density(), rhocube.drivers(STORM, model=MODEL)["correction"]
        air = pickle.loads(pickle.dumps(rhocube.Atmosphere(MODEL)))
        assert [air.density(time, 10, 20, 400) for time in STORM] == expected.tolist()
        table = rhocube.assimilate(start="2024-05", end="2024-05").correction.set_index("time")
    assert level.abs().max() > 0.1 and table["correction"].iloc[56] == level.iloc[0]
    np.testing.assert_allclose(np.log(expected / density(model=CALIBRATED)), level, atol=1e-12)
    heights = [300, 600, 900]
    cube = rhocube.cube(STORM, heights, 10, 20, model=MODEL).squeeze()
    np.testing.assert_allclose(cube, density(STORM.to_numpy()[:, None], heights), 1e-4)
    assert "from 1987-01-02" in str(rhocube.assimilate()) and not root.exists()


def test_its_checksum_is_in_the_provenance_and_leaving_it_out_remakes_the_days():
    make_product("p", "2024-05-11", "2024-05-11", model=MODEL)
    assert (
        json.loads(rhocube.open_product("p").attrs["options"])["embedded_correction_sha256"]
        == SHA256
    )
    assert not make_product("p", "2024-05-11", "2024-05-11").reasons
    (reason,) = make_product(
        "p", "2024-05-11", "2024-05-11", embedded_correction=False
    ).reasons.values()
    assert "embedded_correction" in reason
    assert not rhocube.open_product("p")["correction"].any()
    assert not make_product("p", "2024-05-11", "2024-05-11").reasons
    assert (Path(record.__file__).parent / record.FILE).stat().st_size < 2_000_000


@pytest.mark.filterwarnings("ignore::rhocube.errors.RhocubeWarning")
def test_it_says_where_it_ends_and_when_it_does_not_apply():
    for time in ("1975-01-01", "2026-10-30"):
        with pytest.warns(RhocubeWarning, match=r"outside the record .*1987-01-02 to 2026-08-22"):
            assert density(time, kp=3) == density(time, model=CALIBRATED, kp=3)
    with pytest.warns(RhocubeWarning, match="only the latest calibration"):
        old = density(calibration="0.2.0")
    assert np.array_equal(old, density(model=CALIBRATED, calibration="0.2.0"))
    with pytest.warns(RhocubeWarning, match="ignores the option embedded_correction"):
        density(model=CALIBRATED, embedded_correction=False)


def test_it_is_less_sure_where_no_low_object_flew():
    def sigma(year):
        days = pd.date_range(f"{year}-01-01", periods=365)
        return rhocube.drivers(days, model=MODEL)["correction_uncertainty"].mean()

    assert sigma(1996) > sigma(2003) > 1.3 * sigma(2023)


def test_density_falls_with_height_over_the_whole_record():
    """Higher up, the standard itself can be as good as level."""
    time, heights = pd.date_range("1987-02", "2026-08", freq="79h"), np.arange(120, 1381, 20)
    standard, ours = (
        rhocube.cube(time, heights, [-80, 0], [0, 180], model=m) for m in ("gost2004", MODEL)
    )
    assert (np.diff(ours, axis=1) < 0)[np.diff(standard, axis=1) < 0].all()


@pytest.mark.filterwarnings("ignore::rhocube.errors.RhocubeWarning")
def test_a_hindcast_has_the_record_only_until_its_day():
    def end(until, **options):
        orbit = rhocube.Orbit(230, 230, 51.6, "2024-05-12")
        return rhocube.predict_decay(orbit, 0.02, indices_until=until, members=2, **options).members

    assert (end("2024-05-12", model=MODEL) != end("2024-05-12", model=CALIBRATED)).all()
    assert (end("2024-03-01", model=MODEL) == end("2024-03-01", model=CALIBRATED)).all()


@pytest.mark.filterwarnings("ignore::rhocube.errors.RhocubeWarning")
def test_it_matches_measurements_that_it_never_saw(reference_data):
    def orbits(*names):
        scores = rhocube.score(
            [reference_data / "measured" / n for n in names], MODEL, over="orbits"
        )
        return scores.query("by == 'all'").iloc[0]

    assert orbits("swarm_a_2024-05.csv.gz")["rms"] < 0.08
    storms = pd.read_csv(reference_data / "measured/storm_orbit_means.csv.gz").query(
        "time > '2021-10'"
    )
    late = rhocube.score(storms, MODEL, over="orbits").query("by == 'all'").iloc[0]
    assert late["rms"] < 0.115 and 0.6 <= late["within_sigma"] <= 0.8


def test_sets_that_it_has_counted_change_nothing(reference_data):
    before, sigma = density(), rhocube.uncertainty(STORM, 400, model=MODEL)
    folder = reference_data / "orbits/decay_2021-2024"
    ingest_files(load_settings(), sorted(folder.glob("5*.tle.gz")))
    assert (rhocube.assimilate(start="2024-05", end="2024-05").residuals["reason"] == "").sum() > 50
    np.testing.assert_allclose(density(), before, rtol=1e-9)
    np.testing.assert_allclose(rhocube.uncertainty(STORM, 400, model=MODEL), sigma)


def test_a_product_of_release_0_2_0_opens_and_is_repaired_to_the_same_bits(root):
    shutil.copytree(Path(__file__).parents[2] / "data/product-v2-calibrated", root)
    product = stored("assimilated")
    assert rhocube.open_product("assimilated").density.notnull().all()
    plan = plan_repair(load_settings(), "assimilated", product.folder, [day := max(product.done)])
    ((staged,), _) = next(plan.batches(1)).stage()
    assert staged.record.checksums == product.records[day].checksums


def test_the_residuals_of_a_catalogue_are_drawn_as_bands():
    random, start = np.random.default_rng(0), pd.date_range("2024-05-01", periods=30).repeat(300)
    spans = pd.DataFrame({"object": np.tile(np.arange(300), 30), "start": start, "reason": ""})
    spans = spans.assign(end=start + pd.Timedelta(days=1), residual=random.normal(0.1, 0.05, 9000))
    result = replace(rhocube.assimilate(start="2024-05", end="2024-05"), residuals=spans)
    axes = rhocube.plots.plot_residuals(result, Figure().subplots())
    (median,), (_, inner) = axes.lines, axes.collections
    np.testing.assert_allclose(median.get_ydata(), 0.1, atol=0.01)
    assert np.ptp(inner.get_paths()[0].vertices[:, 1]) == pytest.approx(0.1, abs=0.03)

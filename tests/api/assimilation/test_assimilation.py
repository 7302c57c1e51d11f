import gzip
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rhocube
from rhocube.api.evaluation import corrections as assimilation
from rhocube.errors import BusyError, InputError, RhocubeWarning, holding_warnings
from rhocube.examples import twin
from rhocube.ingest.run import ingest_files, retract
from rhocube.model.assimilation.estimate import DAYS_AFTER
from rhocube.model.calibration.correction import shipped_correction
from rhocube.plots.report import render_report
from rhocube.production.repair import plan_repair
from rhocube.settings import load_settings
from rhocube.storage.folders import LocalFolder
from rhocube.storage.indices import ensure_store
from tests.products import contents, make_product, stored

pytestmark = pytest.mark.filterwarnings("ignore::rhocube.errors.RhocubeWarning")

MODEL, CALIBRATED = "gost2004-assimilated", "gost2004-calibrated"
ALONE = {"model": MODEL, "embedded_correction": False}  # the twin never met the real thermosphere
TIME = "2023-01-16T04:10"
LINES = gzip.decompress(rhocube.examples.path(twin.FILE).read_bytes()).decode().splitlines(True)


def sets(first_day, stop_day):
    """A file of the twin experiment's sets from some days of 2023."""
    path = Path(f"{first_day}-{stop_day}.tle")
    triples = zip(LINES[::3], LINES[1::3], LINES[2::3], strict=True)
    path.write_text(
        "".join("".join(t) for t in triples if first_day <= int(t[1][20:23]) < stop_day)
    )
    return path


def ingest(*paths, **settings):
    report = ingest_files(load_settings(**settings), paths)
    assert not report.failures
    return report.outcomes[0].sha256


def density(time=TIME, altitude=400, model=MODEL, **options):
    return rhocube.density(
        time, 10, 20, altitude, **(ALONE if model == MODEL else {"model": model}), **options
    )


@pytest.fixture
def month():
    ingest(sets(1, 32))


@pytest.fixture
def estimated(monkeypatch):
    """The first day of each estimate that is made from here on, as if in a new process."""
    days, estimate = [], assimilation.estimate
    assimilation._latest.clear()
    monkeypatch.setattr(
        assimilation, "estimate", lambda *given: days.append(str(given[2])) or estimate(*given)
    )
    return days


def test_the_twin_experiment_gives_its_error_back_and_reports_it():
    ingest(rhocube.examples.path(twin.FILE))
    result = rhocube.assimilate(**ALONE)
    observed = result.correction.query("objects > 0 and scale_is_fixed")
    known = twin.known_error(observed["time"])
    assert np.sqrt(np.mean((observed["correction"] - known) ** 2)) < 0.3 * known.std()
    manoeuvres = result.residuals.query("reason == 'manoeuvre'")["object"].value_counts()
    assert manoeuvres.pop("99905") >= 13 and manoeuvres.sum() <= 3  # it makes 14 burns
    assert "The scale is fixed" in str(result) and "SYNTHETIC 5 (99905)" in str(result)

    make_product("p", "2023-08-01", "2023-08-02", **ALONE)
    assert twin.is_in(load_settings())
    assert 'alt="Assimilated correction' in render_report(load_settings(), "p")


def test_without_observations_it_is_the_calibrated_model_and_says_so(root):
    heights = [0, 100, 130, 400, 1500]
    for altitude in (400, 400, heights):
        with pytest.warns(RhocubeWarning, match="no observations are held"):
            assert np.array_equal(density(TIME, altitude), density(TIME, altitude, CALIBRATED))
    cubes = [rhocube.cube(TIME, heights, **each) for each in (ALONE, {"model": CALIBRATED})]
    assert np.array_equal(*cubes)
    assert "equals the calibrated model" in str(rhocube.assimilate(**ALONE))
    assert not root.exists()


def test_it_warns_of_a_short_history_and_of_times_far_from_it(month):
    for time, caution in ((TIME, "too short to fix the scale"), ("2023-06-01", "no observation")):
        for altitude in (400, [400]):
            with holding_warnings() as told:
                density(time, altitude)
            assert len(told) == 1 and caution in told[0]
    assert density("2020-01-01") == density("2020-01-01", model=CALIBRATED)
    assert "The scale is not fixed" in str(rhocube.assimilate(**ALONE))
    with pytest.raises(InputError, match="takes no correction"):
        rhocube.assimilate(model=CALIBRATED)


def test_every_way_in_applies_the_same_correction(month):
    times = pd.date_range("2023-01-01", "2023-02-20", freq="431min")
    expected, level = density(times), rhocube.drivers(times, **ALONE)["correction"]
    assert level.abs().max() > 0.05
    ratio = expected / density(times, model=CALIBRATED)
    np.testing.assert_allclose(np.log(ratio), level, atol=1e-12)
    air = rhocube.Atmosphere(**ALONE)
    assert [air.density(time, 10, 20, 400) for time in times] == expected.tolist()
    cube = rhocube.cube(times, [200, 400, 900], 10, 20, **ALONE).squeeze()
    np.testing.assert_allclose(cube, density(times.to_numpy()[:, None], [200, 400, 900]), 1e-4)
    assert np.array_equal(density(times, lower_atmosphere="annex1"), expected)
    drivers, sigma = rhocube.drivers(times, **ALONE), rhocube.uncertainty(times, 400, **ALONE)
    is_calm, of_calm = drivers["kp_3h"] <= 2, drivers["correction_uncertainty"]
    np.testing.assert_allclose(sigma[is_calm], of_calm[is_calm])
    assert (sigma[~is_calm] > of_calm[~is_calm]).all()
    track = pd.DataFrame({"time": times, "latitude": 10, "longitude": 20, "altitude": 400})
    assert np.array_equal(rhocube.fly_through(track, **ALONE)["density"], expected)
    assert rhocube.score(track.assign(density=expected), **ALONE)["rms"].max() < 1e-9
    with_kp = density(times, kp=3) / density(times, model=CALIBRATED, kp=3)
    np.testing.assert_allclose(with_kp, ratio)
    given = {"f107": 150, "f81": 150, "kp": 3}
    with pytest.warns(RhocubeWarning, match="all given"):
        assert np.array_equal(density(times, **given), density(times, model=CALIBRATED, **given))


def test_a_what_if_table_does_not_reach_the_correction_but_a_calibration_does(month):
    def level(**options):
        return rhocube.drivers(TIME, **ALONE, **options)["correction"].item()

    table = pd.DataFrame({"date": pd.date_range("2023-01-10", periods=10), "f107": 250, "kp": 5})
    assert level(scenario=table, outlook="high") == level()
    Path("same.toml").write_text(f"# mine\n{shipped_correction().text}")
    assert level(calibration="same.toml") == level()
    assert level(remove_bursts=False, floor=1) != level()


def test_pickles_need_no_store(month, root):
    virtual = rhocube.open_virtual("2023-01-15", "2023-01-16", **ALONE, altitude=400)
    packed = pickle.dumps((virtual, rhocube.Atmosphere(**ALONE)))
    expected, cube = density(), virtual.density.to_numpy()
    shutil.rmtree(root)
    virtual, air = pickle.loads(packed)
    assert air.density(TIME, 10, 20, 400) == expected and np.array_equal(virtual.density, cube)


def test_the_order_of_ingestion_and_of_assimilation_changes_no_byte(tmp_path):
    early, late = sets(1, 20), sets(15, 32)
    ingest(early, late, root="a")
    ingest(late, root="b")
    rhocube.assimilate("b", **ALONE)
    ingest(early, root="b")
    for name in "ab":
        make_product("p", "2023-01-15", "2023-01-16", **ALONE, root=name)
        rhocube.assimilate(name, **ALONE)
    for part in ("assimilation", "products"):
        assert contents(tmp_path / "a" / part) == contents(tmp_path / "b" / part) != {}


def test_new_sets_revise_only_the_last_days_and_as_of_brings_back_the_old(root, estimated):
    ensure_store(load_settings())
    ingest(sets(35, 60))
    rhocube.assimilate(**ALONE)
    span = "2023-02-14", "2023-03-01"
    pinned, before = make_product("p", *span, **ALONE).as_of, density(span[1])
    old_cube = rhocube.open_product("p").density.to_numpy()
    estimated.clear()

    sha256 = ingest(sets(60, 62))
    assert density(span[1]) != before == density(span[1], as_of=pinned)
    rhocube.assimilate(**ALONE)
    revised = np.datetime64("2023-03-01") - DAYS_AFTER - 1
    assert min(estimated) > str(revised - assimilation.BLOCK_DAYS)
    remade = make_product("p", *span).reasons
    assert revised <= np.datetime64(min(remade)) < np.datetime64("2023-03-01")
    make_product("old", *span, **ALONE, as_of=pinned)
    assert np.array_equal(rhocube.open_product("old").density, old_cube)

    retract(load_settings(), sha256)
    assert density(span[1]) == before


def test_stored_blocks_are_used_mended_and_removed(root, estimated):
    sha256 = ingest(sets(1, 32))
    expected = rhocube.assimilate(**ALONE)
    kept = contents(root / "assimilation")
    damaged = root / "assimilation" / sorted(kept)[2]
    damaged.write_bytes(damaged.read_bytes()[:-1])
    assimilation._latest.clear()
    estimated.clear()
    pd.testing.assert_frame_equal(rhocube.assimilate(**ALONE).residuals, expected.residuals)
    assert estimated == [damaged.name] and contents(root / "assimilation") == kept

    retract(load_settings(), sha256)
    rhocube.assimilate(**ALONE)
    assert not list(root.glob("assimilation/*/*"))


def test_what_a_killed_run_left_is_cleared_but_not_under_a_living_one(month, root, monkeypatch):
    rhocube.assimilate(**ALONE)
    monkeypatch.setattr("rhocube.storage.corrections.LOCK_WAIT_SECONDS", 0)
    folder = LocalFolder(root / "assimilation")
    with folder.locked():
        folder.write(".staging/half", b"half")
        with pytest.raises(BusyError):
            rhocube.assimilate(**ALONE)
        assert folder.read(".staging/half") == b"half"
    folder.write(".staging/half", b"half")
    rhocube.assimilate(**ALONE)
    assert folder.names(".staging") == []


def test_neither_blocks_nor_packs_change_a_result(root):
    ingest(sets(1, 12), sets(10, 22), sets(22, 32))
    expected = rhocube.assimilate(**ALONE)
    assert expected.residuals["name"].str.startswith("SYNTHETIC").all()
    (pack,) = root.glob("observations/packs/*")
    (outlines,) = root.glob("assimilation/*/all-blocks")
    for harm in (
        lambda: None,
        lambda: outlines.write_bytes(b"x"),
        lambda: (shutil.rmtree(outlines.parent), pack.write_bytes(pack.read_bytes()[:-99])),
    ):
        harm()
        assimilation._latest.clear()
        table = expected.correction
        assert np.array_equal(
            rhocube.drivers(table["time"], **ALONE)["correction"], table["correction"]
        )
        pd.testing.assert_frame_equal(rhocube.assimilate(**ALONE).residuals, expected.residuals)


def test_a_stray_old_observation_costs_no_decades(month, root, estimated):
    rows = ["time,latitude,longitude,altitude,density", "1975-01-01T00:00Z,0,0,400,1e-12"]
    Path("stray.csv").write_text("\n".join([*rows, "2023-01-01T00:00Z,0,0,400,4e-12"]))
    ingest("stray.csv")
    density()
    assert len(estimated) == 1
    rhocube.assimilate(**ALONE)
    assert not [name for name in contents(root / "assimilation") if "1977" < name[-10:] < "2022"]


def test_a_product_carries_the_correction_and_is_repaired_without_observations(month, root):
    day = make_product("p", TIME[:10], TIME[:10], **ALONE).jobs[0].reasons.popitem()[0]
    dataset, folder = rhocube.open_product("p"), stored("p").folder
    drivers = rhocube.drivers(dataset["time"], **ALONE)
    table = pd.read_parquet(folder.locate(stored("p").manifest.file_key("drivers", day)))
    for name in (*drivers.filter(like="correction"), "objects"):
        assert np.array_equal(dataset[name], drivers[name]) and dataset[name].attrs["long_name"]
        assert np.array_equal(table[name], drivers[name])

    shutil.rmtree(root / "observations")
    plan = plan_repair(load_settings(), "p", folder, [day])
    ((staged,), _) = next(plan.batches(1)).stage()
    assert staged.record.checksums == stored("p").records[day].checksums


def test_a_hindcast_sees_no_later_observation_and_its_members_are_corrected():
    def ends(model=MODEL):
        orbit = rhocube.Orbit(230, 230, 51.6, "2023-01-31")
        options = {"indices_until": "2023-01-31", "members": 2, "model": model}
        return rhocube.predict_decay(orbit, 0.02, **options).members.tolist()

    ingest(sets(1, 32))
    before = ends()
    ingest(sets(32, 50))
    assert ends() == before != ends(CALIBRATED)

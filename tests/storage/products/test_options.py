"""A product keeps its options, and says which days have which."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest
import xarray as xr

import rhocube
from rhocube.errors import InputError
from rhocube.model.calibration.correction import shipped_correction
from rhocube.production.planner import Planner
from rhocube.production.repair import plan_repair
from rhocube.settings import load_settings
from tests.products import contents, make_product, stored

ONE, TWO, THREE = "2024-05-10", "2024-05-11", "2024-05-12"
CALIBRATED = {"model": "gost2004-calibrated", "calibration": "mine.toml"}
MIXTURE = f"{ONE} to {TWO}: geomagnetic=daily; {THREE}: geomagnetic=3-hourly"


def plain_attributes(root):
    return xr.open_zarr(root / "products/p/density.zarr", chunks=None).attrs


def recipes_by_day():
    return [record.recipe for record in stored("p").done.values()]


def as_release_0_1_0_left_it(root, **options):
    """It kept the options in the recipes alone, with paths as they were typed."""
    folder = root / "products/p"
    (folder / "inputs.json").unlink(missing_ok=True)
    shutil.rmtree(folder / "calibrations", ignore_errors=True)

    def edit(path, change):
        document = json.loads(path.read_text())
        change(document)
        path.write_text(json.dumps(document))

    edit(folder / "product.json", lambda manifest: manifest.pop("own_recipe", None))
    edit(folder / "density.zarr/zarr.json", lambda z: z.update(attributes={"model": "gost2004"}))
    for path in (folder / "recipes").iterdir():
        edit(path, lambda r: (r.pop("synthetic_maps", None), r["options"].update(options)))


@pytest.fixture
def calibration():
    path = Path("mine.toml").absolute()
    path.write_text(shipped_correction().text.replace('"1" = -', '"1" = '))
    return path


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    return lambda: monkeypatch.chdir(tmp_path / "elsewhere")


@pytest.mark.parametrize(
    "options",
    [
        {"geomagnetic": "daily", "floor": "none", "coefficients": "printed"},
        {"lower_atmosphere": "annex1", "remove_bursts": False},
        {"mantissa_bits": 20, "cube_parquet": True},
    ],
)
@pytest.mark.parametrize("released", [False, True])
def test_options_left_unsaid_are_the_products_own(root, options, released):
    make_product("whole", ONE, THREE, **options)
    make_product("p", ONE, TWO, **options)
    if released:
        as_release_0_1_0_left_it(root)
    assert make_product("p", ONE, THREE).reasons == {date(2024, 5, 12): "new"}
    assert contents(root / "products/p") == contents(root / "products/whole")


def test_a_mixture_is_shown_until_every_day_is_remade(root, cli):
    make_product("p", ONE, TWO, geomagnetic="daily")
    make_product("p", THREE, THREE, geomagnetic="3-hourly")
    assert plain_attributes(root)["options_by_day"] == MIXTURE
    assert "geomagnetic" not in json.loads(plain_attributes(root)["options"])
    assert MIXTURE in cli("status").out and MIXTURE in cli("verify", "--product=p").out
    assert len(make_product("p", ONE, THREE).reasons) == 2
    assert "options_by_day" not in plain_attributes(root)
    assert json.loads(plain_attributes(root)["options"])["geomagnetic"] == "3-hourly"
    assert "=daily" not in cli("status").out


def test_a_mixture_of_release_0_1_0_is_shown_without_a_write(root, cli):
    make_product("p", ONE, TWO, geomagnetic="daily")
    make_product("p", THREE, THREE, geomagnetic="3-hourly")
    as_release_0_1_0_left_it(root)
    before = contents(root)
    assert rhocube.open_product("p").options_by_day == MIXTURE and MIXTURE in cli("status").out
    assert contents(root) == before
    assert not make_product("p", THREE, THREE).reasons


def test_the_last_choice_survives_a_run_that_made_no_day_and_a_repair(cli):
    make_product("p", ONE, TWO)
    plan = Planner(load_settings(floor=0.5), "p").span(date(2024, 5, 10), date(2024, 5, 11))
    plan.product.prepare()
    assert "next days get floor=0.5" in cli("status").out
    repair = plan_repair(load_settings(), "p", stored("p").folder, [date(2024, 5, 10)])
    repair.product.prepare(job.maker.recipe for job in repair.jobs)
    repair.product.commit(next(repair.batches(workers=1)).stage()[0])
    assert set(make_product("p", ONE, TWO).reasons.values()) == {
        "settings changed (floor 0.25 -> 0.5)"
    }


def test_a_calibration_is_kept_with_the_product_until_it_is_set_to_none(calibration, elsewhere):
    make_product("p", ONE, ONE, **CALIBRATED)
    calibration.unlink()
    elsewhere()
    make_product("p", TWO, TWO)
    assert len(set(recipes_by_day())) == 1
    (job,) = plan_repair(load_settings(), "p", stored("p").folder, [date(2024, 5, 10)]).jobs
    assert set(job.reasons.values()) == {"repaired"}
    make_product("p", ONE, TWO, calibration="none")
    options = json.loads(rhocube.open_product("p").options)
    assert options["calibration_sha256"] == shipped_correction().sha256


def test_a_calibration_of_release_0_1_0_is_found_or_asked_for(root, calibration, elsewhere):
    make_product("p", ONE, ONE, **CALIBRATED)
    as_release_0_1_0_left_it(root)
    elsewhere()
    text = calibration.read_text()
    for spoil in (lambda: calibration.write_text(shipped_correction().text), calibration.unlink):
        spoil()
        with pytest.raises(InputError, match=r"mine\.toml.*--set calibration="):
            make_product("p", TWO, TWO)
    calibration.write_text(text)
    assert len(make_product("p", ONE, TWO).reasons) == 1


@pytest.mark.parametrize("released", [False, True])
def test_synthetic_maps_are_marked_and_found_from_another_folder(root, elsewhere, released):
    maps = Path("maps").absolute()
    rhocube.write_synthetic_p835_maps(maps, periods=["annual"], step_degrees=30)
    make_product("p", ONE, ONE, lower_atmosphere="annex3", p835_maps="maps")
    if released:
        as_release_0_1_0_left_it(root, p835_maps="maps")
        assert "SYNTHETIC" in rhocube.open_product("p").synthetic_p835_maps
    elsewhere()
    assert len(make_product("p", ONE, TWO).reasons) == 1
    rhocube.write_synthetic_p835_maps(maps, periods=["annual"], step_degrees=45)
    with pytest.raises(InputError, match="--set p835_maps="):
        make_product("p", THREE, THREE)
    assert "SYNTHETIC" in plain_attributes(root)["synthetic_p835_maps"]
    make_product("p", ONE, TWO, lower_atmosphere="gost")
    assert "synthetic_p835_maps" not in plain_attributes(root)


def test_days_name_the_what_if_table_that_drove_them(root):
    for name, flux in (("low.csv", 80), ("high.csv", 250)):
        Path(name).write_text(f"date,f107\n2024-05-09,{flux}\n")
    make_product("p", ONE, TWO, scenario="low.csv")
    assert plain_attributes(root)["what_if_table"] == "low.csv"
    make_product("p", THREE, THREE, scenario="high.csv")
    early, late = plain_attributes(root)["options_by_day"].split("; ")
    assert early.startswith(f"{ONE} to {TWO}:") and early.endswith("what_if_table=low.csv")
    assert late.startswith(f"{THREE}:") and late.endswith("what_if_table=high.csv")
    as_release_0_1_0_left_it(root)
    assert rhocube.open_product("p").what_if_table == "not recorded"


def test_an_as_of_time_is_shown_and_changes_no_byte_of_the_product(root):
    make_product("now", ONE, TWO)
    make_product("p", ONE, TWO, as_of="2030-01-01T03:00+03:00")
    assert rhocube.open_product("p").as_of == "2030-01-01T00:00:00Z"
    assert contents(root / "products/p") == contents(root / "products/now")
    make_product("p", ONE, TWO)
    assert "as_of" not in rhocube.open_product("p").attrs

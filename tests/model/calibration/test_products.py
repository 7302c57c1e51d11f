import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import rhocube
from rhocube.model.calibration.correction import shipped_correction
from rhocube.production.planner import Planner
from rhocube.settings import load_settings
from tests.products import make_product

DAY = "2024-05-11"


@pytest.mark.parametrize(
    ("model", "driver"),
    [("gost2004-calibrated", "kp_24h"), ("nrlmsise00", "ap_now"), ("msis21", "f81_centred")],
)
def test_a_product_holds_the_models_cube_and_its_own_drivers(model, driver):
    make_product("p", DAY, DAY, model=model, mantissa_bits=23)
    product = rhocube.open_product("p")
    axes = (product[name].values for name in product.density.dims)
    np.testing.assert_array_equal(product.density, rhocube.cube(*axes, model=model))
    drivers = rhocube.drivers(product.time.values, model=model)
    np.testing.assert_array_equal(product[driver], drivers[driver])


def test_a_day_is_made_again_when_the_correction_changes_but_not_when_it_moves():
    def days_made(name, text):
        Path(name).write_text(text)
        return len(
            make_product("p", DAY, DAY, model="gost2004-calibrated", calibration=name).reasons
        )

    text = shipped_correction().text
    changed = text.replace('"1" = -', '"1" = ')
    assert [days_made("a", text), days_made("b", text), days_made("b", changed)] == [1, 0, 1]


def test_a_product_of_release_0_2_0_keeps_its_calibration_until_another_is_asked_for(root):
    shutil.copytree(Path(__file__).parents[2] / "data/product-v2-calibrated", root)

    def remade(last_day, **settings):
        plan = Planner(load_settings(**settings), "calibrated").span(date(2024, 5, 11), last_day)
        plan.product.prepare(job.maker.recipe for job in plan.jobs)
        for batch in plan.batches(workers=1):
            plan.product.commit(batch.stage()[0])
        return [day.day for day in plan.reasons]

    def is_of(calibration):
        stored = rhocube.open_product("calibrated").density
        axes = (stored[name].values for name in stored.dims)
        cube = rhocube.cube(*axes, model="gost2004-calibrated", calibration=calibration)
        return np.allclose(stored, cube, rtol=2e-4, atol=0)

    assert remade(date(2024, 5, 12)) == [12] and is_of("0.2.0") and not is_of("latest")
    assert remade(date(2024, 5, 12), calibration="0.2.0") == []
    assert remade(date(2024, 5, 12), calibration="Latest") == [11, 12] and is_of(None)
    assert remade(date(2024, 5, 12)) == []

from pathlib import Path

import numpy as np
import pytest

import rhocube
from rhocube.model.calibration.correction import shipped_correction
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

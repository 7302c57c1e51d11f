import pytest

from rhocube.api.evaluation.models import build_model
from rhocube.errors import RhocubeWarning
from rhocube.model.options import ModelOptions


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        ("gost2004", "k3", "listing"),
        ("gost2004-calibrated", "k3", "listing"),
        ("gost1984", "coefficients", "printed"),
        ("msis21", "floor", None),
        ("gost2004", "p835_maps", "maps"),
    ],
)
def test_an_option_that_the_model_ignores_gets_a_warning(model, name, value):
    with pytest.warns(RhocubeWarning, match=name):
        build_model(ModelOptions(model=model, **{name: value}))


def test_options_that_the_model_reads_get_none(recwarn):
    options = {"floor": 0.5, "geomagnetic": "daily", "remove_bursts": False}
    build_model(ModelOptions(model="gost1984", k3="listing", lower_atmosphere="annex1", **options))
    build_model(ModelOptions(model="gost2004-calibrated", coefficients="printed"))
    assert not recwarn.list

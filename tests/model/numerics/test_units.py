import math

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from astropy.table import MaskedColumn

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import floats

PINT = pint.UnitRegistry()


@pytest.mark.parametrize(
    ("labels", "unit", "expected"),
    [
        ("m|metres|Meters|M|meter", "km", 0.002),
        ("km|KM|Km|kilometres| km |1000 m|", "km", 2),
        ("Mm", "km", 2000),
        ("ft|feet", "m", 0.6096),
        ("degrees_north|degree_N|degreesE|degrees east|deg|°|Degrees", "degrees", 2),
        ("rad|radians", "degrees", 360 / math.pi),
        ("kg m-3|kg/m3|kg/m^3|kg.m-3|kg m**-3|kg/m³|kg·m⁻³", "kg/m3", 2),
        ("g cm-3|g/cm^3", "kg/m3", 2000),
        ("m s-1|m/s|meters per second", "km/s", 0.002),
        ("1e-22 W m-2 Hz-1|SFU|10^-22 W/m^2/Hz|1e-22 W / (Hz m2)", "sfu", 2),
        ("hPa|mbar|millibars", "Pa", 200),
        ("degC|°C|degree_Celsius", "K", 275.15),
        ("kg kmol-1", "g/mol", 2),
        ("1|dimensionless", "", 2),
    ],
)
def test_spellings_of_a_units_attribute(labels, unit, expected):
    for label in labels.split("|"):
        found = floats("x", xr.DataArray(2, attrs={"units": label}), unit)
        assert found == pytest.approx(expected, rel=1e-14), label


@pytest.mark.parametrize("label", ["kg", "1", "furlongs", "km2", "m/", "0 m", "degC", "(m"])
def test_a_unit_that_does_not_fit_is_refused(label):
    with pytest.raises(InputError, match="height must be in km"):
        floats("height", xr.DataArray(2, attrs={"units": label}), "km")


@pytest.mark.parametrize("metre", [u.m, PINT.m], ids=["astropy", "pint"])
def test_quantities_in_any_container(metre):
    whole, each = np.array([1200.0, 500]) * metre, [1200 * metre, 500 * metre]
    for values in (whole, each, tuple(each), pd.Series(each, dtype=object), xr.DataArray(whole)):
        assert floats("x", values, "km").tolist() == [1.2, 0.5]
    assert floats("x", [each, whole], "km").tolist() == [[1.2, 0.5]] * 2
    for unit in ("degrees", ""):
        with pytest.raises(InputError, match="cannot be converted"):
            floats("x", whole, unit)


def test_astropy_in_tables():
    assert floats("x", pd.Series([1200.0] * u.m), "km").tolist() == [1.2]
    column = MaskedColumn([1200.0, 5], mask=[False, True], unit="m")
    np.testing.assert_array_equal(floats("x", column, "km"), [1.2, np.nan])


def test_rare_units_and_temperatures():
    assert floats("x", 1 * u.hourangle, "degrees") == pytest.approx(15)
    assert floats("x", 1 * PINT.furlong, "m") == pytest.approx(201.168, rel=1e-5)
    for warm in (20 * u.deg_C, PINT.Quantity(20, "degC"), PINT.Quantity(68, "degF")):
        assert floats("x", warm, "K") == pytest.approx(293.15)
    with pytest.raises(InputError):
        floats("x", PINT.Quantity(0.5), "degrees")


def test_products_of_units_agree_with_astropy():
    random = np.random.default_rng(1)
    pool = [u.km, u.cm, u.g, u.kg, u.h, u.ms, u.hPa, u.W, u.Hz, u.kmol, u.Jy, u.nT]
    for _ in range(100):
        unit = u.CompositeUnit(
            1, [pool[i] for i in random.choice(12, 3)], random.integers(-3, 4, 3)
        )
        base = unit.decompose([u.m, u.kg, u.s, u.mol, u.T])
        text = " ".join(f"{b}{p}" for b, p in zip(base.bases, base.powers, strict=True))
        assert floats("x", 1 * unit, text) == pytest.approx(base.scale, rel=1e-12, abs=0)

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rhocube
from rhocube import earth
from rhocube.errors import InputError
from rhocube.model.density.gost1984 import coefficient_table, formula_1
from rhocube.model.geometry.sun import sun_position
from rhocube.model.options import ModelOptions
from rhocube.model.registry import create_model

DATA = Path(__file__).parents[2] / "data"
LEVELS = (75, 100, 125, 150, 175, 200, 250)
# The DATA statements of Appendix 4. Where the scan is damaged, the recovered value stands.
LISTING = pd.read_csv(DATA / "gost1984_listing.csv", index_col=["range", "name"]).rename(
    columns=int
)
# Table 4, every 10 days from D = 0.
SEMIANNUAL = [
    -0.028, -0.045, -0.047, -0.035, -0.011, 0.022, 0.057, 0.090, 0.114, 0.125, 0.118, 0.096, 0.060,
    0.013, -0.037, -0.086, -0.128, -0.162, -0.185, -0.199, -0.202, -0.193, -0.173, -0.140, -0.096,
    -0.042, 0.015, 0.070, 0.115, 0.144, 0.155, 0.145, 0.120, 0.084, 0.044, 0.006, -0.023, -0.040,
]  # fmt: skip
# Appendix 3, Table 1. The last digit of 0.003125 is illegible in the scan.
KPP = pd.DataFrame(
    {
        "e4": [-0.12, -0.11, -0.10, -0.09, -0.08, -0.07, -0.05],
        "e5": [0.025, 0.02625, 0.02617, 0.02542, 0.02333, 0.02125, 0.01375],
        "e6": [0.0075, 0.005625, 0.00425, 0.003125, 0.0025, 0.001875, 0.001875],
    },
    index=LEVELS,
)
QUIET = {"f107": 150, "f81": 150, "kp": 3}


def density(*arguments, **options):
    return rhocube.density(*arguments, model="gost1984", **options)


def factors(time, latitude, longitude, h, f107, f81, kp, geomagnetic="3-hourly", k3="text"):
    """rho_n and K0 to K4 at one point, term by term as clause 1.8 writes them."""
    f0 = min(LEVELS, key=lambda level: abs(level - f81))
    q = LISTING[f0][1 if h < 180 else 2 if h < 600 else 3].to_dict()
    if geomagnetic == "3-hourly":
        q |= KPP.loc[f0].to_dict()
    moscow = pd.Timestamp(time) + pd.Timedelta(hours=3)
    day = (moscow - pd.Timestamp(moscow.year, 1, 1)) / pd.Timedelta(days=1)
    sun = sun_position(np.array([time], "datetime64[us]"))
    declination, beta = math.asin(sun.sin_declination[0]), sun.longitude_rad[0] + q["phi1"]
    x, y, z = earth.geodetic_to_earth_fixed(latitude, longitude, h)
    toward = z * math.sin(declination) + math.cos(declination) * (
        x * math.cos(beta) + y * math.sin(beta)
    )
    bulge = math.cos(math.acos(toward / math.hypot(x, y, z)) / 2) ** (q["n0"] + q["n1"] * h)

    def in_height(group, degree):
        return sum(q[f"{group}{power}"] * h**power for power in range(degree + 1))

    return (
        9.80665 * math.exp(q["a1"] - q["a2"] * math.sqrt(h - q["a3"])),
        1 + in_height("l", 2) * (f81 - f0),
        1 + in_height("c", 3) * bulge,
        1 + in_height("d", 2) * np.interp(day, range(0, 371, 10), SEMIANNUAL),
        1 + in_height("b", 2) * (f107 - f81) / (f107 if k3 == "text" else f81),
        1 + in_height("e", 3) * (q["e4"] + q["e5"] * kp + q["e6"] * kp**2),
    )


@pytest.mark.parametrize(
    ("listed", "column"), [(False, "rho_k3_formula"), (True, "rho_k3_listing")]
)
def test_check_points_in_both_readings_of_k3(listed, column):
    p = pd.read_csv(DATA / "gost1984_points.csv")
    inputs = (np.array(p[name]) for name in ("h_km", "d", "f107", "f81", "kp"))
    scale, base, amplitude, exponent, lag = formula_1(coefficient_table("daily"), *inputs, listed)
    beta = p.sun_ra_rad - p.s_midnight_rad - 7.292115e-5 * (p.t_moscow_s - 10800) + lag
    toward = p.z_km * np.sin(p.sun_dec_rad) + np.cos(p.sun_dec_rad) * (
        p.x_km * np.cos(beta) + p.y_km * np.sin(beta)
    )
    phi = np.arccos(toward / np.sqrt(p.x_km**2 + p.y_km**2 + p.z_km**2))
    found = scale * (base + amplitude * np.cos(phi / 2) ** exponent)
    np.testing.assert_allclose(found, p[column], rtol=1e-9)


@given(
    st.datetimes(pd.Timestamp("1960").to_pydatetime(), pd.Timestamp("2030").to_pydatetime()),
    st.tuples(st.floats(-90, 90), st.floats(-180, 360)),
    st.one_of(st.floats(120, 1500), st.sampled_from([120, 180, 600, 1500])),
    st.one_of(st.floats(65, 280), st.sampled_from([87.5, 187.5, 225])),
    st.floats(0.8, 1.5),
    st.floats(0, 9),
    st.sampled_from(["daily", "3-hourly"]),
    st.sampled_from(["text", "listing"]),
)
def test_density_is_formula_1(time, place, h, f81, ratio, kp, geomagnetic, k3):
    options = {"f107": ratio * f81, "f81": f81, "kp": kp, "geomagnetic": geomagnetic, "k3": k3}
    expected = math.prod(factors(time, *place, h, **options))
    np.testing.assert_allclose(density(time, *place, h, floor=None, **options), expected, rtol=1e-9)


@pytest.mark.parametrize("geomagnetic", ["daily", "3-hourly"])
@pytest.mark.parametrize("f0", LEVELS)
def test_every_coefficient_of_the_listing_and_of_appendix_3(f0, geomagnetic):
    place, heights = ("2001-04-01T09:00", 20, 30), [130, 170, 200, 550, 650, 1400]
    options = {"f107": 1.2 * f0, "f81": f0 + 10, "kp": 5, "geomagnetic": geomagnetic}
    expected = [math.prod(factors(*place, h, **options)) for h in heights]
    np.testing.assert_allclose(density(*place, heights, **options), expected, rtol=1e-9)


def test_every_row_of_table_4():
    times = pd.date_range("2001-01-03", "2001-12-31", freq="10D")
    expected = [math.prod(factors(time, 0, 0, 800, **QUIET)) for time in times]
    np.testing.assert_allclose(density(times, 0, 0, 800, **QUIET), expected, rtol=1e-9)


@pytest.mark.parametrize("time", ["2020-12-31T20:59", "2020-12-31T21:00", "2021-12-31T23:00"])
def test_the_year_turns_at_moscow_midnight(time):
    expected = math.prod(factors(time, 0, 0, 800, **QUIET))
    np.testing.assert_allclose(density(time, 0, 0, 800, **QUIET), expected, rtol=1e-9)


@pytest.mark.parametrize(("geomagnetic", "index"), [("daily", "kp"), ("3-hourly", "kpp")])
def test_daily_and_3_hourly_kp_come_from_the_history(geomagnetic, index):
    time = "2003-10-30T06:00"
    row = rhocube.drivers(time).iloc[0]
    expected = math.prod(factors(time, 50, 30, 400, row.f107, row.f81, row[index], geomagnetic))
    found = density(time, 50, 30, 400, geomagnetic=geomagnetic)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_profile_below_120_km():
    expected = [
        1.228,
        1.228 * math.exp(-0.090764 * 10 - 0.0020452 * 100),
        0.09013 * math.exp(-0.16739 * 20 + 0.00062669 * 400),
        3.1043e-4 * math.exp(-0.12378 * 20 - 0.00086999 * 400),
        5.3675e-7,
        5.3675e-7 * math.exp(-0.17527 * 19 + 0.001287 * 361),
    ]
    found = density("2000-06-01", [[0], [70]], 0, [0, 10, 40, 80, 100, 119], **QUIET)
    np.testing.assert_allclose(found, [expected] * 2, rtol=1e-12)


@pytest.mark.parametrize("f0", LEVELS)
def test_density_at_120_km_is_that_of_gost_4401(f0):
    found = density("2000-06-01", 0, 0, 120, f107=f0, f81=f0, kp=3)
    np.testing.assert_allclose(found, 2.44e-8, rtol=0.005)


@pytest.mark.parametrize(("f0", "step"), [(175, -0.138), (250, -0.04)])
def test_the_step_at_180_km_is_kept(f0, step):
    below, above = density("2000-06-01", 0, 0, [180 - 1e-9, 180], f107=f0, f81=f0, kp=3)
    assert above / below - 1 == pytest.approx(step, abs=0.003)


@pytest.mark.parametrize("time", ["1983-02-17T12:00", "2024-05-11T03:00"])
def test_cube_agrees_with_points(time):
    cube = rhocube.cube(time, "0:1500:60", "-90:90:30", "0:330:30", model="gost1984")
    h, latitude, longitude = np.ix_(cube.altitude, cube.latitude, cube.longitude)
    np.testing.assert_allclose(cube[0], density(time, latitude, longitude, h), rtol=1e-5)


def test_only_k3_as_in_the_text_reaches_zero_in_the_history():
    drivers = rhocube.drivers(pd.date_range("1958-01-01", "2026-07-31", freq="1h"))
    level = np.searchsorted([87.5, 112.5, 137.5, 162.5, 187.5, 225], drivers.f81)
    days_at_zero = {}
    for k, f0 in enumerate(LEVELS):
        d = drivers[level == k]
        for span, (low, high) in enumerate([(120, 180), (180, 600), (600, 1500)], 1):
            q = LISTING[f0][span]
            for name, columns, drive in [
                ("K0", q["l0":"l2"], d.f81 - f0),
                ("K1", q["c0":"c3"], d.kp * 0 + 1),
                ("K2", q["d0":"d2"], d.kp * 0 + min(SEMIANNUAL)),
                ("K3 text", q["b0":"b2"], 1 - d.f81 / d.f107),
                ("K3 listing", q["b0":"b2"], d.f107 / d.f81 - 1),
                ("K4 daily", q["e0":"e3"], np.polyval(q["e4":"e6"][::-1], d.kp)),
                ("K4 3-hourly", q["e0":"e3"], np.polyval(KPP.loc[f0][::-1], d.kpp)),
            ]:
                profile = np.polyval(columns[::-1], np.arange(low, high + 1))
                least = 1 + np.minimum(profile.min() * drive, profile.max() * drive)
                for day in d.index[least <= 0].strftime("%Y-%m-%d"):
                    days_at_zero.setdefault(name, set()).add(day)
    assert days_at_zero == {
        "K3 text": {"1982-07-31", "1983-02-16", "1983-02-17", "1983-02-18", "1998-03-04"}
    }


def test_floor_keeps_density_positive_and_is_counted():
    time, axes = "1983-02-17T12:00", ("120:1500:60", "-80:80:40", "0:300:60")
    bare = rhocube.cube(time, *axes, model="gost1984", floor=None)
    floored = rhocube.cube(time, *axes, model="gost1984")
    assert bare.min() < 0 < floored.min()
    assert bare.floored_cells == 0
    assert floored.floored_cells == (floored != bare).sum() > 0

    row = rhocube.drivers(time).iloc[0]
    night, k0, *others = factors(time, 0, 0, 700, row.f107, row.f81, row.kpp)
    assert math.prod(others) < 0.25
    np.testing.assert_allclose(density(time, 0, 0, 700), 0.25 * night * k0, rtol=1e-9)
    np.testing.assert_allclose(density(time, 0, 0, 700, floor=0.5), 0.5 * night * k0, rtol=1e-9)


@given(st.floats(1, 1000), st.floats(50, 1000), st.floats(0, 9))
def test_extreme_drivers_give_a_positive_density(f107, f81, kp):
    found = density("2001-07-20", 0, 0, np.arange(0, 1501, 20), f107=f107, f81=f81, kp=kp)
    assert (found > 0).all()


def test_an_f81_that_takes_k0_through_zero_is_refused():
    drivers = {"f107": 30, "f81": 30, "kp": 2}
    with pytest.raises(InputError, match="f81 = 30 is too low"):
        density("2020-01-01", 0, 0, 600, **drivers)
    assert density("2020-01-01", 0, 0, 600, floor=None, **drivers) < 0


def test_identity_holds_only_what_changes_the_result():
    def identity(**options):
        return create_model(ModelOptions(model="gost1984", **options)).identity()

    assert identity(coefficients="printed") == identity()
    for option in ({"k3": "listing"}, {"floor": None}, {"geomagnetic": "daily"}):
        assert identity(**option) != identity()

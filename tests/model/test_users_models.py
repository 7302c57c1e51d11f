import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rhocube
from rhocube import InputError, register_model
from rhocube.model import names
from rhocube.model.geometry.earth import GM_KM3_S2, ROTATION_RATE_RAD_S
from tests.products import SMALL_GRID_FLAGS, make_product

DAY, SCALE_KM = "2024-05-11", 60
PACKAGE = """
import numpy as np
def air(time, latitude, longitude, altitude, drivers):
    return 3e-12 * np.exp((400 - altitude) / 60)
"""


def exponential(time, latitude, longitude, altitude, drivers):
    return 3e-12 * np.exp((400 - altitude) / SCALE_KM)


class WithDst(rhocube.DensityModel):
    version, dst = "2008", -50.0

    def drivers(self, series, time):
        return super().drivers(series, time) | {"dst": np.full(time.size, self.dst)}

    def at_points(self, points, drivers):
        return exponential(*points, drivers) * (1 - drivers["dst"] / 100)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A package on the path, as pip leaves one."""
    info = tmp_path / "site" / "thin_air-4.2.dist-info"
    info.mkdir(parents=True)
    (info.parent / "thin_air.py").write_text(PACKAGE)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: thin-air\nVersion: 4.2\n")
    (info / "entry_points.txt").write_text(
        "[rhocube.models]\nThin = thin_air:air\nbroken = thin_air:gone\ngost2004 = thin_air:air\n"
    )
    monkeypatch.syspath_prepend(info.parent)
    names.offered.cache_clear()
    return info.parent


def test_a_function_gets_flat_arrays_and_the_drivers():
    seen = []

    def model(time, latitude, longitude, altitude, drivers):
        seen.append((time, latitude, longitude, altitude, drivers))
        return altitude * 1e-14

    register_model("Mine", model)
    assert (
        rhocube.density(DAY, [[10], [20]], 30, [300, 400], model="MINE").tolist()
        == [[3e-12, 4e-12]] * 2
    )
    ((time, latitude, longitude, altitude, drivers),) = seen
    assert (time == np.datetime64(DAY)).all() and (longitude == 30).all()
    assert (latitude.tolist(), altitude.tolist()) == ([10, 10, 20, 20], [300, 400, 300, 400])
    assert (drivers["f81"] == rhocube.drivers(DAY)["f81"].item()).all()
    assert np.isnan(rhocube.uncertainty(DAY, 400, model="mine"))


def test_a_lifetime_in_an_exponential_atmosphere_has_its_closed_form():
    register_model("mine", exponential)
    orbit, ballistic = rhocube.Orbit(300, 300, 0.1, DAY), 0.01
    found = rhocube.predict_decay(orbit, ballistic, model="mine", members=0)
    # da/dt = -2 B rho sqrt(GM a) (1 - air's speed / orbit's)^2. The oblate Earth holds a round
    # equatorial orbit 1.5 J2 R^2 / a, or 10 km, under its mean axis.
    height_km = np.linspace(120, 300, 1000)
    axis_km = 6378.137 + height_km
    wind = (1 - ROTATION_RATE_RAD_S * axis_km / np.sqrt(GM_KM3_S2 / axis_km)) ** 2
    density = exponential(0, 0, 0, height_km - 9.9, {})
    rate_km_s = 2000 * ballistic * density * np.sqrt(GM_KM3_S2 * axis_km) * wind
    seconds = (found.reentry - found.start).total_seconds()
    assert seconds == pytest.approx(np.trapezoid(1 / rate_km_s, height_km), rel=0.03)


def test_registering_again_replaces_the_model_even_for_single_points():
    for value in (1e-12, 2e-12):
        register_model("mine", lambda time, *_, value=value: np.full(time.size, value))
        assert rhocube.density(DAY, 0, 0, 400, model="mine") == value


def test_the_version_and_the_own_drivers_are_in_the_fingerprint(monkeypatch):
    def remade():
        return list(make_product("p", DAY, DAY, model="mine").reasons.values())

    register_model("mine", WithDst)
    assert (remade(), remade()) == (["new"], [])
    register_model("mine", WithDst, version="b")
    assert remade() == ["settings changed (version 2008 -> b+2008)"]
    monkeypatch.setattr(WithDst, "dst", -100.0)
    assert remade() == ["drivers changed"]
    stored = rhocube.open_product("p").sel(altitude=400)
    assert (stored["dst"] == -100).all()
    np.testing.assert_allclose(stored["density"], 6e-12, rtol=2e-4)


def test_a_product_opens_and_is_checked_where_its_model_is_not_installed(cli):
    register_model("mine", exponential, "7")
    make_product("p", DAY, DAY, model="mine")
    names.REGISTERED.clear()
    assert rhocube.open_product("p").attrs["model_version"] == "7"
    for command in (
        ["verify"],
        ["status"],
        ["report"],
        ["plot", "series"],
        ["export", "-o", "p.nc"],
    ):
        outcome = cli(*command, "--product", "p")
        assert outcome.code == 0, outcome
    outcome = cli("reanalysis", "--product", "p", "--start", DAY, "--end", DAY)
    assert outcome.code == 1 and "there is no model 'mine'" in outcome.err


def test_a_model_that_changes_its_arguments_changes_nothing_else():
    def careless(time, latitude, longitude, altitude, drivers):
        altitude *= 1000
        drivers["f107"] *= 0
        return np.full(time.size, 1e-12)

    register_model("mine", careless)
    sets = rhocube.examples.path("synthetic-cubesat.tle")
    flown, plain = (
        rhocube.fly_through(sets, start="2024-01-02", end="2024-01-02T01:00", model=model)
        for model in ("mine", "gost2004")
    )
    assert flown[["altitude", "f107"]].equals(plain[["altitude", "f107"]])


@pytest.mark.parametrize(
    ("result", "complaint"),
    [
        (lambda km: 1e-12, r"shape \(\)"),
        (lambda km: km[:, None], r"shape \(2, 1\)"),
        (lambda km: None, r"shape \(\)"),
        (lambda km: ["a"] * km.size, "must be a number"),
        (lambda km: 400 - km, "gave 0 at 2024-05-11T00:00:00, latitude 5, longitude 6 and 400 km"),
        (lambda km: -km, "gave -300"),
        (lambda km: km * np.nan, "gave nan"),
        (lambda km: km * np.inf, "gave inf"),
    ],
)
@pytest.mark.parametrize("ask", [rhocube.density, rhocube.cube])
def test_a_wrong_result_is_an_error_that_names_the_model(ask, result, complaint):
    register_model("mine", lambda time, latitude, longitude, km, drivers: result(km))
    with pytest.raises(InputError, match=f"the model mine .*{complaint}"):
        ask(DAY, latitude=5, longitude=6, altitude=[300, 400], model="mine")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("GOST2004", exponential), "built-in"),
        (("../x", exponential), "cannot name a model"),
        ((None, exponential), "cannot name a model"),
        (("mine", 3), "must be a function or a subclass"),
        (("mine", dict), "must be a function or a subclass"),
        (("mine", rhocube.DensityModel), "lacks the method at_points"),
        (("mine", exponential, None), "must be text"),
    ],
)
def test_what_cannot_be_a_model_is_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        register_model(*arguments)


def test_an_installed_package_offers_its_model_to_every_command(cli, installed):
    place = "--time", DAY, "--lat", 0, "--lon", 0, "--alt", 400
    assert ",3.000000e-12," in cli("point", *place, "--model", "thin").out
    assert ",3.000000e-12," not in cli("point", *place, "--model", "gost2004").out
    assert "thin" in cli("point", "--help").out
    assert "thin-air cannot be loaded" in cli("point", *place, "--model", "broken").err
    scores = cli("score", rhocube.examples.path("synthetic-density.csv.gz"))
    assert "\nthin," in scores.out.replace('"', "") and "broken of the package" in scores.err
    assert rhocube.cube(DAY, 400, 0, 0, model="thin").attrs["model_version"] == "4.2"


def test_dask_workers_need_no_registration(prefect_api):
    Path("script.py").write_text(
        f"""{PACKAGE}
if __name__ == "__main__":
    import distributed, rhocube
    from rhocube.cli import main
    rhocube.register_model("mine", air)
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        main(["reanalysis", "--product=p", "--model=mine", "--start={DAY}", "--end={DAY}",
              "--scheduler", cluster.scheduler_address, *{SMALL_GRID_FLAGS}])
"""
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    np.testing.assert_allclose(rhocube.open_product("p").density.sel(altitude=400), 3e-12, 2e-4)

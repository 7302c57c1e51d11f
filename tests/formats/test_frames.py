"""Whatever states a frame is believed. Skyfield says where the satellite is."""

import numpy as np
import pandas as pd
import pytest
from skyfield import framelib

from rhocube import fly_through
from rhocube.errors import InputError, RhocubeWarning
from rhocube.model.orbits.frame_names import checked_frame, frame_named_in
from rhocube.model.orbits.frames import moves_as_inertial
from tests.files import INPUTS, saved
from tests.orbits import OEM_HEADER, follow, minutes, miss_km, oem_segment, sp3, states, tle

pytestmark = pytest.mark.filterwarnings("error::rhocube.errors.RhocubeWarning")

TIME = minutes(8)
J2000, FIXED = states(TIME, framelib.ICRS), states(TIME, framelib.itrs)
TRUE_OF_DATE = states(TIME, framelib.true_equator_and_equinox_of_date)
PLACE = ["latitude", "longitude", "altitude"]
FIRST_PLACE = [-45.525, -179.438, 420.163]
AXES = ["x", "y", "z", "vx", "vy", "vz"]
STK_TIME = "%d %b %Y %H:%M:%S.000"


def table(values=J2000, form="{}", **more):
    names = [form.format(axis, AXIS=axis.upper()) for axis in AXES]
    return pd.DataFrame(values, columns=names).assign(time=TIME, **more)


def titled(title, rows):
    return saved(f"{title}\n\n{rows.to_csv(index=False)}")


def assert_is_the_orbit(source, **options):
    """Drag points against the Earth-fixed velocity."""
    found = fly_through(source, ballistic_coefficient=0.004, **options)
    assert (found["time"] - TIME).abs().max() < pd.Timedelta("1ms")
    assert miss_km(found) < 0.05
    against = -found[["drag_x", "drag_y", "drag_z"]].div(found["drag_acceleration"], axis=0)
    velocity = FIXED[:, 3:]
    np.testing.assert_allclose(
        against, velocity / np.linalg.norm(velocity, axis=1)[:, None], atol=1e-4
    )


@pytest.mark.parametrize(
    "name",
    [
        "stk_j2000_titled.csv",
        "frame_column_eme2000.csv",
        "stk_lla_report.txt",
        "gmat_report.txt",
        "stk_ephemeris.e",
        "modified_itc.txt",
        "vires_names.csv",
    ],
)
def test_files_of_other_programs(name):
    found = fly_through(INPUTS / name)
    assert len(found) == 6
    np.testing.assert_allclose(found.loc[0, PLACE].astype(float), FIRST_PLACE, atol=2e-3)
    assert found.loc[0, "density"] == pytest.approx(6.753e-12, rel=1e-3, abs=0)


def test_an_inertial_sp3_agrees_with_its_twin():
    names = ("inertial_j2000.sp3", "inertial_twin_earth_fixed.sp3")
    found, twin = (fly_through(INPUTS / name, ballistic_coefficient=0.004) for name in names)
    assert found.loc[0, "longitude"] == pytest.approx(36.197, abs=2e-3)
    for name in (*PLACE, "drag_acceleration"):
        np.testing.assert_allclose(found[name], twin[name], rtol=1e-4)


@pytest.mark.parametrize("name", ["IGS14", "IGb20", "ITR97", "WGS84", "PZ-90", "UNDEF", "     "])
def test_earth_fixed_names_of_sp3(name):
    assert_is_the_orbit(saved(sp3(TIME).replace("IGS20", name)))


@pytest.mark.parametrize(
    ("title", "frame"),
    [
        ("Satellite-A:  ICRF Position & Velocity", "EME2000"),
        ("Satellite-A:  TEMEOfDate Position & Velocity", "TEME"),
        ("Satellite-A:  Fixed Position & Velocity", "ITRF"),
        ("# ECI (true of date), WGS-84 gravity, fixed step, Sun and Moon", "TOD"),
        ("# ref_frame = mod\n# covariance in RTN", "MOD"),
        ("# Earth-centred inertial", "ECI"),
        ("# Earth-fixed; seconds since J2000", "ITRF"),
        ("# Time frame: May 2024. Fixed step, model by Ned", None),
    ],
)
def test_titles(title, frame):
    assert frame_named_in(title) == frame
    assert frame is None or checked_frame(frame) == frame


@pytest.mark.parametrize(
    "form",
    [
        "{}_eci",
        "ECI {AXIS}",
        "{AXIS} J2000",
        "{}GCRF",
        "Sat.EarthMJ2000Eq.{AXIS}",
        "SC1.EarthICRF.{AXIS}",
    ],
)
def test_names_of_columns(form):
    assert_is_the_orbit(table(form=form))
    assert_is_the_orbit(titled("# ECEF is in another file", table(form=form)))


def test_statements_together():
    assert_is_the_orbit(titled("True of date", table(TRUE_OF_DATE, "{}_eci")))
    assert_is_the_orbit(table(TRUE_OF_DATE, "{}_eci"), frame="TOD")
    assert_is_the_orbit(
        table(TRUE_OF_DATE, "{}_tod").rename(
            columns=lambda n: (
                n.replace("vx_tod", "vx").replace("vy_tod", "vy").replace("vz_tod", "vz")
            )
        )
    )
    assert_is_the_orbit(table(FIXED, frame=range(8)))
    mixed = np.where(np.arange(8)[:, None] % 2, J2000, FIXED)
    assert_is_the_orbit(table(mixed, frame=["itrf2014", "EME 2000"] * 4))
    place = fly_through(table(FIXED))[PLACE]
    assert_is_the_orbit(table(form="{}_eci").join(place))
    in_metres = table(J2000 * 1000, "{} J2000").rename(
        columns=lambda n: n + {"v": " (m/s)", "t": ""}.get(n[0], " (m)")
    )
    assert_is_the_orbit(in_metres)


def test_an_inertial_row_without_a_time_has_no_place():
    rows = table(frame="J2000")
    rows.loc[1, "time"] = pd.NaT
    with pytest.warns(RhocubeWarning, match="1 of 8 rows lack"):
        assert fly_through(rows)["longitude"].isna().sum() == 1


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: titled("Sat: B1950 Position", table()), "'B1950' is not one"),
        (lambda: titled("# Ecliptic of J2000", table()), "'Ecliptic'"),
        (lambda: titled("# Moon-centred J2000", table()), "'Moon-centred'"),
        (lambda: titled("# Center body name: Moon\n# ICRF", table()), "Moon"),
        (lambda: titled("# frame: Mine", table()), "'Mine'"),
        (lambda: titled("# from J2000 to ITRF", table()), "several frames.*--frame"),
        (lambda: table(frame=["J2000"] * 7 + ["RTN"]), "row 8: the frame 'RTN'"),
        (lambda: table(frame=["J2000"] * 7 + [""]), "row 8: frame '' is empty"),
        (lambda: table(form="{}_ecef", frame="TEME"), "several frames"),
        (lambda: table(form="{}_gse"), "'gse'"),
        (lambda: table(form="Sat.EarthMJ2000Ec.{AXIS}"), "'EarthMJ2000Ec'"),
        (lambda: table(form="Sat.LunaFixed.{AXIS}"), "'LunaFixed'"),
        (lambda: saved(sp3(TIME).replace("IGS20", "B1950")), "'B1950'"),
    ],
)
def test_a_frame_that_is_not_known_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        fly_through(source())


def test_the_given_frame_overrides_the_file():
    assert_is_the_orbit(table(), frame="j2000")
    for source in (
        lambda: titled("Fixed Position", table()),
        lambda: table(frame="Mine"),
        lambda: saved(OEM_HEADER + oem_segment(TIME, "TEME")),
    ):
        with pytest.warns(RhocubeWarning, match="read as EME2000, as you asked"):
            assert_is_the_orbit(source(), frame="GCRF")
    with pytest.raises(InputError, match="always in TEME"):
        fly_through(tle(), frame="J2000")
    with pytest.warns(RhocubeWarning, match="the frame is not used"):
        fly_through(INPUTS / "vires_names.csv", frame="TEME")


def test_the_flag(cli):
    path = saved(table().to_csv(index=False))
    assert "move as inertial" in cli("track", path).err
    assert cli("track", path, "--frame", "J2000", "-o", "out.csv").code == 0
    assert miss_km(pd.read_csv("out.csv").assign(time=TIME)) < 0.05


def test_motion_tells_inertial_from_earth_fixed():
    random = np.random.default_rng(12)
    for case in range(120):
        eccentric = case % 4 == 0
        lines = tle(
            inclination=random.choice([0, 0.1, 28, 51.6, 90, 98, 145, 179.9]),
            anomaly=random.uniform(0, 360),
            motion=random.choice([1.0027, 2.006]) if eccentric else random.uniform(12, 16),
            eccentricity=random.choice(["0001000", "7000000"]) if eccentric else "0010000",
            bstar=" 00000-0",
        )
        step_s, count = (
            random.choice([1, 10, 60, 600, 1500, 2800, 5600]),
            random.choice([2, 4, 6, 40]),
        )
        time = pd.date_range("2024-05-10", periods=count, freq=f"{step_s}s")
        orbit = follow(time, lines)
        fixed, inertial = orbit.frame_xyz(framelib.itrs).km.T, orbit.position.km.T
        for decimals in (0, 3, 6):
            assert not moves_as_inertial(time.to_numpy(), fixed.round(decimals))
        if count >= 6 and 10 <= step_s <= 1500 and not eccentric:
            assert moves_as_inertial(time.to_numpy(), inertial.round(3)), (lines, step_s, count)


def test_geocentric_columns_of_vires():
    x, y, z = FIXED[:, :3].T
    geocentric = pd.DataFrame(
        {
            "Timestamp": TIME,
            "Latitude": np.degrees(np.arctan2(z, np.hypot(x, y))),
            "Longitude": np.degrees(np.arctan2(y, x)),
            "Radius": np.linalg.norm(FIXED[:, :3], axis=1) * 1000,
        }
    )
    found = fly_through(geocentric)
    assert miss_km(found) < 0.001
    geocentric["Height_GD"] = found["altitude"] * 1000
    assert miss_km(fly_through(geocentric)) < 0.001
    assert miss_km(fly_through(geocentric.assign(Latitude_GD=found["latitude"], Radius=0))) < 0.001


@pytest.mark.parametrize(
    ("header", "gap"),
    [
        (
            "Time (UTCG)    x (km)    y (km)    z (km)    vx (km/sec)    "
            "vy (km/sec)    vz (km/sec)    Beta Angle (deg)",
            "    ",
        ),
        (" ".join(["SC.UTCGregorian", *(f"SC.{axis.upper()}" for axis in AXES), "SC.Beta"]), " "),
    ],
)
def test_reports(header, gap):
    title = "" if "SC." in header else "11 May 2024 10:00:00\nSatellite-A:  J2000 Position\n\n"
    rows = (
        gap.join([t.strftime(STK_TIME), *map(str, row), "5"])
        for t, row in zip(TIME, J2000, strict=True)
    )
    assert_is_the_orbit(saved("\n".join([title + header, *rows])))


def stk(keywords, form, times, values):
    rows = (" ".join(map(str, [time, *row])) for time, row in zip(times, values, strict=True))
    head = (
        f"stk.v.11.0\n# made up\nBEGIN Ephemeris\nScenarioEpoch 10 May 2024 00:00:00.0\n{keywords}"
    )
    return "\n".join([head, f"Ephemeris{form}", *rows, "END Ephemeris"])


SECONDS = np.arange(8) * 60


@pytest.mark.parametrize(
    ("keywords", "form", "times", "values"),
    [
        ("", "TimePos", SECONDS, FIXED[:, :3] * 1000),
        ("coordinatesystem ICRF\nDistanceUnit Kilometers", "TimePos", SECONDS, J2000[:, :3]),
        (
            "CoordinateSystem TrueOfDate\nTimeFormat UTCG",
            "TimePosVel",
            TIME.strftime(STK_TIME),
            TRUE_OF_DATE * 1000,
        ),
        (
            "CoordinateSystem TrueOfEpoch\nCoordinateSystemEpoch 10 May 2024 00:00:00",
            "TimePosVel",
            SECONDS,
            TRUE_OF_DATE * 1000,
        ),
        (
            "TimeFormat JDate",
            "TimePosVelAcc",
            2460440.5 + SECONDS / 86400,
            np.c_[FIXED, FIXED[:, 3:]] * 1000,
        ),
        (
            "TimeFormat GPSG",
            "TimePosVel",
            (TIME + pd.Timedelta("18s")).strftime(STK_TIME),
            FIXED * 1000,
        ),
    ],
)
def test_forms_of_an_stk_ephemeris(keywords, form, times, values):
    assert_is_the_orbit(saved(stk(keywords, form, times, values)))


def test_an_stk_ephemeris_of_latitudes():
    place = fly_through(table(FIXED))[PLACE].to_numpy() * [1, 1, 1000]
    assert_is_the_orbit(saved(stk("", "LLATimePos", SECONDS, place)))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("stk_ephemeris.e", "Earth", "Moon", "CentralBody is 'Moon'"),
        ("stk_ephemeris.e", "J2000", "B1950", "'B1950'"),
        ("stk_ephemeris.e", "J2000", "J2000\nDistanceUnit Kilometers", "no Earth orbit"),
        ("stk_ephemeris.e", "TimePosVel", "MSLLLATimePos", "the form is"),
        ("stk_ephemeris.e", "ScenarioEpoch", "#", "ScenarioEpoch is missing"),
        ("stk_ephemeris.e", "\n60.0 ", "\n", "line 11: .* is not a time and 6 numbers"),
        ("stk_ephemeris.e", "\n60.0 ", "\n1e30 ", "line 11: '1e30' is no time"),
        ("modified_itc.txt", " -2.1324962940", "", "line 9: .* is not a time and 6 numbers"),
    ],
)
def test_a_damaged_ephemeris(name, old, new, message):
    with pytest.raises(InputError, match=message):
        fly_through(saved((INPUTS / name).read_text().replace(old, new)))


def test_an_stk_ephemeris_cut_short():
    with pytest.warns(RhocubeWarning, match="8 of its 9 points"):
        fly_through(saved(stk("NumberOfEphemerisPoints 9", "TimePosVel", SECONDS, FIXED * 1000)))

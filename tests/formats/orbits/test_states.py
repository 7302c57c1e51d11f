import re

import numpy as np
import pandas as pd
import pytest
from skyfield import framelib, sgp4lib

from rhocube import fly_through
from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.orbits import Span, oem, open_orbit
from rhocube.formats.orbits import sp3 as sp3_reader
from tests.files import saved
from tests.orbits import (
    OEM_HEADER,
    START,
    TIMESCALE,
    minutes,
    miss_km,
    oem_segment,
    sp3,
    states,
)

TIME = minutes(30, step=4)
OEM = OEM_HEADER + oem_segment(TIME)
SP3 = sp3(minutes(12))


def velocity_miss_m_s(path, step=None):
    tracks = list(open_orbit(path, Span.parse(None, None, step)))
    time, found = (np.concatenate([track[i] for track in tracks]) for i in (0, 4))
    return 1000 * np.abs(found - states(time, framelib.itrs)[:, 3:]).max()


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("EME2000", framelib.ICRS),
        ("GCRF", framelib.ICRS),
        ("TEME", sgp4lib.TEME),
        ("TOD", framelib.true_equator_and_equinox_of_date),
        ("MOD", framelib.mean_equator_and_equinox_of_date),
        ("ITRF-2014", framelib.itrs),
    ],
)
def test_frames_agree_with_skyfield(name, frame):
    path = saved(OEM_HEADER + oem_segment(TIME, name, frame))
    # UT1 - UTC was -0.02 s then, which is 10 m.
    assert miss_km(fly_through(path)) < 0.02
    assert velocity_miss_m_s(path) < 0.05


def test_a_frame_frozen_at_an_epoch():
    rotation = framelib.true_equator_and_equinox_of_date.rotation_at(TIMESCALE.utc(2010))
    frame = framelib.InertialFrame("true of 2010", rotation)
    segment = oem_segment(TIME, "TOD", frame, REF_FRAME_EPOCH="2010-01-01T00:00:00")
    assert miss_km(fly_through(saved(OEM_HEADER + segment))) < 0.02


@pytest.mark.parametrize(("scale", "ahead_s"), [("GPS", 18), ("TAI", 37), ("TT", 69.184)])
def test_time_scales(scale, ahead_s):
    frame = fly_through(saved(OEM_HEADER + oem_segment(TIME, scale=scale, ahead_s=ahead_s)))
    assert frame["time"].tolist() == list(TIME)
    assert miss_km(frame) < 0.02


def test_covariances_accelerations_and_xml():
    expected = fly_through(saved(OEM))
    covariance = "COVARIANCE_START\nEPOCH = 2024-05-10T00:00:00\n1.0\n0.1 1.0\nCOVARIANCE_STOP\n"
    longer = re.sub(r"(?m)^(2024.*)$", r"\1 0.0 0.0 0.0", OEM) + covariance
    pd.testing.assert_frame_equal(fly_through(saved(longer)), expected)

    tags = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    vector = "".join(f"<{tag}>\\{i}</{tag}>" for i, tag in enumerate(tags, 1))
    xml = re.sub(r"(?m)^(2024\S*)" + r" (\S+)" * 6, f"<stateVector>{vector}</stateVector>", OEM)
    xml = re.sub(r"(?m)^(\w+) = (.*)", r"<\1>\2</\1>", xml).replace("COMMENT made up", "")
    xml = xml.replace("META_START", "<metadata>").replace("META_STOP", "</metadata>")
    pd.testing.assert_frame_equal(fly_through(saved(f"<oem>{xml}</oem>")), expected)


@pytest.mark.parametrize("batch_rows", [7, 1000])
def test_a_step_interpolates_between_states(batch_rows, monkeypatch):
    monkeypatch.setattr(oem, "BATCH_ROWS", batch_rows)
    frame = fly_through(saved(OEM), step=30)
    assert frame["time"].tolist() == list(pd.date_range(TIME[0], TIME[-1], freq="30s"))
    assert miss_km(frame) < 0.02
    assert velocity_miss_m_s(saved(OEM), step=30) < 0.2


def test_nothing_is_interpolated_across_segments_gaps_or_ends():
    with_gap = minutes(3, start="2024-05-10 00:05").append(minutes(2, start="2024-05-10 00:40"))
    path = saved(OEM_HEADER + oem_segment(minutes(3)) + oem_segment(with_gap))
    with pytest.warns(RhocubeWarning, match="37 of the times are NaN"):
        frame = fly_through(path, start="2024-05-09 23:59", end="2024-05-10 00:43", step=60)
    assert frame.dropna()["time"].dt.minute.tolist() == [0, 1, 2, 5, 6, 7, 40, 41]


def test_only_the_useable_span_is_given():
    usable = {"USEABLE_START_TIME": TIME[2].isoformat(), "USEABLE_STOP_TIME": TIME[5].isoformat()}
    path = saved(OEM_HEADER + oem_segment(TIME, **usable))
    for step in (None, "4min"):
        assert fly_through(path, step=step)["time"].tolist() == list(TIME[2:6])


@pytest.mark.parametrize("velocities", [True, False])
@pytest.mark.parametrize(("scale", "ahead_s"), [("GPS", 18), ("ccc", 18), ("UTC", 0), ("BDT", 4)])
def test_sp3(scale, ahead_s, velocities, monkeypatch):
    monkeypatch.setattr(sp3_reader, "BATCH_ROWS", 20)
    path = saved(sp3(minutes(41), scale, ahead_s, velocities))
    assert fly_through(path)["time"].tolist() == list(minutes(41))
    assert miss_km(fly_through(path, step=20)) < 0.002
    assert velocity_miss_m_s(path) < 0.1


def test_one_of_several_satellites():
    path = saved(sp3(minutes(3), satellites=("L01", "L02")))
    with pytest.raises(InputError, match=r"2 satellites \(L01, L02\)"):
        fly_through(path)
    first, second = (fly_through(path, satellite=name) for name in ("L01", "l02"))
    np.testing.assert_allclose(first["latitude"], -second["latitude"])
    two = saved(OEM + oem_segment(minutes(2), OBJECT_NAME="OTHER", OBJECT_ID="2024-001B"))
    assert len(fly_through(two, satellite="other")) == 2


def test_absent_positions_and_cut_files_are_reported():
    absent = re.sub(r"PL01.{42}", "PL01" + f"{0:14.6f}" * 3, SP3, count=1)
    with pytest.warns(RhocubeWarning, match="marks 1 of its positions as absent"):
        assert fly_through(saved(absent))["time"][0] == START + pd.Timedelta("1min")
    for text in (SP3, OEM):
        with pytest.warns(RhocubeWarning, match="was it cut short"):
            fly_through(saved("\n".join(text.splitlines()[:-1])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (OEM.replace("EARTH", "MOON"), "segment at line 4: the centre is MOON"),
        (OEM.replace("EME2000", "RTN"), "the frame 'RTN'"),
        (OEM.replace("= UTC", "= MET"), "the time scale 'MET'"),
        (OEM.replace("TIME_SYSTEM = UTC", ""), "TIME_SYSTEM is missing"),
        (OEM[:-30], "line 43: .* is not an epoch and six numbers"),
        (OEM.replace("T00:08", "T00:68"), "line 16: the epoch .* is not a time of day"),
        (OEM.replace("T00:08", "T00:01"), "line 16: the epoch is earlier"),
        (OEM + "2024-05-11T00:00:00 7e6 0 0 0 7e3 0", "line 44: .* no Earth orbit in kilometres"),
        (OEM_HEADER, "no segment"),
        (OEM[: OEM.index("COMMENT")], "holds no state"),
        (SP3[:-20], "line 42: .* fixed columns"),
        (SP3.replace("*  2024", "*  24", 1), "line 7: .* not an SP3 epoch"),
        (SP3.replace("GPS", "XYZ"), "the time scale 'XYZ'"),
    ],
    ids=range(13),
)
def test_bad_files(content, message):
    with pytest.raises(InputError, match=message):
        fly_through(saved(content))


@pytest.mark.parametrize("step", [None, 60])
def test_a_span_that_misses_the_file(step):
    with pytest.raises(InputError, match="runs from 2024-05-10T00:00:00 to 2024-05-10T01:56:00"):
        fly_through(saved(OEM), start="2024-06-01", end="2024-06-02", step=step)

import datetime as dt
import gzip
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocube import fly_through
from rhocube.errors import InputError, RhocubeWarning
from rhocube.formats.orbits import Span, open_orbit
from tests.files import saved
from tests.orbits import OMM, START, follow, miss_km, tle

FIRST, SECOND = tle()
KEYWORDS = "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in OMM.items())
TAGS = "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items())


@pytest.mark.parametrize(
    "content",
    [
        f"{FIRST}\n{SECOND}",
        f"0 TESTSAT\r\n{FIRST}  \r\n\r\n{SECOND}\r\n".encode("utf-16"),
        gzip.compress(f"TESTSAT\n  {FIRST[:-1]}\n  {SECOND[:-1]}\n".encode(), mtime=0),
        f"{FIRST}\n{SECOND}".replace(" ", "\xa0"),
        KEYWORDS.replace("15.5", "15.5 [rev/day]").replace("2024-05-10", "2024-131"),
        f'<?xml version="1.0"?><ndm><omm id="CCSDS_OMM_VERS"><body>{TAGS}</body></omm></ndm>',
        json.dumps([OMM]),
        json.dumps({key: str(value) for key, value in OMM.items()}, indent=1),
        pd.DataFrame([OMM]).to_csv(index=False),
        pd.DataFrame([OMM]).to_csv(index=False, sep=";", decimal=","),
    ],
    ids=range(10),
)
def test_each_notation_agrees_with_skyfield(content):
    frame = fly_through(saved(content), step="1h")
    assert frame["time"].tolist() == list(pd.date_range(START, periods=25, freq="h"))
    assert miss_km(frame) < 0.05


def test_each_time_uses_the_nearest_set_whatever_the_files_order():
    early, late = tle(), tle(epoch="24132.00000000", anomaly=10)
    frame = fly_through([*late, *tle(anomaly=99), *early], step="1h")
    for rows, lines in ((frame[:13], early), (frame[13:], late)):
        assert miss_km(rows, follow(rows["time"], lines)) < 0.05


def test_one_of_several_satellites():
    path = saved("\n".join(["OTHER", *tle(90002, anomaly=0), "TESTSAT", *tle()]))
    with pytest.raises(InputError, match=r"2 satellites \(90002 OTHER, 90001 TESTSAT\)"):
        fly_through(path)
    with pytest.raises(InputError, match="no satellite 'ISS'"):
        fly_through(path, satellite="ISS")
    for name in (90001, "testsat"):
        assert miss_km(fly_through(path, satellite=name, step="6h")) < 0.05


def test_a_decayed_satellite_does_not_come_back():
    with pytest.warns(RhocubeWarning) as caught:
        frame = fly_through(tle(motion=16.2, bstar=" 50000-2"), end="2025-01-01", step="6h")
    lost = frame["altitude"].isna()
    assert not lost[0] and lost[40:].all()
    messages = " ".join(str(warning.message) for warning in caught)
    assert f"no position at {lost.sum()} of the times" in messages
    assert "up to 236 days" in messages


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{FIRST}\n{SECOND.replace('51.6', '52.6')}", "line 2: the checksum"),
        (f"{FIRST}\n{SECOND[:50]}", "line 2: .* fixed columns"),
        (f"{' '.join(FIRST.split())}\n{SECOND}", "line 1: .* fixed columns"),
        (f"{FIRST}\n{FIRST}\n{SECOND}", "line 1: .* no second line"),
        (f"{FIRST}\n{SECOND}\n{SECOND}", "line 3: .* no first line"),
        (f"{FIRST}\n{tle(90002)[1]}", "90002 follows a line of 90001"),
        ("\n".join(tle(motion=25)), "SGP4 refuses"),
        (f"{FIRST[:62]}4{FIRST[63:68]}\n{SECOND}", "SGP4-XP"),
        (KEYWORDS + "MEAN_ELEMENT_THEORY = DSST", "is 'DSST', but SGP4 needs"),
        (KEYWORDS.replace("BSTAR", "BTERM"), "BSTAR is missing"),
        (KEYWORDS.replace("51.6", "nan"), "INCLINATION 'nan' is not a number"),
        (KEYWORDS.replace("15.5", "0"), "no closed orbit"),
        (json.dumps([OMM])[:-5], "not valid JSON"),
        (f"<omm>{TAGS}", "not well-formed XML"),
        (f'<!DOCTYPE omm [<!ENTITY a "b">]><omm>{TAGS}</omm>', "XML entities"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_elements(content, message):
    with pytest.raises(InputError, match=message):
        fly_through(saved(content))


@given(st.integers(2, 67), st.sampled_from("0123456789 .-x"))
def test_a_changed_digit_is_never_read_in_silence(column, character):
    line = SECOND[:column] + character + SECOND[column + 1 :]
    try:
        track = next(open_orbit([FIRST, line], Span.parse(None, START, None)))
    except InputError:
        return
    # The checksum cannot tell a zero from a space.
    assert character == SECOND[column] or {character, SECOND[column]} == {"0", " "}
    assert np.isfinite(track.altitude_km).all()


@pytest.mark.parametrize(
    "step", [90, 90.0, "90", "90s", "1.5min", "00:01:30", dt.timedelta(seconds=90), np.int64(90)]
)
def test_steps(step):
    assert Span.parse(None, None, step).step == np.timedelta64(90, "s")


@pytest.mark.parametrize("step", [0, -1, "soon", "1,5min", "nan", "inf", 1e300, "", [1]])
def test_bad_steps(step):
    with pytest.raises(InputError, match="not a positive duration"):
        Span.parse(None, None, step)


def test_bad_spans():
    with pytest.raises(InputError, match="before the start"):
        fly_through(tle(), end="2024-05-01")
    with pytest.raises(InputError, match="over the limit of 50,000,000"):
        fly_through(tle(), step=0.001)

import numpy as np
import pytest

from rhocube.formats.orbits.oem import read_oem
from rhocube.formats.orbits.sp3 import read_sp3
from rhocube.formats.orbits.states import as_tracks
from rhocube.formats.orbits.time_steps import Span
from tests.files import INPUTS

RATE_RAD_S = 0.0011
MIDNIGHT = np.datetime64("2017-01-01", "us")
HALVES = np.arange(11) / 2
EPOCHS = {
    "UTC": [
        f"2016-12-31T23:59:{58 + s}" if s < 3 else f"2017-01-01T00:00:0{s - 3}" for s in HALVES
    ],
    "TAI": [f"2017-01-01T00:00:{34 + s}" for s in HALVES],
}


@pytest.mark.parametrize("scale", EPOCHS)
@pytest.mark.parametrize(
    ("step", "elapsed_s", "from_midnight_s"),
    [
        (None, HALVES, [-2, -1.5, -1, -0.5, 0, 0, 0, 0.5, 1, 1.5, 2]),
        (0.75, [0, 0.75, 1.5, 3.25, 4, 4.75], [-2, -1.25, -0.5, 0.25, 1, 1.75]),
    ],
)
def test_an_oem_at_2_hz_across_a_leap_second(tmp_path, scale, step, elapsed_s, from_midnight_s):
    lines = ["META_START", "CENTER_NAME = EARTH", "REF_FRAME = ITRF", f"TIME_SYSTEM = {scale}"]
    lines.append("META_STOP")
    for epoch, angle in zip(EPOCHS[scale], HALVES * RATE_RAD_S, strict=True):
        x, y = 6800 * np.cos(angle), 6800 * np.sin(angle)
        lines.append(f"{epoch} {x} {y} 0 {-y * RATE_RAD_S} {x * RATE_RAD_S} 0")
    (path := tmp_path / "leap.oem").write_text("\n".join(lines))
    (track,) = as_tracks(read_oem(path, None), "leap.oem", Span.parse(None, None, step))
    np.testing.assert_array_equal((track.time - MIDNIGHT) / np.timedelta64(1, "s"), from_midnight_s)
    expected_deg = np.degrees(np.multiply(elapsed_s, RATE_RAD_S))
    np.testing.assert_allclose(track.longitude_deg, expected_deg, atol=1e-7)


@pytest.mark.parametrize("written", ["3 60  0.0", "3 59 60.0"])
def test_sp3_minute_60_and_second_60_carry(tmp_path, written):
    text = (INPUTS / "minute_60.sp3").read_text().replace("3 60  0.0", written)
    (path := tmp_path / "a.sp3").write_text(text.replace("4  2  0.0", "4  1 60.0"))
    (states,) = read_sp3(path, None)
    assert np.diff(states.time).tolist() == [np.timedelta64(2, "m").item()] * 4

import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocube.errors import InputError
from rhocube.formats.calibration import read_correction
from rhocube.model.calibration.correction import Correction, correction_text, shipped_correction

SHIPPED = shipped_correction()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_correction(encoding):
    Path("c.toml").write_text(SHIPPED.text, encoding, newline="\r\n")
    assert read_correction(Path("c.toml")).sha256 == SHIPPED.sha256


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("calibration 2", "calibration 3", "format"),
        ('"flux" =', '"fluxx" =', "unknown factor, 'fluxx'"),
        ('"flux" =', '"polar north" =', "more than 1"),
        ('"flux" =', '"flux" = nan #', "terms.flux"),
        ('"flux" =', '"flux" = "0.1" #', "terms.flux"),
        ('"flux" =', '"flux" = 0,1 #', r"line \d\d"),
        ("height = [", "height = [100, 500] #", "range of height"),
        ("flux_1d = [", "flux_1d = [2, 1] #", "range of flux_1d"),
        ("smoothing =", "smooth =", "smoothing"),
    ],
)
def test_a_damaged_file_is_refused(old, new, message):
    Path("c.toml").write_text(SHIPPED.text.replace(old, new))
    with pytest.raises(InputError, match=f"c.toml is not a correction.*{message}"):
        read_correction(Path("c.toml"))


def test_a_huge_file_is_refused():
    Path("c.toml").write_text(SHIPPED.text + "#" * 100_000)
    with pytest.raises(InputError, match="larger than the limit"):
        read_correction(Path("c.toml"))


@given(st.integers(0, SHIPPED.text.rindex("]")))
def test_a_file_cut_short_is_refused(length):
    with pytest.raises(InputError):
        Correction.parse(SHIPPED.text[:length], "cut")


@given(st.text())
def test_any_credit_stays_one_string(credit):
    text = correction_text(0.5, {"1": 0.25}, SHIPPED.ranges, credit=credit)
    assert Correction.parse(text, "file").coefficients.tolist() == [0.25]
    kept = tomllib.loads(text)["credit"]
    assert kept == credit if credit.isprintable() else len(kept) == len(credit)

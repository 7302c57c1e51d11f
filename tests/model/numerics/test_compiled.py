import runpy
from pathlib import Path

import numba
import pytest

SOURCE = """
from rhocube.model.numerics.arrays import compiled

@compiled
def double(number):
    return 2 * number
"""


def double_in_a_new_run(number=21):
    """The result, and whether its code came from the cache."""
    double = runpy.run_path("doubling.py", run_name=__name__)["double"]
    return double(number), bool(double.stats.cache_hits)


@pytest.fixture(autouse=True)
def filled_cache(root, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(Path("cache").absolute()))
    Path("doubling.py").write_text(SOURCE)
    assert double_in_a_new_run() == (42, False)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 100])
def test_an_empty_or_cut_cache_file_is_replaced(pattern, kept):
    (file,) = Path("cache").rglob(pattern)
    file.write_bytes(file.read_bytes()[:kept])
    assert [double_in_a_new_run(), double_in_a_new_run()] == [(42, False), (42, True)]


def test_changed_machine_code_is_never_run():
    (file,) = Path("cache").rglob("*.nbc")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    assert double_in_a_new_run() == (42, False)


def test_the_code_of_another_signature_is_never_run():
    double_in_a_new_run(0.25)
    for_integers, for_floats = sorted(Path("cache").rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert double_in_a_new_run(0.25) == (0.5, False)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_cache_file_that_cannot_be_read_or_written_is_done_without(pattern):
    (file,) = Path("cache").rglob(pattern)
    file.unlink()
    file.mkdir()  # unlike a file's mode, this also stops root
    assert double_in_a_new_run() == (42, False)

"""Runs the code blocks of docs/analysis.md, as they stand on the page."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from tests.products import make_product

PAGE = Path(__file__).parents[1] / "docs" / "analysis.md"
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def make_without_prefect(flags):
    given = dict(zip((flag.removeprefix("--") for flag in flags[::2]), flags[1::2], strict=True))
    make_product(given.pop("product"), step_minutes=60, **given)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_examples_run_and_agree_with_each_other(cli, monkeypatch):
    monkeypatch.delenv("RHOCUBE_ROOT")
    names = {}
    for language, code in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        assert language in ("python", "sh")
        if language == "python":
            exec(compile(code, str(PAGE), "exec"), names)
            continue
        for program, command, *flags in map(shlex.split, code.splitlines()):
            assert program == "rhocube"
            if command == "reanalysis":
                make_without_prefect(flags)
            else:
                outcome = cli(command, *flags)
                assert outcome.code == 0, outcome.err

    by_xarray = names["global_mean"].to_series()
    np.testing.assert_allclose(names["daily"], by_xarray.resample("D").mean(), rtol=0.002)
    assert names["densest"].time[0] == by_xarray.idxmax()
    assert str(by_xarray.idxmax().date()) == "2024-05-11"
    at_equator = names["at_400"].sel(latitude=0, longitude=0)
    np.testing.assert_allclose(names["series"]["2024-05-11T18:00"], at_equator, rtol=1.3e-4)
    # Solar cycle 19 was the strongest on record.
    assert names["yearly"].idxmax().year == 1958
    assert names["highest"].sel(latitude=0, longitude=0) == names["series"]["2024-05"].max()
    with names["exported"] as exported:
        assert exported.density.shape == (24, 5, 19, 36)
    assert sorted(names["pacific"].longitude) == [160, 170, 180, 190, 200]
    assert len(names["moscow"]) == 366 * 24

"""The backup and restore of docs/operations.md."""

import shutil
import subprocess
from pathlib import Path

import pytest

import rhocube
from tests.formats.feeds.support import gfz_daily
from tests.products import contents, make_product
from tests.storage.indices.support import ingest, series_bits

SPAN = ("nightly", "2026-10-18", "2026-10-20")


@pytest.mark.parametrize("saved", ["rhocube-data", "rhocube-data/indices"])
def test_a_backup_restores_the_same_bytes_at_another_path(cli, monkeypatch, clock, saved):
    monkeypatch.delenv("RHOCUBE_ROOT")
    Path("rhocube.toml").write_text('geomagnetic = "daily"')
    ingest(gfz_daily("2026-10-19", flux=150.0))
    earlier, known_then = clock(), series_bits()
    clock.advance(days=1)
    ingest(gfz_daily("2026-10-20", flux=160.0))
    make_product(*SPAN)
    before = contents("rhocube-data/products")

    subprocess.run(["tar", "-czf", "backup.tar.gz", "rhocube.toml", saved], check=True)
    shutil.rmtree("rhocube-data")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    subprocess.run(["tar", "-xzf", "../backup.tar.gz"], check=True)

    assert len(make_product(*SPAN).unchanged) == (3 if saved == "rhocube-data" else 0)
    assert cli("verify", "--product", "nightly").code == 0
    assert contents("rhocube-data/products") == before
    assert rhocube.open_product("nightly").density.notnull().all()
    assert series_bits(as_of=earlier) == known_then != series_bits()

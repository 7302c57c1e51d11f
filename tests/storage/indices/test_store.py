import datetime as dt
import itertools
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rhocube.errors import InputError, RhocubeWarning, StorageError
from rhocube.ingest.run import ingest_files
from rhocube.settings import load_settings
from rhocube.storage.folders import LocalFolder
from rhocube.storage.indices import (
    embedded,
    encoding,
    ensure_store,
    last_change,
    last_observed_day,
    list_vintages,
    load_series,
    read_vintage,
    writer,
)
from tests.formats.feeds import support as files
from tests.storage.indices.support import day, files_under, ingest, series_bits

pytestmark = pytest.mark.usefixtures("short_history")

FIRST, SECOND = files.celestrak_text("2026-10-18"), files.gfz_daily("2026-10-22")
VERSION_1 = Path(__file__).parents[2] / "data" / "index_store_v1"


def wavering(day):
    return 100 + day.toordinal() * 7919 % 199 / 10


def raw_files():
    settings = load_settings()
    return [read_vintage(settings, vintage) for vintage in list_vintages(settings)[1:]]


@pytest.mark.parametrize("largest_differences", [0, 1_000_000])
def test_as_of_gives_what_was_seen_then(clock, monkeypatch, largest_differences):
    monkeypatch.setattr(writer, "_LARGEST_DIFFERENCES_BYTES", largest_differences)
    seen = {clock(): series_bits()}
    for content in (FIRST, SECOND, files.celestrak_text("2026-10-24", flux=wavering)):
        clock.advance(hours=1)
        ingest(content)
        seen[clock()] = seen[last_change(load_settings())] = series_bits()
    assert len(set(seen.values())) == 4
    assert {time: series_bits(as_of=time) for time in seen} == seen
    assert last_observed_day(load_settings(), as_of="2026-10-25T16:30+03:00") == dt.date(
        2026, 10, 18
    )
    assert len(list_vintages(load_settings(), as_of="2026-10-25T13:30")) == 2


def test_an_upgrade_changes_no_old_as_of_even_if_nothing_was_ever_ingested(
    clock, ship_history, root
):
    ensure_store(load_settings())
    then, before = clock(), series_bits()
    ship_history(files.celestrak_text("2026-10-24", days=129, flux=wavering))
    assert series_bits() == before  # a reader alone never changes what the store holds
    ensure_store(load_settings())
    assert series_bits() != before
    assert series_bits(as_of=then) == series_bits(as_of="2026-10-17") == before
    stored = files_under(root)
    with LocalFolder(root / "indices").locked():
        ensure_store(load_settings())
    assert files_under(root) == stored


def test_as_of_before_any_index_warns_and_a_bad_one_is_refused():
    with pytest.warns(RhocubeWarning, match="the history issued on 2026-10-16"):
        assert series_bits(as_of="2020-01-01") == series_bits()
    with pytest.raises(InputError, match="not one time"):
        series_bits(as_of="")


def test_a_clock_set_back_does_not_reorder_the_past(clock):
    ingest(FIRST)
    then, before = last_change(load_settings()), series_bits()
    clock.advance(days=-2)
    ingest(SECOND)
    assert series_bits(as_of=then) == before != series_bits()


def test_a_series_is_derived_once_for_each_state():
    ingest(FIRST)
    first = load_series(load_settings())
    assert load_series(load_settings()) is first
    ingest(SECOND)
    assert load_series(load_settings()) is not first


def test_raw_files_are_kept_once_and_large_ones_as_patches(root):
    large = [
        files.celestrak_text(f"2026-10-{day}", days=400, flux=wavering) for day in (18, 19, 20)
    ]
    ingest(*large[:2], large[0])
    ingest(SECOND)
    ingest(large[2], SECOND)
    assert raw_files() == [*large[:2], SECOND, large[2]]
    patches = list(root.rglob("*.zst"))
    assert len(patches) == 2
    assert all(patch.stat().st_size < 500 for patch in patches)
    patches[0].write_bytes(b"rot")
    with pytest.raises(StorageError, match="lost or damaged"):
        raw_files()


def test_a_refused_file_stores_nothing_and_stops_no_other(root):
    assert ingest(b"<html>", files.gfz_daily("2062-10-22")).all_failed
    assert "cannot read absent" in ingest_files(load_settings(), ["absent"]).failures[0]
    assert "larger than the limit" in ingest(FIRST, max_feed_bytes=100).failures[0]
    assert not root.exists()
    assert len(ingest(FIRST[:500], SECOND).failures) == 1
    assert raw_files() == [SECOND]


def test_the_table_is_plain_parquet(root):
    ingest(SECOND)
    table = pd.read_parquet(root / "indices/table.parquet").set_index(["index", "time"])
    row = table.loc["kp", pd.Timestamp("2026-10-22T03:00Z")]
    assert row[["value", "quality", "source"]].tolist() == [7 / 3, "provisional", "gfz"]


class KilledError(BaseException):
    pass


@pytest.mark.parametrize("has_store", [False, True])
def test_stopping_at_any_step_leaves_the_old_state_or_the_new(root, clock, monkeypatch, has_store):
    def dying(method):
        def step(*arguments):
            if next(steps) >= limit:
                raise KilledError
            method(*arguments)

        return step

    finished = False
    for limit in itertools.count():  # noqa: B007 - `step` reads it
        shutil.rmtree(root, ignore_errors=True)
        if has_store:
            ingest(files.swpc_kp("2026-10-17"))
        old, steps = series_bits(), itertools.count()
        with monkeypatch.context() as patch, suppress(KilledError):
            for name in ("move", "delete"):
                patch.setattr(LocalFolder, name, dying(getattr(LocalFolder, name)))
            finished = bool(ingest(FIRST))
        then, seen = clock(), series_bits()
        ingest(files.swpc_flux("2026-10-20"))
        assert series_bits(as_of=then) == seen
        assert (FIRST in raw_files()) == (seen != old)
        assert len(list(root.glob("indices/raw/*"))) == len(raw_files()) + 1
        ingest(FIRST)
        assert raw_files().count(FIRST) == 1
        if finished:
            break
    assert limit > 5


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_process_leaves_no_lock_and_no_half_state(root):
    ingest(FIRST)
    before = series_bits()
    Path("second").write_bytes(SECOND)
    script = f"""
import os, pathlib
from rhocube.settings import load_settings
from rhocube.storage import folders, indices, ingest
indices.embedded.PATH = pathlib.Path({str(embedded.PATH)!r})
indices.store.now = lambda: indices.last_change(load_settings())
folders.LocalFolder.check_lock = lambda _: (
    os.path.exists({str(root / "indices/pending.json")!r}) and os.kill(os.getpid(), 9)
)
ingest.ingest_files(load_settings(), ["second"])
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL
    assert series_bits() == series_bits(as_of="2030-01-01") == before
    assert raw_files() == [FIRST]
    ingest(SECOND)
    assert (raw_files(), day("2026-10-20").f107_source) == ([FIRST, SECOND], "gfz")


def test_ingests_at_once_lose_nothing():
    contents = [files.gfz_daily(f"2026-10-{day}", days=1, flux=100 + day) for day in range(16, 22)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(ingest, contents))
    assert sorted(raw_files()) == sorted(contents)
    assert [day(f"2026-10-{date}").f107 for date in range(16, 22)] == list(range(116, 122))


def test_a_damaged_table_is_named_and_restored_from_the_states(root):
    ingest(FIRST)
    ingest(SECOND)
    table = root / "indices/table.parquet"
    good, before = table.read_bytes(), series_bits()
    table.write_bytes(good[:200] + bytes(40) + good[240:])
    with pytest.raises(StorageError, match=r"table\.parquet is damaged.*delete it"):
        series_bits()
    table.unlink()
    ensure_store(load_settings())
    assert table.read_bytes() == good
    assert series_bits() == before


def test_a_newer_format_is_refused_and_left_alone(root, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(encoding, "FORMAT_VERSION", 3)
        ingest(FIRST)
    stored = files_under(root)
    for use in (series_bits, lambda: ingest(SECOND)):
        with pytest.raises(StorageError, match=r"format version 3.*upgrade rhocube"):
            use()
    assert files_under(root) == stored


def test_a_version_1_store_opens_and_takes_more(root):
    """It holds the short history, then FIRST at 13:00 and SECOND at 14:00 on 2026-10-25."""
    shutil.copytree(VERSION_1, root / "indices")
    assert raw_files() == [FIRST, SECOND]
    ingest(files.nrcan_table("2026-10-24"))
    times = ("2026-10-25T12:30", "2026-10-25T13:30", "2026-10-25T14:00:00.000002", None)
    assert [day("2026-10-20", as_of=time).f107 for time in times] == [100, 130, 121, 122]


def test_on_s3(s3_root, clock):
    ingest(FIRST)
    then, before = clock(), series_bits()
    ingest(SECOND)
    ingest(FIRST, SECOND, root="local")
    assert series_bits() == series_bits(root="local")
    assert series_bits(as_of=then) == before
    assert raw_files() == [FIRST, SECOND]
    assert isinstance(last_change(load_settings()), np.datetime64)

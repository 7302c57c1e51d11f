import io
import itertools
import shutil
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rhocube.errors import StorageError
from rhocube.ingest import run
from rhocube.settings import load_settings
from rhocube.storage.indices import list_vintages
from rhocube.storage.indices.access import load_snapshot
from tests.formats.feeds import support as files
from tests.products import contents, make_product
from tests.storage.indices.support import day, files_under, ingest, series_bits

pytestmark = pytest.mark.usefixtures("short_history")

DAY = "2026-10-20"
DATA = Path(__file__).parents[2] / "data"


def checksum(content):
    return sha256(content).hexdigest()


def retract(content, **given):
    return run.retract(load_settings(**given), checksum(content))


FLUX = {files.gfz_daily(DAY, flux=flux): flux for flux in (121, 131)}
TRUE, WRONG = sorted(FLUX, key=checksum)  # the wrong one wins a tie


def test_a_wrong_file_that_won_a_tie_is_named_and_retracted(cli, clock):
    Path("wrong").write_bytes(WRONG)
    Path("true").write_bytes(TRUE)
    short = checksum(WRONG)[:10]
    assert short in cli("ingest", "wrong").out
    said = cli("ingest", "true").out
    assert "a tie kept the held value" in said and short in said and "--retract" in said
    then = clock()
    assert day(DAY).f107 == FLUX[WRONG]

    outcome = cli("ingest", "--retract", short.upper())
    assert outcome.code == 0 and outcome.out.startswith("wrong: retracted; revised")
    assert (day(DAY).f107, day(DAY, as_of=then).f107) == (FLUX[TRUE], FLUX[WRONG])
    for flags, expected in (((), ["wrong"]), (("--as-of", then), [])):
        listed = pd.read_csv(io.StringIO(cli("indices", "--vintages", *flags).out))
        assert listed.origin[listed.retracted.notna()].tolist() == expected
    assert "already retracted" in cli("ingest", "--retract", short).out
    assert cli("verify").code == 0


def test_a_tie_won_by_the_checksum_is_told_too():
    assert "a tie replaced the held value" in ingest(TRUE, WRONG).lines()[1]


def test_a_date_in_the_future_is_told():
    today, ahead = ingest(files.gfz_daily("2026-10-25"), files.gfz_daily("2026-10-26")).lines()
    assert "future" not in today
    assert "2026-10-26, in the future" in ahead


_FILES = [
    make(f"2026-10-{last}", flux=flux)
    for make in (files.celestrak_text, files.gfz_daily)
    for last, flux in ((18, 111), (20, 112), (20, 113))
]
_ROOTS = itertools.count()


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(_FILES), min_size=6, max_size=10))
def test_the_values_are_as_if_the_retracted_files_had_never_come(clock, steps):
    one, other = f"undone{next(_ROOTS)}", f"undone{next(_ROOTS)}"
    in_force, seen = [], {}
    for content in steps:
        if content in in_force:
            in_force.remove(content)
            retract(content, root=one)
        else:
            in_force.append(content)
            ingest(content, root=one)
        seen[clock()] = series_bits(root=one)
    ingest(*in_force, root=other)
    compared = ["index", "time", "value", "standing", "source", "issued"]
    undone, fresh = (load_snapshot(load_settings(root=root)).values for root in (one, other))
    assert undone[compared].tolist() == fresh[compared].tolist()
    assert {time: series_bits(root=one, as_of=time) for time in seen} == seen


def test_a_provider_cannot_bring_a_file_back_but_a_person_can(providers):
    providers.serve("gfz", WRONG, WRONG)
    asking, before = load_settings(providers="gfz"), series_bits()
    run.ingest_providers(asking)
    retract(WRONG)
    assert "retracted" in run.ingest_providers(asking).lines()[0]
    assert series_bits() == before
    assert "retraction is undone" in ingest(WRONG).lines()[0]
    assert day(DAY).f107 == FLUX[WRONG]
    assert [bool(each.retracted) for each in list_vintages(asking)] == [False, True, False]


def test_the_later_download_still_wins_after_a_retraction(providers, ship_history):
    ingest(_FILES[0])
    providers.serve("gfz", WRONG, TRUE)
    ship_history(files.celestrak_text("2026-10-16", days=121, flux=105.0))
    for _ in range(2):
        assert "tie" not in run.ingest_providers(load_settings(providers="gfz")).lines()[0]
    retract(_FILES[0])
    assert (day(DAY).f107, day("2026-08-01").f107) == (FLUX[TRUE], 105)


def test_the_next_run_remakes_the_days_concerned(root):
    make_product("p", DAY, "2026-10-22")
    before = contents(root / "products/p/density.zarr")
    ingest(WRONG)
    make_product("p", DAY, "2026-10-22")
    assert contents(root / "products/p/density.zarr") != before
    retract(WRONG)
    assert len(make_product("p", DAY, "2026-10-22").reasons) == 3
    assert contents(root / "products/p/density.zarr") == before


def test_a_mistaken_retraction_changes_nothing(cli, root):
    assert "no file" in cli("ingest", "--retract", "abcd").err
    assert not root.exists()
    by_prefix = {}
    for flux in itertools.count(1000):
        content = files.gfz_daily(DAY, days=1, flux=flux / 10)
        if (twin := by_prefix.setdefault(checksum(content)[:4], content)) != content:
            break
    ingest(content, twin)
    stored, history = files_under(root), list_vintages(load_settings())[0]
    for arguments, message in {
        ("",): "hexadecimal",
        ("wrong.txt",): "hexadecimal",
        ("0" * 64,): "no file",
        (checksum(twin)[:4],): "give more",
        (history.sha256,): "embedded history",
        (checksum(twin), "file"): "not both",
    }.items():
        outcome = cli("ingest", "--retract", *arguments)
        assert outcome.code == 1 and message in outcome.err
    assert files_under(root) == stored


def test_a_later_file_that_is_lost_stops_a_retraction_until_it_is_retracted_too(root):
    before = series_bits()
    ingest(WRONG)
    ingest(TRUE)
    (root / f"indices/raw/{checksum(TRUE)}.gz").unlink()
    with pytest.raises(StorageError, match=f"lost or damaged.*retract {checksum(TRUE)[:10]}"):
        retract(WRONG)
    retract(TRUE)
    retract(WRONG)
    assert series_bits() == before


def test_a_file_in_a_version_1_store_is_retracted(root):
    shutil.copytree(DATA / "index_store_v1", root / "indices")
    retract(files.gfz_daily("2026-10-22"))
    assert [day(DAY, as_of=time).f107 for time in ("2026-10-25T14:00:00.000002", None)] == [
        121,
        130,
    ]


def test_a_version_2_store_opens_and_takes_more(root, cli):
    """It holds the short history, then a file at 13:00 on 2026-10-25, retracted at 14:00."""
    shutil.copytree(DATA / "index_store_v2", root / "indices")
    assert "retraction is undone" in ingest(files.gfz_daily("2026-10-22")).lines()[0]
    times = ("2026-10-25T12:30", "2026-10-25T13:30", "2026-10-25T14:00:00.000001", None)
    assert [day(DAY, as_of=time).f107 for time in times] == [100, 121, 100, 121]
    assert cli("verify").code == 0

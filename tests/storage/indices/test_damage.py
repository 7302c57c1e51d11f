import shutil
from pathlib import Path

import pytest

from rhocube.errors import StorageError
from tests.formats.feeds import support as files
from tests.products import make_product
from tests.storage.indices.support import day, ingest

pytestmark = pytest.mark.usefixtures("short_history")

VERSION_1 = Path(__file__).parents[2] / "data" / "index_store_v1"
# A time in each of the three states, and the flux of 2026-10-20 then.
KNOWN = {"2026-10-25T12:30": 100, "2026-10-25T13:30": 130, "2026-10-25T14:30": 121}


def flux(as_of):
    return day("2026-10-20", as_of=as_of).f107


def states(root):
    return sorted(root.glob("indices/states/*"))


def rot(path):
    content = path.read_bytes()
    path.write_bytes(content[:100] + bytes(40) + content[140:])


def swap(path):
    shutil.copy(next(each for each in sorted(path.parent.iterdir()) if each != path), path)


DAMAGES = [Path.unlink, lambda path: path.write_bytes(b""), rot, swap]


@pytest.fixture
def filled(clock):
    first = files.swpc_kp("2026-10-01")
    for content in (first, files.celestrak_text("2026-10-18"), files.gfz_daily("2026-10-22")):
        ingest(content)
        clock.advance(hours=1)
    ingest(files.nrcan_table("2026-10-24"))


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_lost_or_damaged_state_is_an_error_for_its_own_times(filled, root, cli, damage):
    path = states(root)[2]
    damage(path)
    with pytest.raises(StorageError, match=path.name):
        flux("2026-10-25T13:30")
    assert (flux("2026-10-25T12:30"), flux("2026-10-25T14:30")) == (100, 121)
    for command in (("verify",), ("indices", "--vintages")):
        outcome = cli(*command)
        assert outcome.code == 1 and path.name in outcome.out + outcome.err


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("which", range(3))
def test_so_it_is_in_a_version_1_store_until_it_is_restored(root, clock, cli, which, damage):
    shutil.copytree(VERSION_1, root / "indices")
    damage(states(root)[which])
    assert cli("verify").code == 1
    if which < 2:  # the table stands for the last state
        with pytest.raises(StorageError, match="backup"):
            flux(list(KNOWN)[which])
    clock.advance(hours=3)
    ingest(files.nrcan_table("2026-10-24"))
    then = clock()
    ingest(files.nrcan_table("2026-10-25", flux=140))
    assert flux(then) == 122
    with pytest.raises(StorageError, match="backup"):
        flux(list(KNOWN)[which])
    shutil.copytree(VERSION_1 / "states", root / "indices/states", dirs_exist_ok=True)
    assert {time: flux(time) for time in KNOWN} == KNOWN
    assert cli("verify").code == 0


def test_a_state_lost_with_its_raw_file_and_the_table_is_still_missed(filled, root):
    states(root)[2].unlink()
    for path in (root / "indices/table.parquet", *root.glob("indices/raw/*")):
        path.unlink()
    ingest(files.nrcan_table("2026-10-25"))
    with pytest.raises(StorageError, match="is missing"):
        flux("2026-10-25T13:30")


@pytest.mark.parametrize("damage", [Path.unlink, rot])
@pytest.mark.parametrize("pattern", ["table.parquet", "raw/*"])
def test_verify_checks_the_table_and_the_raw_files(filled, root, cli, pattern, damage):
    assert cli("verify")[:2] == (0, "indices: 5 states and 5 raw files, all whole\n")
    path = min(root.glob(f"indices/{pattern}"))
    damage(path)
    outcome = cli("verify")
    assert outcome.code == 1 and path.name in outcome.out


def test_verify_fails_for_the_indices_beside_a_whole_product(filled, root, cli):
    assert "no product 'p'" in cli("verify", "--product=p").err
    make_product("p", "2026-10-20", "2026-10-20")
    shutil.rmtree(root / "indices/states")
    for flags in ((), ("--repair",)):
        outcome = cli("verify", "--product=p", *flags)
        assert outcome.code == 1 and "p: 1 day, all whole" in outcome.out

import gzip
import io
import json
import pickle
import random
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rhocube.errors import BusyError, StorageError
from rhocube.ingest.observations import read_observed
from rhocube.ingest.run import ingest_files, retract
from rhocube.settings import load_settings
from rhocube.storage.folders import LocalFolder
from rhocube.storage.observations import held_files, last_change, load_observations, writer
from tests.formats.feeds.support import gfz_daily
from tests.orbits import OMM, tle

pytestmark = pytest.mark.usefixtures("short_history")

VERSION_1 = Path(__file__).parents[1] / "data" / "observation_store_v1"
VERSION_2 = VERSION_1.with_name("observation_store_v2")
MAY_10 = np.datetime64("2024-05-10T00:00", "us")


def one_set(number=90001, day=131, motion=15.5, name=""):
    return "\n".join([name, *tle(number, f"24{day}.00000000", motion=motion), ""])


def track(seconds, lag_s=0):
    """A circular polar orbit over the turning Earth."""
    phase = 2 * np.pi * (seconds - lag_s) / 5640
    longitude = np.where(np.cos(phase) < 0, 180, 0) - seconds * 360 / 86164
    columns = {
        "time": MAY_10 + seconds.astype("m8[s]"),
        "latitude": np.degrees(np.arcsin(np.sin(phase))),
        "longitude": (longitude + 180) % 360 - 180,
        "altitude": 470,
        "density": 1e-12,
    }
    return pd.DataFrame(columns)


def ingest(*contents, **settings):
    paths = [Path(f"file{number}") for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_text(content if isinstance(content, str) else content.to_csv(index=False))
    return ingest_files(load_settings(**settings), paths)


def load(start=None, end=None, *, as_of=None, **settings):
    configured = load_settings(**settings)
    return load_observations(configured, held_files(configured, as_of), start, end)


def counts(**options):
    return {each.number: each.orbits.time.size for each in load(**options).histories}


def test_no_store_holds_nothing_and_is_not_made_by_reading(root):
    assert (load(), last_change(load_settings()), root.exists()) == (([], []), None, False)


def test_a_folder_of_every_kind_of_file(cli):
    Path("in/more").mkdir(parents=True)
    Path("in/README.md").write_text("About density")
    Path("in/a").write_bytes(gzip.compress((one_set() + one_set(90002)).encode()))
    Path("in/b").write_bytes(gfz_daily("2026-10-24"))
    Path("in/c").write_text(json.dumps([OMM | {"NORAD_CAT_ID": 100001}]))
    track(np.arange(0, 600, 60)).to_parquet("in/more/d")
    code, out, _ = cli("ingest", "in")
    a, b, c, d = out.splitlines()
    assert code == 0
    assert a.startswith("in/a: element sets of 2 objects, 2024-05-10 to 2024-05-10: 2 sets stored")
    assert ("GFZ daily" in b, "1 set stored" in c, "10 points stored" in d) == (True,) * 3
    assert cli("ingest", "in").out.count("already held") == 3
    listed = pd.read_csv(io.StringIO(cli("indices", "--vintages").out)).set_index("origin")
    assert list(listed.layout[["a", "c", "d"]]) == ["element sets"] * 2 + ["measured density"]
    assert "observations: 3 files, all whole" in cli("verify").out
    status = cli("status", "--date", "2024-05-30").out
    assert "3 objects and 1 table of measured density, last observation 2024-05-10T00:09Z" in status
    assert "20 days ago" in status
    assert "observations are stale" not in status


@pytest.mark.parametrize("seed", range(3))
def test_neither_order_nor_splitting_changes_a_bit(seed):
    sets = [one_set(number, day) for number in (90001, 90002) for day in range(131, 135)]
    sets += [one_set(motion=15.6), one_set(day=134, name="B"), one_set(day=134, name="A")]
    points = track(np.arange(0, 6000, 60))
    ingest("".join(sets), points, root="whole")
    chance = random.Random(seed)
    chance.shuffle(sets)
    cut = chance.randrange(2, 90)
    parts = ["".join(sets[:5]), "".join(sets[3:]), points[:cut], points[cut:95], points[92:]]
    for part in chance.sample(parts, len(parts)):
        assert not ingest(part).failures
    found = load()
    assert pickle.dumps(found) == pickle.dumps(load(root="whole"))
    first = found.histories[0]
    assert (first.name, counts()) == ("A", {"90001": 4, "90002": 4})
    # Kepler's third law, from which the mean axis differs by J2's term.
    kepler_km = (398600.8 / (np.array([15.6, 15.5]) * 2 * np.pi / 86400) ** 2) ** (1 / 3)
    assert first.orbits.semi_major_axis_km[:2] == pytest.approx(kepler_km, abs=1)


def test_a_set_counts_once_as_a_tle_and_as_an_omm():
    ingest(one_set(), pd.DataFrame([OMM | {"EPOCH": "2024-05-10T00:00:00.000400"}]))
    assert (len(held_files(load_settings())), counts()) == (2, {"90001": 1})


def test_unnamed_tables_are_told_apart_by_their_tracks():
    minutes = np.arange(0, 6000, 60)
    named = track(minutes[:3] + 30).assign(satellite="Leader")
    ingest(track(minutes), track(minutes, lag_s=7), track(minutes[::2]), named)
    found = {each.name: each.density.size for each in load().measured}
    assert found == {"Leader": 103, "unnamed satellite 1": 100}


def test_a_table_is_read_with_the_flags_of_score(cli):
    Path("t.csv").write_text("time,lat,lon,alt,mine\n05/06/2024 00:00,1,2,400,1e-12\n")
    for order, day in (("dmy", "2024-06-05"), ("mdy", "2024-05-06")):
        assert cli("ingest", "t.csv", "--date-order", order, "--column", "density=mine").code == 0
        assert [list(each.points.time) for each in load().measured] == [[np.datetime64(day)]]


def test_a_span_reads_only_its_files(root):
    ingest(one_set(day=120))
    (early,) = (root / "observations/rows").iterdir()
    ingest("".join(one_set(day=day) for day in range(130, 135)))
    early.unlink()
    assert counts(start=MAY_10, end=MAY_10 + np.timedelta64(2, "D")) == {"90001": 2}


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (one_set() + one_set(day=132).replace("51.6", "51.7"), "line 6: the checksum"),
        ("\n".join(tle(epoch="30001.00000000")), "dated in the future, up to 2030-01-01"),
        ("time,density\n2024-05-10,1e-12\n", "latitude"),
        (one_set() * 9, "larger than the limit of 1,000 bytes"),
    ],
)
def test_nothing_is_stored_of_a_refused_file(root, content, reason):
    assert reason in ingest(content, max_observation_bytes=1000).failures[0]
    assert not root.exists()


def test_future_sets_are_left_out_until_their_time_has_come(clock):
    content = one_set() + "\n".join(tle(epoch="27001.00000000"))
    assert "1 left out as dated in the future" in ingest(content).lines()[0]
    before = clock()
    clock.advance(days=100)
    ingest(content)
    assert (counts(as_of=before), counts()) == ({"90001": 1}, {"90001": 2})


@pytest.mark.parametrize("place", ["root", "s3_root"])
def test_a_retraction_leaves_the_past_and_can_be_undone(place, request, clock):
    request.getfixturevalue(place)
    empty = clock()
    sha256 = ingest(one_set(), one_set(90002)).outcomes[0].sha256
    both = last_change(load_settings())
    clock.advance(days=-1)
    assert "retracted" in retract(load_settings(), sha256[:8]).lines()[0]
    assert "already retracted" in retract(load_settings(), sha256).lines()[0]
    one = last_change(load_settings())
    assert "its retraction is undone" in ingest(one_set()).lines()[0]
    seen = [list(counts(as_of=time)) for time in (empty, both, one, None)]
    assert seen == [[], ["90001", "90002"], ["90002"], ["90001", "90002"]]


@pytest.mark.parametrize("writes", range(7))
def test_a_kill_at_any_write_stores_nothing(writes, monkeypatch):
    write, allowed = LocalFolder.write, iter(range(writes))

    def dying(*arguments):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(LocalFolder, "write", dying)
        with pytest.raises(KeyboardInterrupt):
            ingest(one_set(), one_set(90002))
    assert counts() == {}
    ingest(one_set(), one_set(90002))
    assert counts() == {"90001": 1, "90002": 1}


def test_one_writer_at_a_time(root, monkeypatch):
    monkeypatch.setattr(writer, "LOCK_WAIT_SECONDS", 0)
    with LocalFolder(root / "observations").locked(), pytest.raises(BusyError):
        ingest(one_set())


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"x")])
@pytest.mark.parametrize("pattern", ["catalogue*", "rows/*", "raw/*"])
def test_damage_is_an_error(root, cli, pattern, harm):
    ingest(one_set())
    (path,) = (root / "observations").glob(pattern)
    harm(path)
    code, out, _ = cli("verify")
    assert (code, str(path) in out) == (1, True)
    if pattern != "raw/*":
        with pytest.raises(StorageError, match="restore it from a backup"):
            load()
    if pattern != "catalogue*":
        ingest(one_set())
        assert cli("verify").code == 0


@pytest.mark.parametrize("version", [VERSION_1, VERSION_2])
def test_a_store_of_each_version_opens_and_a_newer_one_is_refused(root, cli, version):
    shutil.copytree(version, root / "observations")
    assert counts() == {"90001": 2}
    assert counts(as_of="2026-10-25T12:30") == {"90001": 2, "90002": 1}
    assert list(load().measured[0].density) == [1e-12] * 3
    assert cli("verify").code == 0
    (root / "observations/catalogue.json.gz").write_bytes(gzip.compress(b'{"format": 3}'))
    with pytest.raises(StorageError, match="upgrade rhocube"):
        load()


def edit_catalogue(root, edit):
    path = root / "observations/catalogue.json.gz"
    fields = json.loads(gzip.decompress(path.read_bytes()))
    for file in fields["files"]:
        edit(file)
    path.write_bytes(gzip.compress(json.dumps(fields).encode()))


def as_in_format_1(file):
    del file["options"], file["parts"]


def lose_rows(root):
    shutil.rmtree(root / "observations/packs", ignore_errors=True)
    first, *others = sorted(root.glob("observations/rows/*"))
    first.write_bytes(b"x")
    for path in others:
        path.unlink()


@pytest.mark.parametrize("version", [VERSION_1, VERSION_2])
def test_repair_rebuilds_rows_and_undoes_no_retraction(root, cli, version):
    shutil.copytree(version, root / "observations")
    times = None, "2026-10-25T12:30"
    before = [pickle.dumps(load(as_of=time)) for time in times]
    lose_rows(root)
    code, out, _ = cli("verify")
    assert (code, "rhocube verify --repair" in out) == (1, True)
    code, out, _ = cli("verify", "--repair")
    assert (code, out.count("rebuilt from its raw copy")) == (0, 3), out
    assert [pickle.dumps(load(as_of=time)) for time in times] == before
    assert counts() == {"90001": 2}


@pytest.mark.parametrize("edit", [dict, as_in_format_1])
def test_repair_reads_a_table_with_its_first_options(root, cli, edit):
    Path("t.csv").write_text("time,lat,lon,alt,mine\n05/06/2024 00:00,1,2,400000,1e-12\n")
    flags = "--date-order=mdy", "--column=density=mine", "--length-unit=m"
    assert cli("ingest", "t.csv", *flags).code == 0
    edit_catalogue(root, edit)
    lose_rows(root)
    assert cli("verify", "--repair").code == 0
    (points,) = (each.points for each in load().measured)
    assert (points.time[0], points.altitude_km[0]) == (np.datetime64("2024-05-06"), 400)


def test_repair_keeps_the_past_when_parquet_is_encoded_differently(root, cli):
    ingest(one_set())
    before = last_change(load_settings())
    edit_catalogue(root, lambda file: file.update(rows_sha256="0" * 64))
    assert cli("verify", "--repair").code == 0
    assert (counts(as_of=before), last_change(load_settings())) == ({"90001": 1}, before)


def test_repair_says_so_if_the_raw_copy_is_now_read_differently(root, cli):
    ingest(one_set())
    edit_catalogue(root, lambda file: file.update(rows_sha256="0" * 64, parts=[]))
    code, out, _ = cli("verify", "--repair")
    assert (code, "reads its raw copy differently" in out, counts()) == (0, True, {"90001": 1})


def test_repair_without_a_raw_copy_needs_a_pack(root, cli):
    ingest(one_set(), one_set(90002))
    shutil.rmtree(root / "observations/rows")
    assert cli("verify", "--repair").out.count("restored from its pack") == 2
    lose_rows(root)
    shutil.rmtree(root / "observations/raw")
    code, out, _ = cli("verify", "--repair")
    assert (code, out.count("not rebuilt"), "still damaged" in out) == (1, 2, True)


def test_a_token_leaves_the_catalogue_at_its_next_change(root):
    address = "https://example.org/gp?token=hunter2"
    ingest(one_set())
    edit_catalogue(root, lambda file: file.update(origin=address))
    rows = read_observed(Path("file0")).rows
    with writer.writing(LocalFolder(root / "observations")) as store:
        store.add(b"other", "element sets", rows, address)
    text = gzip.decompress((root / "observations/catalogue.json.gz").read_bytes()).decode()
    assert (text.count("example.org/gp"), "hunter2" in text) == (2, False)


def test_real_tables_keep_their_satellites(reference_data):
    names = "grace_a_2002-11_2002-12.csv.gz", "tudelft_daily.csv.gz"
    ingest_files(load_settings(), [reference_data / "measured" / name for name in names])
    largest = max(load().measured, key=lambda each: each.density.size)
    assert largest.name == "grace_a"

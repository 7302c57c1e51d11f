"""Finding, testing and reading the maps, on bytes that rhocube did not write."""

import os
import pickle
import struct
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from rhocube import open_p835_maps, site_atmosphere
from rhocube.errors import InputError
from rhocube.storage.p835 import files
from rhocube.storage.p835.format import period_in_name
from rhocube.storage.p835.maps import content_checksum, open_parts
from tests.storage.p835 import handmade
from tests.storage.p835.handmade import FILES, expected, write_part, zip_folder


def assert_is_handmade(maps, step=10, period=0):
    for name in FILES:
        assert maps[name].dims == ("level", "latitude", "longitude")
        np.testing.assert_allclose(maps[name], expected(name, step, period), rtol=1e-6, atol=1e-9)


@pytest.fixture(scope="module")
def part(tmp_path_factory):
    return write_part(tmp_path_factory.mktemp("maps"))


def test_a_folder_opens_with_units_and_the_surface_first(part):
    maps = open_p835_maps(part)
    assert_is_handmade(maps)
    assert [maps[name].units for name in FILES] == ["km", "K", "hPa", "g m-3"]
    assert maps.height.sel(level=1, latitude=30, longitude=90) == 5
    assert "SYNTHETIC" in maps.source


def test_a_full_size_part_is_read_lazily(tmp_path):
    meridians = (-180, -179.75, -92, -88, 37.5, 37.75, 88, 180)
    folder = handmade.write_sparse_full_size_part(tmp_path / "maps", meridians)
    xr.Dataset({"x": [1]})  # the imports that xarray puts off
    tracemalloc.start()
    maps = open_p835_maps(folder)
    air = site_atmosphere(maps, 55.7, 37.6, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert peak < 50e6
    assert dict(maps.sizes) == {"level": 138, "latitude": 721, "longitude": 1441}
    assert not maps.synthetic
    for name, values in handmade.profiles(33.25, 88.0).items():
        assert (maps[name].sel(latitude=33.25, longitude=88) == values.astype("f4")).all()
    assert air.temperature == pytest.approx(270 + handmade.warmth_k(55.7, 37.6, 0), rel=1e-6)
    assert air.pressure == pytest.approx((1000 + 55.7 / 9) * np.exp(-10 / 7), rel=1e-6)

    os.truncate(folder / "T.bin", 573_506_468)
    with pytest.raises(InputError, match=r"T\.bin has 573,506,468 bytes.* 573,506,472"):
        open_p835_maps(folder)


def from_greenwich(values):
    return np.concatenate([values[..., 18:], values[..., 1:19]], axis=-1)


@pytest.mark.parametrize(
    ("change", "order"),
    [
        (lambda v: v, "level from the top, then latitude from -90, then longitude from -180"),
        (lambda v: v[::-1], "level from the surface"),
        (lambda v: v[:, ::-1], "latitude from 90"),
        (lambda v: v[..., ::-1], "longitude from 180"),
        (from_greenwich, "longitude from 0"),
        (lambda v: from_greenwich(v)[..., ::-1], "longitude from 360"),
        (lambda v: v.swapaxes(1, 2), "longitude from -180, then latitude from -90"),
        (
            lambda v: from_greenwich(v)[::-1, ::-1].swapaxes(1, 2),
            "level from the surface, then longitude from 0, then latitude from 90",
        ),
    ],
)
def test_other_orders_give_the_same_maps(tmp_path, change, order):
    maps = open_p835_maps(write_part(tmp_path / "maps", change=lambda _, v: change(v)))
    assert order in maps.file_order
    assert_is_handmade(maps)


def only(quantity, change):
    return lambda name, values: change(values.copy()) if name == quantity else values


def setting(where, value):
    def change(values):
        values[where] = value
        return values

    return change


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda _, v: v.T, "level is not the fastest axis"),
        (only("pressure", lambda v: v[::-1]), r"P\.bin: its first profile does not fall"),
        (lambda _, v: v[:, :1, :1] + 0 * v, "all alike"),
        (lambda _, v: np.concatenate([v[..., :-1], v[..., 1:2]], 2), "differ from the last"),
        (only("height", lambda v: v + 1), "its poles stand at 3.80 and 1.00 km"),
        (only("height", setting((-1, 12, 27), 0.1)), r"Tibet\) is at 0.10 km"),
        (
            only("height", lambda v: from_greenwich(setting((-1, 7, 11), 0.1)(v))),
            "no other order of longitudes clearly fits",
        ),
        (only("height", lambda v: 1000 * v), r"Z\.bin starts with values from 2800 to 80000"),
        (only("pressure", lambda v: 100 * v), "1200 hPa"),
        (only("temperature", lambda v: 0 * v), r"T\.bin starts with values from 0 to 0"),
        (only("temperature", setting((5, 0, 0), np.nan)), r"T\.bin .* not finite"),
        (only("height", setting((5, 3, 0), np.inf)), r"Z\.bin .* not finite"),
    ],
)
def test_an_unclear_order_is_refused_with_the_reason(tmp_path, change, reason):
    with pytest.raises(InputError, match=reason):
        open_p835_maps(write_part(tmp_path / "maps", change=change))


@pytest.mark.parametrize("file", FILES.values())
def test_swapped_bytes_are_named(tmp_path, file):
    path = write_part(tmp_path / "maps") / file
    np.fromfile(path, "<f4").astype(">f4").tofile(path)
    with pytest.raises(InputError, match=f"{file} has its bytes swapped"):
        open_p835_maps(path.parent)


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("pressure", np.nan, r"P\.bin holds nan, which is not a finite number,"),
        ("vapour_density", np.inf, r"WV\.bin holds inf"),
        ("temperature", -9999, r"T\.bin holds -9999, outside 80 to 400 K,"),
        ("height", 70, r"Z\.bin has heights that do not rise"),
    ],
)
def test_a_bad_value_is_refused_where_it_is_read(tmp_path, name, value, reason):
    change = only(name, setting((60, 14, 20), value))
    maps = open_p835_maps(write_part(tmp_path / "maps", change=change))
    assert site_atmosphere(maps, 0, 0, 10).pressure > 0
    with pytest.raises(InputError, match=f"{reason}.* at latitude 50, longitude 20"):
        site_atmosphere(maps, 51, 21, 10)


def test_what_is_missing_is_named(tmp_path):
    folder = write_part(tmp_path / "maps")
    (tmp_path / "empty").mkdir()
    (tmp_path / "page.zip").write_text("<html>Sign in</html>")
    (folder / "WV.bin").unlink()
    for path, reason in (
        (folder, r"missing beside .*: WV\.bin"),
        (folder / "P.bin", "give the folder"),
        (tmp_path / "empty", "holds none of"),
        (tmp_path / "nowhere", "No such file"),
        (tmp_path / "page.zip", "not a whole zip"),
        ("s3://bucket/maps", "on a disk"),
    ):
        with pytest.raises(InputError, match=reason):
            open_p835_maps(path)


def test_a_small_map_must_be_marked_synthetic(tmp_path):
    folder = write_part(tmp_path / "maps")
    (folder / "SYNTHETIC.json").write_text('{"step_degrees": 7}')
    with pytest.raises(InputError, match=r"SYNTHETIC\.json gives no usable step"):
        open_p835_maps(folder)
    (folder / "SYNTHETIC.json").unlink()
    with pytest.raises(InputError, match="573,506,472"):
        open_p835_maps(folder)


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("rename", [str, lambda n: f"a/B/{n.upper()}", lambda n: f"../../{n}"])
def test_a_zip_is_read_in_place(part, tmp_path, compression, rename):
    (tmp_path / "x" / "y").mkdir(parents=True)
    path = zip_folder(part, tmp_path / "x" / "y" / "maps.ZIP", rename, compression)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("__MACOSX/P.bin", b"resource fork")
    assert_is_handmade(open_p835_maps(path))
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == [path]


def test_zips_may_nest_three_deep(part, tmp_path):
    path = zip_folder(part, tmp_path / "inner.zip", str.lower)
    for depth in (2, 3, 4):
        content, path = path.read_bytes(), tmp_path / f"depth{depth}.zip"
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("folder/inner.zip", content)
    assert_is_handmade(open_p835_maps(tmp_path / "depth3.zip"))
    with pytest.raises(InputError, match="more than 3 zips deep"):
        open_p835_maps(path)


def rewrite_directory(path, file, offset, value):
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rindex(file.encode()) - 46 + offset, value)
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("extra_bytes", "reason"), [(10**6, "unpacks past its stated size"), (-552, "ends after")]
)
def test_a_zip_of_the_wrong_size_is_refused_whatever_it_states(tmp_path, extra_bytes, reason):
    folder = write_part(tmp_path / "maps")
    size = (folder / "T.bin").stat().st_size
    os.truncate(folder / "T.bin", size + extra_bytes)
    with pytest.raises(InputError, match=f"T.bin unpacks to {size + extra_bytes:,} bytes"):
        open_p835_maps(zip_folder(folder, tmp_path / "honest.zip"))
    rewrite_directory(zip_folder(folder, tmp_path / "false.zip"), "T.bin", 24, size)
    with pytest.raises(InputError, match=f"T.bin.*{reason}"):
        site_atmosphere(tmp_path / "false.zip", 0, 0, 10)


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_damaged_zip_gives_no_values(part, tmp_path, compression):
    path = zip_folder(part, tmp_path / "maps.zip", compression=compression)
    (tmp_path / "cut.zip").write_bytes(path.read_bytes()[:-1000])
    rewrite_directory(path, "P.bin", 16, 12345)
    with pytest.raises(InputError, match=r"P\.bin is damaged \(its CRC"):
        site_atmosphere(path, 0, 0, 10)
    with pytest.raises(InputError, match="not a whole zip"):
        open_p835_maps(tmp_path / "cut.zip")


def test_another_packing_method_asks_to_be_unpacked(tmp_path):
    folder = write_part(tmp_path / "maps", step=90)
    with pytest.raises(InputError, match="packed with bzip2; unpack it"):
        open_p835_maps(zip_folder(folder, tmp_path / "maps.zip", compression=zipfile.ZIP_BZIP2))


@pytest.fixture(scope="module")
def long_member(tmp_path_factory):
    """Past several checkpoints, with stretches that pack well and badly."""
    noise = np.random.default_rng(0).bytes(300_000)
    content = b"".join(noise[i:] + bytes([i]) * 2_000_000 for i in range(6))
    path = tmp_path_factory.mktemp("zip") / "long.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("long", content)
    disk = files.DiskFile(path)
    return files.ZipMember(disk, files.zip_entries(disk)[0]), content


@given(st.floats(0, 1), st.integers(0, 700_000), st.booleans())
def test_a_zip_member_reads_any_stretch_in_any_order(long_member, place, count, verify):
    member, content = long_member
    offset = int(place * (len(content) - count))
    assert member.read(offset, count) == content[offset : offset + count]
    if verify:
        member.verify()


def test_thirteen_parts_have_a_period_dimension(tmp_path):
    (tmp_path / "all").mkdir()
    for period in range(1, 14):
        name = f"R-REC-P.835Part{period:02}-0-202408-I!!ZIP-E"
        folder = write_part(tmp_path / ("all" if period % 2 else "") / name, 30, period)
        if period % 2 == 0 or period == 1:  # the first is there both ways
            zip_folder(folder, tmp_path / "all" / f"{name}.zip")
    maps = open_p835_maps(tmp_path / "all")
    assert maps.period.values.tolist() == list(range(1, 14))
    for period in (1, 8, 13):
        assert_is_handmade(maps.sel(period=period), 30, period)
    assert open_p835_maps(folder).period == 13


@pytest.mark.parametrize(
    ("names", "reason"),
    [
        (("a", "b"), "name each part's folder"),
        (("part1", "other"), "cannot tell which period"),
        (("part1", "January"), "both are for January"),
    ],
)
def test_parts_that_cannot_be_told_apart_are_refused(tmp_path, names, reason):
    for name in names:
        write_part(tmp_path / "all" / name, step=90)
    with pytest.raises(InputError, match=reason):
        open_p835_maps(tmp_path / "all")


def test_names_give_periods():
    named = {"Part 7": 7, "P835_PART_13.zip": 13, "07": 7, "Month11": 11, "era5-Sep": 9}
    unnamed = dict.fromkeys(["P.835-7", "part14", "part100", "maybe", "jan-feb", "2024"])
    for name, period in (named | unnamed | {"Annual.ZIP": 13}).items():
        assert period_in_name(name) == period, name


def index_along(size):
    position = st.integers(-size, size - 1)
    return position | st.slices(size) | st.lists(position, min_size=1, max_size=4)


@given(index_along(138), index_along(19), index_along(37))
def test_any_selection_equals_that_of_the_array(part, level, latitude, longitude):
    where = {"level": level, "latitude": latitude, "longitude": longitude}
    whole = xr.DataArray(expected("height", 10), dims=list(where))
    np.testing.assert_array_equal(open_p835_maps(part).height.isel(where), whole.isel(where))


def test_xarray_opens_the_maps_and_dask_can_ship_them(part):
    assert_is_handmade(xr.open_dataset(part))
    maps = xr.open_dataset(part, engine="p835", chunks={}, drop_variables="pressure")
    assert "pressure" not in maps
    assert maps.height.max().compute() == 80
    content = pickle.dumps(open_p835_maps(part))
    assert len(content) < 10_000
    assert_is_handmade(pickle.loads(content).copy(deep=True))


def test_the_backend_costs_other_users_of_xarray_nothing():
    code = "import sys, rhocube.storage.p835.backend; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {name for name in loaded if name.startswith(("rhocube.", "zarr", "pydantic"))} == {
        "rhocube.errors",
        "rhocube.moved",
        "rhocube.storage",
        "rhocube.storage.p835",
        "rhocube.storage.p835.backend",
    }


def test_the_checksum_follows_the_values_alone(tmp_path):
    def checksum(path):
        return content_checksum(open_parts(path))

    plain = write_part(tmp_path / "plain", step=2.5)  # more than one square each way
    turned = write_part(tmp_path / "turned", step=2.5, change=lambda _, v: v[::-1].swapaxes(1, 2))
    before = checksum(plain)
    assert checksum(turned) == before
    write_part(plain, step=2.5, change=only("temperature", setting((9, 70, 140), 250)))
    assert checksum(plain) != before


def test_a_large_file_is_hashed_once_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr("rhocube.storage.p835.part._REMEMBER_CHECKSUM_FROM_BYTES", 0)
    folder = write_part(tmp_path / "maps", step=90)

    def checksum_in_a_new_run():
        monkeypatch.setattr("rhocube.storage.p835.maps._open_parts", {})
        return open_parts(folder)[0].checksum("pressure")

    true = checksum_in_a_new_run()
    (note,) = (path for path in (tmp_path / "cache").rglob("*") if path.is_file())
    note.write_text("ab" * 32)
    assert checksum_in_a_new_run() == "ab" * 32
    note.write_text(true[:10])
    assert checksum_in_a_new_run() == true
    note.write_text("ab" * 32)
    os.utime(folder / "P.bin", (0, 0))
    assert checksum_in_a_new_run() == true

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from rhocube import open_p835_maps, site_atmosphere
from rhocube.errors import BusyError, InputError, StorageError
from rhocube.storage.p835.conversion import Conversion
from rhocube.storage.p835.maps import content_checksum, open_parts
from tests.storage.p835.handmade import FILES, expected, write_part, zip_folder

VERSION_1 = Path(__file__).parents[2] / "data" / "atmospheres" / "synthetic-maps-v1.zarr"


def convert(sources, target, *, stop_after=None):
    conversion = Conversion.checked(sources, target)
    with conversion.started() as files:
        for file in files[:stop_after]:
            conversion.convert(file)
        if stop_after is None:
            conversion.publish()
    return [str(file) for file in files]


@pytest.fixture
def parts(tmp_path):
    return [write_part(tmp_path / "all" / f"part{period}", 30, period) for period in (1, 13)]


@pytest.mark.parametrize("change", [lambda _, v: v, lambda _, v: v.swapaxes(1, 2)])
def test_a_store_holds_the_same_bits_and_opens_without_rhocube(tmp_path, change):
    source = write_part(tmp_path / "July", step=2.5, change=change)  # several chunks each way
    convert([source], "maps.zarr")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plain = xr.open_zarr("maps.zarr")
    maps = open_p835_maps("maps.zarr")
    xr.testing.assert_equal(maps, open_p835_maps(source))
    xr.testing.assert_equal(plain, maps)
    assert (maps.period, maps.synthetic, plain.pressure.units) == (7, 1, "hPa")
    assert content_checksum(open_parts(tmp_path / "maps.zarr")) == content_checksum(
        open_parts(source)
    )
    site = [-70, 3, 71], [-21, 139, 300], 9
    xr.testing.assert_equal(site_atmosphere(plain, *site), site_atmosphere(source, *site))
    where = {"latitude": [9, 8, 7], "longitude": slice(None, None, -50), "level": 3}
    xr.testing.assert_equal(maps.isel(where), plain.isel(where))


def test_an_interrupted_import_is_not_readable_and_resumes(parts, tmp_path):
    sources = [zip_folder(parts[0], tmp_path / "part1.zip"), parts[1]]
    assert len(convert(sources, "maps.zarr", stop_after=6)) == 8
    with pytest.raises(InputError, match="unfinished"):
        open_p835_maps("maps.zarr")
    with pytest.raises(InputError, match="unfinished import of other parts"):
        convert(sources[:1], "maps.zarr")
    torn = tmp_path / "maps.zarr" / "pressure" / "c" / "1" / "0" / "0" / "0"
    torn.parent.mkdir(parents=True)
    torn.write_bytes(b"half a chunk")

    assert convert(sources, "maps.zarr") == ["P.bin of part 13", "WV.bin of part 13"]
    xr.testing.assert_equal(open_p835_maps("maps.zarr"), open_p835_maps(tmp_path / "all"))
    assert convert(parts, "maps.zarr") == []


def test_a_bad_file_stops_the_import_until_it_is_replaced(parts):
    good = (parts[1] / "T.bin").read_bytes()
    (parts[1] / "T.bin").write_bytes(good[:-4] + np.float32("nan").tobytes())
    with pytest.raises(InputError, match=r"part13.T\.bin holds nan"):
        convert(parts, "maps.zarr")
    write_part(parts[1], 30, period=5)
    assert len(convert(parts, "maps.zarr")) == 4
    stored = open_p835_maps("maps.zarr").temperature.sel(period=13)
    np.testing.assert_array_equal(stored, expected("temperature", 30, 5))


def test_nothing_is_overwritten(parts, tmp_path):
    convert(parts, tmp_path / "all" / "maps.zarr")
    assert convert([tmp_path / "all"], tmp_path / "all" / "maps.zarr") == []
    write_part(parts[0], 30, period=2)
    for target, reason in (
        (tmp_path / "all" / "maps.zarr", "already holds other maps"),
        (parts[0], "is in use"),
        (parts[0] / "P.bin", "is in use"),
    ):
        with pytest.raises(InputError, match=reason):
            convert(parts, target)
    stored = open_p835_maps(tmp_path / "all" / "maps.zarr").temperature.sel(period=1)
    np.testing.assert_array_equal(stored, expected("temperature", 30, 1))


def test_two_imports_cannot_share_a_store(parts):
    with Conversion.checked(parts, "maps.zarr").started(), pytest.raises(BusyError):
        convert(parts, "maps.zarr")


def test_a_version_1_store_still_opens():
    maps = open_p835_maps(VERSION_1)
    for period in (1, 13):
        for name in FILES:
            np.testing.assert_allclose(
                maps[name].sel(period=period), expected(name, 90, period), rtol=1e-6, atol=1e-9
            )


def test_a_damaged_foreign_or_newer_store_is_refused(tmp_path):
    store = shutil.copytree(VERSION_1, tmp_path / "maps.zarr")
    chunk = store / "pressure" / "c" / "0" / "0" / "0" / "0"
    chunk.write_bytes(chunk.read_bytes()[:-1])
    with pytest.raises(StorageError, match="pressure is damaged"):
        site_atmosphere(store, 0, 0, 10)
    chunk.unlink()
    with pytest.raises(InputError, match="pressure holds nan"):
        site_atmosphere(store, 0, 0, 10)

    root = json.loads((store / "zarr.json").read_text())
    for attributes, reason in (({"rhocube_p835_format": 2}, "version 2"), ({}, "not one made by")):
        (store / "zarr.json").write_text(json.dumps(root | {"attributes": attributes}))
        with pytest.raises(InputError, match=reason):
            open_p835_maps(store)

# ruff: noqa: RUF001 - Cyrillic letters are meant
import bz2
import gzip
import io
import lzma
import random
import zipfile

import pytest

from rhocube.errors import InputError
from rhocube.formats.feeds.recognise import parse_feed
from rhocube.formats.orbits import Span, open_orbit
from rhocube.formats.tables import open_table
from rhocube.formats.text import decode_text, open_text, read_bytes, read_text
from tests.files import INPUTS, saved

TEXT = "time,kp\n" + "2024-05-11,3\n" * 500


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def zip_with_readme(content):
    return zipped({"d/": "", "README.txt": "x", "d/a.csv": content, "__MACOSX/d/._a.csv": "x"})


def zip_of_gzip(content):
    return zipped({"a.csv.gz": gzip.compress(content)})


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, zip_with_readme, zip_of_gzip])
def test_a_packed_file_is_read_up_to_the_limit_unless_damaged(pack):
    path = saved(packed := pack(TEXT.encode()))
    with open_text(path) as stream:
        assert stream.read() == read_text(path, max_bytes=len(TEXT)) == TEXT
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(path, max_bytes=len(TEXT) - 1)
    for damaged in (packed[:-12], packed[:45] + bytes(20) + packed[65:-30]):
        with pytest.raises(InputError, match=r"input\.txt is a .*damaged"):
            read_bytes(saved(damaged), max_bytes=len(TEXT))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": TEXT, "b.csv": TEXT, "LICENSE": ""}), "holds 'a.csv', 'b.csv', not one"),
        (zipped({}), "holds nothing"),
        (zipped({"a.csv": TEXT}, zipfile.ZIP_BZIP2), "unpack it first"),
    ],
    ids=["two", "none", "bzip2"],
)
def test_a_zip_must_hold_one_data_file(content, message):
    with pytest.raises(InputError, match=message):
        open_table(saved(content))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ((INPUTS / "orbit.sp3.Z").read_bytes(), r"\(\.Z\); unpack it"),
        (b"\x89HDF\r\n\x1a\n", "HDF5 or NetCDF"),
        (random.Random(1).randbytes(2000), "a binary file"),
        (bytes(2000), "a binary file"),
    ],
    ids=["Z", "HDF", "random", "zeros"],
)
def test_every_reader_names_a_binary_file(content, kind):
    path = saved(content)
    for read in (open_table, lambda _: parse_feed(content), lambda p: read_text(p, max_bytes=9999)):
        with pytest.raises(InputError, match=kind):
            read(path)


def test_an_orbit_file_may_be_packed():
    packed = INPUTS / "orbit.sp3.bz2"
    plain = saved(bz2.decompress(packed.read_bytes()))
    span = Span.parse(None, None, None, 10**6)
    first, second = (next(open_orbit(path, span)) for path in (packed, plain))
    assert first.altitude_km.tolist() == second.altitude_km.tolist() != []


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,satellite\n1,Метеор-М\n", "cp1251"),
        ("Рік;Густина;Січ-2", "cp1251"),
        ("Größe;Höhe (°);kg/m³;déjà à l'été;São João", "cp1252"),
    ],
)
def test_the_code_page_is_told_by_content(text, encoding):
    assert decode_text(text.encode(encoding)) == text


def test_a_stray_byte_does_not_spoil_utf8():
    assert decode_text("Широта,".encode() + b"\xe9,") == "Широта,\ufffd,"

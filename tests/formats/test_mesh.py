import gzip
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from rhocube.drag import Box, coefficient, load, read_mesh
from rhocube.errors import InputError, MissingExtraError, RhocubeWarning

pytestmark = pytest.mark.filterwarnings("error::rhocube.errors.RhocubeWarning")

SIZE = (0.5, 1.0, 1.5)
BRICK = trimesh.creation.box(SIZE)
BINARY = BRICK.export(file_type="stl")
STL = BRICK.export(file_type="stl_ascii")
OBJ = BRICK.export(file_type="obj")
QUADS = "".join(f"v {x} {y} {z}\n" for x in (0, 0.5) for y in (0, 1) for z in (0, 1.5)) + (
    "vt 0 0\nvn 1 0 0\nusemtl foil\nf 1/1/1 2/1/1 4/1/1 3/1/1\nf 5//1 7//1 8//1 6//1 # front\n"
    "g sides\nf 1 5 6 2\nf 3 4 \\\n8 7\nf 1 3 7 5\nf 2 6 8 4\n"
)
RELATIVE = "".join(
    "".join(f"v {x} {y} {z}\n" for x, y, z in triangle) + "f -3 -2 -1\n"
    for triangle in BRICK.triangles
)


def saved(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def assert_is_the_brick(body):
    found, expected = (coefficient(x, 400, direction=(3, 2, 1)) for x in (body, Box(SIZE)))
    assert found.drag_area_m2 == pytest.approx(expected.drag_area_m2, rel=1e-4)


FILES = {
    "binary.stl": BINARY,
    "header_says_solid.STL": b"solid" + BINARY[5:],
    "packed.stl.gz": gzip.compress(BINARY, mtime=0),
    "text.stl": STL,
    "named.stl": STL.replace("solid", "solid vertex normal"),
    "windows.stl": STL.upper().replace("\n", "\r\n").encode("utf-16"),
    "commas.stl": STL.replace(".", ","),
    "plain.obj": OBJ,
    "marked.obj": ("\ufeff" + RELATIVE).encode(),
    "indented.obj": OBJ.replace(" ", "\t").replace("\n", "\r  "),
    "quads.obj": QUADS,
}


@pytest.mark.parametrize("name", FILES)
def test_every_spelling_gives_the_same_body(name):
    assert_is_the_brick(load(saved(name, FILES[name])))


def test_units():
    saved("mm.stl", trimesh.creation.box(np.multiply(SIZE, 1000)).export(file_type="stl"))
    assert_is_the_brick(read_mesh("mm.stl", "mm"))
    with pytest.warns(RhocubeWarning, match="1500 m long"):
        read_mesh("mm.stl")
    with pytest.raises(InputError, match="unit 'yards'"):
        read_mesh("mm.stl", "yards")


@pytest.mark.parametrize("flipped", [slice(None), slice(3)])
def test_an_inside_out_mesh_is_repaired_and_says_so(flipped):
    faces = np.array(BRICK.faces)
    faces[flipped] = faces[flipped, ::-1]
    trimesh.Trimesh(BRICK.vertices, faces).export("flipped.stl")
    with pytest.warns(RhocubeWarning, match="flipped.stl is inside-out"):
        assert_is_the_brick(read_mesh("flipped.stl"))


def test_an_open_mesh_is_a_sheet_with_two_sides():
    with pytest.warns(RhocubeWarning, match="thin sheets"):
        sheet = read_mesh(saved("sheet.obj", "v 0 0 0\nv 0 2 0\nv 0 0 1\nf 1 2 3\n"))
    found = coefficient(sheet, 400, attack=[0, 180])
    assert found.reference_area_m2 == pytest.approx([1, 1])
    assert found.cx[0] == pytest.approx(found.cx[1])


DAMAGED = {
    "empty.stl": (b"", "empty"),
    "no_faces.stl": (bytes(84), "empty"),
    "no_facets.stl": ("solid a\nendsolid a\n", "empty"),
    "points.obj": ("v 0 0 0\n", "empty"),
    "flat.obj": ("v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "empty"),
    "cut.stl": (BINARY[:-20], "cut short"),
    "cut_text.stl": (STL + STL[: len(STL) // 2], "cut short"),
    "nan.stl": (BINARY[:96] + np.float32("nan").tobytes() + BINARY[100:], "NaN"),
    "lost_vertex.stl": (STL.replace("vertex", "vortex", 1), "facet of 2 vertices"),
    "word.obj": ("v 0 0 0\nv 1 one 0\n", "line 2"),
    "index.obj": ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 0 1 2\n", "line 4 names a vertex outside 1 to 3"),
    "concave.obj": ("v 0 0 0\nv 2 1 0\nv 4 0 0\nv 2 3 0\nf 1 2 3 4\n", "line 5 is a concave"),
    "brick.ply": (b"ply", "not named"),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_files_are_refused_by_name(name):
    content, message = DAMAGED[name]
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_mesh(saved(name, content))


@given(
    st.sampled_from(["binary.stl", "text.stl", "quads.obj"]), st.floats(0, 1), st.binary(max_size=4)
)
def test_any_damage_gives_a_finite_mesh_or_a_message(name, where, patch):
    content = Path(saved(name, FILES[name])).read_bytes()
    start = int(where * len(content))
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=RhocubeWarning):
        mesh = read_mesh(saved(name, content[:start] + patch + content[start + 2 :]))
        assert np.isfinite(mesh.facets.normals).all()


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "trimesh", None)
    with pytest.raises(MissingExtraError, match="'mesh' extra"):
        read_mesh(saved("brick.stl", BINARY))


def test_trimesh_needs_none_of_its_own_extras():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['scipy', 'networkx', 'PIL', 'shapely']));"
        "from rhocube.drag import read_mesh;"
        "print([len(read_mesh(name).faces) for name in sys.argv[1:]])"
    )
    names = [saved(name, FILES[name]) for name in ("binary.stl", "text.stl", "quads.obj")]
    run = subprocess.run([sys.executable, "-c", script, *names], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("[12, 12, 12]\n", "")

"""STL and OBJ files, read by trimesh.

trimesh passes over lines that it does not understand, so text is first tidied into the plain form
that it reads reliably, and what cannot be tidied is refused by line.
"""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.text import decode_text, read_bytes
from rhocube.model.drag.shapes import LARGEST_LIKELY_M, MAX_FACES, Mesh, Shape
from rhocube.model.numerics.arrays import Floats
from rhocube.model.support.extras import require
from rhocube.model.support.keywords import with_keywords_of

MAX_BYTES = 300_000_000
METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}

_STL_HEADER_BYTES, _STL_FACE_BYTES = 84, 50
_NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_POINT = re.compile(rf"{_NUMBER} {_NUMBER} {_NUMBER}")


def mesh_format(path: Path) -> str | None:
    """ "stl" or "obj" if the file is named so, gzipped or not."""
    kind = path.name.lower().removesuffix(".gz").rpartition(".")[2]
    return kind if kind in ("stl", "obj") else None


@with_keywords_of(Shape)
def read_mesh(path: str | Path, unit: str | None = None, **placement: Any) -> Mesh:
    """Read an STL or OBJ file as one part of a satellite.

    Parameters
    ----------
    path : path
        The file.
    unit : {"m", "cm", "mm", "in"}, optional
        The unit of a mesh, whose file states none. By default, m.
    **placement
        The `position_m`, `axis` and `roll_deg` of any part.

    Returns
    -------
    Mesh
        The part, in metres.

    Examples
    --------
    >>> len(rhocube.drag.read_mesh(rhocube.examples.path("synthetic-box.obj"), "m").faces)
    12
    """
    path = Path(path)
    kind = mesh_format(path)
    if kind is None:
        raise InputError(f"{path} is not named .stl or .obj")
    scale = METRES_PER_UNIT.get("m" if unit is None else str(unit).strip().lower())
    if scale is None:
        raise InputError(f"unit {unit!r} is not one of {', '.join(METRES_PER_UNIT)}")
    trimesh = require("trimesh", extra="mesh", purpose="Reading a mesh")
    content = read_bytes(path, max_bytes=MAX_BYTES)
    try:
        polygons: dict[int, list[int]] = {}
        if kind == "obj":
            content, polygons = _plain_obj(decode_text(content))
        elif not _is_binary_stl(content):
            content = _plain_stl(decode_text(content))
        loaded = trimesh.load_mesh(io.BytesIO(content), kind, process=False, maintain_order=True)
        _check_polygons(np.asarray(loaded.vertices), polygons)
        mesh = Mesh(np.asarray(loaded.vertices) * scale, np.array(loaded.faces), **placement)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    if unit is None and (size := loaded.extents.max()) > LARGEST_LIKELY_M:
        warn(f"{path} is taken to be in metres, and so {size:.4g} m long; if not, give its unit")
    loaded.merge_vertices()
    if not loaded.is_watertight:
        warn(f"{path} is not a closed surface; its faces are taken as thin sheets with two sides")
    elif not loaded.is_winding_consistent or np.linalg.det(loaded.triangles).sum() < 0:
        warn(f"{path} is inside-out, wholly or in part; its outside is taken from its shape")
    return mesh


def _check_count(faces: int) -> None:
    if faces == 0:
        raise InputError("the mesh is empty: it has no faces")
    if faces > MAX_FACES:
        raise InputError(f"the mesh has {faces:,} faces; the limit is {MAX_FACES:,}")


def _is_binary_stl(content: bytes) -> bool:
    faces = int.from_bytes(content[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    if len(content) != _STL_HEADER_BYTES + faces * _STL_FACE_BYTES:
        return False
    _check_count(faces)
    return True


def _plain_stl(text: str) -> bytes:
    text = text.lower()
    if text.strip() and text.rfind("endsolid") <= text.rfind("endloop"):
        raise InputError("this is no whole STL file: it is cut short, or of another format")
    _check_count(text.count("endloop"))
    rows, corners = ["solid"], 0
    for number, line in enumerate(text.split("\n"), 1):
        keyword, *words = line.split() or [""]
        if keyword == "vertex":
            rows.append(f"vertex {_point(number, words)}")
            corners += 1
        elif keyword in ("endloop", "endsolid"):
            if corners != (3 if keyword == "endloop" else 0):
                raise InputError(f"line {number} ends a facet of {corners} vertices")
            corners = 0
    if corners:
        raise InputError("this is no whole STL file: it is cut short")
    return "\n".join([*rows, "endsolid"]).encode()


def _plain_obj(text: str) -> tuple[bytes, dict[int, list[int]]]:
    """Only vertices and faces; and by line, the faces of more than three corners."""
    vertices: list[str] = []
    faces: dict[int, list[int]] = {}
    for number, line in enumerate(text.lower().replace("\\\n", " ").split("\n"), 1):
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            vertices.append(f"v {_point(number, words[:3])}")
        elif keyword == "f":
            faces[number] = _corners(number, words, len(vertices))
        elif keyword == "surf":
            raise InputError(f"line {number} is a free-form surface; export it as triangles")
    _check_count(sum(len(corners) - 2 for corners in faces.values()))
    for number, corners in faces.items():
        if not 1 <= min(corners) <= max(corners) <= len(vertices):
            raise InputError(f"line {number} names a vertex outside 1 to {len(vertices)}")
    # trimesh splits polygons only where faces differ in length, so give it fans.
    rows = [f"f {c[0]} {c[i]} {c[i + 1]}" for c in faces.values() for i in range(1, len(c) - 1)]
    polygons = {number: corners for number, corners in faces.items() if len(corners) > 3}
    return "\n".join(vertices + rows).encode(), polygons


def _point(number: int, words: list[str]) -> str:
    point = " ".join(words)
    if not _POINT.fullmatch(point):
        raise InputError(f"line {number}: {point[:60]!r} is not a vertex of three numbers")
    return point.replace(",", ".")


def _corners(number: int, words: list[str], vertices_so_far: int) -> list[int]:
    try:
        indices = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        indices = []
    if len(indices) < 3:
        raise InputError(f"line {number}: {' '.join(words)[:60]!r} is not a face of three or more")
    return [index + vertices_so_far + 1 if index < 0 else index for index in indices]


def _check_polygons(vertices: Floats, polygons: dict[int, list[int]]) -> None:
    """A fan over a concave polygon can fold back, and cover area that is not there."""
    for size in {len(corners) for corners in polygons.values()}:
        lines = [number for number, corners in polygons.items() if len(corners) == size]
        points = vertices[np.array([polygons[number] for number in lines]) - 1]
        spokes = points[:, 1:] - points[:, :1]
        fan = np.cross(spokes[:, :-1], spokes[:, 1:])
        whole = fan.sum(axis=1, keepdims=True)
        folded = ((fan * whole).sum(axis=2) < -1e-4 * (whole**2).sum(axis=2)).any(axis=1)
        if folded.any():
            raise InputError(
                f"line {lines[folded.argmax()]} is a concave polygon; export the mesh as triangles"
            )

"""A satellite from a TOML file of parts, or from one mesh."""

import inspect
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from rhocube.errors import InputError
from rhocube.formats.mesh import mesh_format, read_mesh
from rhocube.formats.text import read_text
from rhocube.formats.toml import parse_toml
from rhocube.model.drag.satellite import MAX_PARTS, Satellite
from rhocube.model.drag.shapes import MAX_FACES, Box, Cone, Cylinder, Plate, Shape, Sphere

MAX_BYTES = 1_000_000
SHAPES: dict[str, Callable[..., Shape]] = {
    "plate": Plate,
    "sphere": Sphere,
    "cylinder": Cylinder,
    "cone": Cone,
    "box": Box,
}

_DEFAULTS = ("mass_kg", "reference_area_m2", "wall_temperature_k")
_PLACEMENT = ("position_m", "axis", "roll_deg")


def load(path: str | Path, unit: str | None = None) -> Satellite:
    """Read a satellite from a file.

    Parameters
    ----------
    path : path
        A TOML file of parts, as docs/drag.md describes, or an STL or OBJ mesh.
    unit : {"m", "cm", "mm", "in"}, optional
        The unit of a mesh, whose file states none. By default, m.

    Returns
    -------
    Satellite
        The body, for `coefficient`.

    Examples
    --------
    >>> body = rhocube.drag.load(rhocube.examples.path("synthetic-satellite.toml"))
    >>> len(body.parts), body.mass_kg
    (3, 4.5)
    """
    path = Path(path)
    if mesh_format(path):
        return Satellite([read_mesh(path, unit)])
    if not path.name.lower().removesuffix(".gz").endswith((".toml", ".txt")):
        raise InputError(f"{path} is not named .toml, .stl or .obj")
    if unit is not None:
        raise InputError(f"{path} is in metres; a mesh in it takes a unit in its own [[part]]")
    # Text pasted from a web page brings no-break spaces.
    text = read_text(path, max_bytes=MAX_BYTES).replace("\xa0", " ")
    document = parse_toml(text, str(path), '; numbers are written as 0.5, and text as "box"')
    try:
        return _satellite(_lower_keys(document), path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _satellite(document: dict[str, Any], folder: Path) -> Satellite:
    _check_keys(document, ["name", "part", *_DEFAULTS])
    tables = document.get("part", [])
    tables = tables if isinstance(tables, list) else [tables]
    if not 0 < len(tables) <= MAX_PARTS or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"a satellite needs 1 to {MAX_PARTS} tables headed [[part]]")
    parts, faces = [], 0
    for number, table in enumerate(tables, 1):
        try:
            parts.append(_part(_lower_keys(table), folder))
        except InputError as error:
            name = f" ({table['name']!r})" if "name" in table else ""
            raise InputError(f"part {number}{name}: {error}") from None
        # `Satellite` would refuse them too, but only after the rest had been read.
        if (faces := faces + len(parts[-1].facets.areas_m2)) > MAX_FACES:
            break
    return Satellite(parts, **{name: document.get(name) for name in _DEFAULTS})


def _part(table: dict[str, Any], folder: Path) -> Shape:
    table.pop("name", None)
    if misplaced := table.keys() & _DEFAULTS:
        raise InputError(f"{min(misplaced)} belongs to the satellite, above the first [[part]]")
    shape = str(table.pop("shape", "")).strip().lower()
    if shape == "mesh":
        _check_keys(table, ["file", "unit", *_PLACEMENT], required=["file"])
        return read_mesh(folder / str(table.pop("file")).replace("\\", "/"), **table)
    if shape not in SHAPES:
        raise InputError(f"shape {shape!r} is not one of {', '.join(SHAPES)}, mesh")
    _check_keys(table, *shape_keys(shape))
    return SHAPES[shape](**table)


def shape_keys(shape: str) -> tuple[list[str], list[str]]:
    """The keys that a shape takes, and those of them that it needs."""
    parameters = inspect.signature(SHAPES[shape]).parameters
    return list(parameters), [key for key, p in parameters.items() if p.default is p.empty]


def _lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    lowered = {key.lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("two keys differ only in letter case")
    return lowered


def _check_keys(table: Mapping[str, Any], known: list[str], required: Collection[str] = ()) -> None:
    for key in table:
        if key not in known:
            close = get_close_matches(key, known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
            raise InputError(f"there is no key {key!r} here; {hint}")
    if missing := [key for key in required if key not in table]:
        raise InputError(f"it needs {' and '.join(missing)}")

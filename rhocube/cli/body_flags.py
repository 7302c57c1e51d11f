"""Reads the flags that describe a satellite's body."""

from typing import TYPE_CHECKING, Any

import typer

from rhocube.errors import InputError

if TYPE_CHECKING:
    from rhocube.model.drag.satellite import Satellite
    from rhocube.model.drag.shapes import Shape

_SHAPE_FLAGS = {
    "radius_m": "--radius",
    "length_m": "--length",
    "tip_radius_m": "--tip-radius",
    "size_m": "--size",
    "closed": "--open",
}


def panel_flag(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar)


def body_from_flags(
    name: str,
    unit: str | None,
    radius: float | None,
    length: float | None,
    size: str | None,
    tip_radius: float | None = None,
    open_ends: bool = False,
) -> "Shape | Satellite":
    from rhocube.formats.satellite import SHAPES, load, shape_keys

    given = radius, length, tip_radius, numbers_in("--size", size), False if open_ends else None
    sizes: dict[str, Any] = {
        key: value for key, value in zip(_SHAPE_FLAGS, given, strict=True) if value is not None
    }
    shape = name.lower()
    if shape not in SHAPES and "." not in name:
        raise InputError(f"{name!r} is neither {', '.join(SHAPES)} nor a TOML, STL or OBJ file")
    known, required = shape_keys(shape) if shape in SHAPES else ([], [])
    unwanted = [_SHAPE_FLAGS[key] for key in sizes if key not in known]
    if unwanted or (unit and known):
        raise InputError(f"{name} takes no {' or '.join(unwanted) or '--unit: sizes are metres'}")
    if missing := [_SHAPE_FLAGS[key] for key in required if key not in sizes]:
        raise InputError(f"a {shape} needs {' and '.join(missing)}")
    return SHAPES[shape](**sizes) if shape in SHAPES else load(name, unit)


def numbers_in(flag: str, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} {text!r} is not numbers with commas, such as 0.3,0.1,2") from None

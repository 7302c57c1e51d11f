"""The flags that say how to read a table of positions or an orbit file."""

from typing import Annotated

import typer

from rhocube.cli.app import assigned


def _flag(name: str, text: str) -> object:
    return typer.Option(name, help=text, rich_help_panel="Reading a table or an orbit file")


StepFlag = Annotated[str | None, _flag("--step", "For an orbit file: seconds, or 30s, 5min, 1h.")]
SatelliteFlag = Annotated[
    str | None, _flag("--satellite", "Name, catalogue number or designator, if there are several.")
]
FrameFlag = Annotated[
    str | None,
    _flag("--frame", "Frame of x, y, z: J2000, TEME, TOD, MOD or ITRF. Overrides the file."),
]
DateOrderFlag = Annotated[
    str | None, _flag("--date-order", "dmy or mdy, for a table's dates such as 05/11/2024.")
]
LengthUnitFlag = Annotated[
    str | None, _flag("--length-unit", "km or m, for a table's lengths whose header has no unit.")
]
ColumnFlag = Annotated[
    list[str] | None,
    _flag("--column", 'Which column holds what, as altitude="Height (m)"; may be repeated.'),
]


def named_columns(assignments: list[str] | None) -> dict[str, str] | None:
    """The values of `--column`, as `columns=` takes them."""
    return assigned("--column", assignments) or None

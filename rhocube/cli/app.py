"""The command group, and the flags that several commands share."""

from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup, TyperOption

from rhocube import __version__
from rhocube.errors import InputError

if TYPE_CHECKING:
    from rhocube.settings import Settings


class _Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _hide_types_of_flags(self, ctx)
        return super().parse_args(ctx, args)


def _hide_types_of_flags(command: Any, ctx: Any) -> None:
    """Typer's help would show <bool> after a flag that takes no value."""
    for parameter in command.get_params(ctx):
        if isinstance(parameter, TyperOption) and parameter.is_flag:
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_types_of_flags(subcommand, ctx)


app = typer.Typer(
    cls=_Commands,
    help="Space-weather indices in, cubes of upper-atmosphere density out.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

PANELS = MAKE, OPERATE, ANALYSE = "Make products", "Operate", "Analyse"

RootFlag = Annotated[
    str | None, typer.Option("--root", help="Data root: a folder or an s3:// URL.")
]
ProductFlag = Annotated[str, typer.Option("--product", help="Name of the product.")]
ModelFlag = Annotated[
    str | None,
    typer.Option(
        "--model",
        help="gost2004, gost2004-calibrated, gost2004-assimilated, gost1984, nrlmsise00, or "
        "msis21 (non-commercial use).",
    ),
]
AsOfFlag = Annotated[
    str | None,
    typer.Option("--as-of", help="Use only the indices and observations known at this time."),
]
SetFlag = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Any setting; may be repeated."),
]


def assigned(flag: str, assignments: list[str] | None) -> dict[str, str]:
    """The values of a repeated NAME=VALUE flag, by name."""
    values = {}
    for assignment in assignments or []:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"{flag} {assignment!r} is not NAME=VALUE")
        values[name.strip()] = value.strip()
    return values


def overrides_from_flags(assignments: list[str] | None = None, **flags: Any) -> dict[str, Any]:
    """The settings given on the command line, by `--set` or by their own flag."""
    overrides = {
        name.replace("-", "_"): value for name, value in assigned("--set", assignments).items()
    }
    return overrides | {name: value for name, value in flags.items() if value is not None}


def settings_from_flags(assignments: list[str] | None = None, **flags: Any) -> "Settings":
    """The settings in force, with the command line's on top."""
    from rhocube.settings import load_settings

    return load_settings(**overrides_from_flags(assignments, **flags))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rhocube {__version__}")
        raise typer.Exit


@app.callback()
def _global_flags(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass

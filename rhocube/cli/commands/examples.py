"""`rhocube examples`."""

from pathlib import Path
from typing import Annotated

import typer

from rhocube.cli.app import ANALYSE, app
from rhocube.errors import InputError


@app.command(rich_help_panel=ANALYSE)
def examples(
    folder: Annotated[Path, typer.Argument(help="Where the copies go; made if missing.")] = Path(),
) -> None:
    """Copy the synthetic example files into a folder."""
    from rhocube.examples import names, path

    for name in names():
        target, content = folder.expanduser() / name, path(name).read_bytes()
        try:
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target} exists and differs; move it, or choose another folder")
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None
        print(target)

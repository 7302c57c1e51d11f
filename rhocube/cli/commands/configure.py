"""Commands that set up a working folder and show its settings."""

import getpass
import os
import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from rhocube.cli.app import OPERATE, RootFlag, SetFlag, app, overrides_from_flags
from rhocube.errors import StorageError


@app.command(rich_help_panel=OPERATE)
def init(
    folder: Annotated[Path, typer.Argument(help="The folder that runs will start in.")] = Path(),
) -> None:
    """Write rhocube.toml, prefect.yaml and a systemd unit. Files that exist are kept."""
    from rhocube.settings.showing import commented_toml

    folder = folder.expanduser()
    texts = {
        "rhocube.toml": commented_toml(),
        "prefect.yaml": _template("prefect.yaml"),
        "rhocube.service": _systemd_unit(folder),
    }
    for name, text in texts.items():
        path = folder / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            written = _write_if_absent(path, text)
        except OSError as error:
            raise StorageError(f"cannot write {path}: {error.strerror}") from None
        print(f"wrote {path}" if written else f"kept {path}, which already exists")
    print(
        "To continue the record of gost2004-assimilated, set orbit_urls to CelesTrak's groups "
        "cubesat, amateur and satnogs; a new rhocube.toml suggests their addresses."
    )


@app.command(rich_help_panel=OPERATE)
def settings(root: RootFlag = None, assignments: SetFlag = None) -> None:
    """Show each setting, where it came from, and its value. Passwords are hidden."""
    from rhocube.settings.loading import settings_and_sources
    from rhocube.settings.showing import lines_in_force

    in_force, sources = settings_and_sources(**overrides_from_flags(assignments, root=root))
    print(*lines_in_force(in_force, sources), sep="\n")
    in_force.grid.check_storable()


def _template(name: str) -> str:
    return (files("rhocube.cli") / "templates" / name).read_text(encoding="utf-8")


def _systemd_unit(folder: Path) -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = str(os.getuid())
    values = {"user": user, "folder": str(folder.resolve()), "python": sys.executable}
    # To systemd, a single % begins a specifier.
    escaped = {name: value.replace("%", "%%") for name, value in values.items()}
    return _template("rhocube.service").format(**escaped)


def _write_if_absent(path: Path, text: str) -> bool:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    try:
        path.write_text(text, encoding="utf-8", errors="surrogateescape")
    except OSError:
        path.unlink()  # or the next `init` would keep the half-written file
        raise
    return True

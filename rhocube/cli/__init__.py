"""The `rhocube` command. Results go to stdout; progress, warnings and errors go to stderr."""

import pkgutil
import sys
import warnings
from functools import partial
from importlib import import_module
from typing import Any

from rhocube.cli.signals import stopping_on_signals

with stopping_on_signals():
    import typer

    from rhocube.cli import commands
    from rhocube.cli.app import PANELS, app
    from rhocube.errors import RhocubeError, RhocubeWarning
    from rhocube.flows.loopback import bypass_proxy_on_loopback


@stopping_on_signals()
def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit. A user's mistake is one line, never a traceback."""
    bypass_proxy_on_loopback()
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}")
    app.registered_commands.sort(key=lambda command: PANELS.index(str(command.rich_help_panel)))
    with warnings.catch_warnings():
        warnings.simplefilter("always", RhocubeWarning)
        warnings.showwarning = partial(_show_warning, set())
        try:
            sys.exit(app(arguments, prog_name="rhocube", standalone_mode=False))
        except RhocubeError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(1)
        except typer.TyperException as error:
            # Empty after a bare `rhocube`, for which the help has been printed.
            if message := error.format_message():
                print(f"error: {message.rstrip('.')}; see --help", file=sys.stderr)
            sys.exit(error.exit_code)


def _show_warning(
    shown: set[str], message: Warning | str, category: type[Warning], *_: Any, **__: Any
) -> None:
    kind = "warning" if issubclass(category, RhocubeWarning) else category.__name__
    if (line := f"{kind}: {message}") not in shown:
        shown.add(line)
        print(line, file=sys.stderr)

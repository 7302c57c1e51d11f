"""Running a flow as a command."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def run_flow(
    module: str, name: str, meanwhile: Callable[[], None] | None = None, **parameters: Any
) -> Any:
    """Run a flow and return its summary, which is printed even if the run failed."""
    from rhocube.flows.session import prefect_session
    from rhocube.production.summary import RunFailedError

    print("Starting Prefect", file=sys.stderr)
    try:
        with prefect_session(module, meanwhile=meanwhile):
            from rhocube.flows.crashes import run_claimed

            summary = run_claimed(getattr(import_module(module), name), parameters)
    except RunFailedError as error:
        print(*error.lines, sep="\n")
        raise
    print(*summary.lines(), sep="\n")
    return summary

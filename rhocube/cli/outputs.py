"""The tables and plots that a command is asked to write."""

import sys
from pathlib import Path

from rhocube.errors import InputError


def check_outputs(files: list[Path], plot: Path | None, *tables: Path | None) -> None:
    """Before the work, which may be long."""
    from rhocube.formats.tables.writer import check_table_ending

    if plot:
        from rhocube.plots.style import check_ending

        check_ending(plot)
    taken = [file.expanduser().resolve() for file in files]
    for table in filter(None, tables):
        check_table_ending(table)
        if table.expanduser().resolve() in taken:
            raise InputError(f"{table} is already an input or an output; choose another name")
        taken.append(table.expanduser().resolve())


def say_written(*paths: Path | None) -> None:
    for path in filter(None, paths):
        print(f"wrote {path}", file=sys.stderr)

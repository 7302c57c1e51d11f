"""The tables and plots that a command is asked to write."""

import sys
from pathlib import Path


def check_outputs(files: list[Path], plot: Path | None, *tables: Path | None) -> None:
    """Before the work, which may be long."""
    from rhocube.formats.tables.writer import check_no_overwrite, check_table_ending

    if plot:
        from rhocube.plots.style import check_ending

        check_ending(plot)
    for table in filter(None, tables):
        check_table_ending(table)
    check_no_overwrite(files, plot, *tables)


def say_written(*paths: Path | None) -> None:
    for path in filter(None, paths):
        print(f"wrote {path}", file=sys.stderr)

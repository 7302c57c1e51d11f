"""Progress on stderr: a bar in a terminal, an occasional line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def show_progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields the function to call with each further count of finished units."""
    console = Console(stderr=True)
    if console.is_terminal:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console) as bar:
            row = bar.add_task(title, total=total)
            yield lambda count: bar.advance(row, count)
        return

    done, last_line = 0, float("-inf")

    def advance(count: int) -> None:
        nonlocal done, last_line
        done += count
        if done == total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            console.print(f"{title}: {done:,} of {total:,}", highlight=False)
            last_line = time.monotonic()

    advance(0)
    yield advance

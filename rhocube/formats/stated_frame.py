"""Chooses between the frame that a file states and the one that the user gives."""

from collections.abc import Callable

from rhocube.errors import InputError, warn
from rhocube.model.orbits.frame_names import agree

FRAME_FLAG = "--frame (frame= in Python)"


def settled_frame(given: str | None, read: Callable[[], str | None], source: str) -> str | None:
    """The given frame holds, with a warning if `read` finds another in the file."""
    try:
        stated = read()
    except InputError as error:
        if given is None:
            raise InputError(f"{source}: {error}; if that misleads, pass {FRAME_FLAG}") from None
        warn(f"{source}: {error}; it is read as {given}, as you asked")
        return given
    if given and stated and not agree(given, stated):
        warn(f"{source} states the frame {stated}, but is read as {given}, as you asked")
    return given or stated

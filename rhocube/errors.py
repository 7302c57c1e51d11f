"""Errors and warnings whose message is meant for the user, without a traceback."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PASSED_OVER = ("rhocube", "importlib", "_frozen_importlib", "contextlib", "functools")
_held: ContextVar[list[str]] = ContextVar("held_warnings")


class RhocubeError(Exception):
    """Something the user can put right. The command line prints the message and exits with 1."""


class InputError(RhocubeError, ValueError):
    """A value, setting or file that cannot be used. The message names it."""


class StorageError(RhocubeError):
    """The data root could not be read or written, or holds damaged data."""


class UnreachableStorageError(StorageError):
    """The object store did not answer. Trying again may help."""


class DiskFullError(StorageError):
    """No space, or no quota, is left."""


class BusyError(StorageError):
    """Another run holds the lock."""


class DayCheckError(RhocubeError):
    """A day's density is not finite, positive and within physical bounds."""


class MissingExtraError(RhocubeError, ImportError):
    """An optional dependency is not installed."""


class RhocubeWarning(UserWarning):
    """A result was given, with a caveat. The command line prints it as one line."""


class ClimatologyWarning(RhocubeWarning):
    """Some drivers come from the standards' fallback, not from a measurement or a forecast."""


def warn(message: str, category: type[Warning] = RhocubeWarning) -> None:
    """Issue a warning that points at the first caller outside rhocube."""
    if (held := _held.get(None)) is not None:
        held.append(message)
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PASSED_OVER:
        # `warnings` itself does not count the frames of the import machinery.
        level += "importlib._bootstrap" not in frame.f_code.co_filename
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def holding_warnings() -> Iterator[list[str]]:
    """Gather the messages of `warn` in this thread, instead of issuing them."""
    token = _held.set([])
    try:
        yield _held.get()
    finally:
        _held.reset(token)

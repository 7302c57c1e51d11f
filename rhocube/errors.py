"""Errors and warnings whose message is meant for the user, without a traceback."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_PASSED_OVER = ("rhocube", "importlib", "_frozen_importlib", "contextlib", "functools")
_held: ContextVar[list[str]] = ContextVar("held_warnings")


class RhocubeError(Exception):
    """The base of all errors that a user can fix. A command prints the message and exits with 1.

    Examples
    --------
    >>> try:
    ...     rhocube.density("2024-05-11", 0, 0, altitude=2000)
    ... except rhocube.RhocubeError as error:
    ...     print(error)
    altitude 2000 is outside 0 to 1500 km
    """


class InputError(RhocubeError, ValueError):
    """A value, setting or file cannot be used. The message names it.

    Examples
    --------
    >>> issubclass(rhocube.InputError, ValueError)
    True
    """


class StorageError(RhocubeError):
    """The data root could not be read or written, or holds damaged data.

    Examples
    --------
    >>> issubclass(rhocube.StorageError, rhocube.RhocubeError)
    True
    """


class UnreachableStorageError(StorageError):
    """The object store did not answer. Trying again may help.

    Examples
    --------
    >>> issubclass(rhocube.UnreachableStorageError, rhocube.StorageError)
    True
    """


class DiskFullError(StorageError):
    """No space, or no quota, is left.

    Examples
    --------
    >>> issubclass(rhocube.DiskFullError, rhocube.StorageError)
    True
    """


class BusyError(StorageError):
    """Another run holds the lock.

    Examples
    --------
    >>> issubclass(rhocube.BusyError, rhocube.StorageError)
    True
    """


class DayCheckError(RhocubeError):
    """A day's density is not finite, positive and within physical bounds.

    Examples
    --------
    >>> issubclass(rhocube.DayCheckError, rhocube.RhocubeError)
    True
    """


class MissingExtraError(RhocubeError, ImportError):
    """An optional dependency is not installed. The message says how to install it.

    Examples
    --------
    >>> issubclass(rhocube.MissingExtraError, ImportError)
    True
    """


class RhocubeWarning(UserWarning):
    """A result was given, with a caveat. The command line prints it as one line.

    Examples
    --------
    >>> issubclass(rhocube.RhocubeWarning, UserWarning)
    True
    """


class ClimatologyWarning(RhocubeWarning):
    """Some times have no measured or forecast index, so typical values were used.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=rhocube.ClimatologyWarning):
    ...     rhocube.density("2090-01-01", 0, 0, 400)
    Traceback (most recent call last):
    rhocube.errors.ClimatologyWarning: 1 of the times ... climatology ...
    """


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

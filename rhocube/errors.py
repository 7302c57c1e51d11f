"""Errors and warnings whose message is meant for the user, without a traceback."""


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

"""Small synthetic files that ship with rhocube, so that the examples run offline."""

from pathlib import Path

from rhocube.errors import InputError

__all__ = ["names", "path"]

FOLDER = Path(__file__).with_name("data")


def names() -> list[str]:
    """List the example files.

    Returns
    -------
    list of str
        The names that `path` takes.

    Examples
    --------
    >>> "synthetic-cubesat.tle" in rhocube.examples.names()
    True
    """
    return sorted(file.name for file in FOLDER.iterdir())


def path(name: str) -> Path:
    """Find an example file in the installed package.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    Path
        The file, for reading. `rhocube examples FOLDER` makes copies.

    Examples
    --------
    >>> print(rhocube.examples.path("synthetic-cubesat.tle").read_text().splitlines()[0])
    SYNTHETIC CUBESAT
    """
    if name not in names():
        raise InputError(f"there is no example {name!r}; there are {', '.join(names())}")
    return FOLDER / name

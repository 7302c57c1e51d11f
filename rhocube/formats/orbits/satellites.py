"""Choosing one satellite in a file that may hold several."""

from collections.abc import Mapping

from rhocube.errors import InputError

_SHOWN = 8


def choose_satellite(names: Mapping[str, set[str]], wanted: str | None, source: str) -> str:
    """The identifier that `wanted` means; `names` maps each to its other names."""
    found = [
        identifier
        for identifier, others in names.items()
        if wanted is None or _plain(wanted) in {_plain(name) for name in (identifier, *others)}
    ]
    if len(found) == 1:
        return found[0]
    listed = found or list(names)
    shown = ", ".join(" ".join([key, *sorted(names[key] - {""})[:1]]) for key in listed[:_SHOWN])
    if len(listed) > _SHOWN:
        shown += ", ..."
    if not found:
        raise InputError(f"{source} has no satellite {wanted!r}; it has {shown}")
    raise InputError(
        f"{source} holds {len(found):,} satellites ({shown}); "
        "choose one with --satellite (satellite= in Python)"
    )


def _plain(name: str) -> str:
    return " ".join(name.split()).casefold().lstrip("0")

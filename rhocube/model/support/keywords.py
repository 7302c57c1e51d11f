"""Declares and describes a keyword once, however many public functions take it as `**options`."""

import inspect
import re
import textwrap
from collections.abc import Callable, Collection
from typing import Any, TypeVar

_Taker = TypeVar("_Taker", bound=Callable[..., Any])

_PARAMETERS = re.compile(r"^Parameters\n-+\n((?:.+\n?)+)", re.MULTILINE)
_ENTRY = re.compile(r"^(\S[^:\n]*?)(?: :.*)?(?:\n .+)+", re.MULTILINE)


def pop_keywords(options: dict[str, Any], owner: Callable[..., Any]) -> dict[str, Any]:
    """Remove and return the options that `owner` declares."""
    return {name: options.pop(name) for name in _keywords(owner) if name in options}


def with_keywords_of(
    *owners: Callable[..., Any], without: Collection[str] = ()
) -> Callable[[_Taker], _Taker]:
    """Put the owners' keywords in place of `**options`, in a signature and in its docstring.

    An owner describes them in its own docstring, or in its pydantic fields. The function or class
    is not wrapped, so a call costs no more.
    """

    def decorate(taker: _Taker) -> _Taker:
        function = vars(taker)["__init__"] if isinstance(taker, type) else taker
        signature = inspect.signature(function)
        listed = {k: v for k, v in signature.parameters.items() if v.kind is not v.VAR_KEYWORD}
        for owner in owners:
            listed |= {k: v for k, v in _keywords(owner).items() if k not in {*listed, *without}}
        # Spelt out, one ArrayLike fills five lines of `help`. The docstring gives the types.
        bare = [each.replace(annotation=each.empty) for each in listed.values()]
        vars(function)["__signature__"] = signature.replace(parameters=bare)

        text, entries = inspect.getdoc(taker) or "", described_parameters(taker)
        shared = {k: v for owner in owners for k, v in described_parameters(owner).items()}
        found = dict.fromkeys(entries.get(name) or shared.get(name) for name in listed)
        section = "\n".join(["Parameters", "----------", *filter(None, found), ""])
        taker.__doc__ = _PARAMETERS.sub(lambda _: section, text)
        return taker

    return decorate


def described_parameters(owner: Callable[..., Any]) -> dict[str, str]:
    """Each parameter's entry, as the Parameters section of a numpy-style docstring has it."""
    if fields := getattr(owner, "model_fields", None):
        return {
            name: f"{name} : default {field.default!r}\n"
            + textwrap.fill(field.description, 92, initial_indent="    ", subsequent_indent="    ")
            for name, field in fields.items()
        }
    section = _PARAMETERS.search(inspect.getdoc(owner) or "")
    entries = _ENTRY.finditer(section[1] if section else "")
    return {name: entry[0] for entry in entries for name in entry[1].split(", ")}


def _keywords(owner: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(owner).parameters.values()
    return {each.name: each for each in parameters if each.kind is each.KEYWORD_ONLY}

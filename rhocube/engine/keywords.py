"""Keywords that are declared once, and taken by several public functions as `**options`."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])


def pop_keywords(options: dict[str, Any], owner: Callable[..., Any]) -> dict[str, Any]:
    """Remove and return the options that `owner` declares."""
    return {name: options.pop(name) for name in _keywords(owner) if name in options}


def with_keywords_of(owner: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """Show the keywords of `owner` in a function's signature, so that `help` lists them."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        listed = _keywords(owner) | {parameter.name: parameter for parameter in named}
        parameters = sorted([*listed.values(), rest], key=lambda parameter: parameter.kind)
        function.__dict__["__signature__"] = signature.replace(parameters=parameters)
        return function

    return decorate


def _keywords(owner: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(owner).parameters.values()
    return {each.name: each for each in parameters if each.kind is each.KEYWORD_ONLY}

"""Optional dependencies."""

from importlib import import_module
from types import ModuleType

from rhocube.errors import MissingExtraError


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra ({error.name} is not installed): "
            f'run pip install ".[{extra}]" in the rhocube checkout'
        ) from error

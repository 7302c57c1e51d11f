"""Gathering settings from the file, the environment and the caller."""

import difflib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rhocube.errors import InputError, warn
from rhocube.formats.text import read_text
from rhocube.formats.toml import parse_toml
from rhocube.model.options import describe_first_problem
from rhocube.settings.fields import Settings
from rhocube.settings.showing import without_secrets

MAX_FILE_BYTES = 1_000_000
STORAGE_SETTINGS = "root", "s3_endpoint", "s3_lease_seconds"
_SETTING_OF_VARIABLE = {f"RHOCUBE_{name.upper()}": name for name in Settings.model_fields}
_KNOWN_VARIABLES = (*_SETTING_OF_VARIABLE, "RHOCUBE_CONFIG", "RHOCUBE_REFERENCE_DATA")


def load_settings(**overrides: Any) -> Settings:
    """The settings in force. An override of None is a flag that was not given."""
    return settings_and_sources(**overrides)[0]


def settings_and_sources(**overrides: Any) -> tuple[Settings, dict[str, str]]:
    """Also the file or variable behind each setting that was given; "" for an override."""
    path = settings_path()
    found = {name.lower(): (value, str(path)) for name, value in _read_file(path).items()}
    for variable in filter(_is_ours, os.environ):
        if variable in _SETTING_OF_VARIABLE and os.environ[variable]:
            found[_SETTING_OF_VARIABLE[variable]] = os.environ[variable], variable
        elif variable not in _KNOWN_VARIABLES:
            hint = _hint(variable.upper(), _KNOWN_VARIABLES)
            warn(f"the variable {variable} is not a setting, and is ignored{hint}")
    found |= {name: (value, "") for name, value in overrides.items() if value is not None}

    for name, (_, source) in found.items():
        if name not in Settings.model_fields:
            hint = _hint(name.lower(), Settings.model_fields)
            raise InputError(_from(source, f"there is no setting {name!r}{hint}"))
    values = {name: value for name, (value, _) in found.items()}
    if isinstance(values.get("root"), os.PathLike):
        values["root"] = os.fspath(values["root"])
    try:
        return Settings(**values), {name: source for name, (_, source) in found.items()}
    except ValidationError as error:
        field = error.errors()[0]["loc"]
        source = found[str(field[0])][1] if field else ""
        raise InputError(_from(source, without_secrets(describe_first_problem(error)))) from None


def settings_path() -> Path:
    """The settings file, which need not exist."""
    return Path(os.environ.get("RHOCUBE_CONFIG") or "rhocube.toml")


def settings_at(root: Any) -> Settings:
    """For the `root` of a public function: a data root, None, or a command's own settings.

    A function takes only the storage settings from the file and the environment, so that a program
    gives the same numbers in any folder.
    """
    if isinstance(root, Settings):
        return root
    return Settings(**load_settings(root=root).model_dump(include=set(STORAGE_SETTINGS)))


def _read_file(path: Path) -> dict[str, Any]:
    if not path.exists() and not os.environ.get("RHOCUBE_CONFIG"):
        return {}
    return parse_toml(read_text(path, max_bytes=MAX_FILE_BYTES), str(path))


def _from(source: str, message: str) -> str:
    return f"{source}: {message}" if source else message


def _is_ours(variable: str) -> bool:
    return variable[:8].upper() == "RHOCUBE_"


def _hint(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""

"""Gathering settings from the file, the environment and the caller."""

import difflib
import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rhocube.errors import InputError
from rhocube.model.options import describe_first_problem
from rhocube.settings.fields import Settings
from rhocube.text import read_text

MAX_FILE_BYTES = 1_000_000


def load_settings(**overrides: Any) -> Settings:
    """The settings in force. An override of None is a flag that was not given."""
    path = Path(os.environ.get("RHOCUBE_CONFIG") or "rhocube.toml")
    found = {name.lower(): (value, str(path)) for name, value in _read_file(path).items()}
    for name in Settings.model_fields:
        variable = f"RHOCUBE_{name.upper()}"
        if os.environ.get(variable):
            found[name] = os.environ[variable], variable
    found |= {name: (value, "") for name, value in overrides.items() if value is not None}

    for name, (_, source) in found.items():
        if name not in Settings.model_fields:
            close = difflib.get_close_matches(name.lower(), Settings.model_fields, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise InputError(_from(source, f"there is no setting {name!r}{hint}"))
    values = {name: value for name, (value, _) in found.items()}
    if isinstance(values.get("root"), os.PathLike):
        values["root"] = os.fspath(values["root"])
    try:
        return Settings(**values)
    except ValidationError as error:
        field = error.errors()[0]["loc"]
        source = found[str(field[0])][1] if field else ""
        raise InputError(_from(source, describe_first_problem(error))) from None


def settings_at(root: Any) -> Settings:
    """For the `root` of a public function: a data root, None, or settings already gathered."""
    return root if isinstance(root, Settings) else load_settings(root=root)


def _read_file(path: Path) -> dict[str, Any]:
    if not path.exists() and not os.environ.get("RHOCUBE_CONFIG"):
        return {}
    try:
        return tomllib.loads(read_text(path, max_bytes=MAX_FILE_BYTES))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _from(source: str, message: str) -> str:
    return f"{source}: {message}" if source else message

"""Settings as text for people: the commented `rhocube.toml`, and the values in force."""

import json
import re
from typing import Any, Literal, get_args, get_origin

from rhocube.settings.fields import Settings

_HEADING = """\
# rhocube's settings, each shown with its default. To set one, remove the # before its name.
# Flags and RHOCUBE_* variables take precedence; `rhocube settings` shows what is in force.
# Relative paths count from the working folder.
"""


def commented_toml() -> str:
    """Sets nothing, because a value that is set overrides a product's own."""
    paragraphs = [_HEADING]
    for name, field in fields_in_order():
        text = f"# {field.description}\n"
        if choices(field):
            text += f"# {choices(field)}\n"
        if field.default is None:
            text += f"# {name} is not set by default.\n"
        else:
            text += f"# {name} = {spelled(field.default)}\n"
        paragraphs.append(text)
    return "\n".join(paragraphs)


def lines_in_force(settings: Settings, sources: dict[str, str]) -> list[str]:
    """A line for each setting: its name, its source and its value."""
    values = settings.model_dump(mode="json")
    names = [name for name, _ in fields_in_order()]
    for name in names:
        if values[name] and not Settings.model_fields[name].repr:
            values[name] = "***"
    origins = [sources.get(name, "default") or "command line" for name in names]
    name_width, origin_width = max(map(len, names)), max(map(len, origins))
    return [
        f"{name:{name_width}}  {origin:{origin_width}}  {spelled(values[name])}"
        for name, origin in zip(names, origins, strict=True)
    ]


def without_secrets(text: str) -> str:
    """Hide the login and the query of an address, where passwords and tokens go."""
    text = re.sub(r"(://[^?]*\?)[^\s'=]*=[^\s']*", r"\1***", text)
    return re.sub(r"(?<=://).*@|[^\s':/]+:(?!//)\S*@", "***@", text)


def choices(field: Any) -> str:
    """The sentence that lists a setting's values, if it has a fixed few."""
    if get_origin(field.annotation) is not Literal:
        return ""
    return f"One of {', '.join(map(spelled, get_args(field.annotation)))}."


def fields_in_order() -> list[tuple[str, Any]]:
    """Storage, grid and runs first, then the model's options, then the providers."""
    groups = (Settings, *Settings.__bases__)
    names = [name for group in groups for name in group.__annotations__]
    return sorted(Settings.model_fields.items(), key=lambda field: names.index(field[0]))


def spelled(value: Any) -> str:
    """As TOML has it, which for these types is as JSON has it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, str):
        value = without_secrets(value)
    return "none" if value is None else json.dumps(value, ensure_ascii=False)

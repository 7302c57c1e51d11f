"""Settings as text for people: the commented `rhocube.toml`, and the values in force."""

import hashlib
import json
import re
from typing import Any, Literal, get_args, get_origin
from urllib.parse import quote, unquote, unquote_plus, urlsplit

from rhocube.settings.fields import Settings

_HEADING = """\
# rhocube's settings, each shown with its default. To set one, remove the # before its name.
# Flags and RHOCUBE_* variables take precedence; `rhocube settings` shows what is in force.
# Relative paths count from the working folder.
"""
# A query may hold spaces. Punctuation after it belongs to the sentence around it.
_QUERY = re.compile(r"""(://[^?\n]*\?)(?![^\s=]*@)((?:[^?\n]*&)?\S+?)(?=[]'":;,.]*(?:\s|$))""")
_LOGIN = re.compile(r"(?<=://)[^/\n]*\S*@|[^\s':/]+:(?!//)\S*@")
# What chooses the data at CelesTrak. Any other part of a query may be a token.
_PUBLIC_PART = re.compile(
    r"(GROUP|CATNR|INTDES|NAME|SPECIAL|FILE|SOURCE|FORMAT)=[\w ,.+%()-]*|\*{3}[0-9a-f]{6}", re.I
)
# Shorter values, as in `v=1`, would be found in any message.
_SHORTEST_SECRET = 4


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
        if field.examples:
            text += f"# Suggested: {spelled(field.examples[0])}\n"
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


def without_secrets(text: str, echoing: str = "") -> str:
    """Hide the logins and tokens of the addresses in a text. A second pass changes nothing.

    The hidden parts of a query leave six digits of their checksum, which keep addresses apart.
    `echoing` is an address whose secrets may also stand alone in the text, as in a server's reply.
    """
    text = _LOGIN.sub("***@", _QUERY.sub(lambda found: found[1] + _shown(found[2]), text))
    for secret in sorted(_secrets(echoing), key=len, reverse=True):
        text = text.replace(secret, "***")
    return text


def _shown(query: str) -> str:
    parts = query.split("&")
    shown = [part for part in parts if _PUBLIC_PART.fullmatch(part)]
    if hidden := "&".join(part for part in parts if part not in shown):
        shown.append("***" + hashlib.sha256(hidden.encode(errors="replace")).hexdigest()[:6])
    return "&".join(shown)


def _secrets(url: str) -> set[str]:
    parts = urlsplit(url)
    hidden = (part for part in parts.query.split("&") if not _PUBLIC_PART.fullmatch(part))
    values = [part.partition("=")[2].rstrip("=") or part for part in hidden]
    return {
        spelling
        for value in (*values, parts.username or "", parts.password or "")
        if len(value) >= _SHORTEST_SECRET
        for spelling in (value, unquote(value), unquote_plus(value), quote(unquote(value), safe=""))
    }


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

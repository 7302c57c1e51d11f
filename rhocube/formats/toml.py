"""Reads TOML that people have typed."""

import re
import tomllib
from typing import Any

from rhocube.errors import InputError

# In double quotes, "C:\temp\new" holds a tab and a newline, and "C:\Users" is an error.
_LONE_BACKSLASH = re.compile(
    r"""^[^"'#\n]*"(?:[^"\\\n]|\\[\\"]|\\u[0-9a-fA-F]{4})*\\(?![\\"\n]|u[0-9a-fA-F]{4})""",
    re.MULTILINE,
)


def parse_toml(text: str, source: str, advice: str = "") -> dict[str, Any]:
    """`source` is what messages call the text, and `advice` follows a syntax error."""
    if found := _LONE_BACKSLASH.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{source}, line {line}: in double quotes, TOML reads a backslash as an escape; write "
            "the path in single quotes, or with forward slashes in place of the backslashes"
        )
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source} is not valid TOML: {error}{advice}") from None

"""The header of a HAPI server's CSV: JSON behind `#`, which lists the parameters."""

import json
import math
from itertools import takewhile

from rhocube.formats.tables.dialect import Layout

_MOST_COLUMNS = 10_000


def hapi_layout(lines: list[str]) -> Layout | None:
    """None unless the file begins with such a header. A vector takes a column for each element."""
    header = [line[1:] for line in takewhile(lambda line: line.startswith("#"), lines)]
    headers: list[str] = []
    units: list[str] = []
    try:
        described = json.loads("".join(header))
        for parameter in described["parameters"] if "HAPI" in described else ():
            name, unit = str(parameter["name"]), parameter.get("units")
            count = min(math.prod(map(int, parameter.get("size", ()))), _MOST_COLUMNS)
            headers += [name] if count == 1 else [f"{name}_{i}" for i in range(count)]
            units += [unit if isinstance(unit, str) else ""] * count
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    # Some servers add a row of names.
    start = len(header) + "".join(lines[len(header) :][:1]).startswith(tuple(headers[:1]))
    return Layout(",", headers, units, start) if headers else None

"""Helpers for columns of text cells, shared by the readers of numbers and dates."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

_BLANKS = pa.array(["", "nan", "-nan", "nat", "na", "n/a", "#n/a", "null", "none", "-", "--"])


class CellError(Exception):
    """A cell that cannot be read. Its batch adds the file, the line and the value."""

    def __init__(self, row: int, reason: str) -> None:
        self.row, self.reason = row, reason


def refuse_cells(bad: Mask, reason: str) -> None:
    if bad.any():
        raise CellError(int(bad.argmax()), reason)


def as_mask(flags: pa.Array) -> Mask:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str) -> Mask:
    """Which cells match a regular expression from end to end."""
    return as_mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def is_text(cells: pa.Array) -> bool:
    return cells.type == pa.string()


def without_fixed_offset(cells: pa.Array) -> pa.Array:
    """Times in a zone such as +03:00, which older Arrow cannot cast, become that zone's clock."""
    if pa.types.is_timestamp(cells.type) and (cells.type.tz or "").startswith(("+", "-")):
        return pa.array(cells.to_pandas().dt.tz_localize(None))
    return cells


def tidy(cells: pa.Array) -> pa.Array:
    """Cells as trimmed text in plain characters; null where empty or marked as missing."""
    text = without_fixed_offset(cells).cast(pa.string())
    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        text = pc.utf8_normalize(text, "NFKC")
        text = pc.replace_substring_regex(text, "[\u2212\u2010-\u2013]", "-")
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.is_in(pc.ascii_lower(text), _BLANKS), None, text)


def try_cast(cells: pa.Array, kind: Any) -> pa.Array | None:
    """The cells in another type, or None if one of them does not fit."""
    try:
        # A failing cast works through every cell, slowly; most fail on the first few.
        cells[:16].cast(kind)
        return cells.cast(kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None

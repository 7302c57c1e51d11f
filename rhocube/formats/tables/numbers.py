"""Columns of numbers, with decimal points or decimal commas."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rhocube.formats.cells import (
    Mask,
    as_mask,
    is_text,
    matches,
    refuse_cells,
    tidy,
    try_cast,
)
from rhocube.model.numerics.arrays import Floats

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_PLAIN = rf"[+-]?(?:\d+\.?\d*|\.\d+){_EXPONENT}"
_WITH_POINT = rf"[+-]?\d*\.\d+{_EXPONENT}"
_WITH_COMMA = rf"[+-]?\d*,\d+{_EXPONENT}"
_LEAD = r"[+-]?[1-9]\d{0,2}"
_POINT_OR_THOUSANDS = rf"{_LEAD}\.\d{{3}}"
_COMMA_OR_THOUSANDS = rf"{_LEAD},\d{{3}}"
# Grouping that can be read in one way only, and the mark that groups.
_GROUPED = (
    (rf"{_LEAD}(?:(?:,\d{{3}})+\.\d+|(?:,\d{{3}}){{2,}})", ","),
    (rf"{_LEAD}(?:(?:\.\d{{3}})+,\d+|(?:\.\d{{3}}){{2,}})", r"\."),
    (rf"{_LEAD}(?:[ '\x{{2019}}]\d{{3}})+(?:[.,]\d+)?", r"[ '\x{2019}]"),
)
_AMBIGUOUS = "could hold a decimal mark or a thousands separator; save it without separators"


@dataclass(frozen=True)
class DecimalMarks:
    """What a table's first rows show of how it writes fractions."""

    point_seen: bool = False
    comma_proven: bool = False
    comma_likely: bool = False

    @classmethod
    def survey(cls, columns: Iterable[pa.Array], *, semicolons: bool) -> Self:
        texts = [tidy(cells) for cells in columns if is_text(cells)]
        with_commas = [(text, matches(text, _WITH_COMMA).sum()) for text in texts]
        throughout = [count == len(text) - text.null_count for text, count in with_commas if count]
        return cls(
            point_seen=any(matches(text, _WITH_POINT).any() for text in texts),
            comma_proven=any(_proves_comma(text) for text in texts),
            # Spreadsheets turn to semicolons because the comma is taken.
            comma_likely=semicolons and bool(throughout) and all(throughout),
        )


def to_numbers(
    cells: pa.Array, marks: DecimalMarks, spellings: Mapping[str, float] | None = None
) -> Floats:
    """Cells as float64, NaN where missing. `spellings` map lower-case words to numbers."""
    kind = cells.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        values = _floats(cells.cast(pa.float64(), safe=False))
    elif not marks.comma_proven and is_text(cells) and (plain := try_cast(cells, pa.float64())):
        values = _floats(plain)
    elif spellings:
        text = tidy(cells)
        place = pc.index_in(pc.utf8_lower(text), pa.array(list(spellings)))
        spelled = _floats(pa.array(list(spellings.values()), pa.float64()).take(place))
        written = _from_text(pc.if_else(place.is_valid(), None, text), marks)
        values = np.where(np.isnan(spelled), written, spelled)
    else:
        values = _from_text(tidy(cells), marks)
    refuse_cells(np.isinf(values), "is not a finite number")
    return values


def _from_text(text: pa.Array, marks: DecimalMarks) -> Floats:
    commas, points = (as_mask(pc.match_substring(text, mark)) for mark in ",.")
    if commas.any() and not _comma_is_decimal(text, marks):
        refuse_cells(matches(text, _COMMA_OR_THOUSANDS), _AMBIGUOUS)
    if points.any() and _point_may_group(text, commas, marks):
        refuse_cells(matches(text, _POINT_OR_THOUSANDS), _AMBIGUOUS)
    if values := try_cast(pc.replace_substring(text, ",", "."), pa.float64()):
        return _floats(values)

    for pattern, separator in _GROUPED:
        bare = pc.replace_substring_regex(text, separator, "")
        text = pc.if_else(matches(text, pattern), bare, text)
    text = pc.replace_substring(text, ",", ".")
    refuse_cells(as_mask(text.is_valid()) & ~matches(text, _PLAIN), "is not a number")
    # Fortran writes its exponents with a D.
    return _floats(pc.replace_substring_regex(text, "[dD]", "e").cast(pa.float64()))


def _proves_comma(text: pa.Array) -> bool:
    return bool((matches(text, _WITH_COMMA) & ~matches(text, _COMMA_OR_THOUSANDS)).any())


def _comma_is_decimal(text: pa.Array, marks: DecimalMarks) -> bool:
    """Whether 1,405 is less than two."""
    shown_by_table = (marks.comma_proven or marks.comma_likely) and not marks.point_seen
    return shown_by_table or _proves_comma(text)


def _point_may_group(text: pa.Array, commas: Mask, marks: DecimalMarks) -> bool:
    """Whether 1.405 could be more than a thousand."""
    if commas.any() and _proves_comma(text):
        return True
    if not marks.comma_proven:
        return False
    return not (matches(text, _WITH_POINT) & ~matches(text, _POINT_OR_THOUSANDS)).any()


def _floats(values: pa.Array) -> Floats:
    return values.to_numpy(zero_copy_only=False, writable=True)

"""The three ways of writing Kp: 2.667, 27 and 3-."""

import numpy as np

from rhocube.errors import warn
from rhocube.formats.feeds.rows import Rows, nearby_thirds
from rhocube.model.numerics.arrays import Floats

_SIGNS = {"-": -1, "m": -1, "o": 0, "z": 0, "+": 1, "p": 1}
KP_SPELLINGS = {
    f"{whole}{space}{sign}": (3 * whole + third) / 3
    for whole in range(10)
    for sign, third in _SIGNS.items()
    for space in ("", " ")
    if 0 <= 3 * whole + third <= 27
}
_TENTHS = np.rint(np.arange(28) * 10 / 3)


def read_kp(rows: Rows, written: Floats, *, says_tenths: bool) -> Floats:
    """Kp from a table's numbers. A value above 9 shows that whole numbers are tenths."""
    is_code = np.isin(written, _TENTHS)
    large = written > 9
    reason = "is neither 0 to 9, nor a third of that scale times 10 (such as 27, 30 or 33)"
    rows.refuse((written < 0) | (large & ~is_code), "Kp", written, reason)
    plain = ~np.isnan(written) & ~is_code
    if says_tenths:
        rows.refuse(plain, "Kp", written, "is not a third times 10, as the header says it is")
    elif large.any() and plain.any():
        example = f"{written[large][0]:g}"
        whole = (written % 1 == 0) & (written > 0) & ~large
        reason = (
            f"stands beside {example}, so it is unclear whether Kp is in tenths; use one notation"
        )
        rows.refuse(whole, "Kp", written, reason)
        note = rows.error(int(large.any(axis=1).argmax()), f"Kp {example} is read as tenths")
        warn(f"{note}, though others are not")
    return nearby_thirds(np.where(is_code & (says_tenths or large.any()), written / 10, written))

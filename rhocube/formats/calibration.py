"""Reads the calibration files that `rhocube calibrate` writes."""

import os
from pathlib import Path

from rhocube.formats.text import read_text
from rhocube.model.calibration.correction import LATEST, SHIPPED, Correction, shipped_correction
from rhocube.model.names import canonical

MAX_FILE_BYTES = 100_000


def read_correction(path: Path) -> Correction:
    """A shipped correction by its name, or a user's, however an editor has saved the file."""
    if (name := canonical(str(path))) in (*SHIPPED, LATEST):
        return shipped_correction(name)
    path = Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises for "~nobody"
    return Correction.parse(read_text(path, max_bytes=MAX_FILE_BYTES), str(path))

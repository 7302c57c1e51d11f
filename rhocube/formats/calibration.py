"""Reads the calibration files that `rhocube calibrate` writes."""

import os
from pathlib import Path

from rhocube.formats.text import read_text
from rhocube.model.calibration.correction import Correction

MAX_FILE_BYTES = 100_000


def read_correction(path: Path) -> Correction:
    """A user's correction, whatever encoding and line endings an editor gave the file."""
    path = Path(os.path.expanduser(path))  # noqa: PTH111 - Path's own raises for "~nobody"
    return Correction.parse(read_text(path, max_bytes=MAX_FILE_BYTES), str(path))

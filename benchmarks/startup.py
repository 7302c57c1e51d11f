"""Whole commands against what Prefect alone takes."""

from timing import best_seconds, report  # isort: skip

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

EMPTY_FLOW = "from prefect import flow\n\n@flow\ndef empty():\n    pass\n\nempty()\n"


def python(*arguments):
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def compare(what, ours, theirs, at_most, repeats):
    ours, theirs = best_seconds(ours, theirs, repeats=repeats)
    report(what, ours / theirs, f"{ours:.2f} s against {theirs:.2f} s", at_most=at_most)


def first_night():
    shutil.rmtree("rhocube-data", ignore_errors=True)
    python("-m", "rhocube", "nightly", "--offline")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ |= {"PREFECT_HOME": f"{scratch}/prefect", "RHOCUBE_ROOT": "rhocube-data"}
        os.environ.pop("PREFECT_API_URL", None)
        Path("empty.py").write_text(EMPTY_FLOW)
        compare(
            "rhocube --help / import prefect",
            lambda: python("-m", "rhocube", "--help"),
            lambda: python("-c", "import prefect"),
            at_most=0.5,
            repeats=5,
        )
        compare(
            "nightly --offline, four new days and the report / an empty flow",
            first_night,
            lambda: python("empty.py"),
            at_most=1.3,
            repeats=3,
        )

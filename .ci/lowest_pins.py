"""Prints each direct dependency pinned to its lower bound, as a requirements file for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    bound = re.fullmatch(r"([\w.-]+)>=([\d.]+)(,<[\d.]+)?", requirement)
    if not bound:
        raise SystemExit(f"pyproject.toml: write {requirement!r} as name>=version")
    print(f"{bound[1]}=={bound[2]}")

"""The tables of coefficients that ship in `model/data`."""

import csv
from importlib.resources import files


def read_rows(name: str) -> list[dict[str, str]]:
    """The rows of one CSV file of `model/data`."""
    text = files("rhocube.model").joinpath("data", name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))

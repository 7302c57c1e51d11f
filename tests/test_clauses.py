"""Every function and test that docs/clauses.md names exists."""

import pkgutil
import re
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
LINES = (TESTS.parent / "docs" / "clauses.md").read_text(encoding="utf-8").splitlines()
ROWS = [
    [cell.strip(" `") for cell in line.split("|")[3:5]]
    for line in LINES
    if line.startswith("| ") and "| Function |" not in line
]


def test_all_four_standards_have_rows():
    sections = "\n".join(LINES).split("\n## ")[1:]
    assert [section.count("::test_") > 5 for section in sections] == [True] * 4


@pytest.mark.parametrize("function", sorted({function for function, _ in ROWS}))
def test_the_function_exists(function):
    assert pkgutil.resolve_name(f"rhocube.{function}") is not None


@pytest.mark.parametrize("test", sorted({test for _, test in ROWS}))
def test_the_test_exists(test):
    file, name = test.split("::")
    assert re.search(rf"^def {name}\(", (TESTS / file).read_text(encoding="utf-8"), re.MULTILINE)

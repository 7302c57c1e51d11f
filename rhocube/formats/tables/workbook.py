"""Excel workbooks. A sheet is read as text, so that titles, units and typed-in dates all work."""

import csv
import tempfile
import warnings
import weakref
import zipfile
from collections.abc import Collection, Iterator
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from rhocube.errors import InputError
from rhocube.formats.tables.delimited import MAX_LINES_ABOVE_HEADER, TextTable
from rhocube.formats.tables.names import begins_with_any
from rhocube.formats.text import open_bytes
from rhocube.model.support.extras import require

MAX_UNPACKED_BYTES = 1_000_000_000
_MAX_SHEET_ROWS = 1_048_576


class WorkbookTable(TextTable):
    """The one visible sheet whose header has expected names."""

    row_word = "row"

    def __init__(self, path: Path, expected: Collection[str]) -> None:
        openpyxl = require("openpyxl", extra="xlsx", purpose=f"Reading the Excel workbook {path}")
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", newline="", delete=False) as copy:
            weakref.finalize(self, Path(copy.name).unlink, missing_ok=True)
            with open_bytes(path) as stream, warnings.catch_warnings():
                # They concern styles and extensions, which are not read.
                warnings.filterwarnings("ignore", module="openpyxl")
                try:
                    _check_size(zipfile.ZipFile(stream), path)
                    book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
                    csv.writer(copy).writerows(_rows(_choose_sheet(book, expected, path)))
                except InputError:
                    raise
                except Exception as error:  # openpyxl has no error class of its own for damage
                    raise InputError(f"{path} is not a readable .xlsx workbook: {error}") from None
        try:
            super().__init__(Path(copy.name), expected)
        except InputError as error:
            raise InputError(str(error).replace(copy.name, str(path))) from None
        self.name = str(path)


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")


def _choose_sheet(book: Any, expected: Collection[str], path: Path) -> Any:
    def has_header(sheet: Any) -> bool:
        head = islice(_rows(sheet), MAX_LINES_ABOVE_HEADER)
        return any(sum(begins_with_any(cell, expected) for cell in row) >= 2 for row in head)

    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    tables = list(filter(has_header, visible)) or visible[:1]
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in tables)
        raise InputError(f"{path} has tables on the sheets {titles}; hide all but the one to read")
    return tables[0]


def _rows(sheet: Any) -> Iterator[list[str]]:
    # Many programs state a sheet's size wrongly, which would cut it short.
    sheet.reset_dimensions()
    width = 0
    for values in islice(sheet.iter_rows(values_only=True), _MAX_SHEET_ROWS):
        width = max(width, len(values))
        yield [*map(_as_text, values), *[""] * (width - len(values))]


def _as_text(value: Any) -> str:
    # A workbook stores a date as its midnight.
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return "" if value is None else " ".join(str(value).splitlines())

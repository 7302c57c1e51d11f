"""Text tables, streamed in blocks of whole rows."""

import csv
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rhocube.errors import InputError
from rhocube.formats.cells import as_mask
from rhocube.formats.tables.delft import delft_layout
from rhocube.formats.tables.dialect import (
    SPACES,
    WIDE_GAPS,
    find_layout,
    is_comment,
    is_decoration,
    split,
    with_tabs,
    with_time_quoted,
)
from rhocube.formats.tables.hapi import hapi_layout
from rhocube.formats.tables.names import SATELLITE_NAMES, begins_with_any, key
from rhocube.formats.tables.sections import Sections, titled_satellites
from rhocube.formats.tables.table import Batch, Table
from rhocube.formats.text import is_doubtful, open_text, warn_of_encoding

BLOCK_CHARACTERS = 4_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_LINES_ABOVE_HEADER = 1000
_MAX_LINES_IN_A_CELL = 1000
_MAX_BROKEN_ROWS = 100_000
_NAME_KEYS = {key(name) for name in (*SATELLITE_NAMES, "name")}
_DATE_THEN_CLOCK = re.compile(r"(?<=\d) +(?=\d\d?:\d\d)")


class TextTable(Table):
    """Regular blocks go through Arrow's parser; one with comments or odd rows through Python's."""

    row_word = "line"
    is_text = True

    def __init__(self, path: Path, expected: Collection[str]) -> None:
        self._path = path
        with open_text(path) as stream:
            self.encoding = stream.encoding
            head = [self._line(stream) for _ in range(MAX_LINES_ABOVE_HEADER + 2)]
        lines = [line for line in head if line]
        layout = delft_layout(head) or hapi_layout(lines) or find_layout(lines, expected)
        if layout is None:
            raise InputError(f"{path} is empty")
        titled = titled_satellites(head[: layout.header_line])
        self._first_section = None
        if titled and layout.delimiter == WIDE_GAPS and self._has_several_sections():
            self._first_section = titled[-1], head[layout.header_line]
            units = layout.units and [*layout.units, ""]
            layout = layout._replace(headers=[*layout.headers, "satellite"], units=units)
        super().__init__(str(path), layout.headers, layout.units)
        self._names_doubted = False
        self._fixed_width, self._data_start = layout.delimiter == WIDE_GAPS, layout.data_start
        self.delimiter = "\t" if self._fixed_width else layout.delimiter
        self.preamble = [line.strip() for line in head[: layout.header_line] if line.strip()]
        self._free_first_column = not any(begins_with_any(h, expected) for h in layout.headers[:1])

    def batches(self) -> Iterator[Batch]:
        with open_text(self._path) as stream:
            for _ in range(self._data_start):
                self._line(stream)
            first_line = self._data_start + 1
            sections = Sections(*self._first_section) if self._first_section else None
            while block := self._block(stream):
                count = block.count("\n")
                if sections:
                    block = "\n".join(map(sections.labelled, block.split("\n")))
                if self.delimiter == SPACES:
                    block = self._single_spaced(block)
                elif self._fixed_width:
                    block = "\n".join(map(with_tabs, block.split("\n")))
                lines = np.arange(first_line, first_line + count)
                batch = self._parse_regular(block, lines) or self._parse_any(block, first_line)
                first_line += count
                if not self._names_doubted and is_doubtful(block, self.encoding):
                    self._doubt_names(batch)
                if len(batch):
                    yield batch

    def _has_several_sections(self) -> bool:
        with open_text(self._path) as stream:
            return len(titled_satellites(iter(lambda: self._line(stream), ""))) > 1

    def _doubt_names(self, batch: Batch) -> None:
        """A garbled number or header is refused, but a garbled name makes another satellite."""
        for column, label in zip(self.columns, self.labels, strict=True):
            for row, name in enumerate(batch.text(column) if key(label) in _NAME_KEYS else ()):
                if is_doubtful(name, self.encoding):
                    self._names_doubted = True
                    warn_of_encoding(batch.place(row), name, self.encoding)
                    return

    def _note_broken(self, line: int, fault: str) -> None:
        message = f"{self.name}, line {line}: {fault}"
        if self.broken_rows is None or len(self.broken_rows) > _MAX_BROKEN_ROWS:
            raise InputError(message) from None
        self.broken_rows[line] = message

    def _line(self, stream: TextIO) -> str:
        line = stream.readline(MAX_LINE_CHARACTERS + 1)
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{self._path} is not a table: a line has over {MAX_LINE_CHARACTERS:,} characters"
            )
        return line

    def _block(self, stream: TextIO) -> str:
        pieces = [stream.read(BLOCK_CHARACTERS), self._line(stream)]
        quotes = sum(piece.count('"') for piece in pieces)
        while quotes % 2 and pieces[-1] and len(pieces) < _MAX_LINES_IN_A_CELL:
            pieces.append(self._line(stream))
            quotes += pieces[-1].count('"')
        block = "".join(pieces)
        return block + "\n" if block and not block.endswith("\n") else block

    def _single_spaced(self, block: str) -> str:
        lines = []
        for line in block.split("\n"):
            if '"' in line:
                lines.append(line.replace("\t", " ").strip())
                continue
            fields = line.split()
            line = " ".join(fields)
            if len(fields) == len(self.columns) + 1:
                line = _DATE_THEN_CLOCK.sub("T", line, count=1)
            elif len(fields) > len(self.columns):
                line = with_time_quoted(line)
            lines.append(line)
        return "\n".join(lines)

    def _parse_regular(self, block: str, lines: np.ndarray) -> Batch | None:
        """None unless each line is one row, with as many fields as the first."""
        width = max(len(split(block[: block.index("\n")], self.delimiter)), len(self.columns))
        if '"' in block and self.delimiter != SPACES and f'{self.delimiter} "' in block:
            return None
        if block.count('"') % 2:  # Arrow would take a last cell that is cut short
            return None
        names = [str(position) for position in range(width)]
        try:
            rows = pyarrow.csv.read_csv(
                pa.py_buffer(block.encode()),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 26),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except ValueError:
            return None
        columns = [pc.utf8_trim_whitespace(cells.combine_chunks()) for cells in rows.columns]
        filled = [pc.binary_length(cells).to_numpy() > 0 for cells in columns]
        kept = len(self.columns)
        odd = pc.or_(
            pc.match_substring_regex(columns[0], "^(?:#|%|//|```|---)"),
            pc.ends_with(columns[0], self._headers[0] or "\n"),
        )
        if len(rows) != lines.size or np.any(filled[kept:]) or as_mask(odd).any():
            return None
        rows = pa.table(columns[:kept], names=self.columns)
        wanted = np.logical_or.reduce(filled)
        return Batch(self, rows if wanted.all() else rows.filter(wanted), lines[wanted])

    def _parse_any(self, block: str, first_line: int) -> Batch:
        width = len(self.columns)
        rows, lines = [], []
        for line, fields in self._records(block, first_line):
            # Files joined end to end repeat their header, and perhaps a byte-order mark.
            if not any(fields) or [fields[0].lstrip("\ufeff"), *fields[1:width]] == self._headers:
                continue
            if len(fields) < width or any(fields[width:]):
                shown = self.delimiter.join(fields)[:80]
                count = f"{len(fields)} {'fields' if len(fields) > 1 else 'field'}"
                self._note_broken(line, f"{shown!r} has {count}, but the header has {width}")
                continue
            rows.append(fields)
            lines.append(line)
        columns = [pa.array([row[i] for row in rows], pa.string()) for i in range(width)]
        return Batch(self, pa.table(columns, names=self.columns), np.array(lines, np.int64))

    def _records(self, block: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
        """Each record's first line and trimmed fields, without comments."""
        starts: list[int] = []

        def source() -> Iterator[str]:
            for number, line in enumerate(block.split("\n")[:-1], first_line):
                inside_a_cell = bool(starts)
                if inside_a_cell or not self._is_remark(line):
                    starts.append(number)
                    yield line + "\n"

        reader = csv.reader(source(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        while True:
            try:
                fields = next(reader)
            except StopIteration:
                return
            except csv.Error as error:
                for line in starts:
                    self._note_broken(line, f"the quotation marks do not pair up ({error})")
            else:
                yield starts[0], [field.strip() for field in fields]
            starts.clear()

    def _is_remark(self, line: str) -> bool:
        if not is_comment(line):
            return is_decoration(line)
        # In a first column of the user's own, "#12" is a label.
        is_label = self._free_first_column and re.match(r"#\w", line)
        return not (is_label and len(split(line, self.delimiter)) == len(self.columns))

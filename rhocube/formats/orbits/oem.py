"""CCSDS orbit ephemeris messages, streamed segment by segment."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rhocube.errors import InputError, warn
from rhocube.formats.orbits.ccsds import DATA, Entry, parse_number, read_entries, read_epochs
from rhocube.formats.orbits.satellites import choose_satellite
from rhocube.formats.orbits.states import States, check_states
from rhocube.formats.orbits.time_steps import Span, show
from rhocube.formats.stated_frame import settled_frame
from rhocube.formats.tables.opening import BATCH_ROWS
from rhocube.model.geometry.timescales import check_scale
from rhocube.model.numerics.arrays import Times
from rhocube.model.orbits.frames import checked_frame, to_earth_fixed


def read_oem(path: Path, satellite: str | None, frame: str | None = None) -> Iterator[States]:
    """One object's states. Covariances and accelerations are passed over."""
    names: dict[str, set[str]] = {}
    for metadata, _ in _blocks(path, with_data=False):
        names.setdefault(_identifier(metadata), set()).add(_text(metadata, "OBJECT_NAME"))
    if not names:
        raise InputError(f"{path} has no segment from META_START to META_STOP")
    chosen = choose_satellite(names, satellite, str(path))

    segment = None
    for metadata, rows in _blocks(path, with_data=True):
        if _identifier(metadata) == chosen:
            if segment is None or segment.metadata is not metadata:
                segment = _Segment(path, metadata, frame)
            if rows:
                yield segment.states(rows)
    if segment:
        segment.warn_if_cut_short()


def _blocks(path: Path, *, with_data: bool) -> Iterator[tuple[dict[str, Entry], list[Entry]]]:
    """Lines of data in batches, with the metadata above them."""
    metadata: dict[str, Entry] = {}
    rows: list[Entry] = []
    section = "HEADER"
    for entry in read_entries(path):
        if entry.key == "META_START":
            if metadata:
                yield metadata, rows
            metadata, rows, section = {entry.key: entry}, [], "META"
        elif entry.key in ("META_STOP", "COVARIANCE_STOP"):
            section = "DATA"
        elif entry.key == "COVARIANCE_START":
            section = "COVARIANCE"
        elif section == "META":
            metadata[entry.key] = entry
        elif with_data and section == "DATA" and entry.key == DATA:
            rows.append(entry)
            if len(rows) == BATCH_ROWS:
                yield metadata, rows
                rows = []
    if metadata:
        yield metadata, rows


class _Segment:
    def __init__(self, path: Path, metadata: dict[str, Entry], frame: str | None) -> None:
        self._path, self.metadata = path, metadata
        self._line = metadata["META_START"].line
        self._last_time: np.datetime64 | None = None
        try:
            for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"):
                if not _text(metadata, key):
                    raise InputError(f"{key} is missing")
            if _text(metadata, "CENTER_NAME").upper() != "EARTH":
                raise InputError(f"the centre is {_text(metadata, 'CENTER_NAME')}, not the Earth")
            self._scale = _text(metadata, "TIME_SYSTEM").upper()
            check_scale(self._scale)
        except InputError as error:
            raise InputError(f"{path}, segment at line {self._line}: {error}") from None
        stated, place = _text(metadata, "REF_FRAME"), f"{path}, segment at line {self._line}"
        self._frame = settled_frame(frame, lambda: checked_frame(stated), place) or stated
        self._usable = Span(self._time("USEABLE_START_TIME"), self._time("USEABLE_STOP_TIME"))

    def states(self, rows: list[Entry]) -> States:
        epochs, values = [], np.empty((len(rows), 6))
        for row, (line, _, text) in enumerate(rows):
            epoch, *numbers = text.split() or [""]
            try:
                if len(numbers) not in (6, 9):
                    raise ValueError(text)
                values[row] = [parse_number(number) for number in numbers[:6]]
            except ValueError:
                raise InputError(
                    f"{self._path}, line {line}: {text[:80]!r} is not an epoch and six numbers"
                ) from None
            epochs.append(epoch)
        lines = [entry.line for entry in rows]
        time, tai = self._epochs(epochs, lines)
        check_states(str(self._path), lines, tai, values[:, :3], values[:, 3:])
        self._last_time = time[-1]

        frame_epoch = self._time("REF_FRAME_EPOCH")
        frozen_at = None if frame_epoch is None else np.array([frame_epoch])
        fixed = to_earth_fixed(self._frame, time, values[:, :3], values[:, 3:], frozen_at)
        return States(time, *fixed, self._line, self._usable, tai)

    def warn_if_cut_short(self) -> None:
        stop = self._time("STOP_TIME")
        last = self._last_time
        if stop is not None and last is not None and stop - last > np.timedelta64(1, "s"):
            warn(
                f"{self._path} ends at {show(last)}, before its STOP_TIME of {show(stop)}; "
                "was it cut short?"
            )

    def _time(self, key: str) -> np.datetime64 | None:
        if not _text(self.metadata, key):
            return None
        line, _, text = self.metadata[key]
        return self._epochs([text], [line])[0][0]

    def _epochs(self, texts: list[str], lines: list[int]) -> tuple[Times, Times]:
        return read_epochs(texts, lambda row: f"{self._path}, line {lines[row]}", self._scale)


def _text(metadata: dict[str, Entry], key: str) -> str:
    return metadata[key].value if key in metadata else ""


def _identifier(metadata: dict[str, Entry]) -> str:
    identifier = _text(metadata, "OBJECT_ID")
    return _text(metadata, "OBJECT_NAME") if identifier.upper() in ("", "UNKNOWN") else identifier

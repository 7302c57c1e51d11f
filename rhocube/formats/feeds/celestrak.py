"""CelesTrak's space-weather files, as CSV and as CSSI text, and AGI's variant of the text."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from rhocube.errors import InputError
from rhocube.formats.cells import Mask
from rhocube.formats.feeds.rows import Rows, stated_time
from rhocube.formats.tables import Clock, open_table
from rhocube.model.indices.kp import ap_to_kp
from rhocube.model.indices.values import (
    SLOT,
    Index,
    Issue,
    Source,
    Standing,
    make_issue,
    make_values,
    slot_times,
)
from rhocube.model.numerics.arrays import Floats, Times

CSV_LAYOUT = "CelesTrak CSV"

# The files do not say which Kp is definitive. GFZ settles a month in the second week of the next.
_SETTLED_AFTER = np.timedelta64(14, "D")
_ROW_WIDTH = 130
_SECTIONS = ("OBSERVED", "DAILY_PREDICTED", "MONTHLY_PREDICTED")
_QUALIFIERS = ("0", "1", "2", "3", "4", "")
_CSV_TYPES = ("OBS", "INT", "PRD", "PRM")
_CSV_NUMBERS = [f"{name}{slot}" for name in ("KP", "AP") for slot in range(1, 9)]
_CSV_NUMBERS += ["F10.7_OBS", "F10.7_ADJ"]
_CSV_TYPE = "F10.7_DATA_TYPE"


@dataclass(frozen=True)
class Compilation:
    """The rows of a file, in either format."""

    layout: str
    source: Source
    issued: np.datetime64
    rows: Rows
    day: Times
    observed: Mask
    monthly: Mask
    kp_tenths: Floats
    ap: Floats
    flux: Floats
    adjusted_flux: Floats
    flux_standing: np.ndarray

    @property
    def kp_preliminary(self) -> Mask:
        return self.day >= (self.issued - _SETTLED_AFTER).astype("M8[M]")


def parse_text(text: str) -> Issue:
    return to_issue(read_text_layout(text))


def parse_csv(text: str) -> Issue:
    return to_issue(read_csv_layout(text))


def to_issue(file: Compilation) -> Issue:
    rows, day, observed = file.rows.on(file.day), file.day, file.observed
    monthly = _is_monthly(file)
    daily = ~monthly
    rows.where(daily).distinct(day[daily])
    months = rows.where(monthly).distinct(day[monthly].astype("M8[M]").astype("M8[us]"))
    flux, ap = rows.flux(file.flux), rows.ap(file.ap)
    kp = rows.possible("Kp times 10", file.kp_tenths, 0, 90) / 10
    kp[observed] = rows.where(observed).thirds(kp[observed])
    # Forecast Kp is printed off the scale of thirds; its ap is what was forecast.
    from_ap = ~observed[:, None] & ~np.isnan(file.ap)
    kp[from_ap] = ap_to_kp(ap[from_ap])
    measured = np.where(file.kp_preliminary, Standing.PROVISIONAL, Standing.DEFINITIVE)
    kp_standing = np.where(observed, measured, Standing.FORECAST)
    return make_issue(
        file.layout,
        file.source,
        file.issued,
        make_values(Index.F107, day[daily], flux[daily], file.flux_standing[daily]),
        make_values(Index.KP, slot_times(day[daily]), kp[daily], kp_standing[daily, None]),
        make_values(Index.MONTHLY_F107, months, flux[monthly], Standing.FORECAST),
        make_values(Index.MONTHLY_KP, months, kp[monthly].mean(axis=1), Standing.FORECAST),
    )


def _is_monthly(file: Compilation) -> Mask:
    """By a row's content. The file's own label decides only where that could be either."""
    day, labelled = file.day.astype("M8[D]"), file.monthly
    month = day.astype("M8[M]")
    on_first = day == month
    has_kp = ~(np.isnan(file.kp_tenths) & np.isnan(file.ap)).all(axis=1)
    # AGI gives Kp for month after month. Any other row with Kp is daily.
    monthly = labelled & on_first & has_kp
    monthly[monthly] = _has_neighbour(month[monthly])
    alone = ~_has_neighbour(day)
    return monthly | ~has_kp & ~file.observed & np.where(
        on_first, labelled | alone, labelled & alone
    )


def _has_neighbour(dates: Times) -> Mask:
    """Whether the day or month before each, or the one after, is there too."""
    steps = dates.astype(np.int64)
    return np.isin(steps - 1, steps) | np.isin(steps + 1, steps)


def read_text_layout(text: str) -> Compilation:
    """Fixed columns, which must be sliced: a monthly row leaves most of them blank."""
    lines = [line.rstrip() for line in text.split("\n")]
    sections = [_section_lines(lines, name) for name in _SECTIONS]
    if not sections[0]:
        raise InputError("it is truncated: it has no OBSERVED rows")
    section = np.repeat(np.arange(len(sections)), [len(numbers) for numbers in sections])
    rows = Rows([number for numbers in sections for number in numbers])
    body = pa.array([lines[number - 1].encode("ascii", "replace") for number in rows.numbers])
    widths = pc.binary_length(body).to_numpy()
    rows.refuse(widths != _ROW_WIDTH, "a row of", widths, f"characters is not {_ROW_WIDTH} wide")

    def cut(start: int, width: int) -> pa.Array:
        return pc.ascii_trim_whitespace(pc.binary_slice(body, start, start + width).cast("string"))

    def field(name: str, start: int, width: int) -> Floats:
        cells = cut(start, width)
        return rows.floats(name, pc.if_else(pc.equal(cells, ""), None, cells))

    day = rows.days(field("year", 0, 4), field("month", 4, 3), field("day", 7, 3))
    is_agi = "ANALYTICAL GRAPHICS" in "".join(lines[: sections[0][0]]).upper()
    qualifier = np.array(pc.replace_substring_regex(cut(98, 2), r"^0(\d)", r"\1").to_pylist())
    unknown = rows.on(day).unknown("the flux qualifier", qualifier, _QUALIFIERS)
    flux_standing = np.select(
        # An observed row with a blank qualifier still carries the forecast flux.
        [(section > 0) | (qualifier == ""), np.full(section.size, is_agi), qualifier >= "2"],
        # AGI edits bursts and gaps without marking them, so its flux yields to the original.
        [Standing.FORECAST, Standing.PROVISIONAL, Standing.INTERPOLATED],
        Standing.DEFINITIVE,
    )
    return Compilation(
        layout="AGI text" if is_agi else "CelesTrak text",
        source=Source.AGI if is_agi else Source.CELESTRAK,
        issued=stated_time(text, "UPDATED"),
        rows=rows,
        day=day,
        observed=section == 0,
        monthly=section == 2,
        kp_tenths=np.stack([field("Kp", 18 + 3 * slot, 3) for slot in range(8)], axis=1),
        ap=np.stack([field("ap", 46 + 4 * slot, 4) for slot in range(8)], axis=1),
        flux=np.where(unknown, np.nan, field("F10.7", 112, 6)),
        adjusted_flux=field("adjusted F10.7", 92, 6),
        flux_standing=flux_standing,
    )


def read_csv_layout(text: str) -> Compilation:
    rows, day, kind, numbers = _csv_as_served(text) or _csv_as_saved(text)
    unknown = rows.on(day).unknown(_CSV_TYPE, kind, _CSV_TYPES)
    observed = (kind == "OBS") | (kind == "INT")
    if not observed.any():
        raise InputError("it is truncated: it has no observed rows")
    last_day = rows.dated(day)[observed].max()
    observed |= unknown & (day < last_day)  # the type speaks of the flux, and Kp is still good
    flux_standing = np.select(
        # Unlike the text, the CSV does not show when its last flux is no measurement yet.
        [~observed, kind == "INT", day == last_day],
        [Standing.FORECAST, Standing.INTERPOLATED, Standing.PROVISIONAL],
        Standing.DEFINITIVE,
    )
    today = last_day + np.timedelta64(1, "D")
    return Compilation(
        layout=CSV_LAYOUT,
        source=Source.CELESTRAK,
        issued=today + _time_into_day(numbers[(day == today) & (kind == "PRD"), :8]),
        rows=rows,
        day=day,
        observed=observed,
        monthly=kind == "PRM",
        kp_tenths=numbers[:, :8],
        ap=numbers[:, 8:16],
        flux=np.where(unknown, np.nan, numbers[:, 16]),
        adjusted_flux=numbers[:, 17],
        flux_standing=flux_standing,
    )


def _time_into_day(today_kp: Floats) -> np.timedelta64:
    """The CSV states no time, but today's row holds nowcast Kp up to a run of one forecast."""
    nowcast = np.flatnonzero(today_kp[0] != today_kp[0, -1]) if today_kp.size else today_kp
    return SLOT * (int(nowcast[-1]) if nowcast.size else 0)


def _section_lines(lines: list[str], name: str) -> list[int]:
    """The numbers of the lines between BEGIN and END, which must be as many as declared."""
    label = f"NUM_{name}_POINTS"
    counts = [line for line in lines if label in line]
    if not counts and f"BEGIN {name}" not in lines:
        return []
    try:
        begin = lines.index(f"BEGIN {name}")
        end = lines.index(f"END {name}", begin)
    except ValueError:
        raise InputError(f"it is truncated: the {name} section has no end") from None
    numbers = [i + 1 for i in range(begin + 1, end) if lines[i]]
    if len(counts) != 1 or not re.fullmatch(rf"\w+\s+0*{len(numbers)}", counts[0]):
        declared = " and ".join(counts)[:80] or "no count"
        raise InputError(f"the {name} section has {len(numbers)} rows, but declares {declared}")
    return numbers


def _csv_as_served(text: str) -> tuple[Rows, Times, np.ndarray, Floats] | None:
    """The quick way, for a file that nobody has touched."""
    types = {"DATE": pa.date32(), _CSV_TYPE: pa.dictionary(pa.int32(), pa.string())}
    types |= dict.fromkeys(_CSV_NUMBERS, pa.float64())
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=1 << 26),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types)),
        )
    except pa.ArrowException:
        return None
    kind = table[_CSV_TYPE].combine_chunks()
    labels = kind.dictionary.to_pylist()
    if table["DATE"].null_count or not set(labels) <= set(_CSV_TYPES):
        return None
    return (
        Rows(np.arange(len(table)) + 2),
        table["DATE"].to_numpy().astype("M8[us]"),
        np.array(labels, dtype=str)[kind.indices.to_numpy()],
        np.stack([table[name].to_numpy() for name in _CSV_NUMBERS], axis=1),
    )


def _csv_as_saved(text: str) -> tuple[Rows, Times, np.ndarray, Floats]:
    """For a file that has been through a spreadsheet, and to name the line that is wrong."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "celestrak.csv")
        path.write_text(text, encoding="utf-8")
        try:
            table = open_table(path, expected=["BSRN", *_CSV_NUMBERS])
            clock, kind = Clock(table), table.require([_CSV_TYPE])
            columns = [table.require([name]) for name in _CSV_NUMBERS]
            parts = [
                (
                    batch.lines,
                    clock.read(batch),
                    np.char.upper(batch.text(kind)),
                    np.stack([batch.numbers(column) for column in columns], axis=1),
                )
                for batch in table.batches()
            ]
        except InputError as error:
            raise InputError(str(error).replace(f"{path}, ", "").replace(str(path), "it")) from None
    if not parts:
        raise InputError("it is truncated: no rows follow its header")
    lines, time, kinds, numbers = (np.concatenate(pieces) for pieces in zip(*parts, strict=True))
    rows = Rows(lines)
    rows.refuse(time > time.astype("M8[D]"), "the date", time, "is not a whole day")
    return rows, time, kinds, numbers

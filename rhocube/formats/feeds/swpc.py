"""NOAA SWPC: its estimate of Kp, the flux in whole sfu, and the forecasts of both."""

import re
from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.formats.feeds.rows import (
    MONTHS,
    Rows,
    data_lines,
    nearby_thirds,
    split_numbers,
    stated_time,
)
from rhocube.model.indices.kp import ap_to_kp
from rhocube.model.indices.values import (
    SLOT,
    Index,
    Issue,
    Source,
    Standing,
    Values,
    make_issue,
    make_values,
    slot_times,
)
from rhocube.model.numerics.arrays import Floats, Times

_OUTLOOK_DAYS = 27
# The solar-cycle prediction starts this long before the month of its issue.
_CYCLE_LEAD = np.timedelta64(6, "M")
_MONTH_NAME = re.compile("|".join(MONTHS), re.IGNORECASE)
_PAIR = re.compile(rf"(\d\d)({_MONTH_NAME.pattern})(\d\d) +(\d{{3}})\b", re.IGNORECASE)
_Daily = tuple[Rows, Times, Floats]


class _Records:
    """A JSON list of objects or, as before March 2026, a header row and rows of strings."""

    def __init__(self, entries: list[Any]) -> None:
        self.rows = Rows(range(1, len(entries) + 1), "entry")
        if entries and isinstance(entries[0], list):
            header, *entries = entries
            for row, entry in enumerate(entries):
                if not isinstance(entry, list) or len(entry) != len(header):
                    raise self.rows.error(row, "it does not match the header row")
            entries = [dict(zip(map(str, header), entry, strict=True)) for entry in entries]
            self.rows = Rows(range(1, len(entries) + 1), "entry")
        self._entries = [
            {name.lower(): value for name, value in entry.items()}
            if isinstance(entry, dict)
            else {}
            for entry in entries
        ]

    def has(self, *names: str) -> bool:
        return bool(self._entries) and all(name in self._entries[0] for name in names)

    def cells(self, name: str) -> list[Any]:
        for row, entry in enumerate(self._entries):
            if name not in entry:
                raise self.rows.error(row, f"it has no {name}")
        return [entry[name] for entry in self._entries]

    def floats(self, name: str) -> Floats:
        return self.rows.floats(name, self.cells(name))

    def times(self, name: str) -> Times:
        return self.rows.times(self.cells(name))

    def words(self, name: str) -> np.ndarray:
        return np.array([str(cell)[:40].lower() for cell in self.cells(name)])


def parse_json(document: Any) -> Issue | None:
    """None if it is none of SWPC's products."""
    if isinstance(document, dict) and isinstance(document.get("data"), list):
        records = _Records(document["data"])
        known = "issued" in document and records.has("time", "metric", "value")
        return _forecast_45_day(records, document["issued"]) if known else None
    records = _Records(document if isinstance(document, list) else [])
    if records.has("time_tag", "kp", "observed"):
        return _kp_forecast(records)
    if records.has("time_tag", "kp", "a_running"):
        return _kp(records)
    if records.has("time_tag", "flux") and not records.has("energy"):  # GOES files have both
        return _flux(records)
    if records.has("time-tag", "predicted_f10.7"):
        return _solar_cycle(records)
    return None


def parse_27_day(text: str) -> Issue:
    rows, lines = data_lines(text, (":", "#"))
    numbered = [_MONTH_NAME.sub(lambda name: str(_month(name[0])), line) for line in lines]
    # The last column is the day's largest Kp, which would overstate the rest of it.
    year, month, day, flux, ap, _ = split_numbers(rows, numbered, 6).T
    if len(lines) < _OUTLOOK_DAYS:
        raise InputError(f"it is truncated: it has {len(lines)} of {_OUTLOOK_DAYS} days")
    days = rows.days(year, month, day)
    return make_issue(
        "SWPC 27-day outlook",
        Source.SWPC,
        stated_time(text, ":Issued:"),
        _daily_flux(rows, days, flux),
        _daily_kp(rows, days, ap),
    )


def parse_45_day_text(text: str) -> Issue:
    ap, flux = _block(text, "45-DAY AP FORECAST"), _block(text, "45-DAY F10.7 CM FLUX FORECAST")
    return _issue_45_day(stated_time(text, ":Issued:"), flux, ap)


def _kp(records: _Records) -> Issue:
    time = records.rows.slots(records.times("time_tag"))
    kp = records.rows.thirds(records.floats("kp"))
    values = make_values(Index.KP, time, kp, Standing.PROVISIONAL)
    return make_issue("SWPC Kp", Source.SWPC, time.max(), values)


def _kp_forecast(records: _Records) -> Issue:
    rows, state = records.rows, records.words("observed")
    time = rows.slots(records.times("time_tag"))
    # "estimated" covers the rest of today, the hours still to come included.
    observed = state == "observed"
    kp = nearby_thirds(rows.possible("Kp", records.floats("kp"), 0, 9))
    kp[observed] = rows.where(observed).thirds(kp[observed])
    kp[rows.unknown("observed", state, ("observed", "estimated", "predicted"))] = np.nan
    issued = time[observed].max() + SLOT if observed.any() else time.min()
    standing = np.where(observed, Standing.PROVISIONAL, Standing.FORECAST)
    return make_issue(
        "SWPC Kp forecast", Source.SWPC, issued, make_values(Index.KP, time, kp, standing)
    )


def _flux(records: _Records) -> Issue:
    time, flux = records.times("time_tag"), records.floats("flux")
    noon = np.ones(time.size, dtype=bool)
    if records.has("reporting_schedule"):
        noon = records.words("reporting_schedule") == "noon"
    rows = records.rows.where(noon)
    day = rows.distinct(time[noon].astype("M8[D]"))
    # Rounded to whole sfu, so it yields to the reading itself.
    values = make_values(Index.F107, day, rows.flux(flux[noon]), Standing.PROVISIONAL)
    return make_issue("SWPC flux", Source.SWPC, time.max(), values)


def _solar_cycle(records: _Records) -> Issue:
    rows = records.rows
    month = rows.distinct(rows.times([f"{tag}-01" for tag in records.cells("time-tag")]))
    flux = rows.flux(records.floats("predicted_f10.7"))
    values = make_values(Index.MONTHLY_F107, month, flux, Standing.FORECAST)
    issued = month.min().astype("M8[M]") + _CYCLE_LEAD
    return make_issue("SWPC solar cycle", Source.SWPC, issued, values)


def _forecast_45_day(records: _Records, issued: Any) -> Issue:
    rows, metric, value = records.rows, records.words("metric"), records.floats("value")
    rows.one_of("metric", metric, ("ap", "f107"))
    day, is_ap = records.times("time").astype("M8[D]"), metric == "ap"
    return _issue_45_day(
        Rows([1], "the issue time before entry").times([issued])[0],
        (rows.where(~is_ap), day[~is_ap], value[~is_ap]),
        (rows.where(is_ap), day[is_ap], value[is_ap]),
    )


def _issue_45_day(issued: np.datetime64, flux: _Daily, ap: _Daily) -> Issue:
    parts = _daily_flux(*flux), _daily_kp(*ap)
    if not np.array_equal(np.sort(flux[1]), np.sort(ap[1])):
        raise InputError("it is truncated: its Ap and its flux cover different days")
    return make_issue("SWPC 45-day forecast", Source.SWPC, issued, *parts)


def _block(text: str, title: str) -> _Daily:
    """The pairs such as `24Sep26 024` under a title."""
    lines = [line.strip().upper() for line in text.split("\n")]
    numbers, pairs = [], []
    first = lines.index(title) + 1 if title in lines else len(lines)
    for number, line in enumerate(lines[first:], first + 1):
        if line.startswith(("45-DAY", "FORECASTER", "99999")):
            break
        if rest := _PAIR.sub("", line).strip():
            raise InputError(f"line {number}: {rest!r:.40} is not a date and a value")
        for day, month, year, value in _PAIR.findall(line):
            numbers.append(number)
            pairs.append((2000 + int(year), _month(month), int(day), int(value)))
    if not pairs:
        raise InputError(f"it is truncated: it has no {title}")
    rows, table = Rows(numbers), np.array(pairs, dtype=np.float64)
    return rows, rows.days(*table[:, :3].T), table[:, 3]


def _daily_flux(rows: Rows, day: Times, flux: Floats) -> Values:
    return make_values(Index.F107, rows.distinct(day), rows.flux(flux), Standing.FORECAST)


def _daily_kp(rows: Rows, day: Times, ap: Floats) -> Values:
    kp = ap_to_kp(rows.ap(ap))[:, None]
    return make_values(Index.KP, slot_times(rows.distinct(day)), kp, Standing.FORECAST)


def _month(name: str) -> int:
    return MONTHS.index(name.lower()) + 1

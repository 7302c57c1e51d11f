"""The index store: parsing speed, the cost of a look-up, and a year of ingests.

    RHOCUBE_REFERENCE_DATA=FOLDER python benchmarks/indices.py [DAYS [INGESTS_A_DAY]]

The ingests replay real rows of 2025, with the recent ones disturbed as new issues disturb them.
"""

from timing import best_seconds, report  # isort: skip

import datetime as dt
import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from rhocube.formats.feeds import parse_feed
from rhocube.ingest.rebuild_history import build_history
from rhocube.ingest.run import ingest_files
from rhocube.model.indices.series import derive_series
from rhocube.model.indices.snapshot import Snapshot
from rhocube.settings import load_settings
from rhocube.storage.indices import embedded, ensure_store, load_series, store

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.formats.feeds import support as invented

REPLAY_START = dt.datetime(2025, 1, 2)
# Where fields start in a row of CelesTrak's text.
CENTRED_MEANS, ALL_FLUX = (100, 118), (92, 100, 106, 112, 118, 124)
NRCAN_ROW_BYTES = 91


def parse_and_derive(path: Path) -> None:
    issue = parse_feed(path.read_bytes())
    derive_series(Snapshot(issue.values, issue.issued).table)


def time_parsing(feeds: Path) -> None:
    csv, text = feeds / "celestrak/SW-All_2026-08-07.csv", feeds / "celestrak/SW-All_2026-10-16.txt"
    bare, *ours = best_seconds(
        lambda: pd.read_csv(csv), lambda: parse_and_derive(csv), lambda: parse_and_derive(text)
    )
    for layout, seconds in zip(("CSV", "text"), ours, strict=True):
        detail = f"{seconds * 1e3:.0f} ms against {bare * 1e3:.0f} ms"
        what = f"parse CelesTrak's {layout} and derive all drivers, times pandas.read_csv"
        report(what, seconds / bare, detail, at_most=5)


def time_look_up(root: Path) -> None:
    settings = load_settings(root=root)
    ensure_store(settings)

    def cold() -> None:
        store._head.cache_clear()
        load_series(settings)

    first, warm = best_seconds(cold, lambda: [load_series(settings) for _ in range(1000)])
    report("load_series from the store, first call, ms", first * 1e3)
    report("load_series, later calls, ms", warm, at_most=1)


class Replay:
    """The files that the providers would have served at a time."""

    def __init__(self, feeds: Path) -> None:
        lines = (feeds / "celestrak/SW-All_2026-10-16.txt").read_text().splitlines()
        self.daily = lines[lines.index("BEGIN OBSERVED") + 1 : lines.index("END OBSERVED")]
        self.monthly = lines[lines.index("BEGIN MONTHLY_PREDICTED") + 1 : -1]
        self.readings = (feeds / "nrcan/fluxtable_2026-08-21.txt").read_bytes()
        self.random = random.Random(0)

    def celestrak(self, now: dt.datetime, first_row: int) -> bytes:
        today = (now.date() - dt.date(1957, 10, 1)).days
        recent = [self._disturbed(row, CENTRED_MEANS) for row in self.daily[today - 40 : today]]
        sections = {
            "OBSERVED": self.daily[first_row : today - 40] + recent,
            "DAILY_PREDICTED": [
                self._disturbed(row, ALL_FLUX) for row in self.daily[today : today + 45]
            ],
            "MONTHLY_PREDICTED": self.monthly,
        }
        lines = ["DATATYPE CssiSpaceWeather", f"UPDATED {now:%Y %b %d %H:%M:%S} UTC"]
        for name, rows in sections.items():
            lines += [f"NUM_{name}_POINTS {len(rows)}", f"BEGIN {name}", *rows, f"END {name}"]
        return "\r\n".join(lines).encode()

    def files(self, now: dt.datetime) -> Iterator[bytes]:
        day, yesterday = now.date(), now.date() - dt.timedelta(1)
        yield self.celestrak(now, first_row=(dt.date(2020, 1, 1) - dt.date(1957, 10, 1)).days)
        yield invented.gfz_daily(yesterday, days=40, flux=self._flux, thirds=self._thirds)
        yield invented.swpc_kp(yesterday, days=8, thirds=self._thirds)
        yield invented.swpc_kp_forecast(day, thirds=self._thirds)
        if now.hour in (0, 18, 21):
            yield invented.swpc_flux(yesterday, days=41, flux=self._flux)
            last_row = self.readings.rfind(f"\n{yesterday:%Y%m%d}".encode())
            if last_row > 0:
                yield self.readings[
                    : last_row + 1 + NRCAN_ROW_BYTES * {0: 1, 18: 2, 21: 3}[now.hour]
                ]
        if now.hour == 0:
            yield invented.swpc_45_day(day, flux=self._flux)

    def _disturbed(self, row: str, starts: tuple[int, ...]) -> str:
        for start in starts:
            value = float(row[start : start + 6]) + self.random.uniform(-2, 2)
            row = f"{row[:start]}{value:6.1f}{row[start + 6 :]}"
        return row

    def _flux(self, _: dt.date) -> int:
        return self.random.randrange(140, 170)

    def _thirds(self, _: dt.date) -> list[int]:
        return self.random.choices(range(12), k=8)


def time_ingests(feeds: Path, scratch: Path, days: int, per_day: int) -> None:
    replay, settings = Replay(feeds), load_settings(root=scratch / "replay")
    embedded.PATH = scratch / "history.parquet"
    embedded.PATH.write_bytes(build_history(replay.celestrak(REPLAY_START, first_row=0)))
    seconds, sizes = [], []
    for step in range(days * per_day + 1):
        now = REPLAY_START + dt.timedelta(days=1 + step / per_day)
        paths = []
        for number, content in enumerate(replay.files(now)):
            paths.append(scratch / f"feed{number}")
            paths[-1].write_bytes(content)
        start = time.process_time()
        failures = ingest_files(settings, paths).failures
        if failures:
            sys.exit(failures[0])
        if now.hour == 0:
            seconds.append(time.process_time() - start)
        if step in (0, days * per_day):
            stored = [path.stat() for path in Path(settings.root).rglob("*")]
            sizes.append(sum(status.st_blocks * 512 for status in stored) / 1e6)
    early, late = statistics.median(seconds[1:8]), statistics.median(seconds[-7:])
    detail = f"{late:.2f} s against {early:.2f} s of CPU"
    report(
        f"an ingest after {days} days, times one of the first", late / early, detail, at_most=1.3
    )
    yearly = sizes[0] + (sizes[1] - sizes[0]) * 365 / days
    detail = f"{sizes[1]:.1f} MB of disk blocks after {days} days"
    report(f"a year at {per_day} a day, MB", yearly, detail, at_most=100)


if __name__ == "__main__":
    if not os.environ.get("RHOCUBE_REFERENCE_DATA"):
        sys.exit("set RHOCUBE_REFERENCE_DATA to the folder that holds the providers' files")
    real = Path(os.environ["RHOCUBE_REFERENCE_DATA"], "feeds")
    days, per_day = (*map(int, sys.argv[1:]), *(90, 1)[len(sys.argv) - 1 :])
    with tempfile.TemporaryDirectory() as folder:
        time_parsing(real)
        time_look_up(Path(folder, "look-up"))
        time_ingests(real, Path(folder), days, per_day)

"""Ten nights of `gost2004-assimilated` on real element sets, served on loopback as by CelesTrak.

One address is dead throughout, one night's answer has a damaged row, and the host is down for three
nights. The clock is simulated; the indices are those finally known. Needs RHOCUBE_REFERENCE_DATA.
"""

from timing import report

# isort: split
import argparse
import datetime as dt
import gzip
import os
import tempfile
import threading
import time
import warnings
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest.mock import patch
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
from sgp4.api import Satrec
from sgp4.exporter import export_omm

import rhocube
from rhocube.api.assimilation.result import used_spans
from rhocube.flows.session import prefect_session
from rhocube.ingest.run import ingest_files
from rhocube.production.summary import RunFailedError
from rhocube.settings import load_settings
from rhocube.storage.observations import held_files

FIRST_NIGHT = dt.datetime(2026, 8, 12, 2)
HISTORY_DAYS, CURRENT_DAYS = 130, 30
GROUPS, DEAD, TOKEN = ("a", "b", "c"), "renamed", "not-to-be-stored"
DAMAGED_NIGHT, OUTAGE = 2, (4, 5, 6)
SETTINGS = {
    "model": "gost2004-assimilated",
    "step_minutes": 360,
    "altitude": "200:800:100",
    "latitude": "-90:90:30",
    "longitude": "-180:150:30",
    "providers": "none",
    "report": False,
    "max_observation_age_days": 2,  # so that the outage outlasts it
}


def read_sets(path, most_objects):
    """A row for each set, in order of time, of the objects that are served."""
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    sets = pd.DataFrame({n: [line for line in lines if line[:2] == f"{n} "] for n in "12"})
    sets["number"] = sets["1"].str[2:7]
    days = pd.to_timedelta(sets["1"].str[20:32].astype(float) - 1, "D")
    sets["epoch"] = pd.to_datetime(sets["1"].str[18:20], format="%y") + days
    sets = sets[sets["epoch"] > FIRST_NIGHT - dt.timedelta(HISTORY_DAYS)]
    numbers = sets["number"][sets["epoch"] > FIRST_NIGHT].value_counts().index[:most_objects]
    sets["group"] = sets["number"].map({n: GROUPS[i % len(GROUPS)] for i, n in enumerate(numbers)})
    return sets.dropna().sort_values("epoch")


class Site(HTTPServer):
    """The feed and the monitor."""

    def __init__(self, sets):
        super().__init__(("127.0.0.1", 0), Handler)
        self.sets, self.night, self.pings, self.last_served = sets, 0, [], {}
        self.url = f"http://127.0.0.1:{self.server_port}"

    @property
    def now(self):
        return FIRST_NIGHT + dt.timedelta(self.night - 1)

    def answer(self, path):
        if path.startswith("/ping"):
            self.pings.append("fail" if path.endswith("/fail") else "ok")
            return 200, "OK"
        if self.night in OUTAGE:
            return 503, "Service Unavailable"
        (group,) = parse_qs(urlsplit(path).query)["GROUP"]
        is_current = self.sets["epoch"].between(self.now - dt.timedelta(CURRENT_DAYS), self.now)
        current = self.sets[is_current & (self.sets["group"] == group)].groupby("number").last()
        if current.empty:
            return 404, "No GP data found"
        rows = [export_omm(Satrec.twoline2rv(*pair), "X") for pair in current[["1", "2"]].values]
        if self.last_served.get(group) == rows:
            return 403, "GP data has not updated since your last successful download"
        self.last_served[group] = rows
        if (self.night, group) == (DAMAGED_NIGHT, GROUPS[0]):
            rows = [*rows[:-1], rows[-1] | {"MEAN_MOTION": "15.#?"}]
        return 200, pd.DataFrame(rows).to_csv(index=False)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        status, text = self.server.answer(self.path)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


def sets_held(settings):
    return sum(file.count for file in held_files(settings))


def run_night(site, settings):
    """Print the night's line, and give whether its day is stored and its ping was true."""
    from rhocube.flows.nightly import nightly

    configured, day = load_settings(**settings), site.now.date()
    held, begun, site.pings = sets_held(configured), time.perf_counter(), []
    try:
        lines, failure = nightly(day, settings=settings).lines(), ""
    except RunFailedError as error:
        lines, failure = error.lines, str(error)
    seconds = time.perf_counter() - begun
    taken = sets_held(configured) - held
    lately = day - dt.timedelta(SETTINGS["max_observation_age_days"])
    used = used_spans(rhocube.assimilate(configured.root, start=lately))["object"].nunique()
    made = next(line for line in lines if line.startswith("Made")).split()[1].replace("no", "0")
    print(
        f"{day}  {taken:5,} sets taken  {used:5,} objects used  {made} days made  "
        f"{seconds:5.1f} s  {'FAILED' if failure else 'passed'}  "
        f"heartbeat {','.join(site.pings)}  {failure}",
        flush=True,
    )
    density = rhocube.open_product("nightly", root=configured.root)["density"].sel(time=str(day))
    return bool(density.notnull().all()) and site.pings == ["fail" if failure else "ok"]


def files_with_token(root):
    files = [path for path in root.rglob("*") if path.is_file()]
    contents = (
        gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes() for f in files
    )
    return sum(TOKEN.encode() in content for content in contents)


def main(nights, most_objects, folder):
    path = Path(os.environ["RHOCUBE_REFERENCE_DATA"], "record/tle_2026.tle.gz")
    site = Site(read_sets(path, most_objects))
    threading.Thread(target=site.serve_forever, daemon=True).start()
    urls = [f"{site.url}/gp.php?GROUP={name}&FORMAT=csv&token={TOKEN}" for name in (DEAD, *GROUPS)]
    settings = SETTINGS | {
        "root": str(folder / "data"),
        "orbit_urls": urls,
        "heartbeat_url": f"{site.url}/ping",
    }
    history = site.sets[site.sets["epoch"] < site.now]
    (folder / "history.tle").write_text("\n".join(history[["1", "2"]].values.ravel()) + "\n")
    os.environ["PREFECT_HOME"] = str(folder / "prefect")
    with (
        prefect_session("rhocube.flows.nightly"),
        patch("rhocube.storage.indices.store.now", lambda: np.datetime64(site.now, "us")),
    ):
        print(*ingest_files(load_settings(**settings), [folder / "history.tle"]).lines())
        # The simulated clock stands before the issue of the embedded history.
        warnings.filterwarnings("ignore", "no indices are stored from as early")
        wrong = 0
        for site.night in range(1, nights + 1):
            wrong += not run_night(site, settings)
    report("nights without their day or a true heartbeat", wrong, f"of {nights}", at_most=0)
    report("stored files that hold the token", files_with_token(folder / "data"), "", at_most=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=10)
    parser.add_argument("--objects", type=int, help="By default, all.")
    given = parser.parse_args()
    if "RHOCUBE_REFERENCE_DATA" not in os.environ:
        print("skipped: set RHOCUBE_REFERENCE_DATA to the folder of real files")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(given.nights, given.objects, Path(scratch))

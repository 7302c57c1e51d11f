"""A stand-in for the providers on loopback, and small invented files in their formats.

    from tests.formats.feeds.support import Reply, celestrak_text, providers  # noqa: F401

    def test_outage(providers):
        providers.serve("celestrak", celestrak_text("2026-10-20"))
        providers.serve("gfz", Reply(status=503), gfz_daily("2026-10-20"))  # fails once
        ...
        assert providers.count("celestrak") == 1

A feed's name is its setting without `_url`. With the fixture, one that is not served is off.
In the generators, `flux` and `thirds` (Kp times 3) are numbers, or functions of the date.
"""

import datetime as dt
import json
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from rhocube.settings.feeds import FeedSettings

FEEDS = [name.removesuffix("_url") for name in FeedSettings.model_fields if name.endswith("_url")]
AP = [0, 2, 3, 4, 5, 6, 7, 9, 12, 15, 18, 22, 27, 32]
AP += [39, 48, 56, 67, 80, 94, 111, 132, 154, 179, 207, 236, 300, 400]


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    behaviour: str = ""
    """"drop" the connection, "hang", "trickle", "cut" the body short, or give "no-length"."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.strip("/")
        server.requests.append((name, self.headers))
        server.on_request(name)
        queue = server.replies.get(name, [Reply(status=404)])
        reply = queue.pop(0) if len(queue) > 1 else queue[0]
        if reply.behaviour == "hang":
            server.closing.wait(30)
        if reply.behaviour in ("drop", "hang"):
            return
        validators = (("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since"))
        if any(reply.headers.get(have, 0) == self.headers[ask] for have, ask in validators):
            reply = Reply(status=304)
        self.send_response(reply.status)
        length = {} if reply.behaviour == "no-length" else {"Content-Length": len(reply.body)}
        for header, value in (length | reply.headers).items():
            self.send_header(header, str(value))
        self.end_headers()
        body = reply.body[: len(reply.body) // 2] if reply.behaviour == "cut" else reply.body
        while reply.behaviour == "trickle" and body and not server.closing.wait(0.02):
            self.wfile.write(body[:1])
            body = body[1:]
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class ProviderServer(ThreadingHTTPServer):
    """Use it in a `with`. `on_serve` is told each variable that `serve` changes."""

    def __init__(self, on_serve=lambda variable, url: None, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self._scheme, self._on_serve = "https" if tls else "http", on_serve
        self.replies, self.requests = {}, []
        self.on_request = lambda name: None
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that hangs up early is what several tests want."""

    def url(self, name):
        return f"{self._scheme}://127.0.0.1:{self.server_port}/{name}"

    def serve(self, name, *replies):
        """Answer with each reply (or body) in turn, and with the last from then on."""
        self.replies[name] = [each if isinstance(each, Reply) else Reply(each) for each in replies]
        self._on_serve(f"RHOCUBE_{name.upper()}_URL", self.url(name))

    def count(self, name):
        return sum(asked == name for asked, _ in self.requests)

    def environment(self):
        """Variables that send the served feeds here, and switch the others off."""
        addresses = {name: self.url(name) if name in self.replies else "off" for name in FEEDS}
        variables = {f"RHOCUBE_{name.upper()}_URL": url for name, url in addresses.items()}
        return variables | {"RHOCUBE_HTTP_BACKOFF_SECONDS": "0", "no_proxy": "127.0.0.1"}


@pytest.fixture
def providers(root, monkeypatch):
    with ProviderServer(monkeypatch.setenv) as server:
        for variable, value in server.environment().items():
            monkeypatch.setenv(variable, value)
        yield server


def _date(day):
    return dt.date.fromisoformat(str(day))


def _days(first, count):
    return [_date(first) + dt.timedelta(offset) for offset in range(count)]


def _days_to(last, count):
    return _days(_date(last) - dt.timedelta(count - 1), count)


def _on(day, value):
    return value(day) if callable(value) else value


def _eight(day, thirds):
    steps = _on(day, thirds)
    return [steps] * 8 if isinstance(steps, int) else list(steps)


def _months_after(day, count):
    months = (day.year * 12 + day.month + offset for offset in range(count))
    return [dt.date(month // 12, month % 12 + 1, 1) for month in months]


def _celestrak_sections(
    last_observed,
    *,
    days=10,
    flux=120.0,
    thirds=6,
    forecast_days=5,
    forecast_flux=130.0,
    forecast_thirds=9,
    months=2,
    monthly_flux=140.0,
):
    """Observed, daily and monthly rows of (day, flux, eight thirds or None)."""
    ahead = _days(_date(last_observed) + dt.timedelta(1), forecast_days)
    last = ahead[-1] if ahead else _date(last_observed)
    return (
        [(day, _on(day, flux), _eight(day, thirds)) for day in _days_to(last_observed, days)],
        [(day, _on(day, forecast_flux), _eight(day, forecast_thirds)) for day in ahead],
        [(day, _on(day, monthly_flux), None) for day in _months_after(last, months)],
    )


def celestrak_text(last_observed, *, issued=None, qualifier=0, **rows):
    """Issued at 06:00 the next day. Adjusted flux is 3 above observed."""
    issued = dt.datetime.fromisoformat(issued or f"{_date(last_observed) + dt.timedelta(1)}T06:00")
    lines = [
        "DATATYPE CssiSpaceWeather",
        "VERSION 1.2",
        f"UPDATED {issued:%Y %b %d %H:%M:%S} UTC",
        "#",
    ]
    names = ("OBSERVED", "DAILY_PREDICTED", "MONTHLY_PREDICTED")
    for name, section in zip(names, _celestrak_sections(last_observed, **rows), strict=True):
        lines += [f"NUM_{name}_POINTS {len(section)}", f"BEGIN {name}"]
        for day, flux, steps in section:
            geomagnetic = " " * 70
            if steps:
                geomagnetic = "".join(f"{round(step * 10 / 3):3d}" for step in steps) + " 111"
                geomagnetic += "".join(f"{AP[step]:4d}" for step in steps) + "  11 0.1 1"
            mark = _on(day, qualifier) if name == "OBSERVED" else ""
            lines.append(
                f"{day:%Y %m %d} 2600  1{geomagnetic}  50{flux + 3:6.1f}{mark:>2} 201.0 202.0"
                f"{flux:6.1f} 203.0 204.0"
            )
        lines += [f"END {name}", ""]
    return "\r\n".join(lines).encode()


def celestrak_csv(last_observed, **rows):
    kp, ap = (",".join(f"{name}{slot}" for slot in range(1, 9)) for name in ("KP", "AP"))
    lines = [
        f"DATE,BSRN,ND,{kp},KP_SUM,{ap},AP_AVG,CP,C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,"
        "F10.7_OBS_CENTER81,F10.7_OBS_LAST81,F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
    ]
    sections = _celestrak_sections(last_observed, **rows)
    for kind, section in zip(("OBS", "PRD", "PRM"), sections, strict=True):
        for day, flux, steps in section:
            geomagnetic = [""] * 20
            if steps:
                tenths = [round(step * 10 / 3) for step in steps]
                geomagnetic = [*tenths, 111, *(AP[step] for step in steps), 11, 0.1, 1]
            cells = [day, 2600, 1, *geomagnetic, 50, f"{flux:.1f}", f"{flux + 3:.1f}", kind]
            lines.append(",".join(map(str, [*cells, 201.0, 202.0, 203.0, 204.0])))
    return "\r\n".join([*lines, ""]).encode()


def gfz_daily(last, *, days=10, flux=121.0, thirds=7, definitive=0):
    """A flux or a third of -1 is missing."""
    names = " ".join(f"{name}{slot}" for name in ("Kp", "ap") for slot in range(1, 9))
    lines = [
        "# Invented values",
        f"#YYY MM DD days days_m Bsr dB {names} Ap SN F10.7obs F10.7adj D",
    ]
    for day in _days_to(last, days):
        steps, since = _eight(day, thirds), (day - dt.date(1932, 1, 1)).days
        kp = " ".join(f"{step / 3 if step >= 0 else -1:6.3f}" for step in steps)
        ap = " ".join(f"{AP[step] if step >= 0 else -1:4d}" for step in steps)
        lines.append(
            f"{day:%Y %m %d} {since:5d} {since + 0.5:7.1f} 2600  1 {kp} {ap}    11  50 "
            f"{_on(day, flux):8.1f}    199.0 {_on(day, definitive)}"
        )
    return "\n".join([*lines, ""]).encode()


def gfz_three_hourly(last, *, days=2, thirds=7, definitive=1):
    lines = ["# Invented values", "#YYY MM DD hh.h hh._m        days      days_m     Kp   ap D"]
    for time, step in _slots(_days_to(last, days), thirds):
        clock = f"{time:%Y %m %d %H}.0 {time.hour + 1.5:05.2f} 30000.00000 30000.06250"
        lines.append(f"{clock} {step / 3:6.3f} {AP[step]:4d} {definitive}")
    return "\n".join([*lines, ""]).encode()


def nrcan_table(last, *, days=10, flux=122.0):
    """The readings before and after 20:00 are 50 sfu higher."""
    lines = ["fluxdate fluxtime fluxjulian fluxcarrington fluxobsflux fluxadjflux fluxursi"]
    lines.append("-------- " * 7)
    for day in _days_to(last, days):
        for hour, excess in ((17, 50), (20, 0), (23, 50)):
            value = _on(day, flux) + excess
            lines.append(f"{day:%Y%m%d} {hour}0000 2460000.3 2300.1 {value:06.1f} 0199.0 0179.0")
    return "\n".join([*lines, ""]).encode()


def _slots(days, thirds):
    return [
        (dt.datetime(day.year, day.month, day.day, 3 * slot), step)
        for day in days
        for slot, step in enumerate(_eight(day, thirds))
    ]


def _swpc_json(entries, old_layout):
    def old(value):
        return value if value is None else str(value).replace("T", " ")

    if old_layout:
        entries = [list(entries[0]), *([old(cell) for cell in each.values()] for each in entries)]
    return json.dumps(entries).encode()


def swpc_kp(last, *, days=3, thirds=8, old_layout=False):
    entries = [
        {"time_tag": time.isoformat(), "Kp": round(step / 3, 2), "a_running": AP[step]}
        for time, step in _slots(_days_to(last, days), thirds)
    ]
    return _swpc_json(entries, old_layout)


def swpc_kp_forecast(today, *, thirds=10, old_layout=False):
    """Observed yesterday, estimated today, predicted tomorrow."""
    slots = _slots(_days(_date(today) - dt.timedelta(1), 3), thirds)
    states = ["observed"] * 8 + ["estimated"] * 8 + ["predicted"] * 8
    entries = [
        {
            "time_tag": time.isoformat(),
            "kp": round(step / 3, 2),
            "observed": state,
            "noaa_scale": None,
        }
        for (time, step), state in zip(slots, states, strict=True)
    ]
    return _swpc_json(entries, old_layout)


def swpc_flux(last, *, days=3, flux=123):
    """Newest first. The readings before and after noon are 50 sfu higher."""
    readings = ((22, "Afternoon", 50), (20, "Noon", 0), (17, "Morning", 50))
    entries = [
        {
            "time_tag": f"{day}T{hour}:00:00",
            "flux": _on(day, flux) + more,
            "reporting_schedule": name,
        }
        for day in reversed(_days_to(last, days))
        for hour, name, more in readings
    ]
    return _swpc_json(entries, old_layout=False)


def swpc_27_day(issued, *, flux=135, ap=12):
    lines = [
        ":Product: 27-day Space Weather Outlook Table",
        f":Issued: {_date(issued):%Y %b %d} 0100 UTC",
    ]
    lines += [
        f"{day:%Y %b %d} {_on(day, flux):7d} {_on(day, ap):11d}  7" for day in _days(issued, 27)
    ]
    return "\n".join([*lines, "", ""]).encode()


def swpc_45_day(issued, *, flux=136, ap=15):
    lines = [":Product: 45 Day Forecast", f":Issued: {_date(issued):%Y %b %d} 0000 UTC"]
    for title, value in (("45-DAY AP FORECAST", ap), ("45-DAY F10.7 CM FLUX FORECAST", flux)):
        pairs = [f"{day:%d%b%y} {_on(day, value):03d}" for day in _days(issued, 45)]
        lines += [title, *(" ".join(pairs[start : start + 5]) for start in range(0, 45, 5))]
    return "\n".join([*lines, "FORECASTER: NONE", "99999", ""]).encode()


def swpc_solar_cycle(issued, *, months=12, flux=110.0):
    """Starts six months before its issue. The upper bound is impossible, as in one real file."""
    start = (_date(issued).replace(day=15) - dt.timedelta(days=7 * 30.4)).replace(day=1)
    entries = [
        {"time-tag": f"{day:%Y-%m}", "predicted_f10.7": _on(day, flux), "high_f10.7": 8.0}
        for day in _months_after(start, months)
    ]
    return _swpc_json(entries, old_layout=False)

"""A made-up satellite, followed by Skyfield and written in each orbit format."""

import numpy as np
import pandas as pd
from skyfield import framelib
from skyfield.api import EarthSatellite, load, wgs84

TIMESCALE = load.timescale(builtin=True)
START = pd.Timestamp("2024-05-10")

OMM = {
    "OBJECT_NAME": "TESTSAT",
    "NORAD_CAT_ID": 90001,
    "EPOCH": "2024-05-10T00:00:00",
    "MEAN_MOTION": 15.5,
    "ECCENTRICITY": 0.001,
    "INCLINATION": 51.6,
    "RA_OF_ASC_NODE": 120.0,
    "ARG_OF_PERICENTER": 30.0,
    "MEAN_ANOMALY": 200.0,
    "BSTAR": 0.0002,
}


def tle(
    number=90001,
    epoch="24131.00000000",
    anomaly=200.0,
    motion=15.5,
    eccentricity="0010000",
    bstar=" 20000-3",
    inclination=51.6,
):
    lines = [
        f"1 {number}U 24001A   {epoch}  .00000000  00000-0 {bstar} 0  999",
        f"2 {number} {inclination:8.4f} 120.0000 {eccentricity}  30.0000 {anomaly:8.4f} "
        f"{motion:11.8f}  100",
    ]
    return [
        line + str(sum(map(int, filter(str.isdigit, line.replace("-", "1")))) % 10)
        for line in lines
    ]


def skyfield_times(time):
    t = pd.DatetimeIndex(time)
    parts = (t.year, t.month, t.day, t.hour, t.minute, t.second + t.microsecond / 1e6)
    return TIMESCALE.utc(*(part.to_numpy() for part in parts))


def follow(time, lines=None):
    return EarthSatellite(*(lines or tle()), ts=TIMESCALE).at(skyfield_times(time))


def earth_fixed_km(frame):
    place = (frame[name].to_numpy() for name in ("latitude", "longitude"))
    return wgs84.latlon(*place, frame["altitude"].to_numpy() * 1000).itrs_xyz.km.T


def miss_km(frame, truth=None):
    """The largest distance between a result's points and Skyfield's."""
    truth = follow(frame["time"]) if truth is None else truth
    return np.linalg.norm(earth_fixed_km(frame) - truth.frame_xyz(framelib.itrs).km.T, axis=1).max()


def states(time, frame):
    position, velocity = follow(time).frame_xyz_and_velocity(frame)
    return np.hstack([position.km.T, velocity.km_per_s.T])


def minutes(count, step=1, start=START):
    return pd.date_range(start, periods=count, freq=f"{step}min")


OEM_HEADER = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2024-05-01T00:00:00\nORIGINATOR = TEST\n"


def oem_segment(time, name="EME2000", frame=framelib.ICRS, scale="UTC", ahead_s=0, **more):
    readings = time + pd.Timedelta(seconds=ahead_s)
    metadata = {
        "OBJECT_NAME": "TESTSAT",
        "OBJECT_ID": "2024-001A",
        "CENTER_NAME": "EARTH",
        "REF_FRAME": name,
        "TIME_SYSTEM": scale,
        "START_TIME": readings[0].isoformat(),
        "STOP_TIME": readings[-1].isoformat(),
    } | more
    rows = zip(readings, states(time, frame), strict=True)
    return "\n".join(
        [
            "META_START",
            *(f"{key} = {value}" for key, value in metadata.items()),
            "META_STOP",
            "COMMENT made up",
            *(f"{t.isoformat()} " + " ".join(f"{v:.7f}" for v in row) for t, row in rows),
            "",
        ]
    )


def sp3(time, scale="GPS", ahead_s=18, velocities=True, satellites=("L01",)):
    lines = [
        f"#d{'PV'[velocities]}2024  5 10  0  0 18.00000000 {len(time):7d} ORBIT IGS20 FIT TEST",
        "## 2313 432018.00000000    60.00000000 60440 0.0002083333333",
        f"+  {len(satellites):3d}   " + "".join(satellites) + "  0" * (17 - len(satellites)),
        f"%c L  cc {scale} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "/* made up",
    ]
    readings = time + pd.Timedelta(seconds=ahead_s)
    for t, row in zip(readings, states(time, framelib.itrs), strict=True):
        lines.append(f"*  {t.year} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {t.second:11.8f}")
        # A second satellite flies opposite the first.
        for sign, name in zip((1, -1), satellites, strict=False):
            lines.append(f"P{name}" + "".join(f"{v:14.6f}" for v in (*sign * row[:3], 999999.9)))
            if velocities:
                lines.append(f"V{name}" + "".join(f"{v:14.6f}" for v in sign * row[3:] * 1e4))
    return "\n".join([*lines, "EOF", ""])

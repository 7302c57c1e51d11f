"""A day of reanalysis against zarr-python writing the finished day, and how a run scales."""

from timing import best_seconds, report  # isort: skip

import datetime as dt
import os
import subprocess
import sys
import tempfile
import time

import zarr

from rhocube.flows.session import prefect_session

FIRST_DAY = dt.date(2024, 1, 1)
SHORT_DAYS, LONG_DAYS = 12, 120


def reanalysis(days):
    """Seconds and peak bytes of the whole command, on the default grid."""
    span = ["--start", str(FIRST_DAY), "--end", str(FIRST_DAY + dt.timedelta(days - 1))]
    command = [sys.executable, "-m", "rhocube", "reanalysis", *span, "--product", f"days{days}"]
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def zarr_seconds_a_day(scratch):
    stored = zarr.open_array(f"{scratch}/products/days{SHORT_DAYS}/density.zarr/density", mode="r")
    day = stored[:24]
    copy = zarr.create_array(
        f"{scratch}/copy.zarr",
        shape=stored.shape,
        dtype=stored.dtype,
        shards=stored.shards,
        chunks=stored.chunks,
        compressors=stored.compressors,
        fill_value=stored.fill_value,
    )
    return best_seconds(lambda: copy.set_basic_selection(slice(0, 24), day), repeats=9)[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= {"PREFECT_HOME": f"{scratch}/prefect", "RHOCUBE_ROOT": scratch}
        with prefect_session() as os.environ["PREFECT_API_URL"]:
            reanalysis(1)
            short, short_peak = reanalysis(SHORT_DAYS)
            long, long_peak = reanalysis(LONG_DAYS)
        ours, theirs = (long - short) / (LONG_DAYS - SHORT_DAYS), zarr_seconds_a_day(scratch)
    detail = f"{ours:.3f} s against {theirs:.3f} s, both free to use every core"
    report("a further day / zarr-python writing it", ours / theirs, detail, at_most=1.3)
    report(
        "ten times the days, time", long / short, f"{long:.1f} s against {short:.1f} s", at_most=11
    )
    detail = f"{short_peak / 1e9:.2f} GB for {SHORT_DAYS} days"
    report(f"peak memory for {LONG_DAYS} days, GB", long_peak / 1e9, detail, at_most=2)

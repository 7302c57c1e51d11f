"""The virtual cube, export and the report. Run: python benchmarks/virtual.py"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import best_seconds, report

import rhocube

SPAN = ("1958-01-01", "2025-12-31")
# A new process each time: the first call also loads the indices and the compiled code.
FIRST_CALL = """
import json, resource, time
{imports}
def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
before, started, cpu = peak_mb(), time.perf_counter(), time.process_time()
{call}
print(json.dumps([time.perf_counter() - started, time.process_time() - cpu, peak_mb() - before]))
"""
# What the nightly run has loaded by the time it draws.
AFTER_A_NIGHT = """
import rhocube.production.planner
from rhocube.settings import load_settings
import rhocube; rhocube.density("2024-05-11", 0, 0, 400)
"""


def first_call(imports, call, repeats=3):
    """The least seconds, CPU seconds and added peak memory in MB."""
    script = FIRST_CALL.format(imports=imports, call=call)
    runs = [
        json.loads(subprocess.check_output([sys.executable, "-c", script])) for _ in range(repeats)
    ]
    return map(min, zip(*runs, strict=True))


def opening():
    seconds, _, added_mb = first_call("from rhocube import open_virtual", f"open_virtual(*{SPAN})")
    report("open 68 years hourly, first call, s", seconds, at_most=1)
    report("open 68 years hourly, first call, MB", added_mb, at_most=200)


def indexing():
    cube = rhocube.open_virtual(*SPAN)
    again, series, computed, stored = best_seconds(
        lambda: rhocube.open_virtual(*SPAN),
        lambda: cube.density.sel(altitude=400, latitude=0, longitude=0).load(),
        lambda: cube.density.sel(time="2024-05-11").load(),
        lambda: rhocube.open_product("day").density.load(),
    )
    report("open 68 years hourly, again, s", again)
    report("68-year series at one place, s", series, f"{cube.time.size:,} cells")
    report("a day of the default grid, computed, s", computed, f"read from a product: {stored:.3g}")


def exporting(folder):
    imports = (
        "from rhocube.api.products.export import export; from pathlib import Path; import rhocube"
    )
    for ending, hours in ((".nc", 24), (".parquet", 24), (".csv", 6)):
        path = folder / f"day{ending}"
        call = f"export(rhocube.open_product('day').isel(time=slice({hours})), Path({str(path)!r}))"
        seconds, _, added_mb = first_call(imports, call, repeats=1)
        cells = hours * 70 * 91 * 180
        detail = f"{path.stat().st_size / cells:.2f} bytes a cell, {added_mb:.0f} MB of memory"
        report(f"export to {ending}, million cells a second", cells / seconds / 1e6, detail)
        path.unlink()


def reporting():
    call = "from rhocube.plots.report import write_report; write_report(load_settings(), 'day')"
    _, cpu_seconds, _ = first_call(AFTER_A_NIGHT, call)
    report("report on the default grid, with its imports, CPU s", cpu_seconds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RHOCUBE_ROOT"] = scratch
        span = ("--start", "2024-05-11", "--end", "2024-05-11")
        make = [sys.executable, "-m", "rhocube", "reanalysis", *span, "--product", "day"]
        subprocess.run(make, check=True, capture_output=True)
        # Child processes go first: on Linux each starts with its parent's peak memory.
        opening()
        exporting(Path(scratch))
        reporting()
        indexing()

"""Ten million rows through `rhocube track`, and the error of sampling a product."""

import timing  # isort: skip

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROWS = 10_000_000
MEMORY_LIMIT_MB = 1000
TLE = """\
1 90001U 24001A   24131.00000000  .00000000  00000-0  20000-3 0  999
2 90001  51.6000 120.0000 0010000  30.0000 200.0000 15.50000000  100
"""


def run(*arguments: object) -> tuple[float, float]:
    """Seconds and peak resident megabytes of one command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "rhocube", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    assert process.stderr
    messages = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(messages.decode())
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def write_positions(path: Path, rows: int) -> None:
    """A row a second, with a column to carry through."""
    import numpy as np
    import pandas as pd

    from rhocube.formats.tables import write_table

    def piece(second: np.ndarray) -> pd.DataFrame:
        columns = {
            "time": np.datetime64("2024-01-01", "s") + second,
            "lat": 51.6 * np.sin(second / 887),
            "lon": second / 16 % 360 - 180,
            "alt_km": 420 + 10 * np.cos(second / 887),
            "orbit": second // 5573,
        }
        return pd.DataFrame(columns).round({"lat": 4, "lon": 4, "alt_km": 3})

    write_table(map(piece, (np.arange(i, i + 50_000) for i in range(0, rows, 50_000))), path)


def streaming(folder: Path) -> None:
    (folder / "sat.tle").write_text(TLE)
    run("track", folder / "sat.tle")  # compiles, if this is the first run
    write_positions(folder / "small.csv", ROWS // 10)
    write_positions(folder / "large.csv", ROWS)
    to_parquet = ("--output", folder / "out.parquet")
    for what, rows, arguments in (
        ("CSV to Parquet", ROWS // 10, (folder / "small.csv", *to_parquet)),
        ("CSV to Parquet", ROWS, (folder / "large.csv", *to_parquet)),
        ("Parquet to CSV", ROWS, (folder / "out.parquet",)),
        ("TLE to orbit means", ROWS, (folder / "sat.tle", "--step=0.00864", "--orbit-means")),
    ):
        seconds, peak_mb = run("track", *arguments)
        detail = f"{seconds:.1f} s, {rows / seconds:,.0f} rows a second"
        timing.report(f"{what}, {rows:,} rows, peak MB", peak_mb, detail, at_most=MEMORY_LIMIT_MB)


def sampling_error() -> None:
    """Random points against the direct model, on the default grid."""
    import numpy as np
    import pandas as pd

    import rhocube

    random, count = np.random.default_rng(0), 200_000
    for name, day in (("quiet", "2019-09-20"), ("storm", "2024-05-11")):
        run("reanalysis", "--start", day, "--end", day, "--product", name)
        points = pd.DataFrame(
            {
                "time": np.datetime64(day, "s") + random.integers(0, 23 * 3600, count),
                "latitude": np.degrees(np.arcsin(random.uniform(-1, 1, count))),
                "longitude": random.uniform(-180, 180, count),
                "altitude": random.uniform(120, 1500, count),
            }
        )
        sampled, direct = rhocube.sample_product(name, points), rhocube.fly_through(points)
        percent = 100 * (sampled["density"] / direct["density"] - 1).abs()
        for band, errors in percent.groupby(pd.cut(points["altitude"], [120, 200, 600, 1500])):
            detail = f"99th percentile {errors.quantile(0.99):.2f}, largest {errors.max():.2f}"
            timing.report(
                f"sampling error, {name} day, {band} km, median %", errors.median(), detail
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RHOCUBE_ROOT"] = scratch
        streaming(Path(scratch))
        sampling_error()

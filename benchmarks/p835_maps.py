"""One full-size synthetic part: a site, 100,000 sites, the import and a day's column.

It needs 3.5 GB in the temporary folder. The files are just written, so the page cache is warm.
"""

from timing import report  # isort: skip

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import rhocube
from rhocube.api.atmospheres.p835_maps import (
    open_p835_maps,
    site_atmosphere,
    write_synthetic_p835_maps,
)
from rhocube.storage.p835.conversion import Conversion

SITES = 100_000


def one_site(path):
    site_atmosphere(open_p835_maps(path), 55.7, 37.6, np.arange(1.0, 71))


def many_sites(path):
    latitude, longitude, altitude = (
        np.random.default_rng(0).uniform((-90, 0, 0), (90, 360, 70), (SITES, 3)).T
    )
    site_atmosphere(open_p835_maps(path), latitude, longitude, altitude)


def convert(path):
    conversion = Conversion.checked([path], path.with_suffix(".zarr"))
    with conversion.started() as files:
        for file in files:
            conversion.convert(file)
        conversion.publish()


def column(path):
    hours = np.arange("2024-07-01T00", "2024-07-02T00", dtype="datetime64[h]")
    drivers = {"f107": 150, "f81": 150, "kp": 2}
    rhocube.cube(hours, "0:55:5", lower_atmosphere="annex3", p835_maps=path, **drivers)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def measure(work, path):
    # xarray imports Dask, where it is installed, when it makes its first array.
    rhocube.reference_atmosphere([0.0]).isel(altitude=[0]).load()
    before, start = peak_megabytes(), time.perf_counter()
    work(path)
    return time.perf_counter() - start, peak_megabytes() - before


def in_new_process(work, path):
    """Seconds and added megabytes of a first call, after the imports."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(measure, work, path).result()


def main():
    with tempfile.TemporaryDirectory() as scratch:
        path = write_synthetic_p835_maps(Path(scratch, "maps"), periods=7, step_degrees=0.25)
        seconds, megabytes = min(in_new_process(one_site, path) for _ in range(3))
        report("open a part and read one site, ms", 1e3 * seconds, at_most=50)
        report("open a part and read one site, MB", megabytes, at_most=200)
        for what, work, source in (
            (f"{SITES:,} sites in one call", many_sites, path),
            ("a day's cube of 12 altitudes from the maps", column, path),
            ("convert a part to Zarr", convert, path),
            ("open the Zarr store and read one site", one_site, path.with_suffix(".zarr")),
        ):
            seconds, megabytes = in_new_process(work, source)
            report(f"{what}, s", seconds, f"{megabytes:.0f} MB")


if __name__ == "__main__":
    main()

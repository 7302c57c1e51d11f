"""A product's size, and writing and reading it against tensorstore. Takes the number of days."""

from timing import best_seconds, report  # isort: skip

import datetime as dt
import os
import sys
import tempfile
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import tensorstore
from numcodecs import BitRound, Blosc, blosc

import rhocube
from rhocube.production.days import DayBatch
from rhocube.production.planner import Planner
from rhocube.settings import load_settings
from rhocube.storage.products.byte_planes import encode_planes
from rhocube.storage.products.encoding import round_mantissa

FIRST_DAY = dt.date(2015, 3, 17)
DAYS = int(sys.argv[1]) if sys.argv[1:] else 64
DAYS_A_TURN, TURNS = 8, 3
THREADS = min(os.cpu_count(), 8)


def grow(name, first, days, **settings):
    """A reanalysis by the flow's own steps and threads, without Prefect."""
    start = FIRST_DAY + dt.timedelta(first)
    plan = Planner(load_settings(**settings), name).span(start, start + dt.timedelta(days - 1))
    with plan.product.folder.locked(), ThreadPoolExecutor(THREADS) as pool:
        plan.product.prepare(job.maker.recipe for job in plan.jobs)
        for staged, _ in pool.map(DayBatch.stage, plan.batches(THREADS)):
            plan.product.commit(staged)
    return plan.product


def open_array(path, **options):
    kvstore = {"driver": "file", "path": path}
    return tensorstore.open({"driver": "zarr3", "kvstore": kvstore}, **options).result()


def size(compression, at_most):
    product = grow(compression, 0, 1, compression=compression)
    stored = product.folder.size(product.manifest.shard_key(FIRST_DAY))
    bits = 8 * stored / product.manifest.grid.cells_per_day
    report(f"bits a cell, {compression}", bits, f"{stored / 1e6:.1f} MB a day", at_most=at_most)
    return product


def against_numcodecs(product):
    """What the hand-written packing and rounding gain, on one thread."""
    blosc.use_threads = False
    day = open_array(product.folder.locate("density.zarr/density")).read().result()
    steps, levels = product.manifest.chunks
    chunks = [
        day[step : step + steps, level : level + levels].copy()
        for step in range(0, day.shape[0], steps)
        for level in range(0, day.shape[1], levels)
    ]
    plain = Blosc("zstd", 1, Blosc.SHUFFLE, chunks[0].nbytes).encode
    sizes = [sum(len(pack(chunk)) for chunk in chunks) for pack in (plain, encode_planes)]
    report("size, plain Blosc / ours", sizes[0] / sizes[1])
    for what, *calls in (
        ("packing, plain Blosc", plain, encode_planes),
        ("rounding, BitRound", BitRound(12).encode, lambda chunk: round_mantissa(chunk, 12)),
    ):
        theirs, ours = best_seconds(
            *(lambda call=call: deque(map(call, chunks), maxlen=0) for call in calls),
            clock=time.process_time,
        )
        report(f"{what} / ours", theirs / ours, f"{theirs:.3f} s against {ours:.3f} s a day")


def writing(product, scratch):
    stored = open_array(product.folder.locate("density.zarr/density"))
    day = stored.read().result()
    copy = open_array(f"{scratch}/copy", create=True, schema=stored.schema)
    firsts = iter(range(0, DAYS_A_TURN * (TURNS + 1), DAYS_A_TURN))
    ours, theirs = best_seconds(
        lambda: grow("written", next(firsts), DAYS_A_TURN),
        lambda: [copy.write(day).result() for _ in range(DAYS_A_TURN)],
        repeats=TURNS,
    )
    detail = f"{ours / DAYS_A_TURN:.3f} s against {theirs / DAYS_A_TURN:.3f} s, on every core"
    report("a further day / tensorstore writing it", ours / theirs, detail, at_most=1.2)


def reading():
    path = grow("default", 0, DAYS).folder.locate("density.zarr/density")
    place = np.s_[:, 14, 60, 100]
    calls = (
        lambda: rhocube.open_product("default").density[place].values,
        lambda: open_array(path)[place].read().result(),
    )
    np.testing.assert_array_equal(*(call() for call in calls))
    ours, theirs = best_seconds(*calls)
    detail = f"{ours:.3f} s against {theirs:.3f} s for {DAYS} days, with opening"
    report("a series at one place / tensorstore", ours / theirs, detail, at_most=1.2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RHOCUBE_ROOT"] = scratch
        size("compact", at_most=3.3)
        one_day = size("default", at_most=7.7)
        against_numcodecs(one_day)
        writing(one_day, scratch)
        reading()

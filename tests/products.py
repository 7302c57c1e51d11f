"""Making small real products in tests, by the flows' own steps but without starting Prefect."""

import hashlib
from pathlib import Path

from rhocube.formats.times import to_day
from rhocube.production.planner import Planner
from rhocube.settings import load_settings
from rhocube.storage.folders import open_root
from rhocube.storage.products.product import existing_product, product_folder

SMALL_GRID = {
    "step_minutes": 360,
    "altitude": "200:800:100",
    "latitude": "-90:90:30",
    "longitude": "-180:135:45",
}
SMALL_GRID_FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in SMALL_GRID.items()]


def make_product(name, start, end, *, as_of=None, **settings):
    """Make a span on the small grid, or on the one that `settings` give. Returns the plan."""
    configured = load_settings(**SMALL_GRID | settings)
    folder = product_folder(open_root(configured), name)
    with folder.locked():
        plan = Planner(configured, name, as_of=as_of, folder=folder).span(
            to_day(start), to_day(end)
        )
        plan.product.prepare(job.maker.recipe for job in plan.jobs)
        for batch in plan.batches(workers=1):
            staged, refused = batch.stage()
            assert not refused, refused
            plan.product.commit(staged)
    return plan


def stored(name):
    return existing_product(open_root(load_settings()), name)


def contents(folder):
    """The SHA-256 of every file below a folder."""
    return {
        str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }

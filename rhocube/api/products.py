"""Opening stored products."""

from typing import Any

import xarray as xr

from rhocube.extras import require
from rhocube.settings import settings_at
from rhocube.storage.folders import open_root
from rhocube.storage.products.product import existing_product
from rhocube.storage.products.reader import open_dataset


def open_product(name: str = "nightly", *, root: Any = None, chunks: Any = None) -> xr.Dataset:
    """A stored product, read only where it is indexed.

    It holds density(time, altitude, latitude, longitude), and the drivers and their quality along
    time. A day not made reads as NaN. `root` is the data root, if not that of the settings.
    `chunks={}` gives Dask arrays, a day to a chunk.

    >>> open_product("nightly").density.sel(altitude=400).isel(time=0).plot()
    """
    if chunks is not None:
        require("dask.array", extra="dask", purpose="Opening a product in chunks")
    return open_dataset(existing_product(open_root(settings_at(root)), name), chunks)

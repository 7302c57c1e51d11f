"""A site's downloads of element sets, and the requests that its work makes of S3."""

from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
from aiobotocore.client import AioBaseClient

from rhocube.api.evaluation import corrections
from rhocube.storage.indices import store
from rhocube.storage.observations import catalogue
from tests.orbits import tle

LAST = np.datetime64("2024-05-10T00", "h")


def download(hours_ago, folder="."):
    """One object that sinks, and one whose last set is years old."""
    time = LAST - hours_ago
    day = (time - time.astype("M8[Y]")) / np.timedelta64(1, "D") + 1
    sinking = tle(epoch=f"{str(time)[2:4]}{day:012.8f}", motion=15.5 - 4e-6 * hours_ago)
    path = Path(folder, f"{time}.tle")
    path.write_text("\n".join([*sinking, *tle(90002, "18001.00000000"), ""]))
    return path


@contextmanager
def requests_made():
    """The method and key of each, with nothing remembered from earlier work."""
    corrections._latest.clear()
    catalogue._cached.cache_clear()
    store._head.cache_clear()
    made, call = [], AioBaseClient._make_api_call

    def counted(self, method, options):
        made.append((method, options.get("Key") or options.get("Prefix", "")))
        return call(self, method, options)

    with patch.object(AioBaseClient, "_make_api_call", counted):
        yield made

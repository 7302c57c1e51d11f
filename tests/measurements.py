"""Made-up measurements: the standard's density along random points, times a known factor."""

import numpy as np
import pandas as pd

import rhocube


def random_points(count, start="2010-01-01", days=1400, altitude=(300, 500), seed=0):
    random = np.random.default_rng(seed)
    seconds = np.sort(random.integers(0, days * 86400, count))
    return pd.DataFrame(
        {
            "time": np.datetime64(start, "s") + seconds.astype("timedelta64[s]"),
            "latitude": random.uniform(-90, 90, count),
            "longitude": random.uniform(-180, 180, count),
            "altitude": random.uniform(*altitude, count),
        }
    )


def density_at(table, **options):
    return rhocube.density(table.time, table.latitude, table.longitude, table.altitude, **options)


def measured(count, factor=1.0, **where):
    table = random_points(count, **where)
    return table.assign(density=density_at(table) * factor)

"""The table of space-weather indices."""

import datetime as dt
from pathlib import Path
from typing import Any

import pandas as pd

from rhocube.errors import ClimatologyWarning, warn
from rhocube.formats.times import to_day
from rhocube.model.indices.ensemble import describe_climatology
from rhocube.model.indices.quality import Quality
from rhocube.settings import Settings, load_settings
from rhocube.storage.indices.listing import Listing

_DEFAULT_DAYS = 14


def indices(
    start: Any = None,
    end: Any = None,
    *,
    three_hourly: bool = False,
    as_of: Any = None,
    scenario: str | Path | None = None,
    root: Any = None,
) -> pd.DataFrame:
    """List the solar and geomagnetic indices, as the command `rhocube indices` prints them.

    Each value stands at its own date. `rhocube.drivers` gives them with the model's lags.

    Parameters
    ----------
    start, end : date, optional
        The first and last day in UTC, both included. By default the table covers the two weeks
        that end on the last observed day.
    three_hourly : bool
        Give a row for each three hours, with Kp, ap and kpp, in place of a row for each day.
    as_of : time, optional
        Use only the indices that were known at this time.
    scenario : path, optional
        A what-if table to lay over the history.
    root : path or URL, optional
        The data root, if not that of the settings.

    Returns
    -------
    pandas.DataFrame
        `date` (or `time`) as ISO text, the fluxes `f107` and `f81` in sfu, `kp`, `ap` in units of
        2 nT, and the quality and source of each.

    Examples
    --------
    >>> rhocube.indices("2024-05-10", "2024-05-11")[["date", "ap", "quality"]]
             date   ap     quality
    0  2024-05-10  105  definitive
    1  2024-05-11  271  definitive
    """
    settings = root if isinstance(root, Settings) else load_settings(root=root, scenario=scenario)
    listing = Listing.load(settings, as_of=as_of)
    last = listing.snapshot.last_observed_day if end is None else to_day(end)
    first = last - dt.timedelta(_DEFAULT_DAYS - 1) if start is None else to_day(start)
    if end is None:
        last = max(first, last)
    frame = listing.three_hourly(first, last) if three_hourly else listing.daily(first, last)
    if count := int((frame["quality"] == Quality.CLIMATOLOGY.label).sum()):
        used = f" ({describe_climatology(settings.outlook)})" if settings.outlook else ""
        warn(
            f"{count:,} of the rows use climatology{used}: no source gives all their values",
            ClimatologyWarning,
        )
    return frame.round(6)

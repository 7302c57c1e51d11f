"""NRCan's table of the flux readings at Penticton, three a day."""

import numpy as np

from rhocube.formats.feeds.rows import data_lines, split_numbers
from rhocube.model.indices.values import Index, Issue, Source, Standing, make_issue, make_values

_NOON_READING_HHMMSS = 200000


def parse(text: str) -> Issue:
    rows, lines = data_lines(text, ("fluxdate", "--", "#"))
    date, clock, _, _, flux, _, _ = split_numbers(rows, lines, 7).T
    day = rows.days(date // 10000, date // 100 % 100, date % 100)
    hour = rows.within("the time", clock, 0, 235959) // 10000

    noon = np.flatnonzero(clock == _NOON_READING_HHMMSS)[::-1]
    # Where a day's reading is repeated, the later row is the correction.
    daily = np.zeros(day.size, dtype=bool)
    daily[noon[np.unique(day[noon], return_index=True)[1]]] = True
    return make_issue(
        "NRCan flux table",
        Source.NRCAN,
        (day + hour.astype("m8[h]")).max(),
        make_values(
            Index.F107, day[daily], rows.on(day).where(daily).flux(flux[daily]), Standing.DEFINITIVE
        ),
    )

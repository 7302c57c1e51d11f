"""NASA's MSAFE: monthly forecasts of the smoothed flux and Ap, of which the median is read."""

import re

import numpy as np

from rhocube.errors import InputError
from rhocube.formats.feeds.rows import MONTHS, Rows, split_numbers
from rhocube.model.indices.kp import ap_to_kp
from rhocube.model.indices.values import Index, Issue, Source, Standing, make_issue, make_values

TITLE = r"10\.7\s+CM\s+SOLAR\s+FLUX\s+\(F10\.7\)\s+GEOMAGNETIC\s+INDEX\s+\(Ap\)"
_PERCENTILES = re.compile(r"^\s*(\S+%\s+50(\.0)?%\s+\S+%\s*){2}$")
# A 13-month mean is known until this long before the month of issue.
_LEAD = np.timedelta64(6, "M")


def parse(text: str) -> Issue:
    lines = text.split("\n")
    header = next((row for row, line in enumerate(lines) if _PERCENTILES.match(line)), None)
    if header is None:
        raise InputError("it has no line of percentiles with 50% in the middle, for flux and Ap")
    cells = {n: line.split() for n, line in enumerate(lines, 1) if n > header + 1 and line.strip()}
    if not cells:
        raise InputError("it is truncated: it has no month")
    rows = Rows(list(cells))
    names = np.array(["".join(row[1:2]).lower() for row in cells.values()])
    rows.one_of("month", names, MONTHS)
    table = split_numbers(rows, [" ".join(row[:1] + row[2:]) for row in cells.values()], 7)
    number = np.array([MONTHS.index(name) + 1.0 for name in names])
    year = np.floor(table[:, 0])
    askew = ~(np.abs((table[:, 0] - year) * 12 - (number - 0.5)) < 0.6)
    rows.refuse(askew, "time", table[:, 0], "is not in the month that its row names")
    month = rows.distinct(rows.days(year, number, np.ones(year.size)))
    return make_issue(
        "NASA MSAFE",
        Source.MSAFE,
        month.min().astype("M8[M]") + _LEAD,
        make_values(Index.MONTHLY_F107, month, rows.flux(table[:, 2]), Standing.FORECAST),
        make_values(Index.MONTHLY_KP, month, ap_to_kp(rows.ap(table[:, 5])), Standing.FORECAST),
    )

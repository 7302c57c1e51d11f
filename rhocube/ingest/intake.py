"""Taking a parsed file into the store, whether it came from a provider or from a disk."""

import numpy as np

from rhocube.errors import InputError
from rhocube.ingest.report import Outcome
from rhocube.model.indices.values import Issue
from rhocube.storage.indices import embedded, store
from rhocube.storage.indices.writer import Writer


def check_not_from_the_future(issue: Issue, tolerance_days: int) -> None:
    """Such a file would outrank every true one, and hide an outage, until its date came."""
    now = store.now()
    claimed = max(issue.issued, np.datetime64(str(issue.last_observed or issue.issued)))
    tolerance = np.timedelta64(tolerance_days, "D")
    if claimed > now + tolerance and claimed > embedded.history().issue.issued:
        raise InputError(
            f"it was issued or observed on {claimed.astype('M8[D]')}, in the future: "
            f"this machine's clock says {now.astype('M8[D]')}"
        )


def take_in(
    writer: Writer, name: str, content: bytes, issue: Issue, *, origin: str, live: bool
) -> Outcome:
    changes = writer.add(content, issue, origin, live=live)
    if issue.last_observed:
        what = f"{issue.layout}, observed to {issue.last_observed}"
    else:
        what = f"{issue.layout} of {issue.issued.astype('M8[D]')}"
    return Outcome(name, "read", "; ".join([f"{what}: {changes.summary}", *issue.notes]), changes)

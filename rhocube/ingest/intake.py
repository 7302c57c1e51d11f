"""Taking a parsed file into the store, whether it came from a provider or from a disk."""

import hashlib

import numpy as np

from rhocube.errors import InputError
from rhocube.ingest.report import Outcome
from rhocube.model.indices.values import Issue
from rhocube.storage.indices import embedded, store
from rhocube.storage.indices.writer import Writer


def check_not_from_the_future(issue: Issue, tolerance_days: int) -> None:
    """Such a file would outrank every true one, and hide an outage, until its date came."""
    if why := _from_the_future(issue, tolerance_days):
        raise InputError(why)


def take_in(
    writer: Writer, name: str, content: bytes, issue: Issue, *, origin: str, live: bool
) -> Outcome:
    sha256 = hashlib.sha256(content).hexdigest()
    notes = list(issue.notes)
    if sha256 in writer.header.retracted:
        if live:
            return Outcome(name, "unchanged", "left out, since it was retracted", sha256=sha256)
        notes.append("its retraction is undone")
    # A file may be stamped with an hour of today that is still to come.
    if why := _from_the_future(issue, 0, unit="D"):
        notes.append(f"{why}; if the file is wrong, `rhocube ingest --retract` withdraws it")
    changes = writer.add(content, issue, origin, live=live)
    if issue.last_observed:
        what = f"{issue.layout}, observed to {issue.last_observed}"
    else:
        what = f"{issue.layout} of {issue.issued.astype('M8[D]')}"
    return Outcome(name, "read", "; ".join([f"{what}: {changes.summary}", *notes]), changes, sha256)


def _from_the_future(issue: Issue, tolerance_days: int, unit: str = "us") -> str:
    now = store.now()
    claimed = max(issue.issued, np.datetime64(str(issue.last_observed or issue.issued)))
    limit = now + np.timedelta64(tolerance_days, "D")
    if claimed.astype(f"M8[{unit}]") > limit and claimed > embedded.history().issue.issued:
        return (
            f"it was issued or observed on {claimed.astype('M8[D]')}, in the future: "
            f"this machine's clock says {now.astype('M8[D]')}"
        )
    return ""

"""Makes a record from all its observations at once, so that each B holds for a whole life."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rhocube.model.assimilation.record import (
    NO_RECORD,
    Record,
    faded,
    in_steps,
    nodes_of,
)
from rhocube.model.assimilation.screening import USED
from rhocube.model.assimilation.smoother import APPLIED, STEP_US, Smoother, telling_weight
from rhocube.model.assimilation.spans import Spans
from rhocube.model.assimilation.window import Window
from rhocube.model.decay.falls import BAND_KM, HIGHEST_KM
from rhocube.model.numerics.arrays import DAY_US, Integers

_LONGEST_GAP_DAYS = 5
# A B is kept if the object was followed so long, so lately and so steadily.
_LATE_DAYS, _FEWEST_DAYS, _LEAST_USED_SHARE, _MOST_DOUBT = 230, 30, 0.8, 0.08
_PERIOD_DAYS, _LEAST_DOUBT = 15, 0.04
# The catalogue gives these numbers to one object after another.
_TEMPORARY_NUMBERS = range(80_000, 100_000)


def record_of(spans: Spans, labels: NDArray[np.str_], calibration_sha256: str = "") -> Record:
    """`labels` names the sources, and the checksum is that of the model behind the spans."""
    window = Window(spans, NO_RECORD, NO_RECORD.prior(spans, labels))
    node_us, used = window.node_us, spans.select(window.reason == USED)
    days = np.array([node_us[0], used.start_us.min(), used.end_us.max()]) // DAY_US
    arrays = {
        "days": days,
        "firmness": _firmness(window, int(days[0])),
        **_counted(spans, np.char.lower(labels)),
        **_known(window, labels),
        "calibration": np.array(calibration_sha256, bytes),
    }
    # Its doubts come from the weights as kept, so that observations which add nothing leave them.
    smoother = Smoother(node_us, Record(arrays).equations(node_us))
    kept = faded(node_us, np.append(used.start_us, used.end_us))
    nodes = window.nodes(node_us)
    nothing = np.zeros((node_us.size, APPLIED))
    nodes[APPLIED:-1] = nodes_of(smoother, nothing, node_us, node_us, kept, NO_RECORD)[APPLIED:-1]
    return Record(arrays | {"nodes": in_steps(nodes)})


def _firmness(window: Window, origin: int) -> NDArray[np.uint8]:
    spans = window.spans
    first, stop = ((x + DAY_US // 2) // DAY_US - origin for x in (spans.start_us, spans.end_us))
    stop = np.maximum(stop, first + 1)
    bands = int(HIGHEST_KM // BAND_KM)
    band = np.minimum(spans.height_km // BAND_KM, bands - 1).astype(np.int64)
    a_day = telling_weight(window.weight, spans.days) / (stop - first)
    changes = np.zeros((window.node_us.size * STEP_US // DAY_US + 1, bands))
    np.add.at(changes, (first, band), a_day)
    np.add.at(changes, (stop, band), -a_day)
    return np.rint(np.sqrt(np.clip(changes.cumsum(axis=0), 0, 255**2))).astype(np.uint8)


def _counted(spans: Spans, labels: NDArray[np.str_]) -> dict[str, Any]:
    order = np.argsort(spans.kind, kind="stable")
    spans = spans.select(order)
    first, last, kind = spans.start_us // DAY_US, spans.end_us // DAY_US, spans.kind
    is_apart = (np.diff(spans.source) != 0) | (np.diff(kind) != 0)
    starts = np.flatnonzero(np.append(True, is_apart | (first[1:] - last[:-1] > _LONGEST_GAP_DAYS)))
    ends: Integers = np.append(starts[1:], first.size) - 1
    runs = np.column_stack([spans.source[starts], kind[starts], first[starts], last[ends]])
    return {"counted_names": np.char.encode(labels), "counted": runs.astype(np.int16)}


def _known(window: Window, labels: NDArray[np.str_]) -> dict[str, Any]:
    spans = window.spans
    age = (spans.end_us.max() - spans.end_us) // DAY_US
    columns = {"source": spans.source, "period": age // _PERIOD_DAYS, "ln_b": window.ln_b}
    table = pd.DataFrame(columns | {"days": spans.days, "is_used": window.reason == USED})
    table = table[(age < _LATE_DAYS) & ~spans.is_measured]
    used = table[table["is_used"]]
    levels = used.groupby(["source", "period"])["ln_b"].median().groupby("source")
    found = pd.DataFrame({"ln_b": levels.median(), "doubt": np.hypot(levels.std(), _LEAST_DOUBT)})
    days, all_days = (each.groupby("source")["days"].sum()[found.index] for each in (used, table))
    found = found[
        (days >= np.maximum(_FEWEST_DAYS, _LEAST_USED_SHARE * all_days))
        & (found["doubt"] <= _MOST_DOUBT)
        & np.array([int(name) not in _TEMPORARY_NUMBERS for name in labels[found.index]], bool)
    ]
    known = np.rint(1000 * found.to_numpy()).astype(np.int16)
    return {"known_names": np.char.encode(labels[found.index]), "known": known}

"""The result of an assimilation, and its printed summary."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rhocube.api.evaluation.corrections import (
    BLOCK_DAYS,
    Assimilator,
    Block,
    block_numbers,
)
from rhocube.formats.spans import open_span
from rhocube.model.assimilation.assimilated import DRIVERS
from rhocube.model.assimilation.estimate import Residuals, node_times
from rhocube.model.assimilation.profile import REFERENCE_KM
from rhocube.model.indices.drag_correction import NODES_A_DAY

_MOST_OBJECTS = 12
_NONE_USED = "No object was used, so these observations correct nothing."


@dataclass(frozen=True, eq=False, repr=False)
class Assimilation:
    """The correction to the calibrated model, and how each object agrees with it.

    Attributes
    ----------
    correction : DataFrame
        A row every three hours: `time` in UTC; `correction`, which is ln(density / the calibrated
        model's) at 400 km; `correction_slope` and `correction_high`, its parts that differ with
        height; `correction_uncertainty` and `correction_uncertainty_high`, one sigma for a mean
        over an orbit at 400 and 750 km in calm weather; the count of `objects`; and
        `scale_is_fixed`. Times far from any observation, yours or the record's, are left out.
    residuals : DataFrame
        A row for each span of your objects: `object`, `name`, `start`, `end`, `height_km`,
        `ln_ratio` of observed to calibrated drag, `residual` of observed to assimilated drag, and
        the `reason` why it was left out, which is empty if it was used.
    notes : tuple of str
        Where the result is kept, and how much of it was new.
    attrs : dict
        The model and options that were used.

    Examples
    --------
    This follows `rhocube examples .` and `rhocube ingest synthetic-cubesat.tle`.

    >>> correction = rhocube.assimilate().correction
    >>> print(correction["time"].diff().min())
    0 days 03:00:00
    """

    correction: pd.DataFrame
    residuals: pd.DataFrame
    notes: tuple[str, ...] = ()
    attrs: dict[str, Any] = field(default_factory=dict)

    def lines(self, most_objects: int = _MOST_OBJECTS) -> list[str]:
        """Describe the result in words.

        Parameters
        ----------
        most_objects : int
            How many objects to list, beginning with those of which most was left out.

        Returns
        -------
        list of str
            What `print` shows.

        Examples
        --------
        This follows `rhocube examples .` and `rhocube ingest synthetic-cubesat.tle`.

        >>> print(rhocube.assimilate().lines()[0])
        Observations from 2024-01-... to 2024-...
        """
        spans, time = self.residuals, self.correction["time"]
        if spans.empty and self.correction["objects"].any():
            return [
                f"The record that comes with rhocube, from {time.min():%Y-%m-%d} to "
                f"{time.max():%Y-%m-%d}, with up to {self.correction['objects'].max():,} objects.",
                *self._latest(time[self.correction["objects"] > 0].max()),
                *self.notes,
            ]
        if spans.empty:
            return [
                "No drag was observed, so gost2004-assimilated equals the calibrated model.",
                *self.notes,
            ]
        used = used_spans(self)
        return [
            f"Observations from {spans['start'].min():%Y-%m-%d} to {spans['end'].max():%Y-%m-%d}: "
            f"{used['object'].nunique():,} of {spans['object'].nunique():,} objects used, in "
            f"{len(used):,} of {len(spans):,} spans.",
            *self._objects(most_objects),
            *(self._latest(used["end"].max()) if len(used) else [_NONE_USED]),
            *self.notes,
        ]

    def _objects(self, most: int) -> list[str]:
        spans = self.residuals
        share = (spans["reason"] != "").groupby(spans["object"], sort=False).mean()
        lines = []
        for number in share.sort_values(ascending=False, kind="stable").index[:most]:
            own = spans[spans["object"] == number]
            counts, name = own["reason"].value_counts(), own["name"].iloc[0]
            left_out = ", ".join(f"{why} ({count:,})" for why, count in counts.items() if why)
            lines.append(
                f"  {f'{name} ({number})' if name else number}: {counts.get('', 0):,} of "
                f"{len(own):,} spans used{f'; left out: {left_out}' if left_out else ''}"
            )
        if 0 < most < len(share):
            lines.append(f"  and {len(share) - most:,} more objects")
        return lines

    def _latest(self, time: pd.Timestamp) -> list[str]:
        after = int(self.correction["time"].searchsorted(time, "right"))
        row = self.correction.iloc[max(after - 1, 0)]
        level = row["correction"]
        return [
            f"Latest correction, {row['time']:%Y-%m-%d %H:%M} UTC: {level:+.3f} +/- "
            f"{row['correction_uncertainty']:.3f} in ln density, so {math.exp(level):.2f} times "
            f"the calibrated model at {REFERENCE_KM:g} km.",
            "The scale is fixed."
            if row["scale_is_fixed"]
            else "The scale is not fixed, as the history is too short: variations are corrected, "
            "but the calibrated model's bias remains.",
        ]

    def __repr__(self) -> str:
        return "\n".join(self.lines())


def assimilation(
    assimilator: Assimilator, start: Any = None, end: Any = None, *, keep: bool = True
) -> Assimilation:
    """From start to end, by default all. With `keep`, its blocks are stored under the data root."""
    first, last = open_span(start, end)
    days = [int(time.astype("M8[D]").astype(int)) for time in (first, last)]
    numbers = block_numbers(*days)
    blocks, notes = assimilator.blocks(numbers), []
    written = assimilator.keep(numbers) if keep else []
    if not assimilator.reach:
        notes.append("`rhocube ingest FILE` takes element sets and measured densities.")
    elif blocks and keep and assimilator.is_current:
        notes.append(
            f"Kept in {assimilator.store.locate()}; {len(written):,} of {len(blocks):,} blocks of "
            f"{BLOCK_DAYS} days had to be computed."
        )
    if blocks and start is None and end is None:  # decades of the record would hide one's own days
        near = [n for n, block in blocks.items() if block.arrays["is_near"].any()] or [*blocks]
        days = [near[0] * BLOCK_DAYS, (near[-1] + 1) * BLOCK_DAYS - 1]
    correction, spans = _correction(assimilator, *days), _residuals(blocks, assimilator.names)
    return Assimilation(
        correction[correction["time"].between(first, last)].reset_index(drop=True),
        spans[spans["end"].between(first, last)].reset_index(drop=True),
        tuple(notes),
    )


def used_spans(result: Assimilation) -> pd.DataFrame:
    """The residuals of the observations on which the correction really rests."""
    return result.residuals[result.residuals["reason"] == ""]


def with_provenance(result: Assimilation, provenance: dict[str, Any]) -> Assimilation:
    """The same result, with these attributes on it and on its tables."""
    for attrs in (result.attrs, result.correction.attrs, result.residuals.attrs):
        attrs.update(provenance)
    return result


def _correction(assimilator: Assimilator, first_day: int, last_day: int) -> pd.DataFrame:
    """The days that have an observation in the `NEAR_DAYS` before them."""
    found = assimilator.between(first_day, last_day)
    first = int(found.first_day.astype(int))
    days = range(first, first + found.level.size // NODES_A_DAY)
    is_near, is_fixed = (each.repeat(NODES_A_DAY) for each in assimilator.flags(days))
    time = node_times(days.start, days.stop - 1).view("M8[us]")
    columns = dict(zip(DRIVERS, found[1:], strict=True))
    table = pd.DataFrame({"time": time, **columns, "scale_is_fixed": is_fixed})
    return table.astype({"objects": int})[is_near]


def _residuals(blocks: dict[int, Block], names: dict[str, str]) -> pd.DataFrame:
    kinds = {"object": str, "reason": str, "start": "M8[us]", "end": "M8[us]"}
    spans = pd.DataFrame({n: _joined(blocks, n, kinds.get(n, float)) for n in Residuals._fields})
    spans.insert(1, "name", spans["object"].map(lambda n: names.get(n, "")).astype(str))
    return spans


def _joined(blocks: dict[int, Block], name: str, kind: Any) -> Any:
    return np.concatenate([np.empty(0, kind), *(block.arrays[name] for block in blocks.values())])

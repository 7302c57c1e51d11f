"""The times asked for: a start, an end and a step, each of which may be left open."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rhocube.errors import InputError
from rhocube.formats.spans import read_span
from rhocube.formats.tables.opening import BATCH_ROWS
from rhocube.model.numerics.arrays import Times
from rhocube.model.numerics.units import in_unit

MAX_STEPS = 1_000_000_000


@dataclass(frozen=True)
class Span:
    """Both ends are included. `max_steps` bounds the times that a step may make."""

    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    step: np.timedelta64 | None = None
    max_steps: int = MAX_STEPS

    @classmethod
    def parse(cls, start: Any, end: Any, step: Any, max_steps: int = MAX_STEPS) -> Self:
        """A step is seconds, a timedelta, or text such as "30s", "5min" or "1h"."""
        span = cls(*read_span(start, end, date_ends_at_midnight=True), _duration(step), max_steps)
        if span.start is not None and span.end is not None:
            span.count_steps(span.start, span.end)
        return span

    def holds(self, time: Times) -> NDArray[np.bool_]:
        inside = np.ones(time.shape, bool)
        if self.start is not None:
            inside &= time >= self.start
        if self.end is not None:
            inside &= time <= self.end
        return inside

    def count_steps(self, start: np.datetime64, end: np.datetime64) -> int:
        """How many times lie from start to end."""
        if end < start:
            raise InputError(f"the end, {show(end)}, is before the start, {show(start)}")
        count = 0 if self.step is None else int((end - start) // self.step) + 1
        if count > self.max_steps:
            raise InputError(
                f"{show(start)} to {show(end)} has {count:,} steps, over the limit of "
                f"{self.max_steps:,}; take a longer step or a shorter span"
            )
        return count

    def steps(self, start: np.datetime64, first: int, stop: int) -> Iterator[Times]:
        """Steps first to stop - 1, counted from start, in batches."""
        assert self.step is not None
        for batch_first in range(first, stop, BATCH_ROWS):
            yield start + np.arange(batch_first, min(batch_first + BATCH_ROWS, stop)) * self.step


def show(time: np.datetime64) -> str:
    return str(time.astype("datetime64[s]"))


def _duration(step: Any) -> np.timedelta64 | None:
    if step is None:
        return None
    value = step if isinstance(step, dt.timedelta) else in_unit("the step", step, "s")
    with suppress(ValueError, OverflowError):
        if isinstance(value, str):
            value = value.strip().lower().replace(",", "?")  # pandas would drop a decimal comma
            with suppress(ValueError):
                value = float(value)
        if isinstance(value, str):
            value = pd.Timedelta(
                value[:-1] + "D" if value[-1:] == "d" and value[-2:] != "nd" else value
            )
        elif isinstance(value, Real) and not isinstance(value, np.timedelta64):
            value = pd.Timedelta(seconds=float(value))
        if isinstance(value, dt.timedelta | np.timedelta64):
            duration = pd.Timedelta(value)
            if duration >= pd.Timedelta(microseconds=1):
                return duration.round("us").as_unit("us").to_timedelta64()
    raise InputError(
        f"the step {step!r} is not a positive duration; give seconds, or 30s, 5min, 1h"
    )

"""Joins a model to its indices, for `density`, `cube`, tracks and scores."""

import hashlib
import math
import os
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rhocube.api.evaluation.models import build_model, has_synthetic_maps
from rhocube.errors import ClimatologyWarning, InputError, holding_warnings, warn
from rhocube.formats.provenance import Facts, model_facts, provenance
from rhocube.formats.times import to_instant
from rhocube.model.indices.drivers import Drivers
from rhocube.model.indices.ensemble import describe_climatology
from rhocube.model.indices.kp import ap_to_kp
from rhocube.model.indices.quality import QUALITY_LABELS, Quality
from rhocube.model.indices.series import IndexSeries, WhatIf
from rhocube.model.indices.snapshot import Snapshot
from rhocube.model.interface import DensityModel, Points
from rhocube.model.metadata import DIMENSIONS
from rhocube.model.numerics.arrays import Floats, Times, checked
from rhocube.model.numerics.labels import is_data_array
from rhocube.model.options import ASSIMILATED, ModelOptions
from rhocube.model.support.memory import check_memory
from rhocube.settings import Settings, settings_at
from rhocube.storage.indices import load_series
from rhocube.storage.indices.access import load_snapshot

MAX_CELLS = 4_000_000_000
GIVEN_RANGES = {"f107": (1, 1000, "sfu"), "f81": (1, 1000, "sfu"), "kp": (0, 9, "")}


class Evaluation:
    """Takes the `**options` of the public functions: model options, and where indices come from.

    Parameters
    ----------
    root : path or str, optional
        The data root, which is a folder or an s3:// address. By default, that of the settings.
    as_of : time, optional
        Use only the indices and observations that had been ingested by this time.
    scenario : path or DataFrame, optional
        A table of your own F10.7 and Kp or Ap, which replaces the history on its dates.
    """

    def __init__(
        self, *, root: Any = None, as_of: Any = None, scenario: Any = None, **options: Any
    ) -> None:
        self.model = build_model(ModelOptions.checked(**options))
        self._root, self._as_of, self._scenario = root, as_of, scenario
        self.climatology_count = 0
        self._told: set[str] = set()

    @classmethod
    def from_settings(cls, settings: Settings, *, as_of: Any = None) -> Self:
        """As the command line evaluates: with the model, scenario and root of the settings."""
        return cls(root=settings, as_of=as_of, **settings.evaluation_keywords)

    @cached_property
    def series(self) -> IndexSeries:
        return series_for(self.model, settings_at(self._root), self._as_of, self._scenario)

    def index_sources(self) -> tuple[Snapshot, WhatIf | None]:
        """What the series is derived from. Ask before `detach`."""
        snapshot = load_snapshot(settings_at(self._root), self._as_of)
        if self._scenario is None:
            return snapshot, None
        from rhocube.formats.scenario import open_scenario

        return snapshot, open_scenario(self._scenario).read(snapshot.first_day)

    def detach(self, *, with_indices: bool) -> None:
        """Read the indices if they are wanted, and let go of where they came from."""
        if with_indices:
            _ = self.series
        self._root = self._as_of = self._scenario = None

    def drivers(self, time: Times, given: Mapping[str, Floats] | None = None) -> Drivers:
        """Drivers at 1-D times without NaT. With all three given, no index is read."""
        fixed = self.model.given_drivers(given) if given else {}
        if given and not needs_indices(given):
            return fixed
        found = self.model.drivers(self.series, time)
        self.climatology_count += int(np.count_nonzero(found["quality"] == Quality.CLIMATOLOGY))
        self.warn_of_correction(time)
        return found | fixed

    def density(self, points: Points) -> Floats:
        """Density at valid points, from the indices."""
        return self.model.at_points(points, self.drivers(points.time))

    def provenance(self, given: Mapping[str, Floats] | None = None, **more: Any) -> dict[str, Any]:
        """The attributes that say how a result was made, with any drivers that were given."""
        model, given = self.model, given or {}
        options = model.options.model_dump(mode="json")
        facts = model_facts(model.identity(), options, has_synthetic_maps(model)) | more
        if needs_indices(given):
            facts |= index_facts(self._scenario, self._as_of, model.options.outlook)
        for name, values in given.items():
            is_constant = values.size and (values == values.flat[0]).all()
            facts[f"given_{name}"] = float(values.flat[0]) if is_constant else "varying"
        return provenance(facts)

    def warn_of_correction(self, time: Times) -> None:
        """Say what is doubtful in an assimilated correction at these times, each thing once."""
        for caution in self.series.drag.cautions(time) if self.series.drag else ():
            if caution not in self._told:
                self._told.add(caution)
                warn(caution)

    def warn_of_climatology(self) -> None:
        """Warn once for all the times since the last warning."""
        count, self.climatology_count = self.climatology_count, 0
        if count:
            warn_of_climatology(count, self.model.options.outlook)


def series_for(model: DensityModel, settings: Settings, as_of: Any, scenario: Any) -> IndexSeries:
    """The stored indices as a model's options want them, with the correction if it assimilates."""
    options = model.options
    series = load_series(
        settings,
        as_of=as_of,
        scenario=scenario,
        remove_bursts=options.remove_bursts,
        outlook=options.outlook,
    )
    if options.model != ASSIMILATED:
        return series
    from rhocube.api.assimilation.blocks import assimilator_for

    return assimilator_for(model, settings, as_of).attached_to(series)


def warn_of_climatology(count: int, outlook: str | None = None) -> None:
    warn(
        f"{count:,} of the times lack a measured or forecast index and use climatology "
        f"({describe_climatology(outlook)}); `rhocube ingest` fetches newer indices",
        ClimatologyWarning,
    )


def index_facts(scenario: Any, as_of: Any, outlook: str | None = None) -> Facts:
    """The what-if table, the as-of time and the outlook. A file's checksum is of its bytes."""
    facts: Facts = (
        {} if as_of is None else {"as_of": f"{pd.Timestamp(to_instant(as_of)).isoformat()}Z"}
    )
    if outlook:
        facts["outlook"] = outlook
    if scenario is None:
        return facts
    from rhocube.formats.scenario import open_scenario
    from rhocube.formats.tables.opening import file_path

    with holding_warnings():  # they are issued when the series is loaded
        name, digest = "a table in memory", open_scenario(scenario).digest
    if isinstance(scenario, str | os.PathLike):
        path = file_path(scenario)
        name, digest = path.name, hashlib.sha256(path.read_bytes()).digest()
    return facts | {"what_if_table": name, "what_if_sha256": digest.hex()}


def needs_indices(given: Mapping[str, Floats]) -> bool:
    """Whether any driver is left to come from the index history."""
    return len(given) < len(GIVEN_RANGES)


def checked_given(
    *,
    f107: ArrayLike | None = None,
    f81: ArrayLike | None = None,
    kp: ArrayLike | None = None,
    ap: ArrayLike | None = None,
) -> dict[str, Floats]:
    """Those of f107, f81 and kp that a caller gave, refused if out of range. ap becomes kp.

    Parameters
    ----------
    f107, f81 : optional
        The daily solar flux F10.7 and its 81-day mean, in sfu. They replace the index history, and
        are used as given, with no lag.
    kp, ap : optional
        The geomagnetic index Kp, from 0 to 9, or ap in its place. It too is used as given.
    """
    if ap is not None:
        if kp is not None:
            raise InputError("give either kp or ap, not both")
        kp = ap_to_kp(ap)
    return {
        name: checked(name, values, *GIVEN_RANGES[name])
        for name, values in {"f107": f107, "f81": f81, "kp": kp}.items()
        if values is not None
    }


def given_along_time(time: Times, **given: Any) -> dict[str, Floats]:
    """As `checked_given`, for the time axis of a cube: one value, or one for each time."""
    for name, values in given.items():
        if is_data_array(values) and values.size > 1 and set(values.dims) & set(DIMENSIONS[1:]):
            raise InputError(f"{name} runs along {values.dims}, but a driver varies only in time")
        for index in (
            values.indexes.values() if is_data_array(values) else getattr(values, "axes", ())
        ):
            dated = isinstance(index, pd.DatetimeIndex) and 1 < index.size == time.size
            if dated and not np.array_equal(index.values, time):
                warn(f"the times of {name} differ from the cube's; its values are taken in order")
    found = checked_given(**given)
    for name, values in found.items():
        if values.shape not in ((), (1,), time.shape):
            raise InputError(
                f"{name} has shape {values.shape}; give one value, or one for each time"
            )
    return found


def check_fits_in_memory(shape: tuple[int, ...]) -> None:
    """Refuse, before anything is allocated, a cube over 16 GB or the machine's memory."""
    cells = math.prod(shape)
    if cells > MAX_CELLS:
        raise InputError(
            f"a cube of {cells:,} cells is over the limit of {MAX_CELLS:,} in memory; ask for "
            "less at a time, index open_virtual, or store it with `rhocube reanalysis`"
        )
    check_memory(shape, 4)


def quality_labels(codes: Any) -> Any:
    """Quality codes as words that sort from best to worst."""
    return pd.Categorical.from_codes(codes, pd.Index(QUALITY_LABELS), ordered=True)

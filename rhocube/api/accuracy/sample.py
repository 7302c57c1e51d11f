"""Observations with their drivers, to be fitted and predicted in parts."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rhocube.api.accuracy.evidence import Named
from rhocube.api.accuracy.scoring import points_of
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.model.calibration import design
from rhocube.model.calibration import fit as fitting
from rhocube.model.calibration.calibrated import Calibrated
from rhocube.model.calibration.correction import Correction, correction_text
from rhocube.model.calibration.design import select_points
from rhocube.model.calibration.fit import Fit, Rows
from rhocube.model.density.gost2004 import Gost2004
from rhocube.model.indices.drivers import select
from rhocube.model.interface import DensityModel, Points
from rhocube.model.numerics.arrays import Floats, Integers
from rhocube.model.numerics.blocks import blocks


class Sample:
    """`table` has a row for each measurement, orbit mean and fall; `parts` says where they lie.

    Falls are thinned first, since each costs hundreds of densities.
    """

    def __init__(
        self,
        table: pd.DataFrame | None,
        evaluation: Evaluation,
        orbit_means: Named | None = None,
        falls: Named | None = None,
    ) -> None:
        self.options, self._drivers_at = evaluation.model.options, evaluation.drivers
        self.standard = Gost2004(self.options)
        self.along = {
            span: named.select(fitting.thinned_falls(named.falls))
            for span, named in {"orbits": orbit_means, "falls": falls}.items()
            if named
        }
        tables = {} if table is None else {"points": table}
        tables |= {span: named.table for span, named in self.along.items()}
        ends = np.cumsum([0, *map(len, tables.values())])
        self.parts = {span: slice(*ends[i : i + 2]) for i, span in enumerate(tables)}
        self.table = pd.concat(tables.values(), ignore_index=True)
        self.has_scale = np.ones(len(self.table), bool)
        places = [] if table is None else [points_of(table)]
        for span, named in self.along.items():
            self.has_scale[self.parts[span]] = named.falls.has_scale
            places.append(fitting.where_drag_acts(named.falls))
        self.points = Points(*map(np.concatenate, zip(*places, strict=True)))
        self.measured = np.empty(0) if table is None else table["density"].to_numpy()
        self.satellite = pd.factorize(self.table["satellite"])[0]
        self.drivers = evaluation.drivers(self.points.time)
        self.ranges = fitting.ranges_of(self.points, self.drivers)

    def fit(self, rows: Any) -> Fit:
        chosen = np.zeros(len(self.table), bool)
        chosen[rows] = True
        parts = [part.select(chosen[where]) for where, part in self._problem.values()]
        return fitting.as_fit(fitting.solve(parts, self._probes), self.ranges)

    def errors(self, fit: Fit | None, rows: Integers) -> Floats:
        """ln(model / measured) for the model that a file with this fit gives, or the standard."""
        model: DensityModel = self.standard
        if fit:
            model = Calibrated(self.options, Correction.parse(correction_text(*fit), "the fit"))
        errors, single = np.empty(rows.size), np.flatnonzero(rows < self.measured.size)
        for block in blocks(single.size):
            at = rows[single[block]]
            errors[single[block]] = np.log(model.at_points(*self._at(at)) / self.measured[at])
        for span, named in self.along.items():
            inside = (rows >= self.parts[span].start) & (rows < self.parts[span].stop)
            falls = named.falls.select(rows[inside] - self.parts[span].start)
            modelled = falls.modelled(lambda x: model.at_points(x, self._drivers_at(x.time)))
            errors[inside] = np.log(modelled / falls.seen)
        return errors

    def held_out_errors(self, fold: Integers) -> Floats:
        """The error at each row of a fit that saw nothing of its fold."""
        errors = np.empty(fold.size)
        for number in np.unique(fold):
            rows = np.flatnonzero(fold == number)
            errors[rows] = self.errors(self.fit(fold != number), rows)
        return errors

    @cached_property
    def _probes(self) -> design.Probes:
        return design.probes(self.standard, self.points, self.drivers, self.ranges)

    @cached_property
    def _problem(self) -> dict[str, tuple[Integers, Rows]]:
        """Each part's rows of the table, and their design."""
        problem = {}
        if self.measured.size:
            at = fitting.thinned_points(select_points(self.points, self.parts["points"]))
            points, drivers = self._at(at)
            measured = self.measured[at], self.satellite[at], self.ranges
            problem["points"] = (
                at,
                fitting.rows_of_points(self.standard, points, drivers, *measured),
            )
        near = None
        # A fall weighs the densities along it, so its design is made again near a first solution.
        for is_last in (False, True) if self.along else ():
            for span, named in self.along.items():
                given = self.standard, named.falls, self._drivers_at, self.ranges, near
                rows = fitting.rows_of_falls(
                    *given, are_orbit_means=span == "orbits", has_densities=len(self.parts) > 1
                )
                problem[span] = np.arange(len(self.table))[self.parts[span]], rows
            if not is_last:
                near = fitting.solve([rows for _, rows in problem.values()], self._probes)
        return problem

    def _at(self, rows: Any) -> tuple[Points, dict[str, Any]]:
        return select_points(self.points, rows), select(self.drivers, rows)

"""Counting the cells that a model raises to its floor, without computing the others."""

import numpy as np

from rhocube.model.arrays import Integers
from rhocube.model.calibration.calibrated import Calibrated
from rhocube.model.column import Column
from rhocube.model.diurnal import DiurnalModel, Terms
from rhocube.model.drivers import Drivers
from rhocube.model.interface import Axes, DensityModel
from rhocube.model.msis import Msis

# A grid's bracket is float32, and its power of the cosine is good to about 1e-6.
_ROUNDING = 1e-4


def count_floored(model: DensityModel, axes: Axes, drivers: Drivers) -> Integers:
    """The sum over altitude of `model.on_grid(axes, drivers).floored`."""
    if isinstance(model, Msis) or 0 in axes.shape:
        return np.zeros(axes.time.size, np.int64)
    if isinstance(model, Calibrated):
        return count_floored(model.standard, axes, drivers)
    if isinstance(model, Column):
        reached_km = axes.altitude_km[axes.altitude_km > model.lower.blend_km[0]]
        return count_floored(model.upper, axes._replace(altitude_km=reached_km), drivers)
    if isinstance(model, DiurnalModel):
        return _count_in_low_maps(model, axes, drivers)
    return model.on_grid(axes, drivers).floored.sum(axis=1)


def _count_in_low_maps(model: DiurnalModel, axes: Axes, drivers: Drivers) -> Integers:
    """The bracket lies between base and base + amplitude, so few maps can reach the floor."""
    terms = model.grid_terms(axes, drivers)
    margin = _ROUNDING * (np.abs(terms.base) + np.abs(terms.amplitude))
    lowest = terms.base + np.minimum(terms.amplitude, 0) - margin
    low = (lowest < model.floor).reshape(axes.shape[:2])
    counts = np.zeros(axes.time.size, np.int64)
    for level in np.flatnonzero(low.any(axis=0)):
        steps = np.flatnonzero(low[:, level])
        maps = axes._replace(time=axes.time[steps], altitude_km=axes.altitude_km[[level]])
        chosen = Terms(*(values[steps * axes.altitude_km.size + level] for values in terms))
        counts[steps] += model.spread(maps, chosen).floored[:, 0]
    return counts

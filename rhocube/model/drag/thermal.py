"""Shadows blurred by the thermal motion of the gas, which the standard leaves out.

Each sample pairs a point of the surface with a molecule of the drifting Maxwellian gas. Only where
the molecule's own path and the optical ray disagree does its drag count, as a correction to the
standard's result. So a body without shadows keeps the closed forms exactly.
"""

import math
from functools import cache

import numpy as np

from rhocube.model.drag.shading import GOLDEN, Shading
from rhocube.model.numerics.arrays import Floats

# Rays are cast at fixed speed ratios, so that a long array of flows costs little, and no result
# depends on the others in its array.
_RATIOS_PER_OCTAVE = 4
# Irrational steps, independent of those that place the points.
_STEPS = np.sqrt([2.0, 3.0, 7.0, 11.0, 13.0])


class ThermalCorrection:
    """Cx Fm with thermal shading less that with optical, as a mean over directions of flight."""

    def __init__(self, shading: Shading, directions: Floats) -> None:
        self._shading, self._directions = shading, directions
        self._known: dict[tuple[float, int], Floats] = {}

    def area_m2(self, speed_ratio: Floats, temperature_ratio: Floats, points: int) -> Floats:
        """For each pair of ratios, from so many molecules."""
        below = np.floor(_RATIOS_PER_OCTAVE * np.log2(speed_ratio[~np.isnan(speed_ratio)]))
        if not below.size:
            return np.full(speed_ratio.shape, np.nan)
        nodes = 2 ** (np.union1d(below, below + 1) / _RATIOS_PER_OCTAVE)
        for node in nodes:
            if (node, points) not in self._known:
                self._known[node, points] = self._forces(node, points)
        forces = np.array([self._known[node, points] for node in nodes])
        incoming, reemitted = (np.interp(speed_ratio, nodes, force) for force in forces.T)
        return (incoming + np.sqrt(temperature_ratio) * reemitted) / speed_ratio**2

    def _forces(self, speed_ratio: float, points: int) -> Floats:
        """The correction times the speed ratio squared: of arrival, and of leaving at Tw = T."""
        thermal, choice = _molecules(points)
        flight = self._directions[(choice * len(self._directions)).astype(np.int64)]
        # Reversed, so that it points to where the molecule comes from.
        velocity = speed_ratio * flight + thermal
        samples, normals, sample_m2 = self._shading.scatter(points)
        approach = np.vecdot(normals, velocity)
        side = np.where(approach < 0, -1, 1)
        path = velocity / np.linalg.norm(velocity, axis=1, keepdims=True)
        reached, lit = (self._shading.lit_from(samples, side, way) for way in (path, flight))
        flux = (reached - lit) * abs(approach) * sample_m2
        recoil = math.sqrt(math.pi) / 2 * side * np.vecdot(normals, flight)
        return 2 * np.sum(flux * [np.vecdot(velocity, flight), recoil], axis=1)


def all_directions(count: int) -> Floats:
    """Unit vectors spread evenly over the sphere."""
    index = np.arange(count)
    x, azimuth = (2 * index + 1) / count - 1, 2 * np.pi * GOLDEN * index
    radius = np.sqrt(1 - x**2)
    return np.stack([x, radius * np.cos(azimuth), radius * np.sin(azimuth)], axis=1)


@cache
def _molecules(count: int) -> tuple[Floats, Floats]:
    """Thermal velocities over the most probable speed, and fractions that pick attitudes."""
    even = _STEPS[:, None] * np.arange(1, count + 1) % 1
    # Box and Muller's transform.
    radius, angle = np.sqrt(-np.log(even[:2])), 2 * np.pi * even[2:4]
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])[:3].T, even[4]

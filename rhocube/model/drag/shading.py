"""Clause B.1: parts shade each other as in geometric optics.

A point is in shade if the ray from it toward the oncoming gas meets the body. Optics is silent
on leeward points. What gas reaches them comes skimming along the surface, so their ray leaves
upstream along it. Shade is then continuous in attitude, and a convex body has none.
"""

from typing import NamedTuple

import numpy as np

from rhocube.model.drag.facets import Facets, area_vectors
from rhocube.model.drag.rays import blocked, build_tree, repeated
from rhocube.model.numerics.arrays import Floats, Integers

# Of the body's size: surfaces closer than this coincide. Wider than the rounding in an STL file.
_CONTACT = 1e-5
# The least sine at which a ray leaves a face, to clear neighbours that are level with it.
_SKIM = 2e-3
# Irrational steps, whose multiples fill a square or a cube evenly.
GOLDEN = (5**0.5 - 1) / 2
_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4.0)


class Samples(NamedTuple):
    """Points on the surface. Where faces coincide, only those on the first of them count."""

    faces: Integers
    points_m: Floats
    counted: Floats


class Shading:
    """A body's surface, ready to cast shadows from any direction."""

    def __init__(self, facets: Facets) -> None:
        self._facets = facets
        self._normals = _unit(area_vectors(facets.triangles_m))
        self._edges = _unit(facets.triangles_m[:, 1] - facets.triangles_m[:, 0])
        self._cumulative_m2 = np.cumsum(facets.areas_m2)
        self._contact_m = _CONTACT * float(np.ptp(facets.triangles_m, axis=(0, 1)).max())
        self._tree = build_tree(facets.triangles_m, self._contact_m / 100)
        self._lattices: dict[int, Samples] = {}
        self._scatters: dict[int, tuple[Samples, Floats, float]] = {}

    def lit_fractions(self, direction: Floats, points: int) -> Floats:
        """The lit share of each face's front and back, shape (2, faces), from about so many points.

        `direction` is the unit vector toward the oncoming gas.
        """
        if points not in self._lattices:
            self._lattices[points] = self._lattice(points)
        samples = self._lattices[points]
        cosine = self._normals @ direction
        along = _upstream(direction, cosine, self._normals, self._edges)[samples.faces]
        lit = [self._lit(samples, side, side * cosine[samples.faces], along) for side in (1, -1)]
        return np.array([np.bincount(samples.faces, x) for x in lit]) / np.bincount(samples.faces)

    def mean_lit_area_m2(self, cosine: float, points: int, start: int) -> float:
        """The lit area, if each side of each face met the gas at this cos Theta, from all around.

        `start` picks a stretch of the sequence of points, so that the errors of calls differ.
        """
        samples, turn = self._sequence(points, start)
        azimuth = 2 * np.pi * turn[:, None]
        normals, edges = self._normals[samples.faces], self._edges[samples.faces]
        along = np.cos(azimuth) * edges + np.sin(azimuth) * np.cross(normals, edges)
        lit = sum(self._lit(samples, side, np.full(points, cosine), along) for side in (1, -1))
        return float(self._cumulative_m2[-1] * np.mean(lit))

    def scatter(self, points: int) -> tuple[Samples, Floats, float]:
        """Points spread evenly over the surface, their normals, and the area of each."""
        if points not in self._scatters:
            samples, _ = self._sequence(points, 0)
            each_m2 = self._cumulative_m2[-1] / points
            self._scatters[points] = samples, self._normals[samples.faces], each_m2
        return self._scatters[points]

    def lit_from(self, samples: Samples, side: Integers, directions: Floats) -> Floats:
        """1 for each sample that is lit on its own side, 1 or -1, from its own unit direction."""
        normals, edges = self._normals[samples.faces], self._edges[samples.faces]
        cosine = np.vecdot(normals, directions)
        along = _upstream(directions, cosine, normals, edges)
        return self._lit(samples, side, side * cosine, along)

    def _sequence(self, points: int, start: int) -> tuple[Samples, Floats]:
        """Points that stand for equal areas, each with a spare number from 0 to 1."""
        index = np.arange(points)
        share = (index + (0.5 + start * GOLDEN) % 1) / points
        faces = np.searchsorted(self._cumulative_m2, share * self._cumulative_m2[-1])
        u, v, spare = _STEPS[:, None] * (index + 1.0 + start * points) % 1
        return self._samples(faces, u, v), spare

    def _lattice(self, points: int) -> Samples:
        """A Fibonacci lattice on each face, by its area and of one point at least."""
        areas = self._facets.areas_m2
        counts = np.ceil(points * areas / areas.sum()).astype(np.int64)
        faces, within = repeated(counts)
        u = (within + (0.5 + faces * _STEPS[0]) % 1) / counts[faces]
        return self._samples(faces, u, (0.3 + within * GOLDEN + faces * _STEPS[1]) % 1)

    def _samples(self, faces: Integers, u: Floats, v: Floats) -> Samples:
        """Map the unit square evenly onto each face."""
        weights = np.stack([1 - np.sqrt(u), np.sqrt(u) * (1 - v), np.sqrt(u) * v], axis=1)
        points = np.einsum("ij,ijk->ik", weights, self._facets.triangles_m[faces])
        normals, gap = self._normals[faces], self._contact_m
        covered = blocked(self._tree, points - gap * normals, normals, 2 * gap, faces)
        return Samples(faces, points, 1 - covered)

    def _lit(self, samples: Samples, side: int | Integers, cosine: Floats, along: Floats) -> Floats:
        """1 for each sample that is lit on its front (side 1) or its back (side -1)."""
        lit = samples.counted * (self._facets.two_sided[samples.faces] | (side == 1))
        asked = np.flatnonzero(lit)
        outward = (
            np.broadcast_to(side, lit.shape)[asked, None] * self._normals[samples.faces[asked]]
        )
        rise = np.clip(cosine[asked, None], _SKIM, 1)
        lit[asked] -= blocked(
            self._tree,
            samples.points_m[asked] + self._contact_m * outward,
            rise * outward + np.sqrt(1 - rise**2) * along[asked],
            np.inf,
            np.full(asked.size, len(self._normals)),
        )
        return lit


def _upstream(direction: Floats, cosine: Floats, normals: Floats, edges: Floats) -> Floats:
    """Unit vectors along the faces, toward the oncoming gas."""
    upstream = direction - cosine[:, None] * normals
    # Square to the flow, no way along a face is more upstream than another.
    square = np.linalg.norm(upstream, axis=1, keepdims=True) < 1e-9
    return _unit(np.where(square, edges, upstream))


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

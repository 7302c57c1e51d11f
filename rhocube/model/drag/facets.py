"""Surfaces as triangles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhocube.model.numerics.arrays import Floats


class Facets(NamedTuple):
    """Triangles cast the shadows; normals and areas take the pressure.

    On a curved part, normals and areas are the nodes and weights of a quadrature over the true
    surface, so that its drag does not suffer from the flatness of the triangles.
    """

    triangles_m: Floats
    """Shape (faces, 3 corners, 3), anticlockwise seen from where the normal points."""
    normals: Floats
    areas_m2: Floats
    two_sided: NDArray[np.bool_]
    """False where the back is known to be inside a solid."""


def area_vectors(triangles: Floats) -> Floats:
    """Along each triangle's normal, as long as its area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def flat_facets(triangles: Floats, *, two_sided: bool) -> Facets:
    """Triangles that are the true surface. Those without area are left out."""
    vectors = area_vectors(triangles)
    areas = np.linalg.norm(vectors, axis=1)
    kept = areas > 0
    normals = vectors[kept] / areas[kept, None]
    return Facets(triangles[kept], normals, areas[kept], np.full(len(normals), two_sided))


def split_quadrilaterals(corners: Floats) -> Floats:
    """Corners of shape (..., 4, 3) as triangles, the two halves of each next to each other."""
    return corners[..., [[0, 1, 2], [0, 2, 3]], :].reshape(-1, 3, 3)


def revolved_facets(
    profile_m: Floats, normal_x: Floats, band_areas_m2: Floats, segments: int, *, two_sided: bool
) -> Facets:
    """A profile of (x, radius) rows, turned about x. Its outside is on the left as it runs to +x.

    Each band between two rows has the true area given, and a normal with the x component given.
    """
    x, radius = profile_m.T[:, :, None]
    azimuth = np.linspace(0, 2 * np.pi, segments, endpoint=False)
    rings = _about_x(x, radius, azimuth)
    turned = np.roll(rings, -1, axis=1)
    triangles = split_quadrilaterals(np.stack([rings[:-1], turned[:-1], turned[1:], rings[1:]], 2))

    along = normal_x[:, None]
    normals = _about_x(along, np.sqrt(1 - along**2), azimuth + np.pi / segments)
    flat_areas = np.linalg.norm(area_vectors(triangles), axis=1).reshape(-1, segments, 2)
    areas = (flat_areas * (band_areas_m2 / flat_areas.sum(axis=(1, 2)))[:, None, None]).ravel()
    kept = areas > 0
    return Facets(
        triangles[kept],
        np.repeat(normals.reshape(-1, 3), 2, axis=0)[kept],
        areas[kept],
        np.full(kept.sum(), two_sided),
    )


def joined(parts: Sequence[Facets]) -> Facets:
    return Facets(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _about_x(x: Floats, radius: Floats, azimuth: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(x, radius * np.cos(azimuth), radius * np.sin(azimuth)), -1)

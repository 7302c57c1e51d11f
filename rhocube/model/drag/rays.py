"""Whether a ray meets any triangle, through a tree of bounding boxes.

Written here because an assembly of simple parts must not need a mesh library.
"""

from typing import NamedTuple

import numpy as np

from rhocube.model.numerics.arrays import Floats, Integers, compiled, inlined

Vector = tuple[float, float, float]

_LEAF_TRIANGLES = 4
_MOST_SLICES, _EXTRA_BOXES = 32, 60_000
# Triangles overlap their neighbours by this fraction, so that no ray slips through a seam.
_SEAM = 1e-9


class Tree(NamedTuple):
    """A complete binary tree: node k has the children 2k and 2k + 1, and the root is 1."""

    boxes: Floats
    """Shape (nodes, 2, 3): the lowest and the highest corner."""
    leaf_starts: Integers
    corners: Floats
    """In leaf order, each triangle as one corner and the two edges from it."""
    faces: Integers
    """Where each of these stood in the triangles given."""


def build_tree(triangles: Floats, margin: float) -> Tree:
    """Halve the triangles again and again, each time along their longest spread."""
    owners, low, high = _sliced_boxes(triangles)
    low, high, count = low - margin, high + margin, len(owners)
    depth = ((count - 1) // _LEAF_TRIANGLES).bit_length()
    centres, order = (low + high) / 2, np.arange(count)
    boxes = [np.zeros((1, 2, 3))]
    for level in range(depth + 1):
        starts = np.arange(2**level + 1) * count >> level
        boxes.append(np.stack(_bounds(low[order], high[order], starts), axis=1))
        if level < depth:
            first, last = _bounds(centres[order], centres[order], starts)
            node = np.repeat(np.arange(2**level), np.diff(starts))
            order = order[np.lexsort((centres[order, (last - first).argmax(axis=1)[node]], node))]
    faces = owners[order]
    corners = triangles[faces]
    corners[:, 1:] -= corners[:, :1]
    return Tree(np.concatenate(boxes), starts, corners, faces)


def _sliced_boxes(triangles: Floats) -> tuple[Integers, Floats, Floats]:
    """Faces and their boxes. One box around a long sliver is mostly air, so it gets several."""
    edges = np.linalg.norm(np.roll(triangles, 1, axis=1) - np.roll(triangles, 2, axis=1), axis=2)
    slice_length = np.maximum(
        edges.min(axis=1), np.ptp(triangles, axis=(0, 1)).max() / _MOST_SLICES
    )
    extra = edges.max(axis=1) // (2 * slice_length)
    slices = 1 + (extra * min(1, _EXTRA_BOXES / max(extra.sum(), 1))).astype(np.int64)
    faces, within = repeated(slices)
    # Each slice lies across the two edges from the sharpest corner.
    corners = triangles[faces[:, None], (edges.argmin(axis=1)[faces, None] + np.arange(3)) % 3]
    tip, spokes = corners[:, :1], (corners[:, 1:] - corners[:, :1]) / slices[faces, None, None]
    ends = np.concatenate([tip + spokes * (within[:, None, None] + end) for end in (0, 1)], axis=1)
    return faces, ends.min(axis=1), ends.max(axis=1)


def repeated(counts: Integers) -> tuple[Integers, Integers]:
    """Each index as often as its count, and which of those times each entry is."""
    index = np.repeat(np.arange(counts.size), counts)
    return index, np.arange(index.size) - (np.cumsum(counts) - counts)[index]


def _bounds(low: Floats, high: Floats, starts: Integers) -> tuple[Floats, Floats]:
    return np.minimum.reduceat(low, starts[:-1]), np.maximum.reduceat(high, starts[:-1])


@compiled
def blocked(
    tree: Tree, origins: Floats, directions: Floats, length: float, before_face: Integers
) -> Floats:
    """1 for each ray that meets, within `length`, a face numbered under its `before_face`."""
    boxes, leaf_starts, corners, faces = tree
    first_leaf = leaf_starts.size - 1
    met = np.zeros(len(origins))
    for ray in range(len(origins)):
        origin = (origins[ray, 0], origins[ray, 1], origins[ray, 2])
        direction = (directions[ray, 0], directions[ray, 1], directions[ray, 2])
        inverse = (_inverse(direction[0]), _inverse(direction[1]), _inverse(direction[2]))
        node = 1
        while True:
            enter, leave = 0.0, length
            for axis in range(3):
                to_low = (boxes[node, 0, axis] - origin[axis]) * inverse[axis]
                to_high = (boxes[node, 1, axis] - origin[axis]) * inverse[axis]
                enter, leave = max(enter, min(to_low, to_high)), min(leave, max(to_low, to_high))
            if enter <= leave and node < first_leaf:
                node *= 2
                continue
            if enter <= leave:
                for k in range(leaf_starts[node - first_leaf], leaf_starts[node - first_leaf + 1]):
                    if faces[k] < before_face[ray] and _meets(
                        corners, k, origin, direction, length
                    ):
                        met[ray] = 1
            # Climb to the nearest node whose right-hand sibling is still to be seen.
            while node & 1:
                node >>= 1
            if node == 0 or met[ray]:
                break
            node += 1
    return met


@inlined
def _inverse(component: float) -> float:
    return 1 / component if abs(component) > 1e-30 else 1e30


@inlined
def _meets(corners: Floats, k: int, origin: Vector, direction: Vector, length: float) -> bool:
    """Moeller and Trumbore's test. A ray in the triangle's plane gives NaN, and so a miss."""
    offset = (
        origin[0] - corners[k, 0, 0],
        origin[1] - corners[k, 0, 1],
        origin[2] - corners[k, 0, 2],
    )
    first = (corners[k, 1, 0], corners[k, 1, 1], corners[k, 1, 2])
    second = (corners[k, 2, 0], corners[k, 2, 1], corners[k, 2, 2])
    p, q = _cross(direction, second), _cross(offset, first)
    scale = 1 / _dot(first, p)
    u, v, distance = _dot(offset, p) * scale, _dot(direction, q) * scale, _dot(second, q) * scale
    return (
        (u >= -_SEAM) & (v >= -_SEAM) & (u + v <= 1 + _SEAM) & (distance > 0) & (distance < length)
    )


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]

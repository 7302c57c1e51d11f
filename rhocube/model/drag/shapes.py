"""Clause B.3's simple elements, and meshes. Lengths are metres."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rhocube.errors import InputError, warn
from rhocube.model.drag.facets import Facets, flat_facets, revolved_facets, split_quadrilaterals
from rhocube.model.numerics.arrays import Floats
from rhocube.model.numerics.units import in_unit
from rhocube.model.support.keywords import with_keywords_of

MAX_FACES = 1_000_000
SMALLEST_M, LARGEST_M = 1e-6, 1e5
LARGEST_LIKELY_M = 50.0

# Enough for the quadrature to reach 1e-6 up to a speed ratio of 20.
_RING_SEGMENTS = 256
_SPHERE_BANDS = 64
_UNIT_SQUARE = np.array([[0, -1, -1], [0, 1, -1], [0, 1, 1], [0, -1, 1]]) / 2


def checked_numbers(
    name: str, value: Any, low: float, high: float, count: int = 0, unit: str | None = ""
) -> Any:
    """One float in `unit`, or a tuple of `count`, each from low to high."""
    items = np.asarray(in_unit(name, value, unit), dtype=object)
    try:
        numbers = [float(item) for item in items.flat if not isinstance(item, bool)]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    if items.shape != ((count,) if count else ()) or len(numbers) != items.size:
        raise InputError(f"{name} must be {f'{count} numbers' if count else 'a number'}: {value!r}")
    for number in numbers:
        if not low <= number <= high:
            raise InputError(f"{name} {number:g} is outside {low:g} to {high:g}")
    return tuple(numbers) if count else numbers[0]


@dataclass(frozen=True, kw_only=True)
class Shape(ABC):
    """A part of a satellite, placed on the body's axes.

    Parameters
    ----------
    position_m : three floats
        The part's centre on the body's axes, in m.
    axis : three floats
        The direction of the part's own x.
    roll_deg : float
        A turn about `axis`, in degrees. Before it, the part's own y lies in the body's xy plane.
    """

    position_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    axis: tuple[float, float, float] = (1.0, 0.0, 0.0)
    roll_deg: float = 0.0

    def __post_init__(self) -> None:
        self._check("position_m", -LARGEST_M, LARGEST_M, 3)
        self._check("axis", -LARGEST_M, LARGEST_M, 3, unit=None)
        self._check("roll_deg", -360, 360, unit="degrees")
        if not any(self.axis):
            raise InputError("axis must not be zero")

    @abstractmethod
    def _own_facets(self) -> Facets:
        """The surface on the part's own axes."""

    @property
    def convex(self) -> bool:
        """Whether no side of it can shade another."""
        return True

    @cached_property
    def facets(self) -> Facets:
        """The surface on the body's axes."""
        own = self._own_facets()
        return own._replace(
            triangles_m=own.triangles_m @ self._own_axes + self.position_m,
            normals=own.normals @ self._own_axes,
        )

    def windward_area_m2(self, direction: Floats) -> float:
        """The exact integral of cos Theta over all that faces a unit direction, shaded or not."""
        cosine = self.facets.normals @ direction
        facing = np.where(self.facets.two_sided, abs(cosine), np.maximum(cosine, 0))
        return float(facing @ self.facets.areas_m2)

    @cached_property
    def _own_axes(self) -> Floats:
        """Rows: the part's x, y and z."""
        x = np.array(self.axis) / math.hypot(*self.axis)
        level = math.hypot(x[0], x[1])
        y = np.array([-x[1], x[0], 0]) / level if level else np.array([0.0, 1.0, 0.0])
        roll = math.radians(self.roll_deg)
        y = math.cos(roll) * y + math.sin(roll) * np.cross(x, y)
        return np.array([x, y, np.cross(x, y)])

    def _check(
        self, name: str, low: float, high: float, count: int = 0, unit: str | None = "m"
    ) -> None:
        numbers = checked_numbers(name, getattr(self, name), low, high, count, unit)
        object.__setattr__(self, name, numbers)

    def _check_size(self, name: str, count: int = 0) -> None:
        self._check(name, SMALLEST_M, LARGEST_M, count)

    def _warn_if_huge(self, *extents_m: float) -> None:
        """A boom or a tether may be very long, but no part is very large every way."""
        if min(extents_m) > LARGEST_LIKELY_M:
            warn(
                f"the {type(self).__name__.lower()} is {max(extents_m):g} m across; sizes are "
                "metres, not cm or mm"
            )


@with_keywords_of(Shape)
@dataclass(frozen=True)
class Plate(Shape):
    """A thin rectangle with two sides. `axis` is its normal.

    Parameters
    ----------
    size_m : two floats
        Its sides along its own y and z, in m.

    References
    ----------
    GOST R 25645.166-2004, clause B.3.

    Examples
    --------
    >>> print(f"{rhocube.drag.coefficient(rhocube.drag.Plate((1, 2)), 400).cx:.2f}")
    2.15
    """

    size_m: tuple[float, float]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_size("size_m", 2)
        self._warn_if_huge(*self.size_m)

    def _own_facets(self) -> Facets:
        return flat_facets(split_quadrilaterals(_UNIT_SQUARE * (0, *self.size_m)), two_sided=True)


@with_keywords_of(Shape)
@dataclass(frozen=True)
class Box(Shape):
    """A closed rectangular box.

    Parameters
    ----------
    size_m : three floats
        Its edges along its own x, y and z, in m.

    References
    ----------
    GOST R 25645.166-2004, clause B.3.

    Examples
    --------
    >>> print(f"{rhocube.drag.coefficient(rhocube.drag.Box((0.3, 0.1, 0.1)), 400).cx:.2f}")
    3.05
    """

    size_m: tuple[float, float, float]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_size("size_m", 3)
        self._warn_if_huge(*self.size_m)

    def _own_facets(self) -> Facets:
        front = _UNIT_SQUARE + np.array([0.5, 0, 0])
        sides = [np.roll(side, turn, axis=1) for side in (front, -front[::-1]) for turn in range(3)]
        return flat_facets(split_quadrilaterals(np.array(sides) * self.size_m), two_sided=False)


@with_keywords_of(Shape)
@dataclass(frozen=True)
class Sphere(Shape):
    """A ball.

    Parameters
    ----------
    radius_m : float
        In m.

    References
    ----------
    GOST R 25645.166-2004, clause B.3.

    Examples
    --------
    >>> print(f"{rhocube.drag.coefficient(rhocube.drag.Sphere(0.5), 400).cx:.2f}")
    2.12
    """

    radius_m: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_size("radius_m")
        self._warn_if_huge(2 * self.radius_m)

    def _own_facets(self) -> Facets:
        # A band's area is proportional to its width in x, so Gauss's weights are the widths.
        nodes, widths = np.polynomial.legendre.leggauss(_SPHERE_BANDS)
        x = np.array([-1, *(np.cumsum(widths[:-1]) - 1), 1])
        profile = self.radius_m * np.stack([x, np.sqrt(1 - x**2)], axis=1)
        areas = 2 * np.pi * self.radius_m**2 * widths
        return revolved_facets(profile, nodes, areas, 2 * _SPHERE_BANDS, two_sided=False)

    def windward_area_m2(self, direction: Floats) -> float:
        return math.pi * self.radius_m**2


@dataclass(frozen=True)
class _Frustum(Shape):
    radius_m: float
    length_m: float
    closed: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_size("radius_m")
        self._check_size("length_m")
        self._warn_if_huge(2 * self.radius_m, self.length_m)
        if not isinstance(self.closed, bool | np.bool_):
            raise InputError(f"closed must be true or false, not {self.closed!r}")

    @property
    def _front_radius_m(self) -> float:
        return self.radius_m

    @property
    def convex(self) -> bool:
        return self.closed

    @cached_property
    def _bands(self) -> tuple[Floats, Floats, Floats]:
        """The profile, and the x of each band's normal and its area."""
        end = self.length_m / 2
        rows = [(-end, self.radius_m), (end, self._front_radius_m)]
        if self.closed:
            rows = [(-end, 0.0), *rows] + [(end, 0.0)] * (self._front_radius_m > 0)
        x, radius = np.array(rows).T
        slant = np.hypot(np.diff(x), np.diff(radius))
        return np.array(rows), -np.diff(radius) / slant, np.pi * (radius[:-1] + radius[1:]) * slant

    def _own_facets(self) -> Facets:
        return revolved_facets(*self._bands, _RING_SEGMENTS, two_sided=not self.closed)

    def windward_area_m2(self, direction: Floats) -> float:
        _, normal_x, areas = self._bands
        along, *across = self._own_axes @ direction
        # Around a band, cos Theta = mean + swing cos(azimuth), positive within +-edge.
        mean, swing = normal_x * along, np.sqrt(1 - normal_x**2) * math.hypot(*across)
        edge = np.arctan2(np.sqrt(np.maximum(swing**2 - mean**2, 0)), -mean)
        outside = (mean * edge + swing * np.sin(edge)) / np.pi
        return float(areas @ (outside if self.closed else 2 * outside - mean))


@with_keywords_of(Shape)
@dataclass(frozen=True)
class Cylinder(_Frustum):
    """A circular cylinder along `axis`.

    Parameters
    ----------
    radius_m, length_m : float
        In m.
    closed : bool
        If false, it is a thin tube, open at both ends.

    References
    ----------
    GOST R 25645.166-2004, clause B.3.

    Examples
    --------
    >>> print(f"{rhocube.drag.coefficient(rhocube.drag.Cylinder(0.5, 2), 400).cx:.2f}")
    2.75
    """


@with_keywords_of(Shape)
@dataclass(frozen=True)
class Cone(_Frustum):
    """A cone whose tip points along `axis`. Its centre is halfway from the base to the tip.

    Parameters
    ----------
    radius_m, length_m : float
        The radius of the base, and the distance from it to the tip, in m.
    tip_radius_m : float
        The radius at which the tip is cut off, in m.
    closed : bool
        If false, it is a thin shell, open at its ends.

    References
    ----------
    GOST R 25645.166-2004, clause B.3.

    Examples
    --------
    >>> print(f"{rhocube.drag.coefficient(rhocube.drag.Cone(0.5, 2), 400).cx:.2f}")
    2.05
    """

    tip_radius_m: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("tip_radius_m", 0, LARGEST_M)
        if self.tip_radius_m:
            self._check_size("tip_radius_m")

    @property
    def _front_radius_m(self) -> float:
        return self.tip_radius_m


@with_keywords_of(Shape)
@dataclass(frozen=True, eq=False)
class Mesh(Shape):
    """A surface of triangles. `position_m` moves its origin.

    Parameters
    ----------
    vertices_m : array of shape (n, 3)
        In m.
    faces : array of shape (k, 3)
        The indices of each triangle's vertices. Their order does not matter: each face has two
        sides, and the inner one is always shaded.

    References
    ----------
    GOST R 25645.166-2004, clause B.3.

    Examples
    --------
    >>> triangle = rhocube.drag.Mesh([[0, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 1, 2]])
    >>> print(f"{rhocube.drag.coefficient(triangle, 400).reference_area_m2:.2f}")
    0.50
    """

    vertices_m: ArrayLike = field(repr=False)
    faces: ArrayLike = field(repr=False)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "vertices_m", in_unit("vertices", self.vertices_m, "m"))
        if not len(self.facets.areas_m2):
            raise InputError("the mesh is empty: none of its faces has an area")

    @property
    def convex(self) -> bool:
        return False

    def _own_facets(self) -> Facets:
        try:
            vertices, faces = np.asarray(self.vertices_m, np.float64), np.asarray(self.faces)
        except (TypeError, ValueError) as error:
            raise InputError(f"vertices and faces must be arrays of numbers: {error}") from None
        if faces.size == 0:
            raise InputError("the mesh is empty: it has no faces")
        if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,) or faces.dtype.kind not in "iu":
            raise InputError("a mesh needs vertices of three numbers, and faces of three indices")
        if len(faces) > MAX_FACES:
            raise InputError(f"the mesh has {len(faces):,} faces; the limit is {MAX_FACES:,}")
        if faces.min() < 0 or faces.max() >= len(vertices):
            raise InputError(f"a face names a vertex outside 0 to {len(vertices) - 1}")
        triangles = vertices[faces]
        if not (abs(triangles) <= LARGEST_M).all():
            raise InputError(f"the mesh has a vertex that is NaN or over {LARGEST_M:g} m away")
        return flat_facets(triangles, two_sided=True)

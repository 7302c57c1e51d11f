"""A body of parts, and the surface that it shows to the gas."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rhocube.errors import InputError
from rhocube.model.drag.facets import Facets, joined
from rhocube.model.drag.flow import RANGES, UNITS, spin_directions
from rhocube.model.drag.shading import Shading
from rhocube.model.drag.shapes import MAX_FACES, Plate, Shape, checked_numbers
from rhocube.model.drag.thermal import ThermalCorrection, all_directions
from rhocube.model.numerics.arrays import Floats

MAX_PARTS = 500

_ATTITUDE_POINTS = 100_000
_SPIN_POINTS = 10_000
_TUMBLING_NODES, _TUMBLING_POINTS = 32, 16_384


class Exposure(NamedTuple):
    """The lit area at each cos Theta, and the area of the outline that the flow sees."""

    cosine: Floats
    area_m2: Floats
    outline_m2: float


@dataclass(frozen=True)
class Satellite:
    """A body of parts, which may touch, overlap and shade each other.

    Parameters
    ----------
    parts : list of shapes
        Any of Plate, Box, Sphere, Cylinder, Cone and Mesh.
    mass_kg, reference_area_m2, wall_temperature_k : float, optional
        Defaults for `coefficient`, in kg, m2 and K.

    References
    ----------
    GOST R 25645.166-2004, clause B.1.

    Examples
    --------
    >>> from rhocube.drag import Box, Plate, Satellite, coefficient
    >>> wing = Plate((0.2, 0.1), position_m=(0, 0.15, 0))
    >>> body = Satellite([Box((0.3, 0.1, 0.1)), wing], mass_kg=4)
    >>> print(f"{coefficient(body, 400).ballistic_coefficient:.3f}")
    0.009
    """

    parts: Sequence[Shape]
    _: KW_ONLY
    mass_kg: float | None = None
    reference_area_m2: float | None = None
    wall_temperature_k: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", tuple(self.parts))
        if not 0 < len(self.parts) <= MAX_PARTS:
            raise InputError(f"a satellite has 1 to {MAX_PARTS} parts, not {len(self.parts)}")
        faces = 0
        for part in self.parts:
            if not isinstance(part, Shape):
                raise InputError(f"{part!r} is not a Plate, Sphere, Cylinder, Cone, Box or Mesh")
            faces += len(part.facets.areas_m2)
            if faces > MAX_FACES:
                raise InputError(f"the parts together have over {MAX_FACES:,} faces, the limit")
        for name in ("mass_kg", "reference_area_m2", "wall_temperature_k"):
            if (value := getattr(self, name)) is not None:
                number = checked_numbers(name, value, *RANGES[name], unit=UNITS[name])
                object.__setattr__(self, name, number)

    def default_reference_area_m2(self, outline_m2: float) -> float:
        """Fm, the midsection. A lone plate, and sheets seen edge-on, use their own area."""
        own_area_m2 = float(self._facets.areas_m2.sum())
        lone_plate = len(self.parts) == 1 and isinstance(self.parts[0], Plate)
        return own_area_m2 if lone_plate or outline_m2 < 1e-6 * own_area_m2 else outline_m2

    def exposure(self, direction: Floats, points: int = _ATTITUDE_POINTS) -> Exposure:
        """In flight along a unit vector on the body's axes."""
        facets = self._facets
        cosine = np.outer([1, -1], facets.normals @ direction)
        sides = np.stack([facets.areas_m2, facets.areas_m2 * facets.two_sided])
        lit = sides * (self._shading.lit_fractions(direction, points) if self._shading else 1)
        # The kink at cos Theta = 0 spoils the quadrature here, so it only gives the lit share.
        facing = np.maximum(cosine, 0)
        lit_share = (lit * facing).sum() / ((sides * facing).sum() or 1)
        outline_m2 = lit_share * sum(part.windward_area_m2(direction) for part in self.parts)
        distinct, group = np.unique(cosine[lit > 0].round(14), return_inverse=True)
        return Exposure(distinct, np.bincount(group, lit[lit > 0]).astype(np.float64), outline_m2)

    def spinning_exposures(self, direction: Floats, axis: Floats) -> Iterator[Exposure]:
        """At each step of a turn about a unit axis, from fewer points than one attitude gets."""
        return (self.exposure(each, _SPIN_POINTS) for each in spin_directions(direction, axis))

    def thermal_correction(self, directions: Floats) -> ThermalCorrection | None:
        """For the mean over these directions of flight. None for a body that casts no shadows."""
        return ThermalCorrection(self._shading, directions) if self._shading else None

    @cached_property
    def tumbling_correction(self) -> ThermalCorrection | None:
        return self.thermal_correction(all_directions(_TUMBLING_POINTS))

    @cached_property
    def tumbling_exposure(self) -> Exposure:
        """The mean over all attitudes, in which each face meets every cos Theta equally often."""
        nodes, weights = np.polynomial.legendre.leggauss(_TUMBLING_NODES)
        windward, share = (nodes + 1) / 2, weights / 4
        # All leeward rays skim the surface, so cos Theta = 0 stands for them.
        leeward_m2, *windward_m2 = (
            self._mean_lit_area_m2(cosine, start) for start, cosine in enumerate([0, *windward])
        )
        return Exposure(
            np.concatenate([windward, -windward]),
            np.concatenate([share * windward_m2, share * leeward_m2]),
            float(windward @ (share * windward_m2)),
        )

    def _mean_lit_area_m2(self, cosine: float, start: int) -> float:
        if self._shading:
            return self._shading.mean_lit_area_m2(cosine, _TUMBLING_POINTS, start)
        return float(self._facets.areas_m2 @ (1 + self._facets.two_sided))

    @cached_property
    def _facets(self) -> Facets:
        return joined([part.facets for part in self.parts])

    @cached_property
    def _shading(self) -> Shading | None:
        return None if len(self.parts) == 1 and self.parts[0].convex else Shading(self._facets)

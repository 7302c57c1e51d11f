"""The drag coefficient of clause B.3, and the ballistic coefficient of Appendix A."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rhocube.errors import InputError, warn
from rhocube.model.drag.flow import checked_quantities, flight_direction, flow_at, spin_directions
from rhocube.model.drag.pressure import drag_area
from rhocube.model.drag.satellite import Exposure, Satellite
from rhocube.model.drag.shapes import Shape
from rhocube.model.drag.thermal import ThermalCorrection
from rhocube.model.numerics.arrays import Floats
from rhocube.model.numerics.labels import by_label
from rhocube.model.numerics.vectors import broadcast, unit_vectors

_THERMAL_POINTS = 131_072
# Molecules, and the shortfall that they must find. A rough look spares most bodies the closer one.
_WARNING_STAGES = ((2048, 0.05), (16_384, 0.1))
# Balloon satellites and solar sails come to about half of this.
_LARGEST_LIKELY_M2_KG = 20


@dataclass(frozen=True)
class Drag:
    """The result, and the flow that it holds for. Each field has the shape of the inputs."""

    cx: Floats
    reference_area_m2: Floats
    drag_area_m2: Floats
    """Cx Fm, which does not depend on the choice of Fm."""
    ballistic_coefficient: Floats | None
    """Cx Fm / (2 m) in m2/kg; None without a mass."""
    speed_km_s: Floats
    gas_temperature_k: Floats
    molar_mass_g_mol: Floats
    wall_temperature_k: Floats
    speed_ratio: Floats


@by_label("direction")
def coefficient(
    body: Shape | Satellite,
    altitude: ArrayLike | None = None,
    *,
    speed_km_s: ArrayLike | None = None,
    gas_temperature_k: ArrayLike | None = None,
    molar_mass_g_mol: ArrayLike | None = None,
    wall_temperature_k: ArrayLike | None = None,
    mass_kg: ArrayLike | None = None,
    reference_area_m2: ArrayLike | None = None,
    attack: ArrayLike | None = None,
    sideslip: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    spin_axis: ArrayLike | None = None,
    tumbling: bool = False,
    shading: str = "optical",
) -> Drag:
    """Cx in free-molecular flow, with all numbers broadcast against each other.

    What is not given of the gas comes from GOST 4401 at `altitude` (km), and the speed from a
    circular orbit there. The wall is at 300 K. The reference area is the outline that the flow
    sees, or a lone plate's own area.

    The body flies along its +x, unless `attack` (toward +z) and `sideslip` (toward +y), in
    degrees, or a `direction` on its axes say otherwise. `spin_axis` gives the mean over a turn
    about that axis, and `tumbling` the mean over all attitudes.

    `shading` is "optical", the standard's sharp shadows, or "thermal", which lets the thermal
    motion of the gas carry molecules into them. The first warns if it is over 10% below the second.

    >>> coefficient(Box((0.3, 0.1, 0.1)), 400, mass_kg=4, attack=[0, 45, 90]).ballistic_coefficient
    """
    if not isinstance(body, Shape | Satellite):
        raise InputError(f"{body!r} is neither a shape nor a Satellite; load() reads a file")
    satellite = body if isinstance(body, Satellite) else Satellite([body])
    if shading not in ("optical", "thermal"):
        raise InputError(f"shading must be optical or thermal, not {shading!r}")
    if tumbling and any(x is not None for x in (attack, sideslip, direction, spin_axis)):
        raise InputError("a tumbling body takes all attitudes; give no angle, direction or axis")
    axis = None if spin_axis is None else unit_vectors("spin axis", spin_axis)
    if axis is not None and (axis.shape != (3,) or np.isnan(axis).any()):
        raise InputError(f"the spin axis must be one vector of three numbers, not {spin_axis!r}")

    flow = flow_at(
        altitude,
        speed_km_s=speed_km_s,
        gas_temperature_k=gas_temperature_k,
        molar_mass_g_mol=molar_mass_g_mol,
        wall_temperature_k=_either(wall_temperature_k, satellite.wall_temperature_k),
    )
    directions = flight_direction(direction, attack, sideslip)
    given = flow._asdict() | checked_quantities(
        mass_kg=_either(mass_kg, satellite.mass_kg),
        reference_area_m2=_either(reference_area_m2, satellite.reference_area_m2),
    )
    distinct, which = np.unique(directions.reshape(-1, 3), axis=0, return_inverse=True)
    which, *arrays = broadcast(attitude=which.reshape(directions.shape[:-1]), **given)
    inputs = {name: np.array(values)[()] for name, values in zip(given, arrays, strict=True)}
    flow = flow._replace(**{name: inputs[name] for name in flow._fields})

    ratios = np.stack([flow.speed_ratio, flow.wall_temperature_k / flow.gas_temperature_k])
    area, default_reference = np.full(which.shape, np.nan), np.full(which.shape, np.nan)
    shortfall = 0.0
    for k in np.flatnonzero(~np.isnan(distinct).any(axis=1)):
        exposures, correction = _attitudes(satellite, distinct[k], axis, tumbling)
        here = which == k
        ratios_here = np.ascontiguousarray(ratios[:, here])
        area[here], outline = _mean_areas(exposures, *ratios_here)
        default_reference[here] = satellite.default_reference_area_m2(outline)
        if correction and shading == "thermal":
            area[here] += correction.area_m2(ratios_here[0], ratios_here[1], _THERMAL_POINTS)
        elif correction:
            shortfall = max(shortfall, _material_shortfall(correction, area[here], *ratios_here))
    if shortfall:
        warn(
            f"the standard's optical shading gives up to {shortfall:.0%} too little drag here, as "
            'it ignores the thermal motion of the gas; use shading="thermal" (--shading thermal)'
        )

    reference = inputs.get("reference_area_m2", default_reference[()])
    ballistic = area / (2 * inputs["mass_kg"]) if "mass_kg" in inputs else None
    if ballistic is not None and (ballistic > _LARGEST_LIKELY_M2_KG).any():
        warn(
            f"a ballistic coefficient of {np.nanmax(ballistic):.3g} m2/kg is more than a "
            "balloon's; check that the sizes are in metres and the mass in kg"
        )
    return Drag(
        cx=area / reference,
        reference_area_m2=reference,
        drag_area_m2=area[()],
        ballistic_coefficient=ballistic,
        speed_ratio=flow.speed_ratio,
        **flow._asdict(),
    )


def _either(given: ArrayLike | None, default: float | None) -> ArrayLike | None:
    return default if given is None else given


def _attitudes(
    satellite: Satellite, direction: Floats, axis: Floats | None, tumbling: bool
) -> tuple[Iterable[Exposure], ThermalCorrection | None]:
    """The exposures to take the mean of, and the thermal correction to that mean."""
    if tumbling:
        return [satellite.tumbling_exposure], satellite.tumbling_correction
    if axis is None:
        return [satellite.exposure(direction)], satellite.thermal_correction(direction[None])
    turn = spin_directions(direction, axis)
    return satellite.spinning_exposures(direction, axis), satellite.thermal_correction(turn)


def _material_shortfall(
    correction: ThermalCorrection,
    optical_m2: Floats,
    speed_ratio: Floats,
    temperature_ratio: Floats,
) -> float:
    """The largest share of the drag that optical shading misses, or 0 if that needs no warning."""
    for points, least in _WARNING_STAGES:
        missed_m2 = correction.area_m2(speed_ratio, temperature_ratio, points)
        shortfall = np.nanmax(missed_m2 / (optical_m2 + missed_m2), initial=0)
        if shortfall < least:
            return 0.0
    return float(shortfall)


def _mean_areas(
    exposures: Iterable[Exposure], speed_ratio: Floats, temperature_ratio: Floats
) -> tuple[Floats, float]:
    """The mean Cx Fm for each pair of ratios, and the mean outline."""
    total, outlines = np.zeros(speed_ratio.size), []
    for cosine, area_m2, outline_m2 in exposures:
        total += drag_area(cosine, area_m2, speed_ratio, temperature_ratio)
        outlines.append(outline_m2)
    return total / len(outlines), float(np.mean(outlines))

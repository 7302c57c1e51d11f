"""From what an engineer knows of the flight to the speed ratio and direction of clause B.2."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rhocube.errors import InputError, warn
from rhocube.model.atmospheres import gost4401
from rhocube.model.geometry.earth import GM_KM3_S2, WGS84, likely_altitude_km
from rhocube.model.numerics.arrays import Floats, checked
from rhocube.model.numerics.vectors import broadcast, unit_vectors

DEFAULT_WALL_TEMPERATURE_K = 300.0
FREE_MOLECULAR_ABOVE_KM = 120.0
_SPIN_STEPS = 120

# Tight enough to catch m/s for km/s, and kg/mol for g/mol.
RANGES = {
    "speed_km_s": (0.001, 100.0),
    "gas_temperature_k": (1.0, 100_000.0),
    "wall_temperature_k": (0.0, 10_000.0),
    "molar_mass_g_mol": (1.0, 1000.0),
    "mass_kg": (1e-9, 1e9),
    "reference_area_m2": (1e-12, 1e10),
}
UNITS = {
    "speed_km_s": "km/s",
    "gas_temperature_k": "K",
    "wall_temperature_k": "K",
    "molar_mass_g_mol": "g/mol",
    "mass_kg": "kg",
    "reference_area_m2": "m2",
}


class Flow(NamedTuple):
    """The oncoming gas, and the wall that it meets."""

    speed_km_s: Floats
    gas_temperature_k: Floats
    molar_mass_g_mol: Floats
    wall_temperature_k: Floats

    @property
    def speed_ratio(self) -> Floats:
        """M sqrt(gamma / 2), in which gamma cancels: speed over the most probable thermal speed."""
        gas_constant = gost4401.GAS_CONSTANT_J_KMOL_K / self.molar_mass_g_mol
        return 1000 * self.speed_km_s / np.sqrt(2 * gas_constant * self.gas_temperature_k)


def checked_quantities(**given: ArrayLike | None) -> dict[str, Floats]:
    """Those that were given, refused if outside their `RANGES`."""
    return {
        name: checked(name, values, *RANGES[name], UNITS[name])
        for name, values in given.items()
        if values is not None
    }


def flow_at(altitude: ArrayLike | None, **given: ArrayLike | None) -> Flow:
    """The given fields of `Flow`; the others from GOST 4401 and a circular orbit at an altitude."""
    known = {"wall_temperature_k": np.asarray(DEFAULT_WALL_TEMPERATURE_K)}
    known |= checked_quantities(**given)
    if altitude is None:
        if missing := [name for name in Flow._fields if name not in known]:
            raise InputError(f"give an altitude, or else {' and '.join(missing)}")
        return Flow(**known)

    h = checked("altitude", altitude, 0, 1e6, "km")
    if (h < FREE_MOLECULAR_ABOVE_KM).any():
        warn(f"below {FREE_MOLECULAR_ABOVE_KM:g} km the flow is not free-molecular, as Cx assumes")
    known.setdefault("speed_km_s", np.sqrt(GM_KM3_S2 / (WGS84.equatorial_radius_km + h)))
    if not {"gas_temperature_k", "molar_mass_g_mol"} <= known.keys():
        if (h > gost4401.MAX_ALTITUDE_KM).any():
            raise InputError(
                f"altitude {np.nanmax(h):g} is outside GOST 4401's 0 to "
                f"{gost4401.MAX_ALTITUDE_KM:g} km; give the gas temperature and molar mass"
            )
        air = gost4401.state(h)
        known.setdefault("gas_temperature_k", air.temperature_k)
        known.setdefault("molar_mass_g_mol", air.molar_mass_kg_kmol)
    likely_altitude_km(h)
    return Flow(*broadcast(altitude=h, **{name: known[name] for name in Flow._fields})[1:])


def flight_direction(
    direction: ArrayLike | None, attack: ArrayLike | None, sideslip: ArrayLike | None
) -> Floats:
    """Unit vectors on the body's axes. Attack turns the flight from x to z, and sideslip to y."""
    if direction is not None:
        if attack is not None or sideslip is not None:
            raise InputError("give either a direction or the angles of attack and sideslip")
        return unit_vectors("direction", direction)
    alpha, beta = (
        np.radians(checked(name, 0 if angle is None else angle, -360, 360, "degrees"))
        for name, angle in (("attack", attack), ("sideslip", sideslip))
    )
    alpha, beta = broadcast(attack=alpha, sideslip=beta)
    return np.stack([np.cos(alpha) * np.cos(beta), np.sin(beta), np.sin(alpha) * np.cos(beta)], -1)


def spin_directions(direction: Floats, axis: Floats) -> Floats:
    """1984 Appendix 2, formula (3): equal steps through one turn about a unit axis."""
    along = (direction @ axis) * axis
    across, ahead = direction - along, np.cross(axis, direction)
    angles = np.linspace(0, 2 * np.pi, _SPIN_STEPS, endpoint=False)
    return np.array([along + np.cos(angle) * across + np.sin(angle) * ahead for angle in angles])

"""`rhocube drag`."""

import json
import math
from typing import Annotated

import typer

from rhocube.cli.app import ANALYSE, app
from rhocube.cli.body_flags import body_from_flags, numbers_in
from rhocube.cli.body_flags import panel_flag as _flag
from rhocube.errors import InputError

_PRINTED_NAMES = {"ballistic_coefficient": "ballistic_coefficient_m2_kg"}
_BODY, _FLOW, _ATTITUDE, _ACCELERATION = "Body", "Flow", "Attitude", "Acceleration"


@app.command(rich_help_panel=ANALYSE)
def drag(
    body: Annotated[
        str, typer.Argument(help="plate, sphere, cylinder, cone, box, or a TOML, STL or OBJ file.")
    ],
    radius: Annotated[
        float | None, _flag(_BODY, "Radius of a sphere, cylinder or cone, m.")
    ] = None,
    length: Annotated[
        float | None, _flag(_BODY, "Length of a cylinder or cone, along x, m.")
    ] = None,
    tip_radius: Annotated[
        float | None, _flag(_BODY, "Radius at which a cone is cut off, m.")
    ] = None,
    size: Annotated[str | None, _flag(_BODY, "X,Y,Z of a box, or Y,Z of a plate, m.")] = None,
    open_ends: Annotated[bool, _flag(_BODY, "A cylinder or cone without ends.", "--open")] = False,
    unit: Annotated[str | None, _flag(_BODY, "A mesh's unit: m (assumed), cm, mm or in.")] = None,
    mass: Annotated[float | None, _flag(_BODY, "kg; gives the ballistic coefficient.")] = None,
    reference_area: Annotated[
        float | None, _flag(_BODY, "m2. Default: the outline that the flow sees.")
    ] = None,
    wall_temperature: Annotated[float | None, _flag(_BODY, "K; else 300.")] = None,
    altitude: Annotated[
        float | None, _flag(_FLOW, "km; gives GOST 4401's gas and a circular orbit's speed.")
    ] = None,
    speed: Annotated[float | None, _flag(_FLOW, "Through the air, km/s.")] = None,
    gas_temperature: Annotated[float | None, _flag(_FLOW, "K.")] = None,
    molar_mass: Annotated[float | None, _flag(_FLOW, "g/mol.")] = None,
    shading: Annotated[
        str, _flag(_FLOW, "optical, as in the standard, or thermal: gas spreads into shadows.")
    ] = "optical",
    attack: Annotated[
        float | None, _flag(_ATTITUDE, "Angle of flight from +x toward +z, degrees.")
    ] = None,
    sideslip: Annotated[float | None, _flag(_ATTITUDE, "Degrees of flight toward +y.")] = None,
    direction: Annotated[
        str | None, _flag(_ATTITUDE, "Direction of flight, on the body's axes.", metavar="X,Y,Z")
    ] = None,
    spin_axis: Annotated[
        str | None, _flag(_ATTITUDE, "The mean over a turn about this axis.", metavar="X,Y,Z")
    ] = None,
    tumbling: Annotated[
        bool, _flag(_ATTITUDE, "The mean over all attitudes.", "--tumbling")
    ] = False,
    density: Annotated[float | None, _flag(_ACCELERATION, "kg/m3; gives the deceleration.")] = None,
    position: Annotated[
        str | None, _flag(_ACCELERATION, "Inertial, km; gives the altitude.", metavar="X,Y,Z")
    ] = None,
    velocity: Annotated[
        str | None,
        _flag(_ACCELERATION, "Inertial, km/s; gives the speed through the air.", metavar="X,Y,Z"),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")] = False,
) -> None:
    """The drag and ballistic coefficients of a shape, an assembly or a mesh."""
    import numpy as np

    from rhocube.drag import acceleration, coefficient, velocity_through_air
    from rhocube.model.geometry.earth import earth_fixed_to_geodetic

    place, motion = numbers_in("--position", position), numbers_in("--velocity", velocity)
    if place and motion and altitude is None and speed is None:
        speed = float(np.linalg.norm(velocity_through_air(place, motion)))
        # Height does not depend on longitude, so an inertial position will do.
        altitude = float(earth_fixed_to_geodetic(place).altitude_km)
    elif place or motion:
        raise InputError(
            "--position and --velocity go together, in place of --altitude and --speed"
        )
    if altitude is None and None in (speed, gas_temperature, molar_mass):
        raise InputError("give --altitude, or else --speed, --gas-temperature and --molar-mass")

    result = coefficient(
        body_from_flags(body, unit, radius, length, size, tip_radius, open_ends),
        altitude,
        speed_km_s=speed,
        gas_temperature_k=gas_temperature,
        molar_mass_g_mol=molar_mass,
        wall_temperature_k=wall_temperature,
        mass_kg=mass,
        reference_area_m2=reference_area,
        attack=attack,
        sideslip=sideslip,
        direction=numbers_in("--direction", direction),
        spin_axis=numbers_in("--spin-axis", spin_axis),
        tumbling=tumbling,
        shading=shading,
    )
    values = {
        _PRINTED_NAMES.get(name, name): float(value)
        for name, value in vars(result).items()
        if value is not None
    }
    if density is not None:
        flight = motion or [values["speed_km_s"], 0, 0]
        vector = acceleration(
            place or [0, 0, 0], flight, density, result.ballistic_coefficient, earth_fixed=not place
        )
        values["deceleration_m_s2"] = math.hypot(*vector)
        if place:
            values |= {f"acceleration_{x}_m_s2": a + 0 for x, a in zip("xyz", vector, strict=True)}
    if any(math.isnan(value) for value in values.values()):
        raise InputError("one of the numbers given is NaN")
    lines = (f"{name:<28} {value:.7g}" for name, value in values.items())
    print(json.dumps(values, indent=2) if as_json else "\n".join(lines))

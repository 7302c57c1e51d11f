"""P.835 Annex 1 against `itur`, and GOST 4401 against `ambiance`. Needs the `bench` extra."""

from timing import best_seconds, report  # isort: skip

import numpy as np
from ambiance import Atmosphere
from itur.models import itu835

import rhocube

HEIGHTS = 1_000_000
SHARED_WITH_AMBIANCE = {
    "temperature": "temperature",
    "pressure": "pressure",
    "density": "density",
    "gravity": "grav_accel",
    "speed_of_sound": "speed_of_sound",
    "dynamic_viscosity": "dynamic_viscosity",
    "kinematic_viscosity": "kinematic_viscosity",
    "thermal_conductivity": "thermal_conductivity",
}


def itur_profile(altitude_km):
    return (
        itu835.standard_temperature(altitude_km),
        itu835.standard_pressure(altitude_km),
        itu835.standard_water_vapour_density(altitude_km),
    )


def ambiance_profile(altitude_m):
    air = Atmosphere(altitude_m)
    return {name: getattr(air, theirs) for name, theirs in SHARED_WITH_AMBIANCE.items()}


def compare(what, ours, theirs):
    own, other = best_seconds(ours, theirs, repeats=3)
    report(what, other / own, f"{own * 1e3:.0f} ms against {other * 1e3:.0f} ms", at_least=1)


def main():
    random = np.random.default_rng(0)
    to_100_km, to_80_km = random.uniform(0, 100, HEIGHTS), random.uniform(0, 80, HEIGHTS)
    to_80_km_in_m = 1000 * to_80_km

    # Both sides must be computing the same thing.
    sample = slice(1000)
    annex_1 = rhocube.reference_atmosphere(to_100_km[sample])
    np.testing.assert_allclose(annex_1.pressure, itur_profile(to_100_km[sample])[1].value, 1e-6)
    standard = rhocube.standard_atmosphere(to_80_km[sample])
    for name, values in ambiance_profile(to_80_km_in_m[sample]).items():
        np.testing.assert_allclose(standard[name], values, 2e-5)

    compare(
        "reference_atmosphere at a million heights, times faster than itur",
        lambda: rhocube.reference_atmosphere(to_100_km),
        lambda: itur_profile(to_100_km),
    )
    compare(
        "standard_atmosphere at a million heights, times faster than ambiance",
        lambda: rhocube.standard_atmosphere(to_80_km),
        lambda: ambiance_profile(to_80_km_in_m),
    )


if __name__ == "__main__":
    main()

"""Cubes of upper-atmosphere density from space-weather indices.

>>> import rhocube
>>> rhocube.density("2024-05-11T03:00", latitude=55.7, longitude=37.6, altitude=400)
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `rhocube --help` pays for neither NumPy nor xarray.
_PUBLIC_MODULES = {
    "RhocubeError": "rhocube.errors",
    "density": "rhocube.api.density",
    "drivers": "rhocube.api.density",
    "cube": "rhocube.api.cube",
    "open_product": "rhocube.api.products",
    "open_virtual": "rhocube.api.virtual",
    "fly_through": "rhocube.api.track",
    "sample_product": "rhocube.api.sampling",
    "score": "rhocube.api.scoring",
    "calibrate": "rhocube.api.calibration",
    "reference_atmosphere": "rhocube.api.atmospheres",
    "seasonal_atmosphere": "rhocube.api.atmospheres",
    "standard_atmosphere": "rhocube.api.atmospheres",
    "barometric_altitude": "rhocube.api.atmospheres",
    "to_geometric_altitude": "rhocube.api.atmospheres",
    "to_geopotential_height": "rhocube.api.atmospheres",
    "deviation_limits": "rhocube.model.deviations",
    "write_synthetic_p835_maps": "rhocube.api.p835_maps",
    "open_p835_maps": "rhocube.api.p835_maps",
    "site_atmosphere": "rhocube.api.p835_maps",
}
_PUBLIC_SUBMODULES = ("drag", "earth")

__all__ = [*_PUBLIC_MODULES, *_PUBLIC_SUBMODULES]


def __getattr__(name: str) -> Any:
    if name in _PUBLIC_MODULES:
        return getattr(import_module(_PUBLIC_MODULES[name]), name)
    if name in _PUBLIC_SUBMODULES:
        return import_module(f"rhocube.{name}")
    raise AttributeError(f"module 'rhocube' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

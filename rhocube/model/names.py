"""The names of the models. It imports none of them, so that help texts can list them."""

from collections.abc import Iterable
from functools import cache
from typing import Any

CALIBRATED = "gost2004-calibrated"
ASSIMILATED = "gost2004-assimilated"
ENTRY_POINT_GROUP = "rhocube.models"

BUILT_IN = {
    "gost2004": "rhocube.model.density.gost2004:Gost2004",
    CALIBRATED: "rhocube.model.calibration.calibrated:Calibrated",
    ASSIMILATED: "rhocube.model.assimilation.assimilated:Assimilated",
    "gost1984": "rhocube.model.density.gost1984:Gost1984",
    "nrlmsise00": "rhocube.model.density.msis:Nrlmsise00",
    "msis21": "rhocube.model.density.msis:Msis21",
}
REGISTERED: dict[str, tuple[Any, str]] = {}
"""The function or class, and the version, of each model of the user's."""

_REMARKS = {"msis21": " (non-commercial use)"}


def canonical(name: Any) -> Any:
    """Letter case and outer spaces do not count. What is not text is left to be refused."""
    return name.strip().lower() if isinstance(name, str) else name


@cache
def offered() -> dict[str, Any]:
    """The entry points of the installed packages. None takes the place of a built-in model."""
    from importlib.metadata import entry_points

    found = {canonical(entry.name): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    return {name: found[name] for name in sorted(found) if name not in BUILT_IN}


def model_names() -> list[str]:
    return list({**BUILT_IN, **offered(), **REGISTERED})


def describe_models(names: Iterable[str]) -> str:
    return f"One of {', '.join(name + _REMARKS.get(name, '') for name in names)}."

"""The models by name: the built-in ones, those that users register, and those of packages."""

import pkgutil
import re
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from rhocube.errors import InputError
from rhocube.model.interface import DensityModel
from rhocube.model.names import BUILT_IN, CALIBRATED, REGISTERED, canonical, model_names, offered
from rhocube.model.options import ModelOptions
from rhocube.model.users_models import FunctionModel, UsersModel

if TYPE_CHECKING:
    from rhocube.model.calibration.correction import Correction

MODEL_NAMES = tuple(BUILT_IN)

_NAME = re.compile(r"[a-z0-9][a-z0-9._+-]{0,63}")


def register_model(
    name: str, function: Callable[..., Any] | type[DensityModel], version: str = "1"
) -> None:
    """Add your own density model, which every function then takes as `model=name`.

    It lasts as long as this process. For the command line, offer it through an entry point.

    Parameters
    ----------
    name : str
        Up to 64 letters, digits and any of ".", "_", "+" and "-". Letter case does not count. A
        second model of the same name replaces the first.
    function : callable or a subclass of DensityModel
        `function(time, latitude, longitude, altitude, drivers)` gets 1-D arrays of one length:
        UTC as datetime64, geodetic degrees, km, and a dict with f107, f81, kp and kpp. It returns
        the density at each point, in kg/m3.
    version : str
        Change it whenever the results change: a product then remakes its days.

    Returns
    -------
    None

    References
    ----------
    docs/own-models.md is the guide.

    Examples
    --------
    >>> def exponential(time, latitude, longitude, altitude, drivers):
    ...     return 3e-12 * np.exp((400 - altitude) / 60)
    >>> rhocube.register_model("exponential", exponential)
    >>> print(rhocube.density("2024-05-11", 0, 0, 400, model="exponential"))
    3e-12
    """
    if not (isinstance(name, str) and _NAME.fullmatch(name := canonical(name))):
        raise InputError(f"{name!r} cannot name a model; use up to 64 letters, digits and . _ + -")
    if name in BUILT_IN:
        raise InputError(f"{name} is a built-in model; choose another name")
    if not (
        issubclass(function, DensityModel) if isinstance(function, type) else callable(function)
    ):
        raise InputError(
            f"the model {name} must be a function or a subclass of rhocube.DensityModel, not "
            f"{function!r}"
        )
    if lacking := getattr(function, "__abstractmethods__", None):
        raise InputError(f"the model {name} lacks the method {min(lacking)}")
    if not (isinstance(version, str | int) and str(version).strip()):
        raise InputError(f"the version of the model {name} must be text, not {version!r}")
    REGISTERED[name] = function, str(version)


def model_class(name: str) -> type[DensityModel]:
    """Imported on demand: each model loads its own coefficients or package."""
    if name in BUILT_IN:
        return pkgutil.resolve_name(BUILT_IN[name])
    if name not in REGISTERED:
        _load_offered(name)
    source, _ = REGISTERED[name]
    return source if isinstance(source, type) else FunctionModel


def traits_of(name: Any) -> type[DensityModel]:
    """`model_class` for stored results, whose model need not be installed."""
    with suppress(InputError):
        return model_class(str(name))
    return FunctionModel


def create_model(options: ModelOptions, correction: "Correction | None" = None) -> DensityModel:
    """The model that `options.model` names. `correction` is what `options.calibration` holds."""
    kind: Any = model_class(options.model)
    if options.calibration is not None and not kind.reads_calibration:
        raise InputError(
            f"{options.model} would ignore the calibration {options.calibration}; choose the model "
            f"{CALIBRATED}, or leave the calibration out"
        )
    arguments = (options, correction) if kind.reads_calibration else (options,)
    if options.model in BUILT_IN:
        return kind(*arguments)
    source, version = REGISTERED[options.model]
    return UsersModel(kind(*arguments) if kind is source else kind(options, source), version)


def _load_offered(name: str) -> None:
    """Its version is that of its package, unless it states one or registers itself."""
    if not (entry := offered().get(name)):
        raise InputError(
            f"there is no model {name!r}; choose {', '.join(model_names())}, or install or "
            "register your own"
        )
    try:
        source = entry.load()
    except Exception as error:
        raise InputError(
            f"the model {name} of the package {entry.dist.name} cannot be loaded: {error!r}"
        ) from error
    if name not in REGISTERED:
        register_model(name, source, getattr(source, "version", None) or entry.dist.version)

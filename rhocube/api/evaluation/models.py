"""Builds a model from its options, reading any files that they name."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rhocube.errors import InputError, warn
from rhocube.model.interface import DensityModel
from rhocube.model.names import canonical, model_names
from rhocube.model.options import ModelOptions
from rhocube.model.registry import create_model, model_class

if TYPE_CHECKING:
    from rhocube.model.calibration.correction import Correction

_READ_ELSEWHERE = {"remove_bursts", "outlook", "calibration", "lower_atmosphere", "p835_maps"}


def build_model(options: ModelOptions, correction: "Correction | None" = None) -> DensityModel:
    """The named model, over the chosen lower atmosphere. `correction` stands for its file."""
    if correction is None and options.calibration and model_class(options.model).reads_calibration:
        from rhocube.formats.calibration import read_correction

        correction = read_correction(options.calibration)
    model = create_model(options, correction)
    _warn_of_ignored_options(model)
    if options.lower_atmosphere == "gost":
        return model
    from rhocube.api.evaluation.lower_atmosphere import with_lower_atmosphere

    return with_lower_atmosphere(model)


def model_choices(model: str | Sequence[str] | None) -> list[dict[str, Any]]:
    """The options in which each of several models departs from those given for all.

    By default, every installed model but those that may have learnt from the same observations.
    """
    if model is None:
        names = [name for name in model_names() if _is_independent_and_installed(name)]
    else:
        names = list(dict.fromkeys(map(canonical, [model] if isinstance(model, str) else model)))
    if not names:
        raise InputError(f"name at least one model: {', '.join(model_names())}")
    reads = {name: model_class(name).reads_calibration for name in names}
    # Beside a model that reads a calibration, the others run without it.
    without = {"calibration": None} if any(reads.values()) else {}
    return [{"model": name, **({} if reads[name] else without)} for name in names]


def _is_independent_and_installed(name: str) -> bool:
    try:
        kind = model_class(name)
    except InputError as error:
        warn(f"{error}; it is left out")
        return False
    return kind.is_installed() and kind.background is DensityModel.background


def has_synthetic_maps(model: Any) -> bool:
    return model.options.lower_atmosphere == "annex3" and model.lower.synthetic


def calibration_text(model: Any) -> str | None:
    """What the user's own calibration file held when the model was built."""
    while hasattr(model, "upper"):
        model = model.upper
    return model.correction.text if model.options.calibration else None


def _warn_of_ignored_options(model: DensityModel) -> None:
    """A model's identity lists the options that it reads."""
    options = model.options
    for name, value in options.model_dump(exclude_defaults=True, exclude=_READ_ELSEWHERE).items():
        if name not in model.identity():
            warn(f"the model {options.model} ignores the option {name} = {value!r}")
    if options.p835_maps and options.lower_atmosphere != "annex3":
        warn("p835_maps is ignored unless lower_atmosphere = 'annex3'")

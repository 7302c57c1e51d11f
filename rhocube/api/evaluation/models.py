"""Builds a model from its options, reading any files that they name."""

from typing import TYPE_CHECKING, Any

from rhocube.errors import warn
from rhocube.model.interface import DensityModel
from rhocube.model.options import READS_CALIBRATION, ModelOptions
from rhocube.model.registry import create_model

if TYPE_CHECKING:
    from rhocube.model.calibration.correction import Correction

_READ_ELSEWHERE = {"remove_bursts", "outlook", "calibration", "lower_atmosphere", "p835_maps"}


def build_model(options: ModelOptions, correction: "Correction | None" = None) -> DensityModel:
    """The named model, over the chosen lower atmosphere. `correction` stands for its file."""
    if correction is None and options.model in READS_CALIBRATION and options.calibration:
        from rhocube.formats.calibration import read_correction

        correction = read_correction(options.calibration)
    model = create_model(options, correction)
    _warn_of_ignored_options(model)
    if options.lower_atmosphere == "gost":
        return model
    from rhocube.api.evaluation.lower_atmosphere import with_lower_atmosphere

    return with_lower_atmosphere(model)


def has_synthetic_maps(model: Any) -> bool:
    return model.options.lower_atmosphere == "annex3" and model.lower.synthetic


def calibration_text(model: Any) -> str | None:
    """What the user's own calibration file held when the model was built."""
    return getattr(model, "upper", model).correction.text if model.options.calibration else None


def _warn_of_ignored_options(model: DensityModel) -> None:
    """A model's identity lists the options that it reads."""
    options = model.options
    for name, value in options.model_dump(exclude_defaults=True, exclude=_READ_ELSEWHERE).items():
        if name not in model.identity():
            warn(f"the model {options.model} ignores the option {name} = {value!r}")
    if options.p835_maps and options.lower_atmosphere != "annex3":
        warn("p835_maps is ignored unless lower_atmosphere = 'annex3'")

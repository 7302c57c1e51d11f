"""The models by name."""

from importlib import import_module
from typing import TYPE_CHECKING

from rhocube.errors import InputError
from rhocube.model.interface import DensityModel
from rhocube.model.options import ASSIMILATED, CALIBRATED, READS_CALIBRATION, ModelOptions

if TYPE_CHECKING:
    from rhocube.model.calibration.correction import Correction

# Imported on demand: each model loads its own coefficients or extra.
_MODELS = {
    "gost2004": ("rhocube.model.density.gost2004", "Gost2004"),
    CALIBRATED: ("rhocube.model.calibration.calibrated", "Calibrated"),
    ASSIMILATED: ("rhocube.model.assimilation.assimilated", "Assimilated"),
    "gost1984": ("rhocube.model.density.gost1984", "Gost1984"),
    "nrlmsise00": ("rhocube.model.density.msis", "Nrlmsise00"),
    "msis21": ("rhocube.model.density.msis", "Msis21"),
}

MODEL_NAMES = tuple(_MODELS)


def create_model(options: ModelOptions, correction: "Correction | None" = None) -> DensityModel:
    """The model that `options.model` names. `correction` is what `options.calibration` holds."""
    if options.model not in _MODELS:
        raise InputError(f"there is no model {options.model!r}; choose {', '.join(MODEL_NAMES)}")
    if options.calibration is not None and options.model not in READS_CALIBRATION:
        raise InputError(
            f"{options.model} would ignore the calibration {options.calibration}; choose the model "
            f"{CALIBRATED}, or leave the calibration out"
        )
    module, name = _MODELS[options.model]
    model_class = getattr(import_module(module), name)
    if options.model in READS_CALIBRATION:
        return model_class(options, correction)
    return model_class(options)

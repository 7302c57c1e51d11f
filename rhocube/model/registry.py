"""The models by name."""

from importlib import import_module

from rhocube.errors import InputError
from rhocube.model.interface import DensityModel
from rhocube.model.options import ModelOptions

# Imported on demand: each model loads its own coefficients or extra.
_MODELS = {
    "gost2004": ("rhocube.model.gost2004", "Gost2004"),
    "gost1984": ("rhocube.model.gost1984", "Gost1984"),
}

MODEL_NAMES = tuple(_MODELS)


def create_model(options: ModelOptions) -> DensityModel:
    """The model that `options.model` names."""
    if options.model not in _MODELS:
        raise InputError(f"there is no model {options.model!r}; choose {', '.join(MODEL_NAMES)}")
    module, name = _MODELS[options.model]
    return getattr(import_module(module), name)(options)

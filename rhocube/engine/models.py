"""Builds a model from its options, reading any files that they name."""

from rhocube.model.interface import DensityModel
from rhocube.model.options import ModelOptions
from rhocube.model.registry import CALIBRATED, create_model


def build_model(options: ModelOptions) -> DensityModel:
    """The named model, over the chosen lower atmosphere."""
    correction = None
    if options.model == CALIBRATED and options.calibration is not None:
        from rhocube.formats.calibration import read_correction

        correction = read_correction(options.calibration)
    model = create_model(options, correction)
    if options.lower_atmosphere == "gost":
        return model
    from rhocube.engine.lower_atmosphere import with_lower_atmosphere

    return with_lower_atmosphere(model)

"""From options to a ready model, reading the files that the options name."""

from rhocube.model.interface import DensityModel
from rhocube.model.options import ModelOptions
from rhocube.model.registry import create_model


def build_model(options: ModelOptions) -> DensityModel:
    """The named model, over the chosen lower atmosphere."""
    model = create_model(options)
    if options.lower_atmosphere == "gost":
        return model
    from rhocube.api.column import with_lower_atmosphere

    return with_lower_atmosphere(model)

"""Every choice that changes a model's result."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from rhocube.errors import InputError
from rhocube.model.names import BUILT_IN, canonical


class ModelOptions(BaseModel):
    """The keywords of `density` and `cube`, which are also settings. Each model reads its own."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    model: str = Field(
        default="gost2004",
        description=f"{', '.join(BUILT_IN)} or yours.",
    )
    geomagnetic: Literal["3-hourly", "daily"] = Field(
        default="3-hourly",
        description="Whether the models take 3-hourly or daily geomagnetic indices.",
    )
    floor: float | None = Field(
        default=0.25,
        gt=0,
        le=1,
        description='A lower limit that keeps a GOST model\'s density positive, or "none".',
    )
    coefficients: Literal["corrected", "printed"] = Field(
        default="corrected",
        description="Whether the misprints in the tables of gost2004 are corrected.",
    )
    k3: Literal["text", "listing"] = Field(
        default="text",
        description="Whether gost1984 takes its factor K3 from the standard's text or its listing.",
    )
    remove_bursts: bool = Field(
        default=True, description="Replace flux readings spoilt by a solar radio burst."
    )
    outlook: Literal["low", "mean", "high"] | None = Field(
        default=None,
        description='The solar activity past the known indices, or "none" for constant values.',
    )
    calibration: Path | None = Field(
        default=None,
        description='For gost2004-calibrated: "latest", "0.2.0" or a calibration file of your own.',
    )
    embedded_correction: bool = Field(
        default=True,
        description="Whether gost2004-assimilated uses the record that comes with rhocube.",
    )
    lower_atmosphere: Literal["gost", "annex1", "annex2", "gost4401", "annex3"] = Field(
        default="gost", description="The atmosphere that is used below 120 km."
    )
    p835_maps: str | None = Field(
        default=None, description="Where the ITU-R P.835 maps for annex3 are."
    )

    @field_validator("floor", "outlook", "calibration", "p835_maps", mode="before")
    @classmethod
    def _none_as_a_word(cls, value: Any) -> Any:
        # TOML and the environment have no null.
        return None if isinstance(value, str) and value.lower() in ("none", "off") else value

    @field_validator(
        "model", "geomagnetic", "coefficients", "k3", "outlook", "lower_atmosphere", mode="before"
    )
    @classmethod
    def _keyword_in_any_case(cls, value: Any) -> Any:
        return canonical(value)

    @field_validator("p835_maps", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, Path) else value

    @classmethod
    def checked(cls, **values: Any) -> Self:
        """Construct, with a one-line error for a bad value."""
        try:
            return cls(**values)
        except ValidationError as error:
            raise InputError(describe_first_problem(error)) from None


def describe_first_problem(error: ValidationError) -> str:
    """One line that names the field and its value."""
    problem = error.errors()[0]
    reason = problem["msg"].removeprefix("Value error, ")
    if not problem["loc"]:
        return reason
    if problem["type"] == "extra_forbidden":
        return f"there is no option {problem['loc'][0]!r}"
    return f"{problem['loc'][0]} = {problem['input']!r}: {reason[0].lower()}{reason[1:]}"

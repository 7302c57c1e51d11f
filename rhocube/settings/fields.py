"""Every setting, with its default and its limits."""

import datetime as dt
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from rhocube.model.cubes.grid import (
    DEFAULT_ALTITUDE,
    DEFAULT_LATITUDE,
    DEFAULT_LONGITUDE,
    DEFAULT_STEP_MINUTES,
    Grid,
)
from rhocube.model.options import ModelOptions
from rhocube.settings.feeds import Address, FeedSettings

AxisSetting = str | float | tuple[float, ...]


class Settings(ModelOptions, FeedSettings):
    """Frozen and flat: the name here is the TOML key, and in capitals follows `RHOCUBE_`."""

    root: str = Field(default="rhocube-data", min_length=1)
    s3_endpoint: str | None = None
    s3_lease_seconds: float = Field(default=60, ge=1)

    step_minutes: int = DEFAULT_STEP_MINUTES
    altitude: AxisSetting = DEFAULT_ALTITUDE
    latitude: AxisSetting = DEFAULT_LATITUDE
    longitude: AxisSetting = DEFAULT_LONGITUDE

    mantissa_bits: int = Field(default=12, ge=4, le=23)
    cube_parquet: bool = False
    scenario: Path | None = None
    first_day: dt.date | None = Field(
        default=None,
        description="Where a new product's time axis begins, to leave room for earlier days.",
    )
    keep_days: int | None = Field(
        default=None,
        ge=1,
        le=100_000,
        description="After each night, drop the days older than this.",
    )

    days_ahead: int = Field(default=3, ge=0, le=366)
    catch_up_days: int = Field(default=30, ge=0, le=3660)
    max_observation_age_days: float = Field(default=5, gt=0)
    report: bool = True
    heartbeat_url: Address = None
    workers: int | None = Field(default=None, ge=1, le=256)

    @field_validator("first_day", mode="before")
    @classmethod
    def _a_day_month_or_year(cls, value: Any) -> Any:
        """Pydantic would read a bare year as seconds since 1970."""
        if value is None or isinstance(value, dt.date):
            return value
        parts = [*str(value).strip().split("-"), "01", "01"][:3]
        try:
            return dt.datetime.strptime("-".join(parts), "%Y-%m-%d").date()
        except ValueError:
            raise ValueError("write it as 1958-01-01") from None

    @cached_property
    def grid(self) -> Grid:
        return Grid.parse(self.step_minutes, self.altitude, self.latitude, self.longitude)

    @property
    def model_options(self) -> ModelOptions:
        return ModelOptions(**self.model_dump(include=set(ModelOptions.model_fields)))

    @property
    def evaluation_keywords(self) -> dict[str, Any]:
        """The model options and the scenario, as `density` and its kin take them."""
        return self.model_options.model_dump() | {"scenario": self.scenario}

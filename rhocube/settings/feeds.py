"""Where indices come from, and how the providers are asked."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal, get_args
from urllib.parse import urlsplit

from pydantic import BaseModel, BeforeValidator, Field, field_validator

Provider = Literal["celestrak", "gfz", "swpc", "nrcan"]

_CELESTRAK = "https://celestrak.org/SpaceData/"
_GFZ = "https://kp.gfz.de/app/files/"
_SWPC = "https://services.swpc.noaa.gov/"
_GROUP = "https://celestrak.org/NORAD/elements/gp.php?GROUP={}&FORMAT=csv"
_NRCAN = "https://www.spaceweather.gc.ca/solar_flux_data/daily_flux_values/"
# TOML and the environment have no null.
_OFF = ("", "none", "off")


def _address_or_off(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value.strip().lower() in _OFF:
        return None
    with suppress(ValueError):  # its message can quote a password
        parts = urlsplit(value.strip())
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return value.strip()
    raise ValueError("give an http:// or https:// address, or 'off'")


Address = Annotated[str | None, BeforeValidator(_address_or_off)]


class FeedSettings(BaseModel):
    """Addresses, time-outs and limits for `ingest`."""

    providers: tuple[Provider, ...] = Field(
        default=get_args(Provider),
        description='The providers that are asked for indices, or "none".',
    )

    celestrak_url: Address = Field(
        default=_CELESTRAK + "SW-Last5Years.txt",
        description='CelesTrak\'s last five years and forecasts, or "off".',
    )
    celestrak_all_url: Address = Field(
        default=_CELESTRAK + "SW-All.txt", description='CelesTrak\'s whole history, or "off".'
    )
    gfz_url: Address = Field(
        default=_GFZ + "Kp_ap_Ap_SN_F107_nowcast.txt",
        description='GFZ\'s recent Kp and flux, or "off".',
    )
    gfz_all_url: Address = Field(
        default=_GFZ + "Kp_ap_Ap_SN_F107_since_1932.txt",
        description='GFZ\'s whole history, or "off".',
    )
    swpc_kp_url: Address = Field(
        default=_SWPC + "products/noaa-planetary-k-index.json",
        description='SWPC\'s recent Kp, or "off".',
    )
    swpc_kp_forecast_url: Address = Field(
        default=_SWPC + "products/noaa-planetary-k-index-forecast.json",
        description='SWPC\'s Kp forecast, or "off".',
    )
    swpc_flux_url: Address = Field(
        default=_SWPC + "json/f107_cm_flux.json", description='SWPC\'s recent flux, or "off".'
    )
    swpc_27_day_url: Address = Field(
        default=_SWPC + "text/27-day-outlook.txt", description='SWPC\'s 27-day outlook, or "off".'
    )
    swpc_45_day_url: Address = Field(
        default=_SWPC + "text/45-day-forecast.txt", description='SWPC\'s 45-day forecast, or "off".'
    )
    swpc_solar_cycle_url: Address = Field(
        default=_SWPC + "json/solar-cycle/predicted-solar-cycle.json",
        description='SWPC\'s prediction of the solar cycle, or "off".',
    )
    nrcan_url: Address = Field(
        default=_NRCAN + "fluxtable.txt", description='NRCan\'s table of measured flux, or "off".'
    )
    orbit_urls: tuple[str, ...] = Field(
        default=(),
        description="The addresses of groups of element sets, as TLE or OMM.",
        examples=[[_GROUP.format(name) for name in ("cubesat", "amateur", "satnogs")]],
    )

    http_timeout_seconds: float = Field(
        default=30,
        gt=0,
        le=3600,
        description="The time allowed for connecting, and for each wait for data.",
    )
    http_deadline_seconds: float = Field(
        default=180,
        gt=0,
        le=3600,
        description="The time allowed for the whole body of one attempt.",
    )
    http_attempts: int = Field(
        default=3, ge=1, le=10, description="How many times each file is tried."
    )
    http_backoff_seconds: float = Field(
        default=2, ge=0, le=600, description="The first wait between attempts."
    )
    http_max_wait_seconds: float = Field(
        default=60, ge=0, le=3600, description="The longest wait between attempts."
    )
    max_feed_bytes: int = Field(
        default=20_000_000,
        ge=1,
        le=60_000_000,
        description="The size of the largest index file that is read, once unpacked.",
    )
    max_observation_bytes: int = Field(
        default=100_000_000,
        ge=1,
        le=2_000_000_000,
        description="The size of the largest file of observations that is read, once unpacked.",
    )

    @field_validator("orbit_urls", mode="before")
    @classmethod
    def _addresses(cls, value: Any) -> Any:
        if isinstance(value, str):  # a comma may also stand inside an address
            value = re.split(r",*\s+|,(?=https?://|$)", value)
        if not isinstance(value, list | tuple) or not all(isinstance(url, str) for url in value):
            return value
        return tuple(dict.fromkeys(filter(None, map(_address_or_off, value))))

    @field_validator("providers", mode="before")
    @classmethod
    def _providers_as_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        names = value.lower().replace(",", " ").split()
        return tuple(name for name in names if name not in _OFF)

"""Where indices come from, and how the providers are asked."""

from typing import Annotated, Any, Literal, get_args
from urllib.parse import urlsplit

from pydantic import BaseModel, BeforeValidator, Field, field_validator

Provider = Literal["celestrak", "gfz", "swpc", "nrcan"]

_CELESTRAK = "https://celestrak.org/SpaceData/"
_GFZ = "https://kp.gfz.de/app/files/"
_SWPC = "https://services.swpc.noaa.gov/"
_NRCAN = "https://www.spaceweather.gc.ca/solar_flux_data/daily_flux_values/"
# TOML and the environment have no null.
_OFF = ("", "none", "off")


def _address_or_off(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value.strip().lower() in _OFF:
        return None
    parts = urlsplit(value.strip())
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("give an http:// or https:// address, or 'off'")
    return value.strip()


Address = Annotated[str | None, BeforeValidator(_address_or_off)]


class FeedSettings(BaseModel):
    """Addresses, time-outs and limits for `ingest`."""

    providers: tuple[Provider, ...] = get_args(Provider)

    celestrak_url: Address = _CELESTRAK + "SW-Last5Years.txt"
    celestrak_all_url: Address = _CELESTRAK + "SW-All.txt"
    gfz_url: Address = _GFZ + "Kp_ap_Ap_SN_F107_nowcast.txt"
    gfz_all_url: Address = _GFZ + "Kp_ap_Ap_SN_F107_since_1932.txt"
    swpc_kp_url: Address = _SWPC + "products/noaa-planetary-k-index.json"
    swpc_kp_forecast_url: Address = _SWPC + "products/noaa-planetary-k-index-forecast.json"
    swpc_flux_url: Address = _SWPC + "json/f107_cm_flux.json"
    swpc_27_day_url: Address = _SWPC + "text/27-day-outlook.txt"
    swpc_45_day_url: Address = _SWPC + "text/45-day-forecast.txt"
    swpc_solar_cycle_url: Address = _SWPC + "json/solar-cycle/predicted-solar-cycle.json"
    nrcan_url: Address = _NRCAN + "fluxtable.txt"

    http_timeout_seconds: float = Field(default=30, gt=0, le=3600)
    http_deadline_seconds: float = Field(default=180, gt=0, le=3600)
    http_attempts: int = Field(default=3, ge=1, le=10)
    http_backoff_seconds: float = Field(default=2, ge=0, le=600)
    http_max_wait_seconds: float = Field(default=60, ge=0, le=3600)
    max_feed_bytes: int = Field(default=20_000_000, ge=1, le=60_000_000)

    @field_validator("providers", mode="before")
    @classmethod
    def _providers_as_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        names = value.lower().replace(",", " ").split()
        return tuple(name for name in names if name not in _OFF)

"""Settings: flags, then `RHOCUBE_*` variables, then `rhocube.toml`, then defaults."""

from rhocube.settings.fields import Settings
from rhocube.settings.loading import load_settings, settings_at

__all__ = ["Settings", "load_settings", "settings_at"]

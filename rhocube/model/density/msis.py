"""NRLMSISE-00 and NRLMSIS 2.1 through pymsis, fed from our indices so that it downloads nothing.

NRL licenses MSIS 2 for non-commercial use only. The Fortran keeps global state; pymsis guards it
with a lock, so threads take turns.
"""

from collections.abc import Mapping
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np

from rhocube.errors import warn
from rhocube.model.indices.drivers import SLOT_US, Drivers
from rhocube.model.indices.kp import kp_to_ap
from rhocube.model.indices.series import F81_DAYS, SLOTS_PER_DAY, IndexSeries
from rhocube.model.indices.windows import elapsed_us, window_max, window_mean
from rhocube.model.interface import DensityModel, Points
from rhocube.model.metadata import SFU
from rhocube.model.numerics.arrays import DAY_US, Floats, Times
from rhocube.model.options import ModelOptions
from rhocube.model.support.extras import require

VERSION = 1
MSIS2_LICENCE = "NRL licenses MSIS 2 for non-commercial use only"

# In the order of MSIS's ap array: how many 3-hour intervals back each mean ends, and its length.
_AP_HISTORY = {
    "ap_now": (0, 1),
    "ap_3h_before": (1, 1),
    "ap_6h_before": (2, 1),
    "ap_9h_before": (3, 1),
    "ap_12_33h_before": (4, 8),
    "ap_36_57h_before": (12, 8),
}
_HISTORY_SLOTS = max(back + length for back, length in _AP_HISTORY.values())
_LONG_NAMES = {
    "f107_day_before": "observed 10.7 cm solar flux of the previous UTC day",
    "f81_centred": "mean F10.7 of the 81 days centred on the UTC day",
    "ap_daily": "Ap of the UTC day",
    "ap_now": "ap of the current 3-hour interval",
    "ap_3h_before": "ap 3 hours before",
    "ap_6h_before": "ap 6 hours before",
    "ap_9h_before": "ap 9 hours before",
    "ap_12_33h_before": "mean of the eight ap from 12 to 33 hours before",
    "ap_36_57h_before": "mean of the eight ap from 36 to 57 hours before",
}


class Msis(DensityModel):
    """Total mass density. "3-hourly" is MSIS's storm-time mode, and "daily" its daily Ap mode."""

    pymsis_version: str
    title: str
    is_slow = True

    @classmethod
    def is_installed(cls) -> bool:
        return find_spec("pymsis") is not None

    def __init__(self, options: ModelOptions) -> None:
        super().__init__(options)
        self._pymsis()

    def identity(self) -> dict[str, Any]:
        return {
            "model": self.options.model,
            "version": VERSION,
            "geomagnetic": self.options.geomagnetic,
            "pymsis": self._pymsis().__version__,
        }

    def drivers(self, series: IndexSeries, time: Times) -> Drivers:
        drivers = super().drivers(series, time)
        since_us = elapsed_us(series, time)
        day, slot = since_us // DAY_US, since_us // SLOT_US
        last_day, last_slot = day + F81_DAYS // 2, (day + 1) * SLOTS_PER_DAY - 1
        drivers["f107_day_before"] = window_mean(series.f107, day - 1, np.ones(1))
        drivers["f81_centred"] = window_mean(series.f107, last_day, np.ones(F81_DAYS))
        # Ap is published as a whole number, rounded half to even.
        drivers["ap_daily"] = np.rint(window_mean(series.ap, last_slot, np.ones(SLOTS_PER_DAY)))
        quality = np.maximum(
            window_max(series.f107_quality, last_day, F81_DAYS),
            window_max(series.kp_quality, last_slot, SLOTS_PER_DAY),
        )
        for name, (back, length) in self._ap_history.items():
            drivers[name] = window_mean(series.ap, slot - back, np.ones(length))
        if self._ap_history:
            quality = np.maximum(quality, window_max(series.kp_quality, slot, _HISTORY_SLOTS))
        return drivers | {"quality": quality}

    def driver_attributes(self, name: str) -> dict[str, Any]:
        if name not in _LONG_NAMES:
            return super().driver_attributes(name)
        return {"long_name": _LONG_NAMES[name], "units": SFU if name.startswith("f") else "1"}

    def given_drivers(self, given: Mapping[str, Floats]) -> Drivers:
        drivers = super().given_drivers(given)
        if "f107" in given:
            drivers["f107_day_before"] = given["f107"]
        if "f81" in given:
            drivers["f81_centred"] = given["f81"]
        if "kp" in given:
            drivers |= dict.fromkeys(["ap_daily", *self._ap_history], kp_to_ap(given["kp"]))
        return drivers

    def at_points(self, points: Points, drivers: Drivers) -> Floats:
        if not points.time.size:
            return np.empty(0)
        ap_names = ["ap_daily", *(self._ap_history or ["ap_daily"] * len(_AP_HISTORY))]
        pymsis = self._pymsis()
        density = pymsis.calculate(
            points.time,
            points.longitude_deg,
            points.latitude_deg,
            points.altitude_km,
            drivers["f107_day_before"],
            drivers["f81_centred"],
            np.stack([drivers[name] for name in ap_names], axis=1),
            version=self.pymsis_version,
            geomagnetic_activity=-1 if self._ap_history else 1,
        )[:, pymsis.Variable.MASS_DENSITY].astype(np.float64)
        failed = ~(np.isfinite(density) & (density > 0))
        if failed.any():
            density[failed] = np.nan
            warn(
                f"{self.options.model} breaks down at {failed.sum():,} points, first at "
                f"{points.time[failed][0].astype('datetime64[m]')}; they are NaN"
            )
        return density

    @property
    def _ap_history(self) -> dict[str, tuple[int, int]]:
        return {} if self.options.geomagnetic == "daily" else _AP_HISTORY

    def _pymsis(self) -> ModuleType:
        return require("pymsis", extra="msis", purpose=self.title)


class Nrlmsise00(Msis):
    pymsis_version = "0"
    title = "nrlmsise00"


class Msis21(Msis):
    pymsis_version = "2.1"
    licence = MSIS2_LICENCE
    title = f"msis21 ({MSIS2_LICENCE})"

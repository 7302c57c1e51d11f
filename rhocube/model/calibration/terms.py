"""The terms that a fit may use, and how large each is expected to be.

A term that is odd in latitude always holds the annual wave, so both hemispheres behave alike half a
year apart. Without that rule, data from one time of day would pass the magnetic poles' longitudes
off as solar time.
"""

import math
from itertools import product

_ANNUAL = ["annual_cos", "annual_sin"]
_SEASONS = [*_ANNUAL, "semiannual_cos", "semiannual_sin"]
_SUMMER = [f"north {wave}" for wave in _ANNUAL]
_DIURNAL = ["diurnal_cos", "diurnal_sin"]
_TIDES = [*_DIURNAL, "semidiurnal_cos", "semidiurnal_sin"]
_KP = ["kp_3h", "kp_12h", "kp_24h"]
_SETTING = ["1", "middle", "flux", "helium"]

# Each family is every product of one entry from each of its lists.
_FAMILIES = (
    # The mean profile through the solar cycle
    (["1", "middle", "middle middle", "helium"], ["1", "flux", "flux flux"]),
    (["middle middle middle"], ["1", "flux"]),
    (["flux flux flux", "flux_365d"],),
    # The day's flux, and storms with the cooling that follows them
    (["flux_1d", "flux_1d flux_1d", *_KP], _SETTING),
    (["kpp", *(f"{name} {name}" for name in _KP)],),
    (["flux_1d", "kp_12h"], ["flux flux"]),
    (["flux_1d", *_KP], ["polar"]),
    # Season, latitude and solar time
    ([*_SEASONS, *_SUMMER, "polar", *_TIDES], [*_SETTING, "kp_12h"]),
    (["annual_cos", *_SEASONS[2:], _SUMMER[0], "polar", *_DIURNAL], ["flux helium"]),
    (["terannual_cos", "terannual_sin", "polar4"],),
    (["terdiurnal_cos", "terdiurnal_sin"], ["1", "flux", "helium"]),
    (["polar"], _TIDES, ["1", "flux", "helium"]),
    (_SEASONS, ["polar", *_TIDES]),
    (_SUMMER, _TIDES),
    (_SUMMER[:1], _DIURNAL, ["flux", "helium"]),
    # Above the measured densities, where only falls are seen
    (["high", "high high", "thin", "high helium"], ["1", "flux", "flux flux"]),
    (["high", "thin"], ["flux_1d", "flux_365d", "kp_12h", "kp_24h", *_SEASONS, "polar", *_DIURNAL]),
    (["high"], ["flux flux flux", "flux flux_1d", "flux kp_24h", "kp_24h kp_24h"]),
    (["high flux", "high high", "high helium"], [*_SEASONS, "flux_1d", "kp_24h", "flux_365d"]),
    (["high"], [*_SUMMER, *_TIDES[2:], "terannual_cos", "terannual_sin"]),
)

# A coefficient's prior standard deviation is _UNIT_SIZE times the sizes of its factors. The sizes
# are rounded from those that make the Delft measurements likeliest.
_UNIT_SIZE = 0.16
_SIZES = {
    "middle": 0.5, "high": 0.7, "helium": 1.0, "thin": 1.0,
    "flux": 0.5, "flux_1d": 0.3, "flux_365d": 0.15,
    "kpp": 0.25, "kp_3h": 0.25, "kp_12h": 0.25, "kp_24h": 0.35,
    "annual": 0.25, "semiannual": 0.25, "terannual": 0.15,
    "north": 2.0, "polar": 0.6, "polar4": 0.2,
    "diurnal": 0.6, "semidiurnal": 0.45, "terdiurnal": 0.25,
}  # fmt: skip
# The overall scale and the smoothing are left to the measurements.
_SCALE_SIZE = 10.0
SMOOTHING_SIZE = 1.0
MOST_TERMS = 160
"""Each costs time at every point, so a fit keeps only so many, the best determined."""


def _prior_size(names: list[str]) -> float:
    stems = [name.removesuffix("_cos").removesuffix("_sin") for name in names]
    return _UNIT_SIZE * math.prod(_SIZES[stem] for stem in stems) if stems else _SCALE_SIZE


def _terms() -> dict[str, float]:
    sizes = {}
    for family in _FAMILIES:
        for parts in product(*family):
            names = [name for name in " ".join(parts).split() if name != "1"]
            sizes[" ".join(names) or "1"] = _prior_size(names)
    return sizes


TERMS = _terms()
"""Each term, with the prior standard deviation of its coefficient."""

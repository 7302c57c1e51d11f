"""Fits the ballistic coefficient to one object's history."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rhocube.errors import InputError, warn
from rhocube.formats.provenance import provenance_lines
from rhocube.formats.spans import minute_text, open_span
from rhocube.model.decay.averaging import Density
from rhocube.model.decay.cleaning import NOISE_FACTOR, elapsed_days, noise_km, trusted_sets
from rhocube.model.decay.coefficient import fit_coefficient
from rhocube.model.decay.history import History
from rhocube.model.decay.manoeuvres import find_manoeuvres, runs
from rhocube.model.decay.mean_orbits import MeanOrbits
from rhocube.model.decay.modelled_fall import modelled_fall
from rhocube.model.numerics.arrays import Floats

_FEWEST_SETS = 3
_SHORTEST_DAYS = 0.5
# Falls in km/day for B = 1. Near the first, sunlight presses as hard as the air.
RIVALLED_RATE, _LEAST_RATE = 0.3, 0.005
_DOUBTFUL_SHARE = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class BallisticFit:
    """A ballistic coefficient, and the decay that it was fitted to.

    Attributes
    ----------
    label : str
        The object's name and catalogue number.
    ballistic_coefficient, uncertainty : float
        B = Cd A / 2m and its standard error, in m2/kg. B holds for the model that fitted it,
        since it takes up that model's mean error.
    rows : DataFrame
        One row for each step between trusted sets: `start`, `end`, `revolutions`, the
        `semi_major_axis_km` and `period_s` at the end, and `used`, which is false in a manoeuvre.
        The falls are `observed_fall_km`, `observed_fall_per_revolution_km`,
        `observed_period_fall_s` and `observed_period_fall_per_revolution_s`, and the same four
        with `modelled`, for the fitted B.
    manoeuvres : DataFrame
        The `start` and `end` of each, and `change_km` of the semi-major axis beyond drag's.
    orbits : MeanOrbits
        The trusted sets.
    left_out : int
        The number of outliers and repeated epochs.
    attrs : dict
        The model and options that were used.

    Examples
    --------
    >>> fit = rhocube.fit_ballistic_coefficient(rhocube.examples.path("synthetic-cubesat.tle"))
    >>> fit.manoeuvres["change_km"].round(1).tolist()
    [2.0]
    """

    label: str
    ballistic_coefficient: float
    uncertainty: float
    rows: pd.DataFrame
    manoeuvres: pd.DataFrame
    orbits: MeanOrbits
    left_out: int
    attrs: dict[str, Any] = field(default_factory=dict)

    @property
    def last_orbit(self) -> MeanOrbits:
        """The last trusted set."""
        return self.orbits.select(slice(-1, None))

    def summary(self) -> str:
        """Describe the fit in words.

        Returns
        -------
        str
            Lines that give B, the span, the fall in each revolution and the manoeuvres.

        Examples
        --------
        >>> fit = rhocube.fit_ballistic_coefficient(rhocube.examples.path("synthetic-cubesat.tle"))
        >>> print(fit.summary().splitlines()[-1])
        Manoeuvres found and left out: 1.
        """
        time, used = self.orbits.time, self.rows[self.rows["used"]]
        turns = used["revolutions"].sum()
        fall_km, fall_s = used["observed_fall_km"].sum(), used["observed_period_fall_s"].sum()
        lines = [
            f"{self.label}: B = {self.ballistic_coefficient:.4g} +/- {self.uncertainty:.2g} m2/kg",
            f"Fitted to {time.size:,} element sets from {minute_text(time[0])} to "
            f"{minute_text(time[-1])} UTC; {self.left_out:,} left out as outliers or repeats.",
            f"Drag lowered the orbit by {fall_km:.3f} km: {1000 * fall_km / turns:.3g} m, and "
            f"{1000 * fall_s / turns:.3g} ms of the period, in each revolution.",
            f"Manoeuvres found and left out: {len(self.manoeuvres) or 'none'}.",
        ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *provenance_lines(self.attrs)]).strip()


def fit_history(
    history: History, density: Density, start: Any = None, end: Any = None
) -> BallisticFit:
    """B from the sets between `start` and `end`. Too few sets or too little drag are refused."""
    time = history.orbits.time
    first, last = open_span(start, end)
    chosen = history.orbits.select((time >= first) & (time <= last))
    orbits = chosen.select(trusted_sets(chosen))
    if orbits.time.size < _FEWEST_SETS or elapsed_days(orbits.time)[-1] < _SHORTEST_DAYS:
        raise InputError(
            f"{history.label} has {orbits.time.size} usable element sets in the span, and a fit "
            f"needs {_FEWEST_SETS} over half a day at least; its sets run from "
            f"{minute_text(time[0])} to {minute_text(time[-1])}"
        )
    modelled_km = modelled_fall(orbits, density)
    if not np.isfinite(modelled_km).all():
        raise InputError(f"the model gives no density along the orbit of {history.label}")
    thrust = find_manoeuvres(orbits, modelled_km)
    # A jump to the first or the last set has no other set to confirm it, so that set is left out.
    low = int(thrust[0] and not thrust[1])
    high = thrust.size - int(thrust[-1] and not thrust[-2])
    orbits = orbits.select(slice(low, high + 1))
    modelled_km, thrust = modelled_km[low:high], thrust[low:high]

    coefficient, uncertainty = _checked_fit(history.label, orbits, modelled_km, ~thrust)
    rows = _rows(orbits, coefficient * modelled_km, ~thrust)
    beyond_km = np.append(0, np.cumsum(rows["modelled_fall_km"] - rows["observed_fall_km"]))
    before, after = runs(thrust).T
    manoeuvres = pd.DataFrame({"start": orbits.time[before], "end": orbits.time[after]})
    manoeuvres["change_km"] = beyond_km[after] - beyond_km[before]
    left_out = chosen.time.size - orbits.time.size
    return BallisticFit(history.label, coefficient, uncertainty, rows, manoeuvres, orbits, left_out)


def _checked_fit(
    label: str, orbits: MeanOrbits, modelled_km: Floats, free: NDArray[np.bool_]
) -> tuple[float, float]:
    days, fall_km = elapsed_days(orbits.time), -np.diff(orbits.semi_major_axis_km)
    free_days, seen_km = np.diff(days) @ free, fall_km @ free
    too_little = f"{label} shows too little drag to fit a ballistic coefficient"
    if modelled_km.sum() < _LEAST_RATE * days[-1]:
        raise InputError(f"{too_little}: there is almost no air along its orbit")
    if free_days < _SHORTEST_DAYS:
        raise InputError(f"{too_little}: it manoeuvres throughout the span")
    scatter_km = noise_km(days, orbits.semi_major_axis_km) * np.sqrt(len(runs(free)))
    coefficient, uncertainty = fit_coefficient(days, fall_km, modelled_km, free)
    if seen_km < NOISE_FACTOR * scatter_km or coefficient < 2 * uncertainty:
        raise InputError(
            f"{too_little}: a fall of {1000 * seen_km:,.0f} m in {free_days:,.1f} days of free "
            "flight does not stand out from the scatter of its element sets; try a longer span"
        )
    if modelled_km @ free < RIVALLED_RATE * free_days:
        warn(f"{label} feels so little drag that the pressure of sunlight may bias its B")
    elif uncertainty > _DOUBTFUL_SHARE * coefficient:
        warn(f"{label} shows too little drag, or too uneven a fall, for a reliable B")
    # A few residuals may be small by chance.
    return coefficient, max(uncertainty, coefficient * scatter_km / seen_km)


def _rows(orbits: MeanOrbits, modelled_km: Floats, used: NDArray[np.bool_]) -> pd.DataFrame:
    size_km = orbits.semi_major_axis_km
    period_s = orbits.period_s
    sum_s = period_s[1:] + period_s[:-1]
    revolutions = np.diff(orbits.time) / np.timedelta64(1, "s") / (sum_s / 2)
    seconds_per_km = 1.5 * sum_s / (size_km[1:] + size_km[:-1])
    columns: dict[str, Any] = {
        "start": orbits.time[:-1],
        "end": orbits.time[1:],
        "revolutions": revolutions,
        "semi_major_axis_km": size_km[1:],
        "period_s": period_s[1:],
    }
    for kind, fall_km in (("observed", -np.diff(size_km)), ("modelled", modelled_km)):
        columns[f"{kind}_fall_km"] = fall_km
        columns[f"{kind}_fall_per_revolution_km"] = fall_km / revolutions
        columns[f"{kind}_period_fall_s"] = fall_km * seconds_per_km
        columns[f"{kind}_period_fall_per_revolution_s"] = fall_km * seconds_per_km / revolutions
    return pd.DataFrame(columns | {"used": used})

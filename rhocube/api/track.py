"""Density along a table of positions or an orbit."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhocube.engine.along_track import NO_QUALITY, Columns, Flight, spread
from rhocube.engine.evaluation import Evaluation, checked_given
from rhocube.engine.keywords import pop_keywords, with_keywords_of
from rhocube.errors import InputError
from rhocube.model.indices.drivers import select
from rhocube.model.indices.quality import Quality
from rhocube.model.numerics.arrays import Floats
from rhocube.model.numerics.labels import warn_of_indexes
from rhocube.model.orbits.track import Track


@with_keywords_of(Flight)
def fly_through(
    path_or_table: Any,
    *,
    model: str = "gost2004",
    geomagnetic: Literal["3-hourly", "daily"] = "3-hourly",
    f107: ArrayLike | None = None,
    f81: ArrayLike | None = None,
    kp: ArrayLike | None = None,
    ap: ArrayLike | None = None,
    floor: float | None = 0.25,
    uncertainty: bool = False,
    **options: Any,
) -> Any:
    """A DataFrame of time (UTC), latitude, longitude, altitude, density, drivers and quality.

    Points outside 0 to 1500 km get NaN and a warning.

    Parameters
    ----------
    path_or_table : path, DataFrame or lines of a TLE
        A table of times with geodetic positions or x, y, z (CSV, Parquet or a DataFrame), whose
        other columns are kept; or a TLE, OMM, OEM, SP3, STK or ITC file.
    start, end : time, optional
        The span, both ends included.
    step : float or str, optional
        Seconds, or text such as "30s". Elements default to 60 s, an ephemeris to its own times.
    satellite : str or int, optional
        A name, catalogue number or international designator, where there are several.
    frame : str, optional
        That of x, y, z, such as "J2000" or "TEME". It overrides what the input states.
    ballistic_coefficient : float, optional
        Cd A / (2 m) in m2/kg. Adds the drag acceleration in m/s2.
    orbit_means : bool
        One row for each orbit of each satellite, from ascending node to ascending node.
    uncertainty : bool
        Adds the column of `rhocube.uncertainty`. An orbit's is weighted by density.
    date_order, length_unit, columns : optional
        Settle what a table leaves open: 05/11/2024, metres, or the header for a role.
    stream : bool
        Return an iterator of DataFrames, so that memory stays bounded.
    max_steps : int, optional
        Refuse, before any work, an orbit with more time steps than this.
    model, geomagnetic, f107, f81, kp, ap, floor, **options
        As in `density`; a given driver is one value, or one for each row.

    Returns
    -------
    pandas.DataFrame, or an iterator of them
        Angles are in degrees, altitude in km and density in kg/m3; see `attrs["units"]`.

    Examples
    --------
    >>> fly_through("iss.tle", start="2024-05-10", end="2024-05-13", step="30s")
    """
    flight_options = pop_keywords(options, Flight)
    evaluation = Evaluation(model=model, geomagnetic=geomagnetic, floor=floor, **options)
    flight = Flight(path_or_table, **flight_options)
    given = {"f107": f107, "f81": f81, "kp": kp, "ap": ap}
    warn_of_indexes(table=path_or_table, **given)
    return flight.through(_ModelDensity(evaluation, checked_given(**given), uncertainty))


class _ModelDensity:
    def __init__(self, evaluation: Evaluation, given: dict[str, Floats], uncertainty: bool) -> None:
        self._evaluation, self._given, self._uncertainty = evaluation, given, uncertainty

    def along(self, track: Track, rows: NDArray[np.intp]) -> Columns:
        given = {name: self._given_at(name, rows) for name in self._given}
        driven = ~np.isnat(track.time)
        for values in given.values():
            driven &= ~np.isnan(values)
        drivers = self._evaluation.drivers(
            track.time[driven], {name: values[driven] for name, values in given.items()}
        )
        inside = driven & track.in_atmosphere
        found = {"density": np.full(rows.size, np.nan)}
        if self._uncertainty:
            found["uncertainty"] = np.full(rows.size, np.nan)
        if inside.any():
            model, points = self._evaluation.model, track.points(inside)
            driving = select(drivers, inside[driven])
            found["density"][inside] = model.at_points(points, driving)
            if self._uncertainty:
                found["uncertainty"][inside] = model.uncertainty(points.altitude_km, driving)
        # With all three drivers given, no index is read, and there is no quality to report.
        quality = drivers.pop("quality", np.array(NO_QUALITY))
        return {
            **found,
            **{name: spread(values, driven) for name, values in drivers.items()},
            "quality": spread(quality, driven, Quality.MISSING.value),
        }

    def finish(self, row_count: int) -> None:
        for name, values in self._given.items():
            if values.shape not in ((), (1,), (row_count,)):
                raise self._misfit(name)
        self._evaluation.warn_of_climatology()

    def provenance(self) -> dict[str, Any]:
        return self._evaluation.provenance(self._given)

    def _given_at(self, name: str, rows: NDArray[np.intp]) -> Floats:
        values = self._given[name]
        if values.shape in ((), (1,)):
            return np.broadcast_to(values, rows.size)
        if values.ndim > 1 or (rows >= values.size).any():
            raise self._misfit(name)
        return values[rows]

    def _misfit(self, name: str) -> InputError:
        shape = self._given[name].shape
        return InputError(f"{name} has shape {shape}; give one value, or one for each row")

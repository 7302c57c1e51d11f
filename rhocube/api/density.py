"""Density and drivers at any points."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rhocube.engine.evaluation import Evaluation, checked_given, quality_labels, warn_of_climatology
from rhocube.engine.single_point import current_density, plain_given
from rhocube.memory import check_memory
from rhocube.model.cubes.grid import checked_coordinate
from rhocube.model.indices.quality import Quality
from rhocube.model.interface import Points
from rhocube.model.numerics.blocks import blocks
from rhocube.model.numerics.labels import has_labels, is_data_array, lined_up, warn_of_indexes
from rhocube.model.numerics.vectors import broadcast_error
from rhocube.model.options import ModelOptions
from rhocube.times import to_utc


def density(
    time: Any,
    latitude: ArrayLike,
    longitude: ArrayLike,
    altitude: ArrayLike,
    *,
    model: str = "gost2004",
    geomagnetic: Literal["3-hourly", "daily"] = "3-hourly",
    f107: ArrayLike | None = None,
    f81: ArrayLike | None = None,
    kp: ArrayLike | None = None,
    ap: ArrayLike | None = None,
    floor: float | None = 0.25,
    labelled: bool = False,
    **options: Any,
) -> Any:
    """Density in kg/m3, as float64, with all arguments broadcast against each other.

    Latitude is geodetic and longitude east, in degrees; altitude is km above WGS 84, 0 to 1500.
    A time without a zone is UTC. NaN or NaT in gives NaN out. `f107`, `f81` and `kp` replace the
    index history and are used as they are, with no lag; `ap` may stand for `kp`. `options` are the
    other model settings, and `root`, `as_of` and `scenario`.

    Values that state their unit are converted, and DataArrays broadcast by dimension name. The
    result is a NumPy array, or with `labelled` a DataArray with coordinates and units.

    >>> density("2024-05-11T03:00", 55.7, 37.6, [300, 400, 500])
    """
    options.update(model=model, geomagnetic=geomagnetic, floor=floor)
    place = latitude, longitude, altitude
    if not labelled and (
        found := current_density(time, place, plain_given(f107, f81, kp, ap), options)
    ):
        if found[1]:
            warn_of_climatology(1, ModelOptions.checked(outlook=options.get("outlook")).outlook)
        return np.array(found[0])
    evaluation = Evaluation(**options)
    result = evaluate(evaluation, time, *place, f107, f81, kp, ap, labelled=labelled)
    evaluation.warn_of_climatology()
    return result


def evaluate(
    evaluation: Evaluation,
    time: Any,
    latitude: Any,
    longitude: Any,
    altitude: Any,
    f107: Any = None,
    f81: Any = None,
    kp: Any = None,
    ap: Any = None,
    *,
    labelled: bool = False,
) -> Any:
    """`density` for arguments of any kind. The caller warns of climatology."""
    given = checked_given(f107=f107, f81=f81, kp=kp, ap=ap)
    inputs: dict[str, Any] = {
        "time": to_utc(time),
        "latitude": checked_coordinate("latitude", latitude),
        "longitude": checked_coordinate("longitude", longitude),
        "altitude": checked_coordinate("altitude", altitude),
        **given,
    }
    arguments = inputs
    if has_labels(time, latitude, longitude, altitude, f107, f81, kp, ap):
        originals = {"time": time, "latitude": latitude, "longitude": longitude}
        originals |= {
            "altitude": altitude,
            "f107": f107,
            "f81": f81,
            "kp": kp if ap is None else ap,
        }
        warn_of_indexes(**originals)
        arguments = {
            name: originals[name].copy(deep=False, data=x) if is_data_array(originals[name]) else x
            for name, x in inputs.items()
        }
        inputs = {name: np.asarray(x) for name, x in lined_up(arguments).items()}
    try:
        shape = np.broadcast_shapes(*(values.shape for values in inputs.values()))
    except ValueError:
        raise broadcast_error(inputs, "; for a grid, use cube") from None

    check_memory(shape, 8, ", or use cube for a grid")
    result = np.full(shape, np.nan)
    flat_result = result.reshape(-1)
    flat = [
        values.reshape(-1) if values.shape == shape else np.broadcast_to(values, shape).flat
        for values in inputs.values()
    ]
    for block in blocks(result.size):
        # Compiled code is specialised for writable, contiguous arrays.
        columns = [np.require(values[block], requirements=["C", "W"]) for values in flat]
        valid = ~np.logical_or.reduce([np.isnan(values) for values in columns])
        kept = slice(None) if valid.all() else valid
        if valid.any():
            columns = [values[kept] for values in columns]
            points = Points(*columns[:4])
            found = evaluation.drivers(points.time, dict(zip(given, columns[4:], strict=True)))
            flat_result[block][kept] = evaluation.model.at_points(points, found)
    if labelled:
        from rhocube.engine.broadcasting import labelled_density  # xarray is slow to import

        return labelled_density(result, arguments, evaluation.provenance(given))
    return result


def drivers(time: Any, **options: Any) -> pd.DataFrame:
    """What drives the model at each time, already lagged: f107, f81, kp, kpp and quality.

    The index is the time in UTC, without a zone. `options` are those of `density`.

    >>> drivers(pd.date_range("2024-05-10", "2024-05-13", freq="3h"))
    """
    evaluation = Evaluation(**options)
    times = to_utc(time).ravel()
    valid = ~np.isnat(times)
    columns: dict[str, Any] = {}
    for name, values in evaluation.drivers(times[valid]).items():
        blank = Quality.MISSING if name == "quality" else np.nan
        columns[name] = np.full(times.size, blank, dtype=values.dtype)
        columns[name][valid] = values
    columns["quality"] = quality_labels(columns["quality"])
    evaluation.warn_of_climatology()
    frame = pd.DataFrame(columns, index=pd.DatetimeIndex(times, name="time"))
    frame.attrs.update(evaluation.provenance())
    return frame

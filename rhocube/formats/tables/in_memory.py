"""Other libraries' tables as DataFrames, with units in `attrs["units"]`. None is imported."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rhocube.errors import InputError, warn
from rhocube.formats.tables.names import begins_with_any
from rhocube.formats.times import is_astropy_time, to_utc
from rhocube.model.support.memory import check_memory


def as_frame(source: Any, expected: Collection[str]) -> pd.DataFrame | None:
    """None if `source` is no table in memory."""
    if hasattr(source, "collect_schema"):  # polars
        source = source.lazy().collect().to_arrow()
    if isinstance(source, pa.Table):
        return source.to_pandas()
    if isinstance(source, pd.DataFrame):
        return _from_pandas(source)
    if hasattr(source, "data_vars"):  # xarray
        return _from_columns(_flattened(source, expected))
    if hasattr(source, "colnames"):  # astropy
        return _from_columns({name: source[name] for name in source.colnames})
    return _from_columns(source) if isinstance(source, Mapping) else None


def _from_pandas(frame: pd.DataFrame) -> pd.DataFrame:
    stated = frame.attrs.get("units")
    units = dict(stated) if isinstance(stated, Mapping) else {}
    frame = frame.copy(deep=False)
    for name, kind in frame.dtypes.items():
        if hasattr(kind, "units"):  # pint-pandas
            frame[name], units[name] = _values_and_unit(frame[name])
    frame.attrs = {"units": units}
    return frame


def _from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    split = {name: _values_and_unit(column) for name, column in columns.items()}
    try:
        frame = pd.DataFrame({name: values for name, (values, _) in split.items()})
    except (ValueError, TypeError) as error:
        raise InputError(f"the columns do not make a table: {error}") from None
    frame.attrs["units"] = {name: unit for name, (_, unit) in split.items() if unit}
    return frame


def _values_and_unit(column: Any) -> tuple[Any, str]:
    if isinstance(column, list | tuple) and any(map(_unit, column)):
        values, units = zip(*map(_values_and_unit, column), strict=True)
        if len(set(units)) > 1:
            raise InputError(f"a column mixes the units {sorted(set(units))}; convert it to one")
        return list(values), units[0]
    if isinstance(column, pd.Series):
        if not hasattr(column.dtype, "units"):
            return column, str(column.attrs.get("units", ""))
        values, unit = _values_and_unit(column.array.quantity)  # type: ignore[attr-defined]
        return pd.Series(values, column.index), unit
    if hasattr(column, "dims"):  # xarray
        values, unit = _values_and_unit(column.data)
        return values, unit or str(column.attrs.get("units", ""))
    if is_astropy_time(column):
        return to_utc(column)[()], ""
    if hasattr(column, "magnitude"):  # pint
        return _plain(column.magnitude), _unit(column)
    return (_plain(column), _unit(column)) if hasattr(column, "shape") else (column, "")


def _unit(value: Any) -> str:
    if hasattr(value, "magnitude"):
        return f"{value.units:~}"
    return str(getattr(value, "unit", None) or "") if isinstance(value, np.ndarray) else ""


def _plain(array: Any) -> Any:
    """Values that pandas takes: FITS gives bytes for text, and numbers in the other byte order."""
    if isinstance(array, pd.Index | pd.api.extensions.ExtensionArray):
        return array
    values = np.asarray(getattr(array, "unmasked", array))
    values = values.astype(str if values.dtype.kind == "S" else values.dtype.newbyteorder("="))
    if np.any(mask := getattr(array, "mask", False)):
        return np.ma.array(values, mask=mask)
    return values[()]


def _flattened(dataset: Any, expected: Collection[str]) -> dict[str, Any]:
    """A row for each element along the dimensions of the variables that have expected names."""
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    wanted = [each for name, each in variables.items() if begins_with_any(name, expected)]
    sizes = {dim: size for each in wanted or variables.values() for dim, size in each.sizes.items()}
    check_memory(tuple(sizes.values()), 16 * len(variables))
    if left_out := [name for name, each in variables.items() if set(each.dims) - set(sizes)]:
        warn(f"the Dataset's {', '.join(left_out)} have other dimensions, and are left out")
    shaped = {
        name: each.to_base_variable().set_dims(sizes or {"row": 1})
        for name, each in variables.items()
        if name not in left_out
    }
    return {name: type(each)("row", each.data.ravel(), each.attrs) for name, each in shaped.items()}

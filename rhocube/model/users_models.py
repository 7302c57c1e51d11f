"""Users' own models, whose results are checked before anything rests on them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from rhocube.errors import InputError
from rhocube.model.indices.drivers import Drivers
from rhocube.model.indices.series import IndexSeries
from rhocube.model.interface import Axes, DensityModel, Field, Points, Wrapper
from rhocube.model.numerics.arrays import Floats, Times, floats
from rhocube.model.options import ModelOptions


class FunctionModel(DensityModel):
    def __init__(self, options: ModelOptions, function: Callable[..., Any]) -> None:
        super().__init__(options)
        self._function = function

    def at_points(self, points: Points, drivers: Drivers) -> Floats:
        return self._function(*points, drivers)


class UsersModel(Wrapper):
    """The model gets copies, since a change to its arguments would reach the stored drivers."""

    def __init__(self, upper: DensityModel, version: str) -> None:
        super().__init__(upper)
        self.version = version

    def identity(self) -> dict[str, Any]:
        own = self.upper.identity()
        # A class may state a version, and be registered with another.
        stated = (str(each) for each in (self.version, own.get("version")) if each)
        versions = dict.fromkeys(each for each in stated if each != "1")
        return own | {"model": self.options.model, "version": "+".join(versions) or "1"}

    def drivers(self, series: IndexSeries, time: Times) -> Drivers:
        with self._named():
            drivers = self.upper.drivers(series, time.copy())
        return {
            name: x if name == "quality" else self._shaped(f"the driver {name}", x, time.shape)
            for name, x in drivers.items()
        }

    def at_points(self, points: Points, drivers: Drivers) -> Floats:
        if not points.time.size:
            return np.empty(0)
        with self._named():
            found = self.upper.at_points(deepcopy(points), deepcopy(drivers))
        density = self._shaped("density", found, points.time.shape)
        if (bad := _first_unusable(density)) is not None:
            raise self._refusal(density[bad], *(values[bad] for values in points))
        return density

    def on_grid(self, axes: Axes, drivers: Drivers) -> Field:
        if type(self.upper).on_grid is DensityModel.on_grid:
            field = DensityModel.on_grid(self, axes, drivers)
        else:
            with self._named():
                field = self.upper.on_grid(deepcopy(axes), deepcopy(drivers))
        density = self._shaped("a cube", field[0], axes.shape).astype(np.float32)
        if (bad := _first_unusable(density)) is not None:
            time, altitude, *place = map(np.take, axes, np.unravel_index(bad, axes.shape))
            raise self._refusal(density.flat[bad], time, *place, altitude)
        return Field(density, field[1])

    def _shaped(self, what: str, values: Any, shape: tuple[int, ...]) -> Floats:
        unit = "kg m-3" if what in ("density", "a cube") else None
        array = floats(f"{what} of the model {self.options.model}", values, unit)
        if array.shape != shape:
            raise InputError(
                f"the model {self.options.model} gave {what} of shape {array.shape}, where "
                f"{shape} was asked for"
            )
        return np.array(array)

    def _refusal(self, density: Any, time: Any, *place: Any) -> InputError:
        where = "latitude {:g}, longitude {:g} and {:g} km".format(*place)
        return InputError(
            f"the model {self.options.model} gave {density:g} at {time.astype('M8[s]')}, {where}; "
            "a density must be positive and finite"
        )

    @contextmanager
    def _named(self) -> Iterator[None]:
        """The traceback stays, since it leads into the user's own code."""
        try:
            yield
        except Exception as error:
            error.add_note(f"This came from the model {self.options.model}.")
            raise


def _first_unusable(density: Any) -> int | None:
    usable = np.isfinite(density) & (density > 0)
    return None if usable.all() else int(usable.argmin())

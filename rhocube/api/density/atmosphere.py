"""Density and drag for the inner loop of an orbit propagator."""

import copy
import math
from functools import lru_cache
from typing import Any

import erfa
import numpy as np
from numpy.typing import ArrayLike

from rhocube.api.density.points import evaluate
from rhocube.api.density.single_point import PLAIN_NUMBERS, SinglePoint, plain_given
from rhocube.api.evaluation.doubts import Doubt
from rhocube.api.evaluation.evaluation import Evaluation
from rhocube.api.evaluation.given import checked_given, needs_indices
from rhocube.errors import InputError
from rhocube.formats.times import EARLIEST, LATEST, plain_microseconds, to_utc
from rhocube.model.drag.acceleration import (
    acceleration,
    checked_position,
    checked_velocity,
    less_rotation,
)
from rhocube.model.drag.flow import RANGES
from rhocube.model.geometry.earth import FARTHEST_KM, earth_fixed_to_geodetic
from rhocube.model.interface import MAX_ALTITUDE_KM, MIN_ALTITUDE_KM
from rhocube.model.numerics.arrays import Floats, Times, checked
from rhocube.model.numerics.vectors import broadcast
from rhocube.model.options import ModelOptions
from rhocube.model.orbits import single_state
from rhocube.model.orbits.frame_names import EARTH_FIXED, checked_frame
from rhocube.model.orbits.frames import rotation_to_earth_fixed
from rhocube.model.support.keywords import with_keywords_of

_FIRST_S, _END_S = np.array([EARLIEST, LATEST], "M8[s]").view(np.int64).tolist()
_FASTEST_KM_S = RANGES["speed_km_s"][1]
# A position made from the lowest or highest altitude may come back just beyond it.
_ROUNDING_KM = 1e-6
# Elapsed seconds and Julian dates fall within a year of the epoch.
_DOUBTFUL_S = 366 * 86400.0
_NOT_SINCE_1970 = Doubt(
    "a number as the time is seconds since 1970, and this one falls within a year of that; for "
    "elapsed seconds or a Julian date, start from Atmosphere.seconds(time)"
)
_PLAIN_SECONDS = frozenset({float, int, np.float64})
_FLOAT = np.dtype(np.float64)
_frame = lru_cache(maxsize=64)(checked_frame)


@with_keywords_of(ModelOptions, Evaluation, checked_given)
class Atmosphere:
    """A model with its options and indices fixed once, for many quick calls.

    A later ingest or change of settings does not affect it. It can be pickled, and shared between
    threads. A given driver, such as `f107`, is one number.

    Parameters
    ----------
    **options
        The model's options, and where its indices come from.

    References
    ----------
    The default model is GOST R 25645.166-2004, clause 5.4.

    Examples
    --------
    >>> air = rhocube.Atmosphere(f107=150, f81=150, kp=3)
    >>> print(f"{air.density('2024-05-11T03:00', 55.7, 37.6, 400):.2e}")
    4.01e-12
    """

    def __init__(
        self,
        model: str = "gost2004",
        *,
        f107: float | None = None,
        f81: float | None = None,
        kp: float | None = None,
        ap: float | None = None,
        **options: Any,
    ) -> None:
        evaluation = Evaluation(model=model, **options)
        given = checked_given(f107=f107, f81=f81, kp=kp, ap=ap)
        for name, values in given.items():
            if values.shape or np.isnan(values):
                raise InputError(f"an Atmosphere takes one number for {name}, not {values}")
        evaluation.detach(with_indices=needs_indices(given))
        self.__setstate__((evaluation, {name: float(value) for name, value in given.items()}))

    def __getstate__(self) -> tuple[Evaluation, dict[str, Any]]:
        return self._evaluation, self._given

    def __setstate__(self, state: tuple[Evaluation, dict[str, Any]]) -> None:
        self._evaluation, self._given = state
        self._teller = self._evaluation.teller
        self._point = SinglePoint(self._evaluation, with_indices=needs_indices(self._given))
        self._plain_given: Any = plain_given(*map(self._given.get, ("f107", "f81", "kp", "ap")))

    @staticmethod
    def seconds(time: Any) -> Any:
        """Convert a time to a number, to which a propagator can add its elapsed seconds.

        Parameters
        ----------
        time : str, datetime or array of them
            In UTC, unless it has a zone.

        Returns
        -------
        float or numpy.ndarray
            Seconds since 1970 in UTC, without leap seconds.

        Examples
        --------
        >>> rhocube.Atmosphere.seconds("1970-01-02")
        86400.0
        """
        return _unwrapped((_times(time) - np.datetime64(0, "us")) / np.timedelta64(1, "s"))

    def density(
        self, time: Any, latitude: ArrayLike, longitude: ArrayLike, altitude: ArrayLike
    ) -> Any:
        """Compute the density at a geodetic point, as `rhocube.density` does.

        Parameters
        ----------
        time : time or float, or an array of them
            Anything that `rhocube.density` takes, or a number from `seconds`.
        latitude, longitude : float or array_like
            Geodetic latitude and east longitude, in degrees.
        altitude : float or array_like
            Height above WGS 84 in km, 0 to 1500.

        Returns
        -------
        float or numpy.ndarray
            Density in kg/m3. One point gives a float.

        Examples
        --------
        >>> air = rhocube.Atmosphere()
        >>> print(f"{air.density(air.seconds('2024-05-11T03:00') + 60, 55.7, 37.6, 400):.2e}")
        7.92e-12
        """
        found = self._point.density(
            self._microseconds(time), latitude, longitude, altitude, self._plain_given
        )
        if found is None:
            return _unwrapped(self._densities(time, latitude, longitude, altitude))
        if found[1]:
            self._teller.tell(found[1])
        return found[0]

    def density_at(self, time: Any, position_km: ArrayLike, frame: str = "GCRF") -> Any:
        """Compute the density at a position vector.

        Parameters
        ----------
        time : time or float, or an array of them
            Anything that `rhocube.density` takes, or a number from `seconds`.
        position_km : array_like
            x, y and z from the Earth's centre in km, on the last axis.
        frame : str
            An inertial frame (GCRF, EME2000, TEME, TOD, MOD) or an Earth-fixed one (ITRF, ECEF).

        Returns
        -------
        float or numpy.ndarray
            Density in kg/m3, which is zero above 1500 km. One point gives a float.

        Examples
        --------
        >>> print(f"{rhocube.Atmosphere().density_at('2024-05-11T03:00', [6778, 0, 0]):.2e}")
        8.44e-12
        """
        frame = _frame(frame)
        if found := self._at_plain_position(time, _three(position_km), frame):
            return found[0]
        time, position, _, _ = _earth_fixed(frame, self._times(time), position_km, np.zeros(3))
        return _unwrapped(self._at_positions(time, position))

    def drag_acceleration(
        self,
        time: Any,
        position_km: ArrayLike,
        velocity_km_s: ArrayLike,
        B: ArrayLike,  # noqa: N803
        frame: str = "GCRF",
    ) -> Floats:
        """Compute -B rho |u| u, where u is the velocity through air that turns with the Earth.

        Parameters
        ----------
        time : time or float, or an array of them
            Anything that `rhocube.density` takes, or a number from `seconds`.
        position_km : array_like
            x, y and z from the Earth's centre in km, on the last axis.
        velocity_km_s : array_like
            In km/s. In an Earth-fixed frame, this is u.
        B : float or array_like
            The ballistic coefficient Cd A / 2m, in m2/kg.
        frame : str
            An inertial frame (GCRF, EME2000, TEME, TOD, MOD) or an Earth-fixed one (ITRF, ECEF).

        Returns
        -------
        numpy.ndarray
            The acceleration in km/s2, not m/s2, on the axes of `frame`. It is zero above 1500 km.

        References
        ----------
        GOST R 25645.166-2004, clause B.1.

        Examples
        --------
        >>> air = rhocube.Atmosphere()
        >>> drag = air.drag_acceleration("2024-05-11T03:00", [6778, 0, 0], [0, 7.67, 0], 0.01)
        >>> print(f"{drag[1]:.2e}")
        -4.34e-09
        """
        frame = _frame(frame)
        r, v, ballistic = _three(position_km), _three(velocity_km_s), _number(B)
        is_plain = r and v and 0 <= ballistic < math.inf and math.hypot(*v) <= _FASTEST_KM_S
        if is_plain and (found := self._at_plain_position(time, r, frame)):
            result = np.empty(3)
            state: tuple[Any, ...] = *r, *v, result
            single_state.drag_km_s2(found[1], frame != EARTH_FIXED, ballistic * found[0], *state)
            return result
        time, position, velocity, rotation = _earth_fixed(
            frame, self._times(time), position_km, velocity_km_s
        )
        density = self._at_positions(time, position)
        drag_m_s2 = acceleration(position, velocity, density, B, earth_fixed=True)
        with np.errstate(invalid="ignore"):
            return erfa.trxp(rotation, drag_m_s2 / 1000)

    def _at_plain_position(
        self, time: Any, position_km: Any, frame: str
    ) -> tuple[float, Floats] | None:
        """Density, and the matrix of `orientation`; None if the array path must take it."""
        time_us = self._microseconds(time)
        if time_us is None or position_km is None:
            return None
        matrix, turn_rad = single_state.orientation(frame, time_us)
        latitude, longitude, altitude = single_state.geodetic(matrix, turn_rad, *position_km)
        is_above = MAX_ALTITUDE_KM + _ROUNDING_KM < altitude < FARTHEST_KM / 2
        found = self._point.density(
            time_us,
            latitude,
            longitude,
            MAX_ALTITUDE_KM if is_above else altitude,
            self._plain_given,
        )
        if found is None:
            return None
        if found[1]:
            self._teller.tell(found[1])
        return 0.0 if is_above else found[0], matrix

    def _at_positions(self, time: Times, earth_fixed_km: Floats) -> Floats:
        latitude, longitude, altitude = earth_fixed_to_geodetic(earth_fixed_km)
        held = np.clip(altitude, MIN_ALTITUDE_KM, MAX_ALTITUDE_KM)
        held = np.where(altitude < MIN_ALTITUDE_KM - _ROUNDING_KM, altitude, held)
        is_inside = altitude <= MAX_ALTITUDE_KM + _ROUNDING_KM
        return self._densities(time, latitude, longitude, held) * is_inside

    def _densities(self, time: Any, *place: Any) -> Floats:
        evaluation = copy.copy(self._evaluation)  # each call counts its own climatology
        time = self._times(time) if _is_seconds(time) else time
        return evaluate(evaluation, time, *place, **self._given)

    def _microseconds(self, time: Any) -> int | None:
        if type(time) not in _PLAIN_SECONDS:
            return plain_microseconds(time)
        if not _FIRST_S <= time < _END_S:
            return None
        if -_DOUBTFUL_S < time < _DOUBTFUL_S:
            self._teller.tell([_NOT_SINCE_1970])
        return round(float(time) * 1e6)

    def _times(self, time: Any) -> Times:
        times = _times(time)
        if _is_seconds(time) and (np.abs(time) < _DOUBTFUL_S).any():
            self._teller.tell([_NOT_SINCE_1970])
        return times


def _earth_fixed(
    frame: str, times: Times, position_km: ArrayLike, velocity_km_s: ArrayLike
) -> tuple[Times, Floats, Floats, Floats]:
    """Times, checked states on Earth-fixed axes, and the matrices that turned them."""
    _, position, velocity = broadcast(
        time=times[..., None],
        position=checked_position(position_km),
        velocity=checked_velocity(velocity_km_s),
    )
    if frame == EARTH_FIXED:
        return times, position, velocity, np.eye(3)
    known = np.where(np.isnat(times), EARLIEST, times).ravel()
    rotation = rotation_to_earth_fixed(frame, known).reshape(*times.shape, 3, 3)
    with np.errstate(invalid="ignore"):
        position, velocity = erfa.rxp(rotation, position), erfa.rxp(rotation, velocity)
    return times, position, less_rotation(position, velocity), rotation


def _is_seconds(time: Any) -> bool:
    return np.asarray(time).dtype.kind in "fiu"


def _times(time: Any) -> Times:
    if not _is_seconds(time):
        return to_utc(time)
    if np.asarray(time).dtype in (np.float16, np.float32):
        raise InputError("a time in seconds must be float64: float32 rounds it to minutes")
    seconds = checked("time", time, _FIRST_S, _END_S, "s")
    return np.asarray(np.rint(seconds * 1e6)).astype("datetime64[us]")


def _number(value: Any) -> float:
    return float(value) if type(value) in PLAIN_NUMBERS else math.nan


def _three(vector: Any) -> Any:
    """x, y and z as floats, or None for anything but one plain vector."""
    if type(vector) is np.ndarray:
        return vector.tolist() if vector.shape == (3,) and vector.dtype == _FLOAT else None
    if type(vector) in (list, tuple) and len(vector) == 3:
        return _number(vector[0]), _number(vector[1]), _number(vector[2])
    return None


def _unwrapped(values: Any) -> Any:
    return values if values.shape else float(values)

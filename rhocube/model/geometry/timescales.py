"""UTC against the time scales of orbit files, with the leap seconds that ERFA knows."""

import erfa
import numpy as np

from rhocube.errors import InputError
from rhocube.model.numerics.arrays import DAY_US, Floats, Times, microseconds

_JULIAN_DATE_1970 = 2440587.5
# GAL, QZS and IRN (Galileo, QZSS, NavIC) are steered to GPS time; BDT is BeiDou's.
_SECONDS_AHEAD_OF_TAI = {
    "TAI": 0.0,
    "TT": 32.184,
    "TDB": 32.184,  # within 2 ms of TT
    "A1": 0.0343817,  # the US Naval Observatory's, which GMAT writes
    "GPS": -19.0,
    "GAL": -19.0,
    "QZS": -19.0,
    "IRN": -19.0,
    "BDT": -33.0,
}
_LIKE_UTC = ("UTC", "UT1")  # UT1 stays within 0.9 s of UTC
SCALES = (*_LIKE_UTC, *_SECONDS_AHEAD_OF_TAI)


def check_scale(scale: str) -> None:
    """Refuse a time scale that cannot be tied to UTC."""
    if scale not in SCALES:
        raise InputError(f"the time scale {scale!r} is not one of {', '.join(SCALES)}")


def scale_to_utc(time: Times, scale: str) -> Times:
    """Readings of a scale's clock as UTC. A time inside a leap second reads as the next second."""
    check_scale(scale)
    if scale in _LIKE_UTC:
        return time
    tai = scale_to_tai(time, scale)
    # The offset belongs to the UTC date, which is known only after a first subtraction.
    return tai - _tai_minus_utc(tai - _tai_minus_utc(tai))


def scale_to_tai(time: Times, scale: str) -> Times:
    """Readings of a scale's clock as TAI, in which differences are true elapsed time."""
    check_scale(scale)
    if scale in _LIKE_UTC:
        return time + _tai_minus_utc(time)
    return time - np.timedelta64(round(_SECONDS_AHEAD_OF_TAI[scale] * 1e6), "us")


def julian_date(time: Times) -> tuple[Floats, Floats]:
    """The Julian date of each time's midnight, and the fraction of the day since."""
    days, rest_us = np.divmod(microseconds(time), DAY_US)
    return days + _JULIAN_DATE_1970, rest_us / DAY_US


def _tai_minus_utc(utc: Times) -> np.ndarray:
    known = np.where(np.isnat(utc), np.datetime64("2000-01-01", "us"), utc)
    # The bare ufuncs do not warn of a "dubious year" past the table, where its last value holds.
    seconds, _ = erfa.ufunc.dat(*erfa.ufunc.jd2cal(*julian_date(known))[:4])
    return np.rint(seconds * 1e6).astype("timedelta64[us]")

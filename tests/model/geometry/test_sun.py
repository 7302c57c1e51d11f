import numpy as np
import pytest

from rhocube.model.geometry.sun import sun_position


def meeus_subsolar_point(time):
    """Astronomical Algorithms, chapters 12, 22 and 25: good to 0.01 degrees."""
    days = (time - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    t = (days + 60 / 86400) / 36525
    anomaly = np.radians(357.52911 + 35999.05029 * t)
    centre = (
        (1.914602 - 0.004817 * t) * np.sin(anomaly)
        + (0.019993 - 0.000101 * t) * np.sin(2 * anomaly)
        + 0.000289 * np.sin(3 * anomaly)
    )
    node = np.radians(125.04 - 1934.136 * t)
    nutation = -0.00478 * np.sin(node)
    longitude = np.radians(280.46646 + 36000.76983 * t + centre - 0.00569 + nutation)
    obliquity = np.radians(23.439291 - 0.0130042 * t + 0.00256 * np.cos(node))
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    sidereal = 280.46061837 + 360.98564736629 * days + nutation * np.cos(obliquity)
    declination = np.arcsin(np.sin(obliquity) * np.sin(longitude))
    return np.degrees(declination), np.degrees(right_ascension) - sidereal


def test_the_subsolar_point_agrees_with_meeus_since_1958():
    seconds = np.random.default_rng(1).integers(0, 72 * 365 * 86400, 5000)
    time = np.datetime64("1958-01-01", "us") + seconds.astype("m8[s]")
    latitude, longitude = meeus_subsolar_point(time)
    sun = sun_position(time)
    assert np.abs(sun.latitude_deg - latitude).max() < 0.005
    assert np.abs((sun.longitude_deg - longitude + 180) % 360 - 180).max() < 0.011


def test_the_sun_crosses_the_equator_at_the_published_equinox():
    sun = sun_position(np.array(["2024-03-20T03:06"], "M8[us]"))
    assert sun.latitude_deg[0] == pytest.approx(0, abs=0.001)


def test_a_position_does_not_depend_on_the_other_times_asked_for():
    times = np.array(["1960-02-29T01:02", "2024-05-11T03:00", "2100-01-01"], "M8[us]")
    assert sun_position(times).longitude_rad[1] == sun_position(times[1:2]).longitude_rad[0]

"""Twin experiments: orbits flown through a known error must give it back."""

import numpy as np
import pytest

from rhocube.examples.synthetic import fly, observe
from rhocube.model.assimilation.banded import factorise, inverse_band, solve
from rhocube.model.assimilation.estimate import DAYS_AFTER, DAYS_BEFORE, estimate
from rhocube.model.assimilation.observations import Measured, Observations
from rhocube.model.assimilation.profile import (
    PRIOR_UNCERTAINTY,
    REFERENCE_KM,
    UNOBSERVED,
    ln_factor,
)
from rhocube.model.decay.falls import relative_drag_coefficient
from rhocube.model.decay.history import History
from rhocube.model.decay.mean_orbits import RADIUS_KM, MeanOrbits
from rhocube.model.interface import Points

START, DAYS = np.datetime64("2023-01-01"), 140
NODE_DAYS = np.arange(DAYS * 8) / 8


def model(points):
    return 3e-12 * np.exp((400 - points.altitude_km) / 60)


def error(days):
    return 0.15 * np.sin(2 * np.pi * days / 28) + 0.08 * np.sin(2 * np.pi * days / 10)


def days_of(time):
    return (time - START) / np.timedelta64(1, "D")


def truth(points):
    return model(points) * np.exp(
        ln_factor(error(days_of(points.time)), 0.0, 0.0, points.altitude_km)
    )


def felt(points):
    """Drag coefficients rise with height."""
    return truth(points) * relative_drag_coefficient(points.altitude_km)


@pytest.fixture(scope="module")
def histories():
    perigee_km = np.array([400, 430, 460, 480, 330])
    eccentricity = np.array([0.001, 0.001, 0.002, 0.001, 0.05])
    size_km, angles = (RADIUS_KM + perigee_km) / (1 - eccentricity), np.linspace(0.9, 1.7, 5)
    start = MeanOrbits(np.full(5, START, "M8[us]"), size_km, eccentricity, angles, angles, angles)
    flown = fly(start, [0.005, 0.01, 0.01, 0.02, 0.01], felt, DAYS)
    random = np.random.default_rng(0)
    return [History(str(k), "", observe(x, random, 0.002, 3)) for k, x in enumerate(flown)]


def run(histories, first=0, last=DAYS - 1, measured=(), density=model):
    return estimate(Observations(histories, list(measured)), density, START + first, START + last)


def between(history, first, last):
    days = days_of(history.orbits.time)
    return history._replace(orbits=history.orbits.select((days >= first) & (days < last)))


def resized(history, change_km):
    size_km = history.orbits.semi_major_axis_km + change_km
    return history._replace(orbits=history.orbits._replace(semi_major_axis_km=size_km))


def miss(found, first=0):
    level = found.correction.level
    return level - error(first + NODE_DAYS[: level.size])


def rms(values):
    return np.sqrt(np.mean(values**2))


def reasons(found, number, first, last):
    rows, days = found.residuals, days_of(found.residuals.end)
    return list(rows.reason[(rows.object == number) & (days >= first) & (days < last)])


def test_a_known_error_comes_back(histories):
    found = run(histories)
    # In the first weeks, B has absorbed the mean error so far.
    assert rms(miss(found)[320:]) < 0.03
    assert np.mean(found.residuals.reason == "") > 0.97
    assert np.median(found.correction.objects) == 5
    assert found.correction.uncertainty[-400:].max() < 0.7 * PRIOR_UNCERTAINTY
    assert found.scale_is_fixed[-1]
    assert not found.scale_is_fixed[30]


def test_a_manoeuvring_and_a_tumbling_object_among_five(histories):
    first, second, third, *rest = histories
    days = days_of(first.orbits.time)
    burning = resized(first, 2.0 * (days > 60) - 0.8 * (days > 100))
    days, size_km = days_of(second.orbits.time), second.orbits.semi_major_axis_km
    spared_km = -0.4 * np.diff(size_km, prepend=size_km[0]) * ((days > 80) & (days < 115))
    days = days_of(third.orbits.time)
    spoilt = resized(third, 0.5 * (np.floor(days) == 70))
    found = run([burning, resized(second, np.cumsum(spared_km)), spoilt, *rest])
    assert rms(miss(found)[320:]) < 0.03
    assert "manoeuvre" in reasons(found, "0", 60, 62)
    assert "manoeuvre" in reasons(found, "0", 100, 102)
    assert set(reasons(found, "1", 86, 110)) == {"change of attitude"}
    assert reasons(found, "2", 70, 72) == ["bad set"] * 2


def test_three_weeks_of_three_objects_give_the_variations(histories):
    found = run([between(each, 0, 21) for each in histories[2:]], 11, 19)
    assert miss(found, 11).std() < 0.03
    assert not found.scale_is_fixed.any()


def test_a_new_object_takes_its_coefficient_from_the_others(histories):
    # It arrives while the error is high, and outlives the others.
    old = [between(each, 0, 122) for each in histories[1:]]
    found = run([between(histories[0], 114, 140), *old], 124, 138)
    assert rms(miss(found, 124)) < 0.035


def test_measured_densities_fix_the_scale(histories):
    time = START + np.arange(0, 5 * 86400, 300) * np.timedelta64(1_000_000, "us")
    points = Points(time, *np.zeros((2, time.size)), np.full(time.size, REFERENCE_KM))
    table = Measured("probe", points, truth(points))
    sets = [between(each, 0, 20) for each in histories]

    def too_dense(points):
        return model(points) * np.exp(ln_factor(0.2, 0.0, 0.0, points.altitude_km))

    found = run(sets, 10, 18, [table], too_dense)
    assert rms(miss(found, 10) + 0.2) < 0.04
    assert found.scale_is_fixed.all()


def test_days_ahead_relax_to_the_model(histories):
    def until_the_last_set(points):
        assert days_of(points.time).max() < 120
        return model(points)

    sets = [between(each, 0, 120) for each in histories]
    found = run(sets, 120, 190, density=until_the_last_set).correction
    assert found.level[0] == pytest.approx(error(119), abs=0.05)
    assert (np.diff(found.uncertainty[:160]) > 0).all()
    for last in (found, run([]).correction):
        assert [x[-1] for x in last[1:]] == list(UNOBSERVED)


@pytest.mark.parametrize("day", range(60, 65))
def test_a_day_depends_only_on_the_days_around_it(histories, day):
    def earlier(each):
        time = each.orbits.time - np.timedelta64(DAYS_BEFORE - 30, "D")
        return each._replace(number="old " + each.number, orbits=each.orbits._replace(time=time))

    every = [between(earlier(histories[0]), -999, -350), *map(earlier, histories[:2]), *histories]
    near = [between(each, day - DAYS_BEFORE, day + DAYS_AFTER + 1) for each in every]
    wide, alone = run(every, day - 9, day + 9), run(near[1:], day, day)
    for many, one in zip(wide.correction[1:], alone.correction[1:], strict=True):
        assert many[72:80].tobytes() == one.tobytes()
    rows = np.floor(days_of(wide.residuals.end)) == day
    for many, one in zip(wide.residuals, alone.residuals, strict=True):
        np.testing.assert_array_equal(many[rows], one)


def test_odd_histories_are_left_out_with_a_reason(histories):
    orbits = histories[0].orbits
    high = resized(histories[0], 3000.0)
    still = resized(histories[1], 7000 - histories[1].orbits.semi_major_axis_km)
    empty = History("9", "", orbits.select(slice(0)))
    found = run([high, still, between(histories[2], 20, 23), empty], 20, 25)
    assert not found.correction.level.any()
    assert set(reasons(found, "0", 20, 26)) == {"too little drag"}
    assert set(reasons(found, "2", 20, 26)) == {"too short a history"}


@pytest.mark.parametrize("level", [-9.0, 0.0, 9.0])
@pytest.mark.parametrize("slope", [-9.0, 0.0, 9.0])
def test_the_profile_starts_at_120_km_and_never_outgrows_the_fall_of_density(level, slope):
    height_km = np.arange(1501.0)
    factor = ln_factor(level, slope, level, height_km)
    assert not factor[:121].any()
    assert factor.any() == bool(level or slope)
    # No scale height of the thermosphere comes near a third of the height.
    assert (np.diff(factor) < 3 / height_km[1:]).all()


def test_band_algebra_agrees_with_dense_algebra():
    random, size, width = np.random.default_rng(1), 30, 5
    band = random.normal(size=(size, width))
    band[:, 0] = 15
    dense = sum(np.diag(band[: size - k, k], k) for k in range(width))
    dense, values = dense + np.triu(dense, 1).T, random.normal(size=size)
    expected = np.linalg.solve(dense, values)
    factorise(band)
    solve(band, values)
    np.testing.assert_allclose(values, expected)
    for k in range(width):
        np.testing.assert_allclose(
            inverse_band(band)[: size - k, k], np.diag(np.linalg.inv(dense), k)
        )

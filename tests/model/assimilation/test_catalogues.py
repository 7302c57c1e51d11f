"""Twins of whole catalogues, made as spans, with errors that the objects share."""

import numpy as np
import pytest

from rhocube.model.assimilation import smoother
from rhocube.model.assimilation.profile import high_response, ln_factor
from rhocube.model.assimilation.record import NO_RECORD
from rhocube.model.assimilation.recording import record_of
from rhocube.model.assimilation.spans import Spans
from rhocube.model.assimilation.window import Window
from rhocube.model.numerics.arrays import DAY_US

FIRST_DAY, DAYS = 20_000, 200
LABELS = np.arange(2000).astype(str)


def level(day):
    return 0.12 * np.sin(2 * np.pi * day / 50) + 0.08 * np.sin(2 * np.pi * day / 12.5)


def catalogue(count, days=range(DAYS), heights_km=(420, 560), seed=0, truth=None, cd_rise=0.0):
    """Each object descends 60 km in 200 days. All share an error of 3% that changes daily."""
    own = np.random.default_rng(1)
    ln_b, top_km = own.normal(-4.5, 0.5, 2000), own.uniform(*heights_km, 2000)
    source, day = np.repeat(np.arange(count), len(days)), np.tile(days, count)
    random, height_km = np.random.default_rng(seed), top_km[source] - 0.3 * day
    error = (
        truth(day + 0.5, height_km) if truth else ln_factor(level(day + 0.5), 0.0, 0.0, height_km)
    )
    error += random.normal(0, 0.03, 1000)[day] + random.normal(0, 0.04, day.size)
    seen_km = 10 * np.exp(ln_b[source] + error + cd_rise * (height_km - 400) / 100)
    start_us, none = (FIRST_DAY + day) * DAY_US, np.zeros(day.size)
    return Spans(source, start_us, start_us + DAY_US, seen_km, none + 10, height_km, none, none > 0)


def times(days):
    return ((FIRST_DAY + np.asarray(days)) * DAY_US).astype(np.int64)


def nodes(spans, days, record=NO_RECORD):
    return Window(spans, record, record.prior(spans, LABELS)).nodes(times(days))


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.fixture(scope="module")
def record():
    return record_of(catalogue(100), LABELS)


def test_more_objects_are_never_worse_or_overconfident():
    days, misses = np.arange(10, DAYS - 10, 0.5), []
    for count in (5, 50, 300, 1900):
        found = nodes(catalogue(count, cd_rise=0.03), days)
        miss = found[0] - level(days)
        assert np.mean(np.abs(miss) < found[3]) > 0.68 and found[5].max() == count
        misses.append(rms(miss))
    assert max(misses) < 0.035 and max(misses[1:]) < 1.1 * misses[0]


def test_a_drag_coefficient_that_rises_with_height_invents_no_correction():
    spans = catalogue(300, truth=lambda day, _: 0 * day, cd_rise=0.03)
    assert abs(nodes(spans, np.arange(DAYS))[0].mean()) < 0.012


def test_high_objects_correct_their_heights_and_leave_400_km():
    def truth(day, height_km):
        return 0.25 * np.sin(2 * np.pi * day / 40) * high_response(height_km)

    low, high = (catalogue(20, heights_km=km, truth=truth) for km in ((420, 460), (780, 820)))
    both = Spans(
        *map(np.concatenate, zip(low, high._replace(source=high.source + 20), strict=True))
    )
    days = np.arange(20.0, 180)
    found = nodes(both, days)
    assert rms(found[0]) < 0.03
    assert rms(ln_factor(*found[:3], 770.0) - truth(days, 770.0)) < 0.04
    assert nodes(high, days)[3].mean() > 1.5 * found[3].mean()


def test_the_solver_reaches_what_dense_algebra_gives():
    spans, node_us = catalogue(300, range(8)), times(np.arange(-1, 10, 0.25))
    effects = smoother.effects_at(spans.height_km, spans.height_km - 480)
    values, weight = np.log(spans.seen) + 2, np.full(spans.seen.size, 600.0)
    firmness = np.where(spans.source < 3, 50.0, 0.0)
    equations = smoother.Equations(*spans[1:3], effects, values, weight, spans.source, firmness)

    # A day's mean by the trapezium rule, and the processes' covariance from their definition.
    within = (spans.start_us[:, None] <= node_us) & (node_us <= spans.end_us[:, None])
    inside = (spans.start_us[:, None] < node_us) & (node_us < spans.end_us[:, None])
    design = (((1.0 * within + inside) / 8)[:, :, None] * effects[:, None]).reshape(values.size, -1)
    apart = np.abs(node_us[:, None] - node_us) / DAY_US
    prior = sum(np.kron(np.exp(-apart / p[0]), np.outer(p[1:], p[1:])) for p in smoother.PROCESSES)
    of_object = 1.0 * (spans.source[:, None] == np.arange(300))
    both = np.hstack([design @ (root := np.linalg.cholesky(prior)), of_object])
    ridge = np.diag(np.append(np.ones(len(prior)), firmness[::8]))
    solved = np.linalg.solve(600 * both.T @ both + ridge, 600 * both.T @ values)
    found = smoother.Smoother(node_us, equations).parts()
    np.testing.assert_allclose(found.ravel(), root @ solved[: len(prior)], atol=1e-3)


def test_the_same_sets_do_not_count_twice(record):
    days = np.arange(0, DAYS + 70, 0.25)
    assert np.array_equal(nodes(catalogue(100), days, record), record.at(times(days)))


def test_new_sets_continue_the_record_without_a_step(record):
    days = np.arange(150, 260, 0.25)
    found = nodes(catalogue(100, range(180, 262), seed=2), days, record)
    assert rms(found[0] - level(days)) < 0.035
    steps, at_end = np.abs(np.diff(found[0])), np.abs(days[1:] - DAYS) < 2
    assert steps[at_end].max() < steps[~at_end].max()
    assert np.abs(np.diff(found[3]))[at_end].max() < 0.005


def test_a_week_of_known_objects_gives_the_scale_though_some_have_changed(record):
    def dense(day, height_km):
        return ln_factor(0.2 + 0 * day, 0.0, 0.0, height_km)

    week, days = catalogue(60, range(320, 327), truth=dense), np.arange(321.0, 327)
    week = week._replace(seen=week.seen * np.where(week.source % 3, 1, 1.5))
    assert nodes(week, days, record)[0].mean() == pytest.approx(0.2, abs=0.035)
    assert abs(nodes(week, days)[0].mean()) < 0.03


def test_a_cut_record_knows_nothing_later(record):
    cut, days = record.until(times(100).astype("M8[us]")), np.arange(0, 200, 0.25)
    found, whole = cut.at(times(days)), record.at(times(days))
    assert np.array_equal(found[:, days <= 100], whole[:, days <= 100])
    other = record_of(catalogue(100), LABELS)
    other.arrays["nodes"][:, -400:] = 0
    assert np.array_equal(other.until(times(100).astype("M8[us]")).at(times(days)), found)
    assert (
        not found[:3, days > 161].any() and (found[3, days > 110] > 2 * whole[3, days > 110]).all()
    )
    prior = cut.prior(catalogue(100), LABELS)
    assert prior.is_counted.mean() == pytest.approx(0.5, abs=0.01) and np.isnan(prior.ln_b).all()

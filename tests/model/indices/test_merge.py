import datetime as dt
import itertools

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rhocube.settings import load_settings
from rhocube.storage.indices import last_observed_day
from tests.formats.feeds import support as files
from tests.storage.indices.support import daily, day, ingest, series_bits

pytestmark = pytest.mark.usefixtures("short_history")

DAY = "2026-10-20"
CONTESTS = {
    "a measurement beats a newer forecast": (
        files.swpc_kp(DAY, thirds=12),
        files.celestrak_text("2026-10-19", issued="2026-10-23T00:00"),
        "kp",
        4,
    ),
    "definitive beats newer provisional": (
        files.gfz_daily(DAY, thirds=12, definitive=1),
        files.gfz_daily("2026-10-24"),
        "kp",
        4,
    ),
    "the newer issue wins": (files.swpc_kp("2026-10-21", thirds=12), files.gfz_daily(DAY), "kp", 4),
    "the newer forecast wins": (
        files.swpc_45_day("2026-10-19", flux=150),
        files.swpc_27_day("2026-10-18"),
        "f107",
        150,
    ),
    "at one issue time GFZ beats SWPC": (
        files.gfz_daily(DAY, thirds=12),
        files.swpc_kp(DAY),
        "kp",
        4,
    ),
    "a reading beats its newer rounding": (
        files.nrcan_table(DAY, flux=122.6),
        files.swpc_flux("2026-10-22"),
        "f107",
        122.6,
    ),
    "a reading beats a newer interpolation": (
        files.nrcan_table(DAY, flux=122.6),
        files.celestrak_text("2026-10-22", qualifier=4),
        "f107",
        122.6,
    ),
    "a daily forecast beats a newer monthly one": (
        files.swpc_45_day("2026-09-20", flux=150),
        files.swpc_solar_cycle("2026-10-01"),
        "f107",
        150,
    ),
}


@pytest.mark.parametrize("contest", CONTESTS)
def test_precedence_in_either_order(contest):
    winner, loser, column, value = CONTESTS[contest]
    ingest(loser, root="alone")
    assert day(DAY, root="alone")[column] != value
    for root, order in (("one", (winner, loser)), ("other", (loser, winner))):
        for content in order:
            ingest(content, root=root)
        assert day(DAY, root=root)[column] == value


_FILES = st.builds(
    lambda make, last, step: make(f"2026-10-{last}", flux=110 + step, thirds=step),
    st.sampled_from([files.celestrak_text, files.celestrak_csv, files.gfz_daily]),
    st.integers(18, 20),
    st.integers(1, 4),
)
_ROOTS = itertools.count()


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(_FILES, min_size=2, max_size=5), st.randoms())
def test_neither_order_nor_repetition_changes_the_result(contents, random):
    one, other = f"root{next(_ROOTS)}", f"root{next(_ROOTS)}"
    ingest(*contents, root=one)
    for content in random.sample(contents * 2, 2 * len(contents)):
        ingest(content, root=other)
    assert series_bits(root=one) == series_bits(root=other)
    span = ("2026-10-01", "2026-12-05")
    assert daily(*span, root=one).equals(daily(*span, root=other))


def test_the_report_counts_what_was_added_and_revised():
    same = {"flux": 100.0, "thirds": 3, "forecast_days": 2, "months": 1}
    (first,) = ingest(files.celestrak_text("2026-10-16", **same)).lines()
    assert first.endswith(
        "CelesTrak text, observed to 2026-10-16: "
        "added 3 F10.7, 24 Kp, 1 monthly F10.7 (2026-10-16 to 2026-11-01)"
    )
    (second,) = ingest(files.celestrak_text("2026-10-17", **same)).lines()
    assert second.endswith(
        "added 1 F10.7, 8 Kp (2026-10-19); "
        "revised 1 F10.7, 8 Kp (2026-10-17), 9 forecast to observed"
    )
    (third,) = ingest(
        files.gfz_daily("2026-10-03", days=1, flux=99, thirds=3, definitive=1)
    ).lines()
    assert third.endswith(
        "revised 8 Kp (2026-10-03), 8 provisional to definitive; "
        "1 differing values yield to better or newer ones"
    )


def test_only_a_changed_definitive_value_counts_as_a_revised_one():
    report = ingest(
        files.gfz_daily("2026-10-16", days=3, flux=99),  # Kp changes too, but was provisional
        files.gfz_daily("2026-10-17", days=4, flux=99),
        files.gfz_daily("2026-10-15", days=1, flux=98),
    )
    revised = [outcome.changes.revised_definitive for outcome in report.outcomes]
    assert revised == ["2 F10.7 (2026-10-14 to 2026-10-15)", "", ""]


def test_every_value_names_its_source():
    ingest(files.celestrak_text("2026-10-20", days=3))
    sources = daily("2026-10-15", "2026-12-02")[
        ["f107_source", "kp_source", "f107_filled", "quality"]
    ]
    assert {date: row.tolist() for date, row in sources.drop_duplicates().iterrows()} == {
        "2026-10-15": ["embedded", "embedded", False, "provisional"],
        "2026-10-16": ["interpolation", "fallback", True, "climatology"],
        "2026-10-18": ["celestrak", "celestrak", False, "provisional"],
        "2026-10-21": ["celestrak", "celestrak", False, "forecast"],
        "2026-10-26": ["celestrak-monthly", "fallback", True, "climatology"],
        "2026-12-02": ["fallback", "fallback", True, "climatology"],
    }


def test_a_day_is_observed_once_it_has_a_flux_and_eight_kp():
    partial = files.gfz_daily(DAY, thirds=lambda day: [3] * 7 + [-1 if day.day == 20 else 3])
    ingest(partial, files.nrcan_table("2026-10-23"), files.swpc_45_day(DAY))
    assert last_observed_day(load_settings()) == dt.date(2026, 10, 19)

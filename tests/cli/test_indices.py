import gzip
import io
from pathlib import Path

import pandas as pd
import pytest

from tests.formats.feeds import support as files
from tests.formats.feeds.support import Reply, providers  # noqa: F401
from tests.storage.indices.support import clock, ship_history, short_history  # noqa: F401

pytestmark = pytest.mark.usefixtures("short_history")


def printed(outcome):
    assert outcome.code == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


def test_ingest_then_indices_now_and_as_of(cli):
    Path("sw.txt.gz").write_bytes(gzip.compress(files.celestrak_text("2026-10-20")))
    ingested = cli("ingest", "sw.txt.gz")
    assert (ingested.code, ingested.err) == (0, "")
    assert ingested.out.startswith("sw.txt.gz: CelesTrak text, observed to 2026-10-20: added")

    span = ("indices", "--start", "2026-10-20", "--end", "2026-10-21")
    now = printed(cli(*span))
    assert now.iloc[:, :6].drop(columns="f81").to_dict("list") == {
        "date": ["2026-10-20", "2026-10-21"],
        "f107": [120, 130],
        "kp": [2, 3],
        "ap": [7, 15],
        "quality": ["provisional", "forecast"],
    }
    earlier = cli(*span, "--as-of", "2026-10-24")
    assert set(printed(earlier).quality) == {"climatology"}
    assert earlier.err.startswith("warning: 2 of the rows lack a measured or forecast index")
    assert printed(cli("indices", "--vintages")).origin.tolist() == ["history.parquet", "sw.txt.gz"]


def test_daily_ap_is_rounded_half_to_even(cli):
    halves = {19: [1] * 4 + [2] * 4, 20: [2] * 4 + [3] * 4}  # means of 2.5 and 3.5
    Path("kp").write_bytes(
        files.gfz_daily("2026-10-20", days=2, thirds=lambda day: halves[day.day])
    )
    cli("ingest", "kp")
    assert printed(cli("indices", "--start", "2026-10-19")).ap.tolist() == [2, 4]


def test_defaults_three_hourly_and_no_vintages(cli):
    assert printed(cli("indices")).date.iloc[[0, -1]].tolist() == ["2026-10-02", "2026-10-15"]
    assert printed(cli("indices", "--vintages")).empty
    Path("storm.csv").write_text("time,kp\n2026-10-15 03:00,9\n")
    slots = printed(
        cli("indices", "--start", "2026-10-15", "--3-hourly", "--scenario", "storm.csv")
    )
    # Clause 5.6: 9 - 0.3 * (9 - 1)
    assert slots.iloc[1].tolist() == [
        "2026-10-15T03:00:00Z",
        9,
        400,
        6.6,
        "forecast",
        False,
        "scenario",
    ]


def test_a_value_does_not_depend_on_the_range(cli):
    Path("sw").write_bytes(files.celestrak_text("2026-10-20"))
    cli("ingest", "sw")
    alone = cli("indices", "--start", "2026-10-28", "--end", "2026-10-28").out.splitlines()[1]
    assert alone in cli("indices", "--start", "2026-07-01", "--end", "2028-01-01").out.splitlines()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ingest", "absent.txt"), "cannot read absent.txt"),
        (("ingest", "--set", "providers=none"), "no provider is switched on"),
        (("indices", "--start", "1950-01-01"), "too early"),
        (("indices", "--start", "2026-10-02", "--end", "2026-10-01"), "before the start"),
        (("indices", "--as-of", "yesterday"), "cannot read the time"),
        (("indices", "--vintages", "--3-hourly"), "only --as-of"),
        (("rebuild-history", __file__, "--output", "out.parquet"), "unknown layout"),
    ],
)
def test_a_mistake_gets_one_line(cli, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert message in outcome.err


def test_ingest_fails_only_if_every_provider_does(cli, providers):  # noqa: F811
    providers.serve("celestrak", Reply(status=500))
    providers.serve("gfz", files.gfz_daily("2026-10-24"), Reply(status=404))
    partly = cli("ingest")
    assert partly.code == 0
    assert partly.err.startswith("warning: celestrak: failed: HTTP 500")
    wholly = cli("ingest")
    assert wholly.code == 1
    assert "every provider failed" in wholly.err


def test_rebuild_history(cli):
    Path("sw").write_bytes(files.celestrak_text("2026-10-20", days=90))
    assert cli("rebuild-history", "sw", "--output", "history.parquet").code == 0
    last = pd.read_parquet("history.parquet").iloc[-1]
    assert (str(last.date), last.f107_observed, last.f107_adjusted) == ("2026-10-20", 120, 123)

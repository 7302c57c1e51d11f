import datetime as dt
import subprocess
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest

from rhocube.errors import InputError
from rhocube.ingest.rebuild_history import build_history
from rhocube.model.indices.kp import AP_STEPS
from rhocube.settings import load_settings
from rhocube.storage.indices import embedded, last_change, last_observed_day, load_series
from tests.formats.feeds import support as files
from tests.storage.indices.support import daily, ingest


def test_without_a_store_the_history_is_read_and_nothing_is_written(root):
    history = daily("1957-10-01", "2026-10-15")
    assert (len(history), history.burst.sum(), history.f107_filled.sum()) == (25_217, 23, 60)
    assert history.loc["2011-03-07", ["f107_raw", "f107"]].tolist() == [938.6, 142.5]
    assert history.loc["1957-12-23", "f107"] == 383.4
    assert history.index[history.quality != "definitive"][0] == "2026-10-01"
    assert last_observed_day(load_settings()) == dt.date(2026, 10, 15)
    assert last_change(load_settings()) is None
    assert not root.exists()


def test_the_file_has_its_credits_and_no_sunspot_number():
    table = pq.read_table(embedded.PATH)
    assert all(
        name in table.schema.metadata[b"credits"] for name in (b"GFZ", b"Canada", b"CelesTrak")
    )
    assert all(name.startswith(("date", "kp", "ap", "f107")) for name in table.column_names)
    assert np.array_equal(AP_STEPS[table["kp5_thirds"].to_numpy()], table["ap5"])


def test_years_before_the_history_change_no_bit(clock):
    before = load_series(load_settings())
    first_day = files.gfz_daily("1957-10-01", days=400, definitive=2)
    assert not ingest(first_day).failures
    after = load_series(load_settings())
    assert after is not before
    assert after.first_day == np.datetime64("1957-10-01")
    assert (after.kpp.tobytes(), after.f81.tobytes()) == (
        before.kpp.tobytes(),
        before.f81.tobytes(),
    )


def test_reading_does_not_import_requests():
    code = "import sys, rhocube.storage.indices; sys.exit('requests' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (files.celestrak_csv("2026-10-15", days=90), "not from CelesTrak CSV"),
        (files.celestrak_text("2026-10-15"), "F81 needs 81"),
        (files.celestrak_text("2026-10-15").replace(b"2026 10 06", b"2026 10 01"), "follows a gap"),
    ],
    ids=["csv", "short", "gap"],
)
def test_a_history_is_built_only_from_an_unbroken_text_file(content, reason):
    with pytest.raises(InputError, match=reason):
        build_history(content)

"""The providers' own files. Expected figures were counted in them with other programs."""

import numpy as np
import pandas as pd
import pytest

from rhocube.formats.feeds import parse_feed
from rhocube.ingest.rebuild_history import build_history
from rhocube.model.indices.drivers import lagged_drivers
from rhocube.model.indices.merge import merge
from rhocube.model.indices.values import Index, Standing, counterparts, of_index
from rhocube.settings import load_settings
from rhocube.storage.indices import embedded, load_series
from tests.storage.indices.support import daily, ingest


@pytest.fixture
def real(reference_data, clock):
    clock.advance(days=30)
    return lambda pattern: next((reference_data / "feeds").glob(pattern)).read_bytes()


def differing(values):
    """Of the values that the embedded history also has, those that differ from it."""
    history = embedded.history().issue.values
    place, found = counterparts(history, values)
    assert found.any()
    return values[found][values["value"][found] != history["value"][place[found]]]


def test_the_embedded_history_is_what_the_command_builds(real):
    built = embedded.History(build_history(real("celestrak/SW-All_2026-10-16.txt")))
    assert np.array_equal(built.issue.values, embedded.history().issue.values)


def test_the_listing_repeats_celestraks_columns(real, reference_data):
    theirs = pd.read_csv(reference_data / "feeds/celestrak/SW-All_2026-08-07.csv", index_col="DATE")
    theirs, ours = theirs[:"2026-06-30"], daily("1957-10-01", "2026-06-30")
    assert (ours.ap == theirs.AP_AVG).all()
    assert (ours.f107_raw == theirs["F10.7_OBS"]).all()
    assert (ours.f107_filled == (theirs["F10.7_DATA_TYPE"] == "INT")).all()
    assert (np.rint(ours.kp * 80) == theirs.KP_SUM).all()


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("gfz/Kp_ap_2016.txt", 0),
        ("gfz/Kp_ap_Ap_SN_F107_2016.txt", 0),
        ("gfz/Kp_ap_Ap_SN_F107_2024-01.txt", 0),
        ("gfz/api_Fobs*", 0),
        ("gfz/*nowcast_2024*", 46),
        ("gfz/*nowcast_2025*", 72),
        ("nrcan/*", 0),
        ("swpc/noaa-planetary-k-index_2026*", 36),
    ],
)
def test_other_providers_against_the_history(real, pattern, count):
    assert differing(parse_feed(real(pattern)).values).size == count


@pytest.mark.parametrize(
    "name", ["*02-24.csv", "*05-17.csv", "*07-01.txt", "*08-07.csv", "*08-10.txt", "AGI*"]
)
def test_no_value_taken_as_definitive_was_later_revised(real, name):
    values = parse_feed(real(f"celestrak/{name}")).values
    assert differing(values[values["standing"] == Standing.DEFINITIVE]).size == 0


def test_every_old_file_leaves_the_history_as_it_is(real, reference_data):
    history = embedded.history().issue.values
    for pattern in ("celestrak/AGI*", "celestrak/*08-10.txt", "swpc/*.json", "swpc/[24][75]-*"):
        for path in (reference_data / "feeds").glob(pattern):
            assert merge(history, parse_feed(path.read_bytes()).values)[1].revised == 0


def test_gfz_json_and_nowcast_agree(real):
    nowcast = of_index(parse_feed(real("gfz/*nowcast_2026*")).values, Index.KP)
    service = parse_feed(real("gfz/api_Kp*")).values
    place, found = counterparts(service, nowcast)
    assert found.sum() > 230
    assert (service["value"][place[found]] != nowcast["value"][found]).sum() <= 1


@pytest.mark.parametrize(
    ("older", "newer", "first_revised"),
    [("*02-24.csv", "*08-07.csv", "2026-02-01"), ("*08-10.txt", "*10-16.txt", "2026-07-01")],
)
def test_a_newer_vintage_changes_exactly_the_days_it_affects(
    real, ship_history, older, newer, first_revised
):
    # A history that ends in 2025, so that the vintages have something to say.
    lines = real("celestrak/SW-Last5Years_2026-07-01.txt").decode().splitlines()
    rows = [line for line in lines if line.startswith("2025")]
    head = ["DATATYPE CssiSpaceWeather", "UPDATED 2026 Jan 20 00:00:00", "NUM_OBSERVED_POINTS 365"]
    ship_history("\n".join([*head, "BEGIN OBSERVED", *rows, "END OBSERVED"]).encode())
    days = np.arange("2025-06-01", "2026-11-01", dtype="M8[D]")
    hours = (days[:, None] + np.arange(24).astype("m8[h]")).ravel().astype("M8[us]")

    seen = []
    for name in (older, newer):
        report = ingest(real(f"celestrak/{name}"))
        series = load_series(load_settings())
        slots = (days - series.first_day).astype(int)[:, None] * 8 + np.arange(8)
        drivers = lagged_drivers(series, hours)
        seen.append((series.kp[slots].ravel(), daily("2026-01-01", "2026-10-31"), drivers))
    (old_kp, old_days, old), (new_kp, new_days, new) = seen

    assert "forecast to observed" in report.lines()[0]
    was_forecast = old_days.index[old_days.quality == "forecast"]
    assert len(was_forecast) >= 39
    assert new_days.quality[was_forecast[:39]].isin(["definitive", "provisional"]).all()

    # A Kp stands mid-slot and acts 6 hours later, and the interpolation starts a slot before that.
    first_slot = days[0] + np.flatnonzero(old_kp != new_kp)[0] * np.timedelta64(3, "h")
    assert first_slot >= np.datetime64(first_revised)
    assert hours[old["kpp"] != new["kpp"]][0] == first_slot + np.timedelta64(5, "h")
    # A flux stands at 20:00 and acts 40.8 hours later; interpolation starts a day before that.
    first_flux = np.datetime64(old_days.index[old_days.f107 != new_days.f107][0])
    assert hours[old["f107"] != new["f107"]][0] == first_flux + np.timedelta64(37, "h")
    changed = np.any([old[name] != new[name] for name in ("f107", "f81", "kp", "kpp")], axis=0)
    changed_days = changed.reshape(-1, 24).any(axis=1)
    assert np.array_equal(changed_days, days >= first_slot.astype("M8[D]"))


def test_swpc_forecast_turns_into_gfz_nowcast(real):
    ingest(real("swpc/*forecast_2026-10-15.json"))
    assert daily("2026-10-16", "2026-10-17").kp_quality.tolist() == ["forecast"] * 2
    assert "17 forecast to observed" in ingest(real("gfz/*nowcast_2026*")).lines()[0]
    assert daily("2026-10-16", "2026-10-17").kp_source.tolist() == ["gfz"] * 2

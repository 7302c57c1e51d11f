import json
import shutil

import numpy as np
import pytest

import rhocube
from tests.products import contents, make_product


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.fixture
def product(root):
    make_product("p", "2024-05-10", "2024-05-12", geomagnetic="daily", mantissa_bits=9)
    return root / "products/p"


@pytest.mark.parametrize(
    ("key", "damage", "named"),
    [
        ("density.zarr/density/c.1.0.0.0", flip_a_byte, "2024-05-11: "),
        ("density.zarr/density/c.2.0.0.0", lambda path: path.unlink(), "2024-05-12: "),
        ("tables/profiles/date=2024-05-10", shutil.rmtree, "2024-05-10: "),
        ("density.zarr/kpp/c.0", flip_a_byte, "2024-05-12: its drivers"),
        ("density.zarr/time/c.0", lambda path: path.unlink(), "time/c.0 is missing"),
        ("density.zarr/zarr.json", lambda path: path.write_text("{"), "zarr.json is damaged"),
    ],
)
def test_verify_names_the_damage_and_repair_restores_the_same_bytes(
    cli, prefect_api, product, key, damage, named
):
    before = contents(product)
    assert cli("verify", "--product=p")[:2] == (0, "p: 3 days, all whole\n")
    damage(product / key)
    outcome = cli("verify", "--product=p")
    assert outcome.code == 1 and named in outcome.out
    assert cli("verify", "--product=p", "--repair").code == 0
    assert contents(product) == before


def test_lost_records_are_noticed_and_their_days_made_anew(cli, prefect_api, product):
    (product / "records/2024.json").write_text("{")
    assert "records/2024.json is damaged; delete it" in cli("verify", "--product=p").err
    (product / "records/2024.json").unlink()
    assert "2024-05-12: it has no record" in cli("verify", "--product=p").out
    assert "recomputed with the current" in cli("verify", "--product=p", "--repair").out
    assert cli("verify", "--product=p")[:2] == (0, "p: 3 days, all whole\n")


def test_status_shows_span_gaps_quality_and_size(cli, root):
    make_product("nightly", "2026-10-10", "2026-10-12")
    make_product("nightly", "2026-10-15", "2026-10-17")
    outcome = cli("status", "--json", "--date=2026-10-16")
    status = json.loads(outcome.out)
    assert (outcome.code, status["ok"], status["observation_age_days"]) == (1, False, 1)
    assert status["problems"] == [
        "nightly: not made: 2026-10-13 to 2026-10-14",
        "nightly: 2026-10-16 rests on climatology, for want of indices",
    ]
    data = [*root.rglob("*.parquet"), *root.rglob("density/c.*")]
    assert status["products"]["nightly"] == {
        "model": "gost2004",
        "first_day": "2026-10-10",
        "last_day": "2026-10-17",
        "days": 6,
        "gaps": [["2026-10-13", "2026-10-14"]],
        "quality": {"provisional": 4, "climatology": 2},
        "size_bytes": sum(path.stat().st_size for path in data),
    }


def test_status_exits_0_only_while_indices_and_product_are_current(cli):
    make_product("nightly", "2026-10-15", "2026-10-18")
    assert cli("status", "--date=2026-10-15").code == 0
    assert "not made: 2026-10-19" in cli("status", "--date=2026-10-19").out
    late = cli("status", "--date=2026-10-18", "--set=max_observation_age_days=2")
    assert late.code == 1 and "stale" in late.out
    assert cli("status", "--date=2026-10-15", "--product=other").code == 1


def test_diff_says_where_and_by_how_much(cli):
    make_product("a", "2024-05-10", "2024-05-11")
    make_product("b", "2024-05-11", "2024-05-12", geomagnetic="daily", altitude="400:900:100")
    a, b = (rhocube.open_product(name).density.astype(float) for name in "ab")
    relative = b / a - 1
    worst = relative.isel(abs(relative).argmax(...))
    outcome = cli("diff", "a", "b")
    assert outcome.code == 1
    assert outcome.out.splitlines() == [
        "the grids differ: comparing the cells that both have",
        "only in a: 2024-05-10",
        "only in b: 2024-05-12",
        f"2024-05-11: {(relative != 0).mean():.1%} of cells, "
        f"rms {np.sqrt((relative**2).mean()) * 100:.3g}%, largest {worst * 100:+.3g}% "
        f"at {worst.time.dt.hour:02d}:00, {worst.altitude:g} km, latitude {worst.latitude:g}, "
        f"longitude {worst.longitude:g} (geomagnetic 3-hourly -> daily)",
        "1 of 1 shared day differ",
    ]


def test_prune_needs_one_limit(cli, product):
    assert "either --keep-days or --before" in cli("prune", "--product=p").err
    assert "dropped 3 days" in cli("prune", "--product=p", "--keep-days=30").out
    assert rhocube.open_product("p").density.isnull().all()
    assert cli("verify", "--product=p").code == 0

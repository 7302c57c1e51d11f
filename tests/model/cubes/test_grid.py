import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocube.errors import InputError
from rhocube.model.cubes.grid import Grid, parse_axis


def test_the_default_grid():
    assert Grid.parse().day_shape == (24, 70, 91, 180)


def test_pieces_join_and_decimal_steps_land_on_round_values():
    assert parse_axis("altitude", "0:0.3:0.1, 400") == (0, 0.1, 0.2, 0.3, 400)


@given(st.integers(0, 700), st.integers(0, 700), st.integers(1, 50))
def test_a_range_includes_both_ends(first, length, step):
    last = first + length
    assert parse_axis("altitude", f"{first}:{last}:{step}") == tuple(range(first, last + 1, step))


@pytest.mark.parametrize(
    ("name", "spec", "message"),
    [
        ("altitude", "120:1600:20", "1600 is outside 0 to 1500 km"),
        ("altitude", "400,300", "300 follows 400"),
        ("altitude", "0:1500:1e-9", "more than 20,000 points"),
        ("altitude", "100:200:0", "positive step"),
        ("altitude", "100-200", "neither a number nor"),
        ("altitude", "nan", "neither a number nor"),
        ("altitude", [], "flat list"),
        ("latitude", "-91:90:1", "-91 is outside"),
        ("longitude", "-180:360:10", "spans over 360"),
    ],
)
def test_a_bad_axis_is_refused(name, spec, message):
    with pytest.raises(InputError, match=message):
        parse_axis(name, spec)


@pytest.mark.parametrize("minutes", [0, 7, 2880])
def test_the_step_must_divide_the_day(minutes):
    with pytest.raises(InputError, match="does not divide the day"):
        Grid.parse(minutes)

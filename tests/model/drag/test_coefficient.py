import numpy as np
import pytest

from rhocube.drag import Box, Cylinder, Plate, Satellite, acceleration, coefficient
from rhocube.errors import InputError, RhocubeWarning
from tests.model.drag.flows import flow, wall

BOX = Box((0.3, 0.2, 0.1))


def test_an_altitude_gives_the_gas_and_the_speed():
    found = coefficient(Plate((1, 1)), 400)
    assert found.speed_km_s == pytest.approx(7.6686, abs=1e-4)
    assert found.gas_temperature_k == pytest.approx(995.9)
    assert found.molar_mass_g_mol == pytest.approx(15.926, abs=1e-3)
    speed_of_sound = np.sqrt(5 / 3 * 8314.32 / 15.926 * 995.9)
    s = 7668.6 / speed_of_sound * np.sqrt(5 / 3 / 2)
    assert found.cx == pytest.approx(wall(1, s, 300 / 995.9), rel=1e-5)


def test_what_is_given_wins():
    satellite = Satellite([BOX], mass_kg=4, reference_area_m2=2, wall_temperature_k=250)
    found = coefficient(satellite, 400, speed_km_s=7, molar_mass_g_mol=4, mass_kg=5)
    assert (found.speed_km_s, found.molar_mass_g_mol, found.wall_temperature_k) == (7, 4, 250)
    assert found.gas_temperature_k == pytest.approx(995.9)
    assert found.reference_area_m2 == 2
    assert found.ballistic_coefficient == pytest.approx(found.cx * 2 / (2 * 5))


def test_ballistic_coefficient():
    found = coefficient(Plate((2, 3)), mass_kg=50, **flow())
    assert found.ballistic_coefficient == pytest.approx(2.13697661953 * 6 / 100)
    assert coefficient(BOX, 400).ballistic_coefficient is None


def test_angles_turn_the_flight_toward_z_and_y():
    found = coefficient(BOX, 400, attack=[0, 90, 0], sideslip=[0, 0, 90])
    assert found.reference_area_m2 == pytest.approx([0.02, 0.06, 0.03])
    tilted = Plate((1, 1), axis=(3**0.5 / 4, 0.5, 0.75))
    assert coefficient(tilted, attack=60, sideslip=30, **flow()).cx == pytest.approx(wall(1))


def test_sheets_seen_edge_on_use_their_own_area():
    found = coefficient(Cylinder(1, 2, closed=False), **flow())
    assert found.reference_area_m2 == pytest.approx(4 * np.pi)
    assert found.cx == pytest.approx(2 * wall(0))


@pytest.mark.filterwarnings("error")
def test_inputs_broadcast_and_nan_gives_nan():
    found = coefficient(BOX, [[300], [np.nan], [800]], attack=[40, np.nan, 0, 40], mass_kg=4)
    assert {np.shape(value) for value in vars(found).values()} == {(3, 4)}
    assert np.isnan(found.cx).sum() == 6
    assert found.cx[2, 3] == coefficient(BOX, 800, attack=40).cx
    assert coefficient(BOX, [], attack=[]).cx.shape == (0,)


def test_dense_air_gets_a_warning():
    with pytest.warns(RhocubeWarning, match="free-molecular"):
        coefficient(BOX, 80)


def test_above_gost_4401_the_gas_must_be_given():
    with pytest.raises(InputError, match="altitude 1400 is outside GOST 4401's 0 to 1200 km"):
        coefficient(BOX, 1400)
    found = coefficient(BOX, 1400, gas_temperature_k=1000, molar_mass_g_mol=3)
    assert found.speed_km_s == pytest.approx(7.1586, abs=1e-4)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"altitude": None, "speed_km_s": 7}, "or else gas_temperature_k and molar_mass_g_mol"),
        ({"speed_km_s": 7600}, "speed_km_s 7600 is outside"),
        ({"molar_mass_g_mol": 0.016}, "molar_mass_g_mol 0.016 is outside"),
        ({"mass_kg": 0}, "mass_kg 0 is outside"),
        ({"direction": (0, 0, 0)}, "direction must not be zero"),
        ({"direction": (1, 0, 0), "attack": 3}, "either a direction or"),
        ({"tumbling": True, "attack": 3}, "all attitudes"),
        ({"spin_axis": np.eye(3)}, "one vector"),
        ({"attack": [1, 2], "mass_kg": [1, 2, 3]}, "do not broadcast"),
        ({"shading": "soft"}, "optical or thermal, not 'soft'"),
        ({"body": "satellite.toml"}, "load"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(InputError, match=message):
        coefficient(**{"body": BOX, "altitude": 400, **keywords})


def test_acceleration_in_air_that_turns_with_the_earth():
    wind = 7.292115e-5 * 6778e3
    velocities = [[0, 7.6, 0], [0, -7.6, 0], [0, 0, 7.6], [0, wind / 1000, 0]]
    expected = [
        [0, -((7600 - wind) ** 2), 0],
        [0, (7600 + wind) ** 2, 0],
        np.hypot(7600, wind) * np.array([0, wind, -7600]),
        [0, 0, 0],
    ]
    found = acceleration([6778, 0, 0], velocities, 3e-12, 0.01)
    np.testing.assert_allclose(found, 3e-14 * np.array(expected), atol=1e-20)
    quarter_turn_on = acceleration([0, 6778, 0], [-7.6, 0, 0], 3e-12, 0.01)
    np.testing.assert_allclose(quarter_turn_on, [-found[0, 1], 0, 0])


def test_an_earth_fixed_velocity_is_already_through_the_air():
    found = acceleration([6778, 0, 0], [0, 7, 0], [1e-12, np.nan], 0.01, earth_fixed=True)
    np.testing.assert_allclose(found, [[0, -4.9e-7, 0], [np.nan] * 3])


def test_acceleration_needs_a_mass():
    with pytest.raises(InputError, match="without a mass"):
        acceleration([6778, 0, 0], [0, 7, 0], 1e-12, coefficient(BOX, 400).ballistic_coefficient)

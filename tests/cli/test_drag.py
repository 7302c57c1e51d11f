import json
from pathlib import Path

import pytest
import trimesh

from tests.model.drag.flows import flow, wall

GAS = ["--gas-temperature", 1000, "--molar-mass", 16]
FLOW = ["--speed", flow()["speed_km_s"], *GAS]


@pytest.fixture
def drag(cli):
    def run(*arguments):
        outcome = cli("drag", *arguments, "--json")
        assert (outcome.code, outcome.err) == (0, "")
        return json.loads(outcome.out)

    return run


def test_prints_a_line_for_each_quantity(cli):
    outcome = cli("drag", "sphere", "--radius", 1, "--mass", 100, *FLOW)
    values = dict(line.split() for line in outcome.out.splitlines())
    assert (values["cx"], values["reference_area_m2"]) == ("2.112029", "3.141593")
    assert values["ballistic_coefficient_m2_kg"] == "0.03317567"


@pytest.mark.parametrize(
    ("arguments", "cx"),
    [
        ("plate --size 1,2 --attack 45", 1.4859379156),
        ("plate --size 1,2 --sideslip 45 --wall-temperature 1000", 1.53604047151),
        ("plate --size 1,1 --spin-axis 0,0,1 --reference-area 0.6366197724", 2.11870088123),
        ("cylinder --radius 1 --length 2 --open --direction 0,-1,0", 2.11870088123),
        ("cone --radius 1 --length 2 --tip-radius 0.5 --tumbling", 2.11202900938),
        ("Box --size 1,1,1", wall(1) + 4 * wall(0)),
    ],
)
def test_shapes_and_attitudes(drag, arguments, cx):
    assert drag(*arguments.split(), *FLOW)["cx"] == pytest.approx(cx)


def test_files(drag):
    Path("ball.toml").write_text("mass_kg = 2\n[[part]]\nshape = 'sphere'\nradius_m = 0.1\n")
    trimesh.creation.icosphere(4, 100).export("ball.stl")
    exact = drag("ball.toml", "--altitude", 400)
    meshed = drag("ball.stl", "--unit", "mm", "--mass", 2, "--altitude", 400)
    assert meshed == pytest.approx(exact, rel=5e-3)


def test_thermal_shading_is_offered_where_it_matters(cli, drag):
    Path("capped.toml").write_text(
        "[[part]]\nshape = 'box'\nsize_m = [0.34, 0.1, 0.1]\n"
        "[[part]]\nshape = 'box'\nsize_m = [0.002, 0.102, 0.102]\nposition_m = [0.171, 0, 0]\n"
    )
    arguments = ["capped.toml", "--speed", flow(7.5)["speed_km_s"], *GAS]
    code, _, err = cli("drag", *arguments)
    assert (code, err.count("\n")) == (0, 1)
    assert "--shading thermal" in err
    assert drag(*arguments, "--shading", "thermal")["drag_area_m2"] == pytest.approx(0.0322, 5e-3)


def test_deceleration_from_a_density(drag):
    found = drag("sphere", "--radius", 1, "--mass", 9, "--speed", 7, *GAS, "--density", 1e-12)
    assert found["deceleration_m_s2"] == pytest.approx(found["drag_area_m2"] / 18 * 49e-6)


def test_acceleration_from_a_state(drag):
    state = ["--position", "6778.137,0,0", "--velocity", "0,7.6,0", "--density", 1e-12]
    found = drag("sphere", "--radius", 1, "--mass", 9, *state)
    speed = 7.6 - 7.292115e-5 * 6778.137
    assert (found["speed_km_s"], found["gas_temperature_k"]) == pytest.approx((speed, 995.9))
    expected = -found["ballistic_coefficient_m2_kg"] * 1e-6 * speed**2
    assert [found[f"acceleration_{x}_m_s2"] for x in "xyz"] == pytest.approx([0, expected, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sphere --radius 1", "give --altitude"),
        ("sphere --radius -1 --altitude 400", "radius_m -1 is outside"),
        ("cone --radius 1 --altitude 400", "a cone needs --length"),
        ("sphere --radius 1 --length 2 --altitude 400", "sphere takes no --length"),
        ("sphere --radius 1 --unit mm --altitude 400", "sizes are metres"),
        ("box --size 1x2x3 --altitude 400", "such as 0.3,0.1,2"),
        ("torus --altitude 400", "'torus' is neither"),
        ("gone.toml --altitude 400", "cannot read gone.toml"),
        ("sat.step --altitude 400", "not named .toml, .stl or .obj"),
        ("sphere --radius 1 --altitude nan", "NaN"),
        ("sphere --radius 1 --altitude 400 --density 1e-12", "without a mass"),
        ("sphere --radius 1 --altitude 400 --shading soft", "optical or thermal, not 'soft'"),
        ("sphere --radius 1 --position 7000,0,0", "go together"),
    ],
)
def test_a_mistake_is_one_line(cli, arguments, message):
    code, out, err = cli("drag", *arguments.split())
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err

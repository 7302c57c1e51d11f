from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.spatial import ConvexHull

from rhocube.drag import Box, Cone, Cylinder, Mesh, Plate, Satellite, Sphere, coefficient
from rhocube.errors import InputError
from tests.model.drag.flows import flow, wall

CLOSED_FORMS = pd.read_csv(Path(__file__).parents[2] / "data" / "drag_closed_forms.csv")
DIRECTIONS = st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda v: np.linalg.norm(v) > 0.1)
SPHERE_CX = 2.11202900938


# At the lowest speed ratios, gas drifts into the open tubes, which the closed form leaves out.
@pytest.mark.filterwarnings("ignore:the standard's optical shading")
@pytest.mark.parametrize(
    ("name", "shape", "attack"),
    [
        ("sphere", Sphere(0.7), 0),
        ("sphere", Sphere(0.7), 37),
        ("cylinder_crossflow", Cylinder(0.5, 3, closed=False), 90),
        ("cylinder_crossflow", Cylinder(0.5, 3, closed=False, axis=(0, 1, 0), roll_deg=10), 33),
        ("plate_two_sided", Plate((2, 3)), None),
    ],
)
def test_closed_forms(name, shape, attack):
    rows = CLOSED_FORMS[CLOSED_FORMS["shape"] == name]
    attack = rows.theta_deg if attack is None else attack
    found = coefficient(shape, attack=attack, **flow(rows.speed_ratio, rows.tw_over_t))
    assert len(rows) >= 18
    np.testing.assert_allclose(found.cx, rows.cx_closed_form, rtol=1e-9)


@given(DIRECTIONS, st.floats(0.5, 30))
def test_box_is_six_walls(direction, s):
    unit, areas = direction / np.linalg.norm(direction), np.array([2 * 3, 1 * 3, 1 * 2])
    found = coefficient(Box((1, 2, 3)), direction=direction, **flow(s))
    assert found.drag_area_m2 == pytest.approx(areas @ (wall(unit, s) + wall(-unit, s)))
    assert found.reference_area_m2 == pytest.approx(areas @ abs(unit))


@pytest.mark.parametrize("attack", [0, 10, 60, 90, 135, 180])
@pytest.mark.parametrize(
    ("shape", "tip"), [(Cone(1, 3), 0), (Cone(1, 3, 0.4), 0.4), (Cylinder(1, 3), 1)]
)
def test_cone_and_cylinder_at_any_attitude(shape, tip, attack):
    c, s = np.cos(np.radians(attack)), np.sin(np.radians(attack))
    slant = np.hypot(3, 1 - tip)
    side = quad(lambda turn: wall(((1 - tip) * c + 3 * s * np.cos(turn)) / slant, 20), 0, np.pi)[0]
    expected = (1 + tip) * slant * side + np.pi * (wall(-c, 20) + tip**2 * wall(c, 20))
    turns = np.linspace(0, 2 * np.pi, 3000)
    rims = [(r * np.cos(turns), x * s + r * c * np.sin(turns)) for x, r in ((0, 1), (-3, tip))]
    found = coefficient(shape, attack=attack, **flow(20))
    assert found.drag_area_m2 == pytest.approx(expected, rel=1e-7)
    assert found.reference_area_m2 == pytest.approx(ConvexHull(np.hstack(rims).T).volume, rel=1e-5)


@given(DIRECTIONS, st.floats(-180, 180))
def test_a_part_points_along_its_axis(axis, roll):
    turned = coefficient(Cone(1, 2, axis=axis, roll_deg=roll), direction=axis, **flow())
    assert turned.cx == pytest.approx(coefficient(Cone(1, 2), **flow()).cx)


@pytest.mark.parametrize(
    ("placement", "outlines"),
    [
        ({}, [6, 3, 2]),
        ({"axis": (0, 1, 0)}, [3, 6, 2]),
        ({"axis": (0, 0, 5)}, [2, 3, 6]),
        ({"roll_deg": 90}, [6, 2, 3]),
    ],
)
def test_sizes_follow_the_parts_own_axes(placement, outlines):
    found = coefficient(Box((1, 2, 3), **placement), direction=np.eye(3), **flow())
    assert found.reference_area_m2 == pytest.approx(outlines)


def test_roll_is_right_handed():
    found = coefficient(Box((1, 2, 3), roll_deg=45), direction=(0, 1, 1), **flow())
    assert found.reference_area_m2 == pytest.approx(3)


def test_meshed_sphere_in_any_winding():
    ball = trimesh.creation.icosphere(4)
    mixed = np.where(np.arange(len(ball.faces))[:, None] % 3, ball.faces, ball.faces[:, ::-1])
    for faces in (ball.faces, ball.faces[:, ::-1], mixed):
        found = coefficient(Mesh(ball.vertices, faces), direction=(1, 2, 3), **flow())
        assert found.cx == pytest.approx(SPHERE_CX, rel=2e-4)
        assert found.drag_area_m2 == pytest.approx(np.pi * SPHERE_CX, rel=2e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sphere(-1), "radius_m -1 is outside"),
        (lambda: Sphere(np.nan), "radius_m nan is outside"),
        (lambda: Sphere(True), "radius_m must be a number"),
        (lambda: Box((1, 2)), "size_m must be 3 numbers"),
        (lambda: Plate((1, 0)), "size_m 0 is outside"),
        (lambda: Cone(1, 1, -0.1), "tip_radius_m -0.1"),
        (lambda: Cylinder(1, 1, axis=(0, 0, 0)), "axis must not be zero"),
        (lambda: Cylinder(1, 1, closed="no"), "true or false"),
        (lambda: Mesh([], []), "empty"),
        (lambda: Mesh(np.eye(3), [[0, 1, 1]]), "empty"),
        (lambda: Mesh(np.eye(3), [[0, 1, 3]]), "outside 0 to 2"),
        (lambda: Mesh(np.eye(3), [[0, 1, 2, 0]]), "three indices"),
        (lambda: Mesh(np.eye(3) * np.nan, [[0, 1, 2]]), "NaN"),
        (lambda: Mesh(np.eye(3), np.broadcast_to([0, 1, 2], (10**6 + 1, 3))), "limit"),
        (lambda: Satellite([]), "1 to 500 parts"),
        (lambda: Satellite(["box"]), "not a Plate"),
        (lambda: Satellite([Sphere(1)], mass_kg=-3), "mass_kg -3"),
    ],
)
def test_bad_bodies_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()

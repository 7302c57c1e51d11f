import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from rhocube.drag import Box, Cylinder, Mesh, Plate, Satellite, Sphere, coefficient
from rhocube.model.drag.rays import blocked, build_tree
from tests.model.drag.flows import flow, wall

pytestmark = pytest.mark.filterwarnings("ignore:the standard's optical shading")


def area(*parts, **attitude):
    return coefficient(Satellite(parts), **attitude, **flow()).drag_area_m2


def two_discs(separation):
    """The area that two unit discs cover."""
    half = min(separation / 2, 1)
    return 2 * np.pi - 2 * (np.arccos(half) - half * np.sqrt(1 - half**2))


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 60))
def test_tree_finds_what_trying_every_triangle_finds(seed, count):
    random = np.random.default_rng(seed)
    triangles = random.normal(size=(count, 1, 3)) + random.normal(size=(count, 3, 3))
    origins, directions = random.normal(size=(2, 100, 3))
    before = random.integers(0, count + 1, 100)
    edges = np.broadcast_to(triangles[:, 1:] - triangles[:, :1], (100, count, 2, 3))
    rays = np.broadcast_to(-directions[:, None, None], (100, count, 1, 3))
    systems = np.concatenate([edges, rays], axis=2).swapaxes(2, 3)
    u, v, t = np.linalg.solve(systems, (origins[:, None] - triangles[:, 0])[..., None])[..., 0].T
    hits = (u > 0) & (v > 0) & (u + v < 1) & (t > 0) & (t < 2) & (np.c_[:count] < before)
    found = blocked(build_tree(triangles, 1e-9), origins, directions, 2.0, before)
    np.testing.assert_array_equal(found, hits.any(axis=0))


@pytest.mark.parametrize("size", [(1, 1), (0.5, 0.5)])
@pytest.mark.parametrize("attack", [0, 180])
def test_a_hidden_plate_adds_no_ram_drag(size, attack):
    hidden = Plate(size, position_m=(-1 if attack == 0 else 1, 0, 0))
    alone = area(Plate((1, 1)))
    assert area(Plate((1, 1)), hidden, attack=attack) == pytest.approx(alone, rel=1e-12)
    assert area(hidden, Plate((1, 1)), attack=attack) == pytest.approx(alone, rel=1e-12)


@pytest.mark.parametrize("attack", [5, 20, 40, 60])
def test_a_shadow_moves_with_the_flow(attack):
    uncovered = min(np.tan(np.radians(attack)), 1)
    found = area(Plate((1, 1)), Plate((1, 1), position_m=(-1, 0, 0)), attack=attack)
    assert found == pytest.approx((1 + uncovered) * wall(np.cos(np.radians(attack))), rel=5e-4)


def test_sides_along_the_flow_are_shaded_too():
    shield, box = Plate((2, 2)), Box((1, 1, 1), position_m=(-1, 0, 0))
    for attack in (-0.01, 0, 3):
        assert area(shield, box, attack=attack) == pytest.approx(area(shield, attack=attack))


def test_leeward_faces_count():
    apart = Satellite([Plate((1, 1)), Plate((1, 1), position_m=(0, 3, 0))])
    found = coefficient(apart, attack=80, **flow(1)).drag_area_m2
    cosine = np.cos(np.radians(80))
    assert found == pytest.approx(2 * (wall(cosine, 1) + wall(-cosine, 1)), rel=1e-12)


@pytest.mark.parametrize("direction", [(1, 0, 0), (1, 0.02, 0), (-1, 2, 3), (0, 1, 0)])
@pytest.mark.parametrize(
    ("whole", "parts"),
    [
        (Box((2, 1, 1)), [Box((1, 1, 1)), Box((1, 1, 1), position_m=(1, 0, 0))]),
        (Box((2, 1, 1)), [Box((1, 1, 1)), Box((1.5, 1, 1), position_m=(0.75, 0, 0))]),
        (Box((1, 1, 1)), [Plate((0.6, 0.6), position_m=(0.5, 0, 0)), Box((1, 1, 1))]),
        (Box((1, 1, 1)), [Box((1, 1, 1)), Plate((1, 1), position_m=(0.5, 0, 0)), Sphere(0.4)]),
        (Cylinder(1, 3), [Cylinder(1, 2), Cylinder(1, 2, position_m=(1, 0, 0), axis=(-1, 0, 0))]),
    ],
    ids=["touching", "overlapping", "flush", "enclosed", "coaxial"],
)
def test_a_body_in_pieces_has_the_drag_of_the_whole(whole, parts, direction):
    expected = area(whole, direction=direction)
    assert area(*parts, direction=direction) == pytest.approx(expected, rel=5e-4)


def test_rounding_in_a_mesh_casts_no_shadows():
    cube = trimesh.creation.box().subdivide().subdivide().subdivide()
    turn = Rotation.from_rotvec([0.3, 0.5, 0.7])
    mesh = Mesh(turn.apply(np.array(cube.vertices)).round(6), cube.faces)
    assert area(mesh, direction=turn.apply([1, 0, 0])) == pytest.approx(area(Box((1, 1, 1))), 1e-4)


def test_outline_of_two_spheres():
    pair = Satellite([Sphere(1), Sphere(1, position_m=(-3, 0.8, 0))])
    found = coefficient(pair, **flow()).reference_area_m2
    assert found == pytest.approx(two_discs(0.8), rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "surface"), [(Box((1, 2, 3)), 22), (Cylinder(1, 2), 6 * np.pi), (Plate((1, 2)), 4)]
)
def test_a_tumbling_convex_body_is_a_sphere_of_its_surface(shape, surface):
    found = coefficient(shape, tumbling=True, **flow())
    assert found.drag_area_m2 == pytest.approx(2.11202900938 * surface / 4, rel=1e-9)
    assert found.reference_area_m2 == pytest.approx(2 if isinstance(shape, Plate) else surface / 4)


def test_tumbling_spheres_shade_each_other():
    pair = Satellite([Sphere(1), Sphere(1, position_m=(2.5, 0, 0))])
    expected = quad(lambda cosine: two_discs(2.5 * np.sqrt(1 - cosine**2)), 0, 1)[0]
    found = coefficient(pair, tumbling=True, **flow())
    assert found.reference_area_m2 == pytest.approx(expected, rel=1e-3)


def test_tumbling_is_the_mean_over_attitudes():
    parts = [Plate((1, 1)), Plate((1, 1), position_m=(-0.3, 0, 0))]

    def at(turn, cosine):
        shift = 0.3 * np.sqrt(1 - cosine**2) / max(cosine, 2e-3)
        covered = max(1 - shift * np.cos(turn), 0) * max(1 - shift * np.sin(turn), 0)
        return (2 - covered) * wall(cosine) + 2 * wall(-cosine)

    middles = (np.arange(100) + 0.5) / 100
    expected = np.mean([at(turn, cosine) for turn in middles * np.pi / 2 for cosine in middles])
    assert area(*parts, tumbling=True) == pytest.approx(expected, rel=1e-3)


def test_spin_is_the_mean_over_one_turn():
    found = area(Plate((1, 2)), direction=(1, 0, 1), spin_axis=(0, 0, 3))
    mean = quad(lambda turn: wall(np.cos(turn) / 2**0.5), 0, np.pi)[0] / np.pi
    assert found == pytest.approx(2 * 2 * mean, rel=1e-9)
    assert area(Box((1, 2, 3)), spin_axis=(1, 0, 0)) == pytest.approx(area(Box((1, 2, 3))))

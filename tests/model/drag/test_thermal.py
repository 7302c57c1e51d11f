import numpy as np
import pytest
import trimesh
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from rhocube.drag import Box, Cone, Mesh, Satellite, Sphere, coefficient
from rhocube.errors import RhocubeWarning
from tests.model.drag.flows import flow
from tests.model.drag.monte_carlo import fixed, single_collision_area, spinning_about_z, tumbling

pytestmark = pytest.mark.filterwarnings("error")


def capped(length=0.34, overhang=0.001):
    width = 0.1 + 2 * overhang
    cap = Box((0.002, width, width), position_m=(length / 2 + 0.001, 0, 0))
    return [Box((length, 0.1, 0.1)), cap]


def thermal(parts, s=7.5, tw_over_t=0.3, **attitude):
    keywords = flow(s, tw_over_t) | attitude
    return coefficient(Satellite(parts), shading="thermal", **keywords).drag_area_m2


WINGED = [Box((0.34, 0.1, 0.1)), Box((0.34, 0.5, 0.002), position_m=(0, 0, 0.05))]
CHANNEL = [Box((1, 0.5, 0.01)), Box((1, 0.5, 0.01), position_m=(0, 0, 0.05))]
TOWED = [Box((0.01, 1, 1)), Sphere(0.45, position_m=(-3, 0, 0))]


@pytest.mark.parametrize(
    ("parts", "optical_m2", "monte_carlo_m2", "shortfall"),
    [(capped(), 0.0224, 0.0322, "3[01]%"), (capped(1, 0.005), 0.0261, 0.0542, "5[12]%")],
)
def test_a_cap_does_not_hide_the_sides(parts, optical_m2, monte_carlo_m2, shortfall):
    assert thermal(parts) == pytest.approx(monte_carlo_m2, rel=5e-3)
    with pytest.warns(RhocubeWarning, match=f'{shortfall} too little.*shading="thermal"'):
        found = coefficient(Satellite(parts), **flow(7.5))
    assert found.drag_area_m2 == pytest.approx(optical_m2, abs=1e-4)


@pytest.mark.parametrize(
    ("parts", "s", "tw_over_t", "attitude", "flight"),
    [
        (TOWED, 7.5, 0.3, {}, fixed(1, 0, 0)),
        (TOWED, 3, 4, {"direction": (1, 0.1, 0.2)}, fixed(1, 0.1, 0.2)),
        (CHANNEL, 12, 0.3, {}, fixed(1, 0, 0)),
        (WINGED, 7.5, 0.3, {"spin_axis": (0, 0, 1)}, spinning_about_z),
        (CHANNEL, 1, 1, {"tumbling": True}, tumbling),
    ],
    ids=["wake", "hot wall", "channel", "spinning", "tumbling"],
)
def test_agrees_with_molecules_flown_one_by_one(parts, s, tw_over_t, attitude, flight):
    expected = single_collision_area(parts, flight, s, tw_over_t)
    assert thermal(parts, s, tw_over_t, **attitude) == pytest.approx(expected, rel=0.01)


def test_a_turned_mesh_has_the_drag_of_its_parts():
    boxes = [trimesh.creation.box(p.size_m).apply_translation(p.position_m) for p in capped()]
    whole = trimesh.util.concatenate(boxes).subdivide().subdivide().subdivide().subdivide()
    turn = Rotation.from_rotvec([0.3, 0.5, 0.7])
    mesh = Mesh(turn.apply(np.array(whole.vertices)), whole.faces)
    assert thermal([mesh], direction=turn.apply([1, 0, 0])) == pytest.approx(0.0322, rel=5e-3)


def test_a_tumbling_body_catches_gas_with_its_mean_outline():
    """On a cold wall only the arriving gas counts, and that comes from all sides alike."""

    def outline(cosine):
        half = min(2.5 * np.sqrt(1 - cosine**2) / 2, 1)
        return 2 * np.pi - 2 * (np.arccos(half) - half * np.sqrt(1 - half**2))

    pair = [Sphere(1), Sphere(1, position_m=(2.5, 0, 0))]
    expected = coefficient(Sphere(1), **flow(1, 0)).cx * quad(outline, 0, 1)[0]
    assert thermal(pair, 1, 0, tumbling=True) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("attitude", [{}, {"attack": 40}, {"tumbling": True}])
def test_a_convex_body_is_unshaded(attitude):
    cone, cube = Cone(1, 2), trimesh.creation.box()
    for body, shape in [(cone, cone), (Mesh(cube.vertices, cube.faces), Box((1, 1, 1)))]:
        unshaded = coefficient(shape, **attitude, **flow(3)).drag_area_m2
        assert thermal([body], 3, **attitude) == pytest.approx(unshaded, rel=1e-12)


def test_results_repeat_to_the_bit_alone_or_in_an_array():
    together = thermal(capped(), [7.5, np.nan, 4])
    np.testing.assert_array_equal(together, [thermal(capped(), s) for s in (7.5, np.nan, 4)])
    assert np.isnan(together).tolist() == [False, True, False]
    assert thermal(capped(), []).shape == (0,)


@pytest.mark.parametrize(
    ("parts", "attitude"),
    [
        (WINGED, {"attack": [0, 2, 10, 45, 90], "sideslip": 20}),
        (CHANNEL, {}),
        ([Box((0.01, 1, 1)), Box((0.5, 0.5, 0.5), position_m=(-0.3, 0, 0))], {}),
        (capped(), {"attack": 10}),
        (capped(), {"tumbling": True}),
        (capped(), {"spin_axis": (0, 0, 1)}),
    ],
    ids=["wings", "channel", "deep shadow", "tilted", "tumbling", "spinning"],
)
def test_ordinary_shadows_get_no_warning(parts, attitude, recwarn):
    coefficient(Satellite(parts), 400, **attitude)
    assert not recwarn.list


def test_a_sweep_gets_one_warning():
    with pytest.warns(RhocubeWarning, match="optical shading") as caught:
        coefficient(Satellite(capped()), [[300], [np.nan], [500]], attack=[0, 0.1, 45])
    assert [warning.filename for warning in caught] == [__file__]

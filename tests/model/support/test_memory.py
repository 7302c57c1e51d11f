import numpy as np
import pytest

import rhocube
from rhocube.errors import InputError
from rhocube.model.support import memory
from tests.files import saved
from tests.orbits import tle
from tests.products import make_product

ROW, COLUMN = np.zeros(1_000_000), np.zeros((1_000_000, 1))


@pytest.mark.parametrize(
    "call",
    [
        lambda: rhocube.density("2024-05-11", ROW, COLUMN, 400),
        lambda: rhocube.earth.geodetic_to_earth_fixed(ROW, COLUMN, 400),
        lambda: rhocube.drag.coefficient(rhocube.drag.Sphere(1), ROW + 400, mass_kg=COLUMN + 1),
    ],
)
def test_a_broadcast_too_large_for_memory_is_refused(call):
    with pytest.raises(InputError, match=r"1,000,000,000,000 values .* GB of memory"):
        call()


def test_a_cube_must_fit_the_machine(monkeypatch):
    make_product("p", "2024-05-10", "2024-05-10")
    monkeypatch.setattr(memory, "memory_bytes", lambda: 5000)
    for read in (lambda: rhocube.cube("2024-05-11"), rhocube.open_product("p").load):
        with pytest.raises(InputError, match="GB of memory"):
            read()


def test_a_track_too_long_to_plot_is_refused_by_its_span(cli):
    code, _, err = cli("plot", "track", saved("\n".join(tle())), "--end=2025-05-10", "--step=1")
    assert code == 1
    assert "steps, over the limit of 20,000,000" in err

"""The drag coefficient: time for a mesh of 10,000 faces, and error against the closed forms."""

from timing import best_seconds, report

# isort: split
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import trimesh

from rhocube import drag

CLOSED_FORMS = pd.read_csv(Path(__file__).parents[1] / "tests/data/drag_closed_forms.csv")


def time_mesh(name, mesh):
    """Each run reads the file and builds the tree anew."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "body.stl")
        mesh.export(path)
        fixed, thermal, tumbling = best_seconds(
            lambda: drag.coefficient(drag.load(path), 400, attack=20, sideslip=10),
            lambda: drag.coefficient(drag.load(path), 400, attack=20, shading="thermal"),
            lambda: drag.coefficient(drag.load(path), 400, tumbling=True),
            repeats=3,
        )
    report(f"seconds for one attitude, {name} of {len(mesh.faces):,} faces", fixed, at_most=1)
    report(f"seconds for one attitude with thermal shading, {name}", thermal)
    report(f"seconds for the mean over attitudes, {name}", tumbling)


def truss():
    """Long thin struts that shade each other: the hard case for a tree of boxes."""
    ends = np.random.default_rng(0).uniform(-1, 1, (100, 2, 3))
    struts = [trimesh.creation.cylinder(0.02, segment=pair, sections=25) for pair in ends]
    return trimesh.util.concatenate(struts)


def worst_error(name, body, attack=None):
    rows = CLOSED_FORMS[CLOSED_FORMS["shape"] == name]
    found = drag.coefficient(
        body,
        speed_km_s=rows.speed_ratio * np.sqrt(2 * 8314.32 / 16 * 1000) / 1000,
        gas_temperature_k=1000,
        molar_mass_g_mol=16,
        wall_temperature_k=1000 * rows.tw_over_t,
        attack=rows.theta_deg if attack is None else attack,
    )
    return abs(found.cx / rows.cx_closed_form - 1).max()


def main():
    # Slow gas drifts into the open tube, which its closed form leaves out.
    warnings.filterwarnings("ignore", "the standard's optical shading")
    time_mesh("a torus", trimesh.creation.torus(1, 0.3, 100, 50))
    time_mesh("a truss", truss())
    exact = max(
        worst_error("sphere", drag.Sphere(1), 37),
        worst_error("cylinder_crossflow", drag.Cylinder(1, 3, closed=False), 90),
        worst_error("plate_two_sided", drag.Plate((1, 2))),
    )
    report("worst relative error of the shapes", exact, at_most=1e-6)
    ball = trimesh.creation.icosphere(4)
    meshed = worst_error("sphere", drag.Mesh(ball.vertices, ball.faces), 37)
    report(f"worst relative error of a sphere of {len(ball.faces):,} faces", meshed, at_most=0.005)


if __name__ == "__main__":
    main()

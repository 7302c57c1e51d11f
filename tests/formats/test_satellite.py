from pathlib import Path

import pytest
import trimesh

from rhocube.drag import Box, Cone, Cylinder, Plate, Satellite, Sphere, coefficient, load
from rhocube.errors import InputError

TOML = """\
name = "Café 1"
mass_kg = 4.5
wall_temperature_k = 280

[[part]]
name = "bus"
shape = "box"
size_m = [0.3, 0.1, 0.1]

[[part]]
shape = "plate"
size_m = [0.2, 0.3]
position_m = [0, 0.15, 0]
axis = [0, 0, 1]
roll_deg = 5

[[part]]
shape = "cone"
radius_m = 0.05
length_m = 0.1
tip_radius_m = 0.01
closed = false

[[part]]
shape = "cylinder"
radius_m = 0.01
length_m = 1

[[part]]
shape = "sphere"
radius_m = 0.07
"""
EXPECTED = Satellite(
    [
        Box((0.3, 0.1, 0.1)),
        Plate((0.2, 0.3), position_m=(0, 0.15, 0), axis=(0, 0, 1), roll_deg=5),
        Cone(0.05, 0.1, 0.01, closed=False),
        Cylinder(0.01, 1),
        Sphere(0.07),
    ],
    mass_kg=4.5,
    wall_temperature_k=280,
)


@pytest.mark.parametrize(
    "content",
    [
        TOML.encode(),
        TOML.encode("utf-8-sig"),
        TOML.encode("cp1252"),
        TOML.replace("\n", "\r\n").encode("utf-16"),
        TOML.upper().replace("FALSE", "false").encode(),
        TOML.replace("0.07", '"0.07"').encode(),
        TOML.replace(" =", "\xa0=").encode(),
    ],
    ids=["plain", "bom", "cp1252", "utf-16", "capitals", "quoted", "no-break spaces"],
)
def test_a_file_of_parts_as_people_save_it(content):
    Path("sat.toml").write_bytes(content)
    assert load("sat.toml") == EXPECTED


def test_a_mesh_is_found_beside_the_file_and_placed():
    Path("sat/cad").mkdir(parents=True)
    trimesh.creation.box((100, 200, 300)).export("sat/cad/bus.stl")
    Path("sat/sat.toml").write_text(
        "[[part]]\nshape = 'mesh'\nfile = 'cad\\bus.stl'\nunit = 'mm'\naxis = [0, 1, 0]\n"
        "position_m = [0, 0.05, 0]\n[[part]]\nshape = 'box'\nsize_m = [0.2, 0.1, 0.3]\n"
    )
    found = coefficient(load("sat/sat.toml"), 400)
    assert found.reference_area_m2 == pytest.approx(0.15 * 0.3, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"needs 1 to 500 tables headed \[\[part\]\]"),
        ("part = [1]", "tables headed"),
        (TOML.replace("4.5", "4,5"), "line 2.*written as 0.5"),
        (TOML.replace("mass_kg", "mass"), "no key 'mass' here; did you mean mass_kg"),
        (TOML.replace("4.5", "-4.5"), "mass_kg -4.5 is outside"),
        (TOML.replace("[0.3, 0.1,", "[0.3, -0.1,"), r"part 1 \('bus'\): size_m -0.1 is outside"),
        (TOML.replace("[0.2, 0.3]", "[0,2, 0,3]"), "part 2: size_m must be 2 numbers"),
        (TOML.replace("length_m = 1\n", ""), "part 4: it needs length_m"),
        (TOML.replace("sphere", "ball"), "part 5: shape 'ball' is not one of"),
        (TOML + "mass_kg = 3", "part 5: mass_kg belongs to the satellite"),
        (TOML + "Radius_m = 3", "differ only in letter case"),
        ("[[part]]\nshape = 'mesh'\nfile = 'gone.stl'", "part 1: cannot read gone.stl"),
        ("[[part]]\nshape = 'sphere'\nradius_m = 1\n" * 100, "over 1,000,000 faces"),
        ("#" * 1_000_001, "larger than the limit"),
    ],
    ids=lambda value: value[-24:],
)
def test_mistakes_are_named(text, message):
    Path("sat.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"sat.toml.*{message}"):
        load("sat.toml")

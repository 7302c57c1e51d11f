"""The drag coefficient by the method of the GOST standards, and the acceleration that follows.

>>> from rhocube import drag
>>> print(f"{drag.coefficient(drag.Sphere(0.5), altitude=400).cx:.2f}")
2.12
"""

from rhocube.formats.mesh import read_mesh
from rhocube.formats.satellite import load
from rhocube.model.drag.acceleration import acceleration, velocity_through_air
from rhocube.model.drag.coefficient import Drag, coefficient
from rhocube.model.drag.satellite import Satellite
from rhocube.model.drag.shapes import Box, Cone, Cylinder, Mesh, Plate, Sphere

__all__ = [
    "Box",
    "Cone",
    "Cylinder",
    "Drag",
    "Mesh",
    "Plate",
    "Satellite",
    "Sphere",
    "acceleration",
    "coefficient",
    "load",
    "read_mesh",
    "velocity_through_air",
]

"""The buildings as output shows them."""

from msys._variables import CELLS, SURFACE, Array, Variable, constant
from msys.grid._mesh import Mesh, inside


def building_variables(mesh: Mesh) -> list[Variable]:
    if (mask := mesh.mask) is None:
        return []

    def solid() -> Array:
        return 1 - inside(mask.air)

    def height() -> Array:
        squeeze = mesh.grid._squeeze(inside(mesh.ground, SURFACE))
        return (solid() * mesh.grid.z_face[1:, None, None]).max(axis=0) * squeeze

    return [
        constant("building_mask", CELLS, solid, "1", "1 inside buildings, 0 in the air"),
        constant("building_height", SURFACE, height, "m", "height of the highest roof above the ground"),
    ]

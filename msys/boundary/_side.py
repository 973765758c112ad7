"""One lateral side of a tile, as a field with a given staggering meets it."""

from functools import cached_property

import numpy as np

from msys._variables import CELLS, Array
from msys.grid._mesh import Mesh, inside
from msys.grid._tile import HALO

SIDE_NAMES = ("west", "east", "south", "north")


class Side:
    """Slabs of a field are views on `dims` without the axis across the side, and without halo."""

    def __init__(self, mesh: Mesh, number: int, dims: tuple[str, ...] = CELLS) -> None:
        self.number, self.name = number, SIDE_NAMES[number]
        self.axis, self.end = divmod(number, 2)
        self.outward = 2 * self.end - 1
        self.step = (0, self.outward) if self.axis else (self.outward, 0)
        self.present = mesh.tile.at_side[number]
        self._across = 2 - self.axis
        self.dims = tuple(dim for place, dim in enumerate(dims) if place != self._across)
        self._mesh = mesh
        widths = (mesh.grid.dx, mesh.grid.dy)[self.axis]
        self.spacing, self.span = (
            float(widths[-self.end]),
            float(widths.sum()),
        )  # m: of its cells; to the far side
        on_faces = dims[self._across].endswith("_face")
        # The outermost point in the domain, counted as in Fortran
        self.outermost = (mesh.nx, mesh.ny)[self.axis] if self.end else int(not on_faces)

    def slab(self, field: Array, outward: int = 0) -> Array:
        """The outermost points, or those so many steps further out."""
        return inside(self._cut(field, outward), self.dims)

    def columns(self, field: Array) -> Array:
        """The outermost points with their ghost levels."""
        return inside(self._cut(field, 0), ("", self.dims[1]))

    def _cut(self, field: Array, outward: int) -> Array:
        index = self.outermost + outward * self.outward + HALO - 1
        return field[:, index] if self.axis else field[:, :, index]

    @cached_property
    def points(self) -> np.ndarray:
        """First and last i, j and k of the outermost points, for the kernels."""
        return self.points_at(0, self._mesh.nz)

    def points_at(self, outward: int, last_level: int) -> np.ndarray:
        ranges = [[1, self._mesh.nx], [1, self._mesh.ny], [1, last_level]]
        ranges[self.axis] = [self.outermost + outward * self.outward] * 2
        return np.array(ranges, dtype=np.int32).ravel()

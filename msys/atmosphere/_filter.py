"""Shapiro's filters (M-SYS eq. 6.1-6.3)."""

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.grid._mesh import Mesh

# Weights of the first, second and third neighbours in the 1-, 3-, 5- and 7-point filters
_WEIGHTS = np.array([[0, 0, 0], [1 / 4, 0, 0], [4 / 16, -1 / 16, 0], [15 / 64, -6 / 64, 1 / 64]])

_kernels = Extension("dynamics")


class ShapiroFilter:
    """Narrows towards open sides, and leaves the outermost points alone."""

    def __init__(self, mesh: Mesh, points: int, strength: float) -> None:
        self._tables = {
            (axis, faces): _weights(mesh, axis, faces, points // 2) * strength
            for axis in (0, 1)
            for faces in (False, True)
        }

    def apply(self, field: Array, last_level: int, faces: int = -1) -> None:
        """In place, on a field with full halos, which become stale."""
        _kernels.apply_filter(field, self._tables[0, faces == 0], self._tables[1, faces == 1], last_level)


def _weights(mesh: Mesh, axis: int, faces: bool, reach: int) -> Array:
    cells, count = mesh.own_cells(axis), (mesh.grid.nx1, mesh.grid.nx2)[axis]
    room = np.full(cells.size, reach) if mesh.cyclic[axis] else np.minimum(cells + faces, count - 1 - cells)
    return np.ascontiguousarray(_WEIGHTS[room.clip(0, reach)].T)

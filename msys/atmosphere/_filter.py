"""Filters against the shortest waves: Shapiro's on the wind (M-SYS eq. 6.1-6.3), and one on theta."""

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.grid._mask import Mask
from msys.grid._mesh import Mesh
from msys.transport._fluxes import Flow
from msys.transport._transport import LARGEST_COURANT, Scalar

# Weights of the first, second and third neighbours in the 1-, 3-, 5- and 7-point filters
_WEIGHTS = np.array([[0, 0, 0], [1 / 4, 0, 0], [4 / 16, -1 / 16, 0], [15 / 64, -6 / 64, 1 / 64]])

_kernels = Extension("dynamics")
_transport = Extension("transport")
_walls = Extension("walls")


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


class FilterBetweenWalls:
    """The same among buildings, where it mixes no two winds that a wall parts."""

    def __init__(self, mesh: Mesh, mask: Mask, points: int, strength: float) -> None:
        self._mesh, self._order, self._strength = mesh, points // 2, strength
        self._live = [mesh.field(1.0) for _ in range(3)]
        for faces, live in enumerate(self._live):
            live.reshape(-1)[mask.closed[faces]] = 0.0
            mesh.fill_halo(live, faces=faces)
            live *= _room(mesh, 0, mesh.cyclic[0], faces == 0) > 0
            live *= _room(mesh, 1, mesh.cyclic[1], faces == 1)[:, None] > 0

    def apply(self, field: Array, last_level: int, faces: int) -> None:
        _walls.filter_between_walls(field, self._live[faces], False, self._order, self._strength)
        self._mesh.fill_halo(field, faces=faces)
        _walls.filter_between_walls(field, self._live[faces], True, self._order, self._strength)


class RippleFilter:
    """See fortran/transport/ripples.f90. It leaves out the faces whose stencil would cross an open side."""

    def __init__(self, mesh: Mesh, scalar: Scalar, flow: Flow, strength: float) -> None:
        self._scalar, self._flow, self._masking = scalar, flow, mesh.masking(flow.rho)
        self._faces = [
            strength * (_room(mesh, axis, scalar.sides.cyclic[axis], True) >= 3) for axis in (0, 1)
        ]

    def apply(self, dt: float) -> None:
        scalar, flow = self._scalar, self._flow
        scalar.fill_halo()
        if flow.outflow_rate * dt > LARGEST_COURANT:
            dt = LARGEST_COURANT / flow.outflow_rate
        _transport.damp_ripples(
            scalar.field, scalar.base, *flow.fluxes[:2], flow.per_mass, *self._faces, dt, *self._masking
        )


def _room(mesh: Mesh, axis: int, cyclic: bool, faces: bool) -> np.ndarray:
    """How many points lie between each one and the nearer open side, up to 3."""
    cells, count = mesh.own_cells(axis), (mesh.grid.nx1, mesh.grid.nx2)[axis]
    return np.full(cells.size, 3) if cyclic else np.minimum(cells + faces, count - 1 - cells).clip(0, 3)


def _weights(mesh: Mesh, axis: int, faces: bool, reach: int) -> Array:
    return np.ascontiguousarray(_WEIGHTS[_room(mesh, axis, mesh.cyclic[axis], faces).clip(0, reach)].T)

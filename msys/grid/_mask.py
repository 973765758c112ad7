"""The solid cells of a tile, and what they do to its fields (the mask method, M-SYS section 5.1)."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from msys._errors import InputWarning
from msys._fortran import Extension
from msys._variables import Array, Indices
from msys.grid._buildings import cells_of
from msys.grid._covered import CoveredAir
from msys.grid._tile import HALO

if TYPE_CHECKING:
    from msys.grid._mesh import Mesh

_kernels = Extension("walls")


class Mask:
    """`solid` and `air` (1 or 0) are fields with halo; `whole` is the domain up to the first level of
    nothing but air. Air that is sealed off from the open counts as solid.

    Lists of points hold offsets into a flattened field, halo included.
    """

    def __init__(self, mesh: "Mesh", spans: np.ndarray) -> None:
        self._mesh = mesh
        self.whole = cells_of(spans, np.arange(min(spans.max() + 1, mesh.nz)))
        self.covered = CoveredAir(self.whole, mesh.cyclic)
        if self.covered.sealed.size:
            self.whole.flat[self.covered.sealed] = True
            self._warn_of_pockets()
        self.air = mesh.field(1.0)
        self.air[1 : len(self.whole) + 1] -= mesh.cut(self.whole.astype(float))
        self.solid: NDArray[np.bool_] = self.air == 0
        self.air[0] = self.air[1]
        self.open_ground = self.air[1]
        self.strides = (1, mesh.nx + 2 * HALO, self.open_ground.size)
        self.cells = np.flatnonzero(self.solid)
        ahead = [_next(self.solid, axis, 1) for axis in range(3)]
        #: The points of u, v and w in and on buildings
        self.closed = tuple(np.flatnonzero(self.solid | beyond) for beyond in ahead)
        self._roofs = _listed(self.solid != ahead[2])
        enclosed = np.logical_and.reduce([_next(self.air == 0, n // 2, 2 * (n % 2) - 1) for n in range(6)])
        self._ghosts = _listed(self.solid & ~enclosed)

    def close(self, wind: tuple[Array, Array, Array]) -> None:
        """No wind blows in or through a building."""
        for field, points in zip(wind, self.closed, strict=True):
            field.reshape(-1)[points] = 0.0
        if self._mesh.sloping and self._roofs.size:
            _kernels.follow_roofs(*self._mesh.metrics, *wind, self._roofs)

    def close_roofs(self, field: Array) -> None:
        """Zero on the w faces in and on buildings."""
        field.reshape(-1)[self.closed[2]] = 0.0

    def fill_ghosts(self, field: Array, base: Array | None) -> None:
        """Continue a scalar with full halos one cell into the buildings, for stencils that look sideways."""
        if self._ghosts.size:
            flat, air = field.reshape(-1), self.air.reshape(-1)
            based = (air, 0.0) if base is None else (base.reshape(-1), 1.0)
            _kernels.fill_ghosts(flat, *based, air, self.strides, self._ghosts)

    def clear(self, field: Array, value: Array | float = 0.0) -> None:
        """Set the solid cells to a number, or to what another field holds there."""
        field.reshape(-1)[self.cells] = value.take(self.cells) if isinstance(value, np.ndarray) else value

    def offsets(self, cells: Indices) -> tuple[Indices, Indices]:
        """Which of these flat indices into `whole` lie on this tile, and their offsets in its fields."""
        tile, (k, j, i) = self._mesh.tile, np.unravel_index(cells, self.whole.shape)
        j, i = j - tile.y.start, i - tile.x.start
        own = np.flatnonzero((j >= 0) & (j < tile.ny) & (i >= 0) & (i < tile.nx))
        return own, np.ravel_multi_index((k[own] + 1, j[own] + HALO, i[own] + HALO), self.air.shape)

    def _warn_of_pockets(self) -> None:
        grid, sealed = self._mesh.grid, self.covered.sealed
        _, j, i = np.unravel_index(sealed[0], self.whole.shape)
        warnings.warn(
            f"buildings seal off {sealed.size} cells of air, the first at x = {grid.x[i]:g} m, "
            f"y = {grid.y[j]:g} m; they count as solid",
            InputWarning,
            stacklevel=2,
        )


def _next(cells: NDArray[np.bool_], axis: int, step: int) -> NDArray[np.bool_]:
    """Each point's neighbour along x, y or z; at the array's end, the point itself."""
    count = cells.shape[2 - axis]
    return cells.take(np.arange(count) + step, axis=2 - axis, mode="clip")


def _listed(points: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Those that have neighbours on all sides."""
    return np.flatnonzero(np.pad(points[1:-1, 1:-1, 1:-1], 1)).astype(np.int32)

"""The pressure equation over level ground: transforms along x and y, and a tridiagonal solve along z."""

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.grid._mesh import Mesh
from msys.grid._pencils import Pencils, rearrangements

# A radix costs about as much as this many columns of a matrix product, per unit of its size.
_RADIX_COST = 4

_kernels = Extension("pressure")
_vectors = Extension("grid")


class _Modes:
    """The eigenvectors of the second difference along one axis; `eigenvalues` are in 1/m2.

    The forward transform takes amounts per cell to amounts per metre, times `width`.
    """

    def __init__(self, axis: int, widths: Array, cyclic: bool) -> None:
        self._axis, self._cosine = axis, not cyclic
        n = widths.size
        self._radices = _radices(n)
        self._matrices: tuple[Array, Array] | None = None
        if np.ptp(widths) == 0 and _RADIX_COST * self._radices[self._radices > 5].sum() <= n:
            self.width, modes = float(widths[0]), np.arange(n)
            self.eigenvalues = (2 * np.sin(np.pi * modes / (n if cyclic else 2 * n)) / widths[0]) ** 2
            turn, mixing = 2 * np.pi * modes / n, np.pi * modes / (2 * n) + np.pi / 4
            self._table = np.array([np.cos(turn), -np.sin(turn), np.cos(mixing), np.sin(mixing)])
            order = modes if cyclic else np.where(modes % 2, n - 1 - modes // 2, modes // 2)
            self._order = (order + 1).astype(np.int32)
        else:
            self.width = 1.0
            self.eigenvalues, vectors = _eigenvectors(widths, cyclic)
            self._matrices = (np.ascontiguousarray(vectors), np.ascontiguousarray(vectors.T))

    def transform(self, pencils: Pencils, field: Array, forward: bool) -> None:
        if self.eigenvalues.size == 1 or 0 in pencils.shape:
            return
        where = (pencils.of(field), pencils.kernel_margin, self._axis + 1)
        if self._matrices:
            _kernels.dense_transform(*where, self._matrices[forward])
        else:
            _kernels.fast_transform(*where, forward, self._cosine, self._order, self._radices, self._table)


class DirectSolver:
    """Exact over level ground, and the preconditioner elsewhere.

    With `levels = 1` it solves the plain Poisson equation of the plane, on fields of three levels.
    """

    def __init__(self, mesh: Mesh, levels: int = 0) -> None:
        self._mesh, grid = mesh, mesh.grid
        self._along_x = _Modes(0, grid.dx, mesh.cyclic[0])
        self._along_y = _Modes(1, grid.dy, mesh.cyclic[1])
        levels = levels or mesh.nz
        self._moves = rearrangements(mesh.tile, (levels, grid.nx2, grid.nx1))
        self.sideways = np.ones(levels)
        self._column = np.full((2, levels), self._along_x.width * self._along_y.width)

    def set_column(self, rho: Array, squeeze: float, mean_square_slope: float) -> None:
        """Describe the typical column: its densities, and its depth as a share of the lid's altitude."""
        grid = self._mesh.grid
        self.sideways[:] = rho * grid.dz * squeeze
        steepness = 1 + mean_square_slope * (1 - grid.z_face[1:-1] / grid.top) ** 2
        upward = (rho[1:] + rho[:-1]) / (grid.dz[1:] + grid.dz[:-1]) * steepness / squeeze
        self._column[...] = self.sideways, np.append(upward, upward[-1])
        self._column *= self._along_x.width * self._along_y.width

    def solve(self, inflow: Array, potential: Array) -> None:
        """The potential (m2/s) whose downhill flow carries away the inflow (kg/s); they may be one array."""
        to_x, to_y, to_z = self._moves
        if potential is not inflow:
            _vectors.assign_scaled(potential, 1.0, inflow)
        to_x.forward(potential)
        self._along_x.transform(to_x.target, potential, True)
        to_y.forward(potential)
        self._along_y.transform(to_y.target, potential, True)
        to_z.forward(potential)
        modes = to_z.target
        if 0 not in modes.shape:
            eigenvalues = (self._along_x.eigenvalues[modes.x], self._along_y.eigenvalues[modes.y])
            _kernels.solve_modes(modes.of(potential), modes.kernel_margin, *eigenvalues, *self._column)
        to_z.backward(potential)
        self._along_y.transform(to_y.target, potential, False)
        to_y.backward(potential)
        self._along_x.transform(to_x.target, potential, False)
        to_x.backward(potential)


def _radices(n: int) -> np.ndarray:
    found, radix = [], 4
    while n > 1:
        while n % radix:
            radix = {4: 2, 2: 3}.get(radix, radix + 2)
        found.append(radix)
        n //= radix
    return np.array(found, dtype=np.int32)


def _eigenvectors(widths: Array, cyclic: bool) -> tuple[Array, Array]:
    """Columns are normalized with the widths as weights."""
    from scipy.linalg import eigh
    from threadpoolctl import threadpool_limits

    faces = np.eye(widths.size) - np.roll(np.eye(widths.size), 1, axis=1)
    conductance = 2 / (widths + np.roll(widths, -1))
    conductance[-1] *= cyclic
    # One thread, so that the thread count changes no bit.
    with threadpool_limits(1, "blas"):
        values, vectors = eigh(faces.T * conductance @ faces, np.diag(widths))
    values[0], vectors[:, 0] = 0.0, widths.sum() ** -0.5
    vectors[:, 1:] -= (widths[:, None] * vectors[:, 1:]).sum(axis=0) / widths.sum()
    return values, vectors

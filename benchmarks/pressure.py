"""The pressure solve over a 30 degree hill against PyAMG, on the same matrix and to the same residual."""

import numpy as np
import pyamg
from scipy.sparse import csr_matrix
from threadpoolctl import threadpool_limits
from timing import against, best_in_turns, row, table

import msys
from msys.grid._mesh import inside
from msys.kernels._pressure import _solver

LEVELS, TOLERANCE = 32, 1e-6


class Problem:
    """A Gaussian hill in a box of 6.4 x 6.4 x 3.2 km with open sides, and a random solution."""

    def __init__(self, columns: int) -> None:
        self.shape = (LEVELS, columns, columns)
        x = (np.arange(columns) + 0.5 - columns / 2) * 6400 / columns
        terrain = (
            1000 * np.tan(np.radians(30)) * np.sqrt(np.e / 2) * np.exp(-(x**2 + x[:, None] ** 2) / 1000**2)
        )
        spacings = (6400 / columns, 6400 / columns, 100.0)
        self.box, self.projection = _solver(self.shape, spacings, "", 1.0, terrain, "gcg", TOLERANCE)
        self._wind = (self.box.mesh.field(), self.box.mesh.field(), self.box.mesh.field())
        self.source = self.apply(np.random.default_rng(0).normal(size=self.shape))
        self._per_mass, self._inflow = inside(self.box.per_mass), self.box.mesh.field()
        self._scale = 1 / np.abs(self.source * self._per_mass).max()

    def apply(self, pressure: np.ndarray) -> np.ndarray:
        self.projection.add_gradient(self.box.field("pressure", pressure), 1.0, self._wind, accumulate=False)
        return inside(self.projection.convergence(self._wind)).copy()

    def residual(self, pressure: np.ndarray) -> float:
        return float(np.abs((self.source - self.apply(pressure)) * self._per_mass).max() * self._scale)

    def solve(self) -> np.ndarray:
        inside(self._inflow)[...] = self.source
        return inside(self.projection.solve(self._inflow, self._scale))

    def matrix(self) -> csr_matrix:
        """By probing with cells that lie further apart than the stencil reaches."""
        cells, place = np.arange(self.source.size).reshape(self.shape), np.indices(self.shape)
        values, rows, columns, reach = [], [], [], np.reshape((2, 1, 1), (3, 1, 1, 1))
        for colour in np.ndindex(5, 3, 3):
            offset = (np.reshape(colour, (3, 1, 1, 1)) - place + reach) % (2 * reach + 1) - reach
            image = self.apply((offset == 0).all(axis=0) * 1.0)
            values.append(image[found := image != 0])
            rows.append(cells[found])
            columns.append(cells[tuple((place + offset)[:, found])])
        return csr_matrix((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))))


def _against_pyamg(problem: Problem) -> None:
    matrix, source = problem.matrix(), problem.source.ravel()
    table("PyAMG", "Its iterations", "Its time, s", "msys, s", "Ratio")
    for name, build in (
        ("classical", pyamg.ruge_stuben_solver),
        ("aggregation", pyamg.smoothed_aggregation_solver),
    ):
        hierarchy, residuals = build(matrix), []
        hierarchy.solve(
            source, tol=1e-8, maxiter=60, accel="cg",
            callback=lambda x, seen=residuals: seen.append(problem.residual(x.reshape(problem.shape))),
        )  # fmt: skip
        if min(residuals) > TOLERANCE:
            row(name, f"not there after {len(residuals)}", "", "", "")
            continue
        needed = 1 + next(n for n, residual in enumerate(residuals) if residual <= TOLERANCE)
        ours, theirs = best_in_turns(
            problem.solve,
            lambda h=hierarchy, n=needed: h.solve(source, tol=1e-30, maxiter=n, accel="cg"),
            rounds=5,
        )
        row(name, needed, f"{theirs:.3f}", f"{ours:.3f}", against(theirs / ours, 5))


def measure() -> None:
    msys.set_threads(1)
    with threadpool_limits(1, "blas"):
        table("Columns", "Iterations", "True residual")
        for columns in (64, 128, 256):
            problem = Problem(columns)
            residual = problem.residual(problem.solve().copy())
            row(f"{columns} x {columns}", problem.projection.iterations, f"{residual:.1e}")
        print()
        _against_pyamg(Problem(64))

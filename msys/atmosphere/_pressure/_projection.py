"""Removes the divergence of a wind field (M-SYS eq. 2.24, 2.25)."""

import numpy as np

from msys._errors import NumericalError
from msys._fortran import Extension
from msys._variables import SURFACE, Array
from msys.atmosphere._pressure._direct import DirectSolver
from msys.atmosphere._pressure._krylov import SOLVERS, System
from msys.atmosphere._pressure._remainder import Remainder
from msys.boundary._wind_sides import Wind
from msys.config._dynamics import DynamicsConfig
from msys.grid._mesh import Mesh, inside

_ROUND_OFF = 1e-14
# A weak flow is within any tolerance from the start, yet needs its pressure as much as a strong one.
_LEAST_REDUCTION = 0.1
# On the way to a steady state, the next step goes on where this one's iteration has stopped.
_ROUGH_REDUCTION, _ROUGH_ITERATIONS = 0.25, 4

_kernels = Extension("pressure")
_vectors = Extension("grid")


def scratch_fields(config: DynamicsConfig, iterates: bool) -> int:
    return 5 + SOLVERS[config.pressure_solver][1] if iterates and config.pressure_solver in SOLVERS else 3


class Projection:
    """`separable` says that ground and density are level, so that the direct solver is exact.

    `iterations` and `residual` describe the last solve: applications of the operator, and the largest
    share of its air that a cell would have gained or lost in the step when they stopped.
    """

    def __init__(
        self, mesh: Mesh, rho: Array, per_mass: Array, config: DynamicsConfig, separable: bool
    ) -> None:
        self._mesh, self._rho, self._per_mass, self._config = mesh, rho, per_mass, config
        self._direct, self._separable = DirectSolver(mesh), separable
        self._potential, self._inflow, *self._work = mesh.scratch(scratch_fields(config, not separable))
        if separable:
            self._inflow = self._potential
        self._remainder = mesh.mask and Remainder(mesh, mesh.mask, rho)
        self.iterations, self.residual = 0, 0.0
        self.rough = False
        self.follow_ground()

    def follow_ground(self) -> None:
        """Fit the direct solver to the mean column."""
        mesh = self._mesh
        slopes = inside(mesh.metrics[3][-2:], ("", *SURFACE))
        sums = np.append(inside(self._rho).sum(axis=(1, 2)), (slopes**2).sum())
        *rho, mean_square_slope = mesh.ranks.sum(sums) / (mesh.grid.nx1 * mesh.grid.nx2)
        self._direct.set_column(np.array(rho), mesh.mean_squeeze, mean_square_slope)

    def project(self, wind: Wind, dt: float) -> Array:
        """Returns the potential whose gradient was taken from the wind, in a scratch field.

        The wind must be known on all faces of the tile's cells; its other halo points become stale.
        """
        inflow = self.convergence(wind)
        potential = self.solve(inflow, dt)
        self.add_gradient(potential, -1.0, wind)
        if self._remainder:
            self._remainder.remove(inflow, wind)
        elif not self._separable:
            # The level-ground operator carries away what is left exactly, if by slightly wrong paths.
            # So scalars are conserved and stay uniform to round-off at any tolerance.
            metrics, rest = self._mesh.metrics, self._work[0]
            self._direct.solve(inflow, rest)
            self._mesh.fill_halo(rest, 1)
            _kernels.subtract_level_flow(*metrics, rest, self._direct.sideways, self._rho, *wind[:2])
            _kernels.balance_columns(*metrics, *wind, self._rho)
        return potential

    def find_pressure(self, wind: Wind, dt: float, pressure: Array) -> None:
        """The same for the direct solver and a wind that has felt no pressure, straight into `pressure`."""
        _kernels.convergence(*self._mesh.metrics, False, *wind, self._rho, 1 / dt, pressure)
        self._direct.solve(pressure, pressure)
        self.add_gradient(pressure, -dt, wind)

    def convergence(self, wind: Wind) -> Array:
        """Each cell's net inflow in kg/s, in a scratch field."""
        _kernels.convergence(*self._mesh.metrics, self._mesh.sloping, *wind, self._rho, 1.0, self._inflow)
        return self._inflow

    def solve(self, inflow: Array, dt: float) -> Array:
        """The potential whose downhill flow carries off the inflow. Iteration leaves the rest in `inflow`."""
        if self._separable:
            self._direct.solve(inflow, self._potential)
        else:
            self._iterate(self._potential, inflow, self._work, dt)
        return self._potential

    def add_gradient(self, potential: Array, factor: float, wind: Wind, accumulate: bool = True) -> None:
        self._mesh.fill_halo(potential, 1)
        _kernels.add_gradient(*self._mesh.metrics, self._mesh.sloping, potential, factor, accumulate, *wind)
        if self._mesh.mask:
            self._mesh.mask.close(wind)

    def _iterate(self, potential: Array, inflow: Array, work: list[Array], dt: float) -> None:
        mesh, config = self._mesh, self._config
        downhill = (work[0], work[1], work[2])

        def apply(field: Array, outflow: Array) -> None:
            self.add_gradient(field, -1.0, downhill, accumulate=False)
            _kernels.convergence(*mesh.metrics, mesh.sloping, *downhill, self._rho, -1.0, outflow)

        def dots(*pairs: tuple[Array, Array]) -> list[float]:
            return list(mesh.ranks.sum([_vectors.dot(*pair) for pair in pairs]))

        def measure() -> float:
            return dt * mesh.ranks.max(_vectors.largest_product(inflow, self._per_mass))

        _vectors.assign_scaled(potential, 0.0, inflow)
        self.iterations, self.residual = 0, measure()
        target = max(min(config.pressure_tolerance, _LEAST_REDUCTION * self.residual), _ROUND_OFF)
        if self.rough:
            target = max(_ROUGH_REDUCTION * self.residual, _ROUND_OFF)
        solver, _ = SOLVERS[config.pressure_solver]
        iterations = solver(System(apply, self._direct.solve, dots), potential, inflow, work[3:])
        while self.residual > target and not (self.rough and self.iterations == _ROUGH_ITERATIONS):
            if self.iterations == config.pressure_iterations or next(iterations, False) is False:
                raise NumericalError(
                    f"the pressure solver stopped at a residual of {self.residual:.1e} "
                    f"after {self.iterations} iterations, short of {target:.1e}; smooth the terrain "
                    "(grid.terrain_smoothing), try the other dynamics.pressure_solver, "
                    "or raise pressure_iterations or pressure_tolerance"
                )
            self.iterations, self.residual = self.iterations + 1, measure()

"""The pressure solver on arrays indexed [k, j, i].

`dz` gives the layers over ground at sea level, and `terrain` the ground's altitude on [j, i]. `cyclic`
names the axes that wrap around; the pressure has no gradient across other sides, the ground and the lid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._variables import Array
from msys.atmosphere._pressure._projection import Projection
from msys.boundary._wind_sides import STAGGERING, WindSides
from msys.config._dynamics import DynamicsConfig
from msys.grid._mesh import inside
from msys.kernels._box import Box, cells_of

# Of the input's own size; a smaller source is mostly round-off, and is not solved to a share of itself.
_FLOOR = 1e-3

_kernels = Extension("pressure")


class PressureSolution(NamedTuple):
    pressure: Array  # with a mean of about zero on the top level
    iterations: int  # applications of the operator; 0 for the direct solver
    residual: float  # the largest, relative to the largest source


class ProjectedWind(NamedTuple):
    u: Array
    v: Array
    w: Array
    potential: Array  # m2/s; its gradient was taken from the wind
    iterations: int


def solve_pressure(
    source: ArrayLike,
    *,
    dx: ArrayLike = 1.0,
    dy: ArrayLike = 1.0,
    dz: ArrayLike = 1.0,
    density: ArrayLike = 1.0,
    terrain: ArrayLike | None = None,
    cyclic: str = "xy",
    solver: str = "gcg",
    tolerance: float = 1e-10,
) -> PressureSolution:
    """Solves div(density grad p) = density * source. A mean of the source has no solution and is left out."""
    values = cells_of("source", source)
    box, projection = _solver(values.shape, (dx, dy, dz), cyclic, density, terrain, solver, tolerance)
    inflow, mass = box.field("source", values), 1 / inside(box.per_mass)
    balanced = values
    for _ in range(2):  # the second time removes the round-off of the first
        balanced = balanced - (balanced * mass).sum() / mass.sum()
    inside(inflow)[...] = -balanced * mass
    pressure = projection.solve(
        inflow, 1 / (max(np.abs(balanced).max(), _FLOOR * np.abs(values).max()) or 1.0)
    )
    return PressureSolution(box.result(pressure), projection.iterations, projection.residual)


def project_wind(
    u: ArrayLike,
    v: ArrayLike,
    w: ArrayLike,
    *,
    dx: ArrayLike = 1.0,
    dy: ArrayLike = 1.0,
    dz: ArrayLike = 1.0,
    density: ArrayLike = 1.0,
    terrain: ArrayLike | None = None,
    cyclic: str = "xy",
    solver: str = "gcg",
    tolerance: float = 1e-10,
) -> ProjectedWind:
    """The nearest wind with div(density wind) = 0 that passes neither the ground nor the lid.

    Each wind has one more point along its own axis; `u` sets the shape. The outflow through open sides is
    scaled to match the inflow. `tolerance` is the divergence, relative to the largest at the start, at which
    iteration ends; the result is free of divergence to round-off in any case.
    """
    given = cells_of("u", u)
    shape = (*given.shape[:-1], given.shape[-1] - 1)
    box, projection = _solver(shape, (dx, dy, dz), cyclic, density, terrain, solver, tolerance)
    mesh, wind = box.mesh, box.wind(given, v, w)
    sides = WindSides(mesh, box.boundary, np.zeros((2, mesh.nz + 2)))
    sides.balance(wind, box.rho)
    largest = np.abs(inside(projection.convergence(wind)) * inside(box.per_mass)).max()
    shortest = min(mesh.grid.dx.min(), mesh.grid.dy.min(), mesh.grid.dz.min())
    largest = max(largest, _FLOOR * max(np.abs(part).max() for part in wind) / shortest)
    potential = box.result(projection.project(wind, 1 / (largest or 1.0)))
    sides.fill(wind)
    _kernels.mass_fluxes(*mesh.metrics, mesh.sloping, False, *wind, box.rho, (0.0, 0.0), *mesh.scratch(3))
    new_u, new_v, new_w = (inside(part, dims).copy() for part, dims in zip(wind, STAGGERING, strict=True))
    return ProjectedWind(new_u, new_v, new_w, potential, projection.iterations)


def _solver(
    shape: tuple[int, ...],
    spacings: tuple[ArrayLike, ArrayLike, ArrayLike],
    cyclic: str,
    density: ArrayLike,
    terrain: ArrayLike | None,
    solver: str,
    tolerance: float,
) -> tuple[Box, Projection]:
    if len(shape) != 3 or shape[0] < 2 or 0 in shape:
        raise InputError(
            Fault("", f"the cells have shape {shape}", "give [k, j, i], with two levels or more")
        )
    config = DynamicsConfig.from_keywords(pressure_solver=solver, pressure_tolerance=tolerance)
    box = Box(shape, spacings, cyclic, density, terrain)
    if config.pressure_solver == "none":
        raise InputError(Fault("solver", "is 'none'", "choose 'gcg' or 'bicgstab'"))
    if box.boundary._cyclic_lid:
        raise InputError(Fault("cyclic", "has z, and the solver needs a ground and a lid", "take z out"))
    separable = not box.mesh.sloping and not np.ptp(inside(box.rho), axis=(1, 2)).any()
    return box, Projection(box.mesh, box.rho, box.per_mass, config, separable)

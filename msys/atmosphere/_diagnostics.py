"""Fields that are derived from the state for output."""

from functools import partial

import numpy as np

from msys._fortran import Extension
from msys._variables import CELLS, SURFACE, Array, Variable
from msys.atmosphere._model import Model
from msys.boundary._wind_sides import STAGGERING
from msys.grid._mesh import inside

_kernels = Extension("dynamics")


def diagnostics(model: Model) -> list[Variable]:
    mesh, basic = model.mesh, model.air.basic

    def derived(
        name: str, compute: partial[Array], units: str, long_name: str, standard: str = ""
    ) -> Variable:
        return Variable(name, CELLS, compute, units, long_name, standard, output=True)

    listed = [
        derived("u", partial(centred_wind, model, 0), "m s-1", "wind along x", "x_wind"),
        derived("v", partial(centred_wind, model, 1), "m s-1", "wind along y", "y_wind"),
        derived("w", partial(centred_wind, model, 2), "m s-1", "upward wind", "upward_air_velocity"),
        derived("p1", partial(hydrostatic_pressure, model), "Pa", "hydrostatic deviation of pressure"),
        derived("p2", partial(dynamic_pressure, model), "Pa", "dynamic deviation of pressure"),
        Variable("rho0", CELLS, inside(basic.rho), "kg m-3", "density of the basic state", "air_density",
                 output=True, constant=True),
        Variable("theta0", CELLS, inside(basic.theta), "K", "potential temperature of the basic state",
                 output=True, constant=True),
        Variable("altitude", CELLS, mesh.altitude, "m", "height of the cell centres above sea level",
                 "altitude", output=True, constant=True),
        Variable("surface_altitude", SURFACE, inside(mesh.ground, SURFACE), "m",
                 "height of the ground above sea level", "surface_altitude", output=True, constant=True),
    ]  # fmt: skip
    if (rates := model.settings.damping[0, 1:-1]).any():
        meaning = "rate at which the absorbing layer relaxes the wind"
        listed.append(Variable("absorption_rate", ("z",), rates, "s-1", meaning, output=True, constant=True))
    if model.settings.sounding:  # a child needs them
        for axis, name in enumerate(("u_geostrophic", "v_geostrophic")):
            meaning = f"geostrophic wind along {'xy'[axis]}"
            listed.append(derived(name, partial(_geostrophic, model, axis), "m s-1", meaning))
    if mesh.grid._placement.rotation:
        listed += [
            derived(
                "u_east", partial(_geographic_wind, model, 0), "m s-1", "wind towards east", "eastward_wind"
            ),
            derived(
                "v_north",
                partial(_geographic_wind, model, 1),
                "m s-1",
                "wind towards north",
                "northward_wind",
            ),
        ]
    return listed


def centred_wind(model: Model, axis: int) -> Array:
    faces = np.moveaxis(inside(model.momentum.wind[axis], STAGGERING[axis]), 2 - axis, 0)
    return np.moveaxis((faces[1:] + faces[:-1]) / 2, 0, 2 - axis)


def hydrostatic_pressure(model: Model) -> Array:
    air, (p1,) = model.air, model.mesh.scratch(1)
    _kernels.hydrostatic_pressure(*model.mesh.metrics, air.theta_v, air.basic.theta_v, p1)
    return inside(p1) * inside(air.basic.rho)


def dynamic_pressure(model: Model) -> Array:
    return inside(model.momentum.p2) * inside(model.air.basic.rho)


def _geostrophic(model: Model, axis: int) -> Array:
    return inside(model.momentum.geostrophic(axis))


def _geographic_wind(model: Model, axis: int) -> Array:
    grid, own = model.mesh.grid, model.mesh.tile
    turn = np.radians(grid._placement.local_rotation(*np.meshgrid(grid.x[own.x], grid.y[own.y])))
    wind = (centred_wind(model, 0) + 1j * centred_wind(model, 1)) * np.exp(1j * turn)
    return wind.imag if axis else wind.real

"""Fields that are derived from the state for output."""

from functools import partial

import numpy as np

from msys._fortran import Extension
from msys._variables import CELLS, SURFACE, W_FACES, Array, Variable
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
        Variable("altitude", CELLS, mesh.altitude, "m", "height of the cell centres above sea level", "altitude",
                 output=True, constant=True),
        Variable("surface_altitude", SURFACE, inside(mesh.ground, SURFACE), "m", "height of the ground above sea level",
                 "surface_altitude", output=True, constant=True),
    ]  # fmt: skip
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


def subgrid_fluxes(model: Model) -> dict[str, Array]:
    """Upward kinematic fluxes on the w faces of each column. Slopes of the levels are left out."""
    air, mesh, layer, exchange = model.air, model.mesh, model.surface.layer, model.closure.exchange
    squeeze = 1 - inside(mesh.ground, SURFACE) / mesh.grid.top
    gaps = np.diff(mesh.grid.z)[:, None, None] * squeeze
    fields = {"u": centred_wind(model, 0), "v": centred_wind(model, 1), "theta": inside(air.theta)}
    grounds = {"theta": layer.heat, "vapour": layer.vapour}
    if air.vapour is not None:
        fields["vapour"] = inside(air.vapour)
    fluxes = {}
    for name, values in fields.items():
        flux = fluxes[name] = np.zeros((mesh.nz + 1, mesh.ny, mesh.nx))
        if ground := grounds.get(name):
            flux[0] = inside(ground.constant, SURFACE) - inside(ground.velocity, SURFACE) * values[0]
        else:
            flux[0] = -inside(layer.drag, SURFACE) * values[0]
        if exchange:
            coefficient = inside(exchange.scalar if ground else exchange.momentum, W_FACES)
            flux[1:-1] = coefficient[1:-1] * (values[:-1] - values[1:]) / gaps
            if ground and exchange.counter_gradient is not None:
                flux[1:-1] += inside(exchange.counter_gradient, W_FACES)[1:-1] * flux[0]
    return fluxes


def _geographic_wind(model: Model, axis: int) -> Array:
    grid, own = model.mesh.grid, model.mesh.tile
    turn = np.radians(grid._placement.local_rotation(*np.meshgrid(grid.x[own.x], grid.y[own.y])))
    wind = (centred_wind(model, 0) + 1j * centred_wind(model, 1)) * np.exp(1j * turn)
    return wind.imag if axis else wind.real

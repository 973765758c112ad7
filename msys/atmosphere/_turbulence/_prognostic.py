"""Closures that carry the turbulent kinetic energy."""

from typing import ClassVar

import numpy as np

from msys._fortran import Extension
from msys._variables import CELLS, Array, Variable
from msys.atmosphere._coupling import Air, SurfaceLayer
from msys.atmosphere._turbulence._closure import EddyClosure, kernels
from msys.config._turbulence import LES_COEFFICIENT, TurbulenceConfig
from msys.grid._mesh import inside
from msys.transport._transport import Transport

LEAST_TKE = 1e-8  # m2/s2, as in fortran/common/local_mixing.f90
SIGMA_EPSILON = 0.4**2 / (0.48 * 0.3)  # as in k_epsilon.f90

_obstacles = Extension("obstacles")

_MEANINGS = {
    "tke": ("m2 s-2", "subgrid turbulent kinetic energy", "specific_turbulent_kinetic_energy_of_air"),
    "dissipation": ("m2 s-3", "dissipation of turbulent kinetic energy", ""),
}


class EnergyClosure(EddyClosure):
    needs_production = True
    carries: ClassVar[tuple[str, ...]] = ("tke",)
    limited = False  # k-epsilon-fP

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        super().__init__(config, air, layer, transport)
        self._scalars = {
            name: transport.scalar(name, "turbulence", self._mesh.field(LEAST_TKE)) for name in self.carries
        }
        for scalar in self._scalars.values():
            scalar.in_buildings = LEAST_TKE
            transport.clear_buildings(scalar)
        self.tke = self._scalars["tke"].field

    def variables(self) -> list[Variable]:
        listed = super().variables()
        for name, scalar in self._scalars.items():
            listed.append(
                Variable(name, CELLS, inside(scalar.field), *_MEANINGS[name], output=True, restart=True)
            )
            listed += scalar.variables()
        return listed

    def _start_in_equilibrium(self, tke_per_stress: float) -> None:
        """From the mixing-length closure's stress."""
        metrics, state, exchange = self._mesh.metrics, self._state(), self.exchange
        kernels.mixing_length(*metrics, self._face_eta, *state, 0.0, exchange.momentum, exchange.scalar)
        kernels.equilibrium_tke(*metrics, *state, exchange.momentum, tke_per_stress, self.tke)

    def _limit(self, dissipation: Array, weights: Array, dt: float) -> Array:
        """The dissipation that sets K, perhaps in a scratch field."""
        if not (self.limited and dt):
            return dissipation
        (raised,) = self._mesh.scratch(1)
        _obstacles.limit_viscosity(
            *self._mesh.metrics, weights, self.exchange.production, dissipation, raised
        )
        return raised

    def _carry(self, name: str, dt: float, scale: float = 1.0) -> None:
        """Advection and horizontal diffusion; the kernels solve the vertical part with the sources."""
        exchange = self.exchange
        self._transport.step(
            self._scalars[name], dt, exchange, diffusivity=exchange.momentum, scale=scale, vertical=False
        )


class Tke(EnergyClosure):
    fields = 5
    has_counter_gradient = True

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        super().__init__(config, air, layer, transport)
        self._centring = centring(self._mesh.grid.z, self._face_eta)

    def start(self) -> None:
        self._start_in_equilibrium(1 / 0.5**2)
        super().start()

    def advance(self, dt: float) -> None:
        self._carry("tke", dt)
        exchange = self.exchange
        kernels.tke_sources(
            *self._mesh.metrics,
            self._centring,
            *self._state(),
            self.boundary_layer_height(),
            self._air.basic.rho,
            exchange.production,
            exchange.spread,
            exchange.momentum,
            exchange.scalar,
            exchange.counter_gradient,
            dt,
            self.tke,
        )

    def _renew(self, dt: float) -> None:
        exchange = self.exchange
        kernels.tke_exchange(
            *self._mesh.metrics,
            self._face_eta,
            *self._state(),
            self.boundary_layer_height(),
            self.tke,
            dt,
            exchange.momentum,
            exchange.scalar,
            exchange.counter_gradient,
        )


class KEpsilon(EnergyClosure):
    fields = 5
    carries = ("tke", "dissipation")

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        super().__init__(config, air, layer, transport)
        self.dissipation = self._scalars["dissipation"].field
        centres = self._mesh.grid.z
        self._weights = centring(centres, self._face_eta), curvature(centres, self._face_eta)

    def start(self) -> None:
        self._start_in_equilibrium(1 / 0.3)
        kernels.k_epsilon_start(*self._mesh.metrics, self.exchange.momentum, self.tke, self.dissipation)
        super().start()

    def advance(self, dt: float) -> None:
        self._carry("tke", dt)
        self._carry("dissipation", dt, 1 / SIGMA_EPSILON)
        exchange = self.exchange
        kernels.k_epsilon_sources(
            *self._mesh.metrics,
            *self._weights,
            *self._state(),
            self._air.basic.rho,
            exchange.production,
            exchange.spread,
            exchange.momentum,
            exchange.scalar,
            dt,
            self.tke,
            self.dissipation,
        )

    def _renew(self, dt: float) -> None:
        exchange, dissipation = self.exchange, self._limit(self.dissipation, self._weights[0], dt)
        kernels.k_epsilon_exchange(
            *self._mesh.metrics,
            self._face_eta,
            *self._state(),
            self.tke,
            dissipation,
            dt,
            exchange.momentum,
            exchange.scalar,
        )


class Deardorff(EnergyClosure):
    fields = 4

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        super().__init__(config, air, layer, transport)
        # Subgrid energy lives for a few cells' travel only, so the upstream scheme serves it.
        self._scalars["tke"].passes = 1
        mesh, grid = self._mesh, self._mesh.grid
        # The width of an axis with one cell means nothing, so a slice takes the other one twice.
        dx = grid.dx if grid.nx1 > 1 or grid.nx2 == 1 else grid.dy[:, None]
        dy = grid.dy[:, None] if grid.nx2 > 1 or grid.nx1 == 1 else grid.dx
        self._per_plan = 1 / np.cbrt(mesh.cut(dx * dy * grid._squeeze()))
        self._per_centre = 1 / np.cbrt(grid.dz)
        self._per_face = 1 / np.cbrt(np.append(np.diff(grid.z), grid.dz[-1]))

    def advance(self, dt: float) -> None:
        exchange, layer = self.exchange, self._layer
        if self._air.walls and exchange.production is not None:
            self._air.walls.add_production(exchange.production, 0.5)  # the half of the cell nearer the wall
        kernels.deardorff_sources(
            *self._mesh.metrics,
            self._per_plan,
            self._per_centre,
            self._air.theta_v,
            layer.friction_velocity,
            layer.buoyancy_flux,
            exchange.production,
            exchange.scalar,
            dt,
            self.tke,
        )
        self._transport.step(self._scalars["tke"], dt, exchange, diffusivity=exchange.momentum, scale=2.0)

    def _renew(self, dt: float) -> None:
        exchange = self.exchange
        kernels.deardorff_exchange(
            *self._mesh.metrics,
            self._per_plan,
            self._per_face,
            self._config.les_coefficient or LES_COEFFICIENT,
            self._air.theta_v,
            self.tke,
            exchange.momentum,
            exchange.scalar,
        )


# Both tables make the logarithmic layer an exact solution on any grid, and tend to 1 aloft.
def centring(centres: Array, faces: Array) -> Array:
    """1/z at the centres over its mean on the two faces."""
    table = np.ones_like(centres)
    table[1:-1] = 2 / (centres[1:-1] * (1 / faces[:-2] + 1 / faces[1:-1]))
    return table


def curvature(centres: Array, faces: Array) -> Array:
    """The discrete d/dz (z d/dz (1/z)) over the exact 1/z^2."""
    table = np.ones_like(centres)
    flux = faces[:-1] / (centres[:-1] * centres[1:])
    table[1:-1] = -2 * np.diff(flux) * centres[1:-1] ** 2 / (centres[2:] - centres[:-2])
    return table

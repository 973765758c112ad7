"""What all closures have in common."""

from typing import ClassVar

import numpy as np

from msys._fortran import Extension
from msys._variables import SURFACE, W_FACES, Array, Variable
from msys.atmosphere._coupling import Air, SurfaceLayer
from msys.config._turbulence import TurbulenceConfig
from msys.grid._mesh import Mesh, inside
from msys.transport._fluxes import Exchange
from msys.transport._transport import Transport

kernels = Extension("turbulence")

_DUNST_RATIO = 0.71  # M-SYS eq. 3.61


class Closure:
    """The interface of a closure, and itself the closure 'none'."""

    fields: ClassVar[int] = 0
    exchange: Exchange | None = None

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        self._config, self._air, self._layer, self._transport = config, air, layer, transport
        self._mesh = air.mesh
        self._height = air.mesh.surface_field()

    def start(self) -> None:
        """Set everything from the present state and surface layer, without memory."""
        self.update(0.0)

    def advance(self, dt: float) -> None:
        """Step the prognostic fields."""

    def update(self, dt: float) -> None:
        """Renew the exchange coefficients at the end of a step; with dt = 0, without relaxation."""

    def restore(self) -> None:
        """Refill halos and derived fields after the restart variables have been set."""

    def variables(self) -> list[Variable]:
        return [
            Variable(
                "boundary_layer_height",
                SURFACE,
                lambda: inside(self.boundary_layer_height(), SURFACE).copy(),
                "m",
                "height of the boundary layer above ground",
                "atmosphere_boundary_layer_thickness",
                output=True,
            )
        ]

    def _state(self) -> tuple[Array, ...]:
        """The arguments that tell a kernel of the resolved air and the surface."""
        air, layer = self._air, self._layer
        return air.u, air.v, air.theta_v, layer.friction_velocity, layer.buoyancy_flux, air.coriolis_parameter

    def boundary_layer_height(self) -> Array:
        """A surface field in m, valid until the next call."""
        kernels.boundary_layer_height(*self._mesh.metrics, *self._state(), self._height)
        return self._height


class EddyClosure(Closure):
    """A closure with exchange coefficients. Subclasses fill them in `_renew`."""

    fields = 2
    exchange: Exchange
    remembers: ClassVar[bool] = True
    has_counter_gradient: ClassVar[bool] = False
    needs_production: ClassVar[bool] = False

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        super().__init__(config, air, layer, transport)
        mesh = air.mesh
        self.exchange = Exchange(
            mesh.field(),
            mesh.field(),
            mesh.surface_field(),
            mesh.field() if self.has_counter_gradient else None,
            mesh.field() if self.needs_production else None,
        )
        self._face_eta = logarithmic_faces(mesh.grid.z, mesh.grid.top)
        self._follow_ground()

    def update(self, dt: float) -> None:
        self._renew(dt)
        self._fill_halos()

    def restore(self) -> None:
        self._fill_halos()

    def variables(self) -> list[Variable]:
        coefficients = (
            ("k_momentum", self.exchange.momentum, "momentum", "atmosphere_momentum_diffusivity"),
            ("k_scalar", self.exchange.scalar, "heat and matter", "atmosphere_heat_diffusivity"),
        )
        listed = super().variables() + [
            Variable(
                name,
                W_FACES,
                inside(field, W_FACES),
                "m2 s-1",
                f"vertical exchange coefficient for {what}",
                standard_name,
                output=True,
                restart=self.remembers,
            )
            for name, field, what, standard_name in coefficients
        ]
        if (share := self.exchange.counter_gradient) is not None:
            meaning = "counter-gradient flux as a share of the surface flux"
            listed.append(
                Variable("counter_gradient", W_FACES, inside(share, W_FACES), "1", meaning, restart=True)
            )
        return listed

    def _renew(self, dt: float) -> None:
        raise NotImplementedError

    def _fill_halos(self) -> None:
        if mask := self._mesh.mask:
            mask.close_roofs(self.exchange.momentum)
            mask.close_roofs(self.exchange.scalar)
        self._mesh.fill_halo(self.exchange.momentum, 2)
        self._mesh.fill_halo(self.exchange.scalar, 2)
        self._follow_ground()

    def _follow_ground(self) -> None:
        """The layers get thinner while the terrain grows."""
        if self._config.horizontal_exchange == "aspect_ratio":
            self.exchange.spread[...] = aspect_spread(self._mesh)


def aspect_spread(mesh: Mesh) -> Array:
    xm, ym, _, sm = mesh.metrics
    # An axis of one cell resolves no eddies, and its width means nothing.
    return _DUNST_RATIO * np.hypot(xm[0] * xm[4], (ym[0] * ym[4])[:, None]) * sm[1]


def logarithmic_faces(centres: Array, top: float) -> Array:
    """The heights at which a difference of neighbours is the exact gradient of ln z, and the lid."""
    return np.append(np.diff(centres) / np.diff(np.log(centres)), top)

"""One step of a scalar: advection, then horizontal and vertical diffusion (M-SYS eq. B.18)."""

import math

from msys._fortran import Extension
from msys._variables import Array, Variable
from msys.boundary import Boundary
from msys.boundary._scalar_sides import ScalarSides
from msys.config._dynamics import DynamicsConfig
from msys.grid._mesh import Mesh
from msys.transport._fluxes import Exchange, Flow, GroundFlux

#: The upstream pass stays positive up to 1.
LARGEST_COURANT = 0.99
#: Of a cell's air, through one face in the explicit half of Crank-Nicolson; below 1/2 it stays positive.
POSITIVE_CAP = 0.499
NO_CAP = 1e30

_kernels = Extension("transport")
_vectors = Extension("grid")


class Scalar:
    """A quantity per kilogram of air, with its boundary conditions."""

    def __init__(self, name: str, field: Array, base: Array | None, sides: ScalarSides) -> None:
        self.name, self.field, self.base, self.sides = name, field, base, sides

    def fill_halo(self) -> None:
        self.sides.fill(self.field)

    def hold(self, large_scale: bool = False) -> None:
        self.sides.hold(self.field, large_scale)

    def variables(self) -> list[Variable]:
        """Its boundary values."""
        return self.sides.variables(self.name)


class Transport:
    """Moves scalars with a flow. Conservative, positive, and exact for a uniform scalar."""

    def __init__(self, mesh: Mesh, boundary: Boundary, flow: Flow, config: DynamicsConfig) -> None:
        self.mesh, self.flow = mesh, flow
        self.scalars: list[Scalar] = []
        self._boundary = boundary
        self._passes, self._limit = config.passes, config.nonoscillatory is not False
        self.explicit = config.vertical_diffusion == "explicit" or boundary._cyclic_lid
        self.explicit_cap = NO_CAP if self.explicit else POSITIVE_CAP
        self._no_flux = GroundFlux.zeros(mesh)
        self._column = mesh.grid.nx1 == mesh.grid.nx2 == 1

    def scalar(self, name: str, kind: str, field: Array | None = None, base: Array | None = None) -> Scalar:
        sides = ScalarSides(self.mesh, self._boundary, kind, self.flow.fluxes, base)
        self.scalars.append(Scalar(name, self.mesh.field() if field is None else field, base, sides))
        return self.scalars[-1]

    def step(
        self,
        scalar: Scalar,
        dt: float,
        exchange: Exchange | None = None,
        *,
        diffusivity: Array | None = None,
        scale: float = 1.0,
        ground: GroundFlux | None = None,
        counter_gradient: bool = False,
        vertical: bool = True,
    ) -> None:
        """Leaves the scalar's halo stale. Without `exchange` only the ground's flux is added to advection.

        `vertical=False` leaves vertical diffusion to the caller.
        """
        if exchange is not None and diffusivity is None:
            diffusivity = exchange.scalar
        if not self._column or self._boundary._cyclic_lid:
            advected = self._advect(scalar, dt)
            if exchange is None or diffusivity is None:
                _vectors.assign_scaled(scalar.field, 1.0, advected)
            else:
                self._diffuse_horizontally(scalar, advected, dt * scale, diffusivity, exchange.spread)
        if vertical and (exchange is not None or ground is not None):
            nonlocal_share = exchange.counter_gradient if exchange and counter_gradient else None
            self._diffuse_vertically(scalar, dt, exchange, diffusivity, scale, ground, nonlocal_share)

    def _advect(self, scalar: Scalar, dt: float) -> Array:
        """Into a scratch field. A wind that has outrun the step is followed in parts."""
        parts = max(1, math.ceil(self.flow.outflow_rate * dt / LARGEST_COURANT))
        source = scalar.field
        for _ in range(parts):
            fluxes = self.flow.fluxes
            for number in range(max(self._passes - 1, 1)):
                first, second = self.mesh.scratch(2)
                target = second if source is first else first
                scalar.sides.fill(source)
                fluxes = self._pass(number, scalar, source, fluxes, dt / parts, target)
                source = target
        return source

    def _pass(
        self,
        number: int,
        scalar: Scalar,
        source: Array,
        fluxes: tuple[Array, Array, Array],
        dt: float,
        target: Array,
    ) -> tuple[Array, Array, Array]:
        """Returns the fluxes of the next pass."""
        per_mass, cyclic_lid = self.flow.per_mass, self._boundary._cyclic_lid
        if self._passes == 1:
            _kernels.advect_upstream(source, *fluxes, per_mass, dt, cyclic_lid, target)
            return fluxes
        keep = number < self._passes - 2
        x, y, z = self.mesh.scratch(5 + 3 * (number % 2))[-3:] if keep else fluxes
        _kernels.advect_corrected(
            source, *fluxes, per_mass, dt, scalar.sides.closed, cyclic_lid, number == 0, self._limit, keep,
            target, x, y, z,
        )  # fmt: skip
        if keep:
            for axis, flux in enumerate((x, y, z)):
                self.mesh.tile.fill_halo(flux, scalar.sides.cyclic, faces=axis)
        return x, y, z

    def _diffuse_horizontally(
        self, scalar: Scalar, source: Array, scaled_dt: float, diffusivity: Array, spread: Array
    ) -> None:
        mesh, flow = self.mesh, self.flow
        scalar.sides.fill(source, 2 if mesh.sloping else 1)
        base, weight = (source, 0.0) if scalar.base is None else (scalar.base, 1.0)
        _kernels.diffuse_horizontally(
            *mesh.metrics, mesh.sloping, source, base, weight, flow.rho, flow.per_mass, diffusivity, spread,
            scaled_dt, scalar.field,
        )  # fmt: skip

    def _diffuse_vertically(
        self,
        scalar: Scalar,
        dt: float,
        exchange: Exchange | None,
        diffusivity: Array | None,
        scale: float,
        ground: GroundFlux | None,
        nonlocal_share: Array | None,
    ) -> None:
        mesh, rho, ground = self.mesh, self.flow.rho, ground or self._no_flux
        spread = exchange.spread if exchange else self._no_flux.constant
        if diffusivity is None:
            diffusivity, scale = rho, 0.0
        _kernels.diffuse_vertically(
            *mesh.metrics, mesh.sloping, scalar.field, rho, diffusivity, spread, dt, scale,
            1.0 if self.explicit else 0.5, self.explicit_cap, ground.constant, ground.velocity, ground.applied,
            rho if nonlocal_share is None else nonlocal_share, nonlocal_share is not None,
            scalar.sides.lid, scalar.sides.lid_value,
        )  # fmt: skip

"""One step of a scalar: advection, then horizontal and vertical diffusion (M-SYS eq. B.18)."""

import math
from dataclasses import dataclass

import numpy as np

from msys._fortran import Extension
from msys._variables import Array, Variable
from msys.boundary import Boundary
from msys.boundary._boundary import NO_GRADIENT
from msys.boundary._scalar_sides import ScalarSides
from msys.config._dynamics import DynamicsConfig
from msys.grid._mesh import Mesh
from msys.grid._tile import HALO
from msys.transport._fluxes import Exchange, Flow, GroundFlux

#: The upstream pass stays positive up to 1.
LARGEST_COURANT = 0.99
#: Of a cell's air, through one face in the explicit half of Crank-Nicolson; below 1/2 it stays positive.
POSITIVE_CAP = 0.499
NO_CAP = 1e30
_STILL = 1e-14  # 1/s; the round-off that the pressure leaves in a column

_kernels = Extension("transport")
_dynamics = Extension("dynamics")
_vectors = Extension("grid")


@dataclass(frozen=True)
class _Mixing:
    diffusivity: Array
    spread: Array
    scale: float
    nonlocal_share: Array | None


class Scalar:
    """A quantity per kilogram of air, with its boundary conditions."""

    def __init__(self, name: str, field: Array, base: Array | None, sides: ScalarSides, passes: int) -> None:
        self.passes = passes  # of the advection scheme
        self.name, self.field, self.base, self.sides = name, field, base, sides
        self.in_buildings: Array | float = 0.0 if base is None else base  # what solid cells hold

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
        self._no_flux, self._in_the_open = GroundFlux.zeros(mesh), GroundFlux.zeros(mesh)
        #: Amounts that have diffused out of the tile: by the lid in its columns, by a side in the ghosts
        self.escaped = mesh.surface_field()
        self._level_and_cyclic = not mesh.sloping and all(mesh.cyclic)
        self._column = mesh.grid.nx1 == mesh.grid.nx2 == 1

    def scalar(self, name: str, kind: str, field: Array | None = None, base: Array | None = None) -> Scalar:
        sides = ScalarSides(self.mesh, self._boundary, kind, self.flow.fluxes, base)
        self.scalars.append(
            Scalar(name, self.mesh.field() if field is None else field, base, sides, self._passes)
        )
        self.clear_buildings(self.scalars[-1])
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
        mixing = exchange and _Mixing(
            exchange.scalar if diffusivity is None else diffusivity,
            exchange.spread,
            scale,
            exchange.counter_gradient if counter_gradient else None,
        )
        if ground and self.mesh.mask:
            ground = self._between_buildings(ground)
        if not self._column or self.flow.outflow_rate > _STILL:
            plain = mixing and mixing.nonlocal_share is None and scalar.sides.lid == NO_GRADIENT
            at_once = bool(vertical and plain and self.explicit and self._level_and_cyclic)
            scalar.sides.begin_sideways(scalar.field)
            advected = self._advect(scalar, dt)
            if mixing:
                self._diffuse_horizontally(scalar, advected, dt, mixing, at_once)
            else:
                _vectors.assign_scaled(scalar.field, 1.0, advected)
            scalar.sides.end_sideways(scalar.field)
            mixing = None if at_once else mixing
        if vertical and mixing:
            self._diffuse_vertically(scalar, dt, mixing, ground or self._no_flux)
        elif ground:
            fluxes = (ground.constant, ground.velocity, ground.applied)
            _kernels.apply_ground_flux(*self.mesh.metrics, scalar.field, dt, *fluxes)
        self.clear_buildings(scalar)

    def clear_buildings(self, scalar: Scalar) -> None:
        if self.mesh.mask:
            self.mesh.mask.clear(scalar.field, scalar.in_buildings)

    def diffusion_rate(self, exchange: Exchange) -> float:
        """In 1/s: the largest sum of K / spacing**2 over the explicit directions."""
        coefficients = (exchange.momentum, exchange.scalar, exchange.spread)
        rate = _dynamics.diffusion_rate(*self.mesh.metrics, *coefficients, float(self.explicit))
        return float(self.mesh.ranks.max(rate))

    def _between_buildings(self, ground: GroundFlux) -> GroundFlux:
        masked, open_ground = self._in_the_open, self.mesh.air[1]
        np.multiply(ground.constant, open_ground, out=masked.constant)
        np.multiply(ground.velocity, open_ground, out=masked.velocity)
        return GroundFlux(masked.constant, masked.velocity, ground.applied)

    def _fill(self, scalar: Scalar, field: Array, depth: int) -> None:
        """No flux crosses a wall; but the stencils of those along it see the scalar continue."""
        mask = self.mesh.mask
        scalar.sides.fill(field, HALO if mask else depth)
        if mask:
            mask.fill_ghosts(field, scalar.base)

    def _advect(self, scalar: Scalar, dt: float) -> Array:
        """Into a scratch field. A wind that has outrun the step is followed in parts."""
        parts = max(1, math.ceil(self.flow.outflow_rate * dt / LARGEST_COURANT - 1e-9))
        source = scalar.field
        for _ in range(parts):
            fluxes = self.flow.fluxes
            for number in range(max(scalar.passes - 1, 1)):
                first, second = self.mesh.scratch(2)
                target = second if source is first else first
                self._fill(scalar, source, 1 if scalar.passes == 1 else HALO)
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
        if scalar.passes == 1:
            _kernels.advect_upstream(source, *fluxes, per_mass, dt, cyclic_lid, target)
            return fluxes
        keep = number < scalar.passes - 2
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
        self, scalar: Scalar, source: Array, dt: float, mixing: _Mixing, upright: bool
    ) -> None:
        mesh, flow = self.mesh, self.flow
        scalar.sides.fill(source, 2 if mesh.sloping else 1)
        base, weight = (source, 0.0) if scalar.base is None else (scalar.base, 1.0)
        _kernels.diffuse_horizontally(
            *mesh.metrics, mesh.sloping, source, base, weight, flow.rho, flow.per_mass, mixing.diffusivity,
            mixing.spread, dt * mixing.scale, upright, scalar.field, self.escaped, *mesh.masking(source),
        )  # fmt: skip

    def _diffuse_vertically(self, scalar: Scalar, dt: float, mixing: _Mixing, ground: GroundFlux) -> None:
        mesh, share = self.mesh, mixing.nonlocal_share
        _kernels.diffuse_vertically(
            *mesh.metrics, mesh.sloping, scalar.field, self.flow.rho, mixing.diffusivity, mixing.spread, dt,
            mixing.scale, 1.0 if self.explicit else 0.5, self.explicit_cap,
            ground.constant, ground.velocity, ground.applied,
            mixing.diffusivity if share is None else share, share is not None,
            scalar.sides.lid, scalar.sides.lid_value, self.escaped,
        )  # fmt: skip

"""Turbulent mixing and dry deposition off line."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from msys._fortran import Extension
from msys._variables import W_FACES, Array
from msys.atmosphere._turbulence._closure import aspect_spread
from msys.boundary import Boundary
from msys.config._dynamics import DynamicsConfig
from msys.grid._mesh import inside
from msys.offline._run import RunSource
from msys.transport._carrier import MeshCarrier
from msys.transport._fluxes import Exchange, Flow, Motion
from msys.transport._meteorology import Meteorology, Tally

_EXPLICIT_LIMIT = 0.25  # of K dt / spacing**2, summed over x and y; the atmosphere's step keeps to the same

_kernels = Extension("offline")
_grid = Extension("grid")

Fields = Callable[[str], Array]


class ColumnMixer:
    """Between sigma layers. Cells that wide need no horizontal mixing."""

    def __init__(self, field: Fields, area: Array, ratios: Array, mixes: bool) -> None:
        self._field, self._area, self._ratios, self._mixes = field, area, ratios, mixes
        self._still = np.zeros_like(area)

    def mix(self, dt: float, deposition_velocity: Array | None, tally: Tally) -> None:
        if not self._mixes and deposition_velocity is None:
            return
        air, conductance, density = map(self._field, ("air", "conductance", "density"))
        for number, ratio in enumerate(self._ratios):
            velocity = self._still if deposition_velocity is None else deposition_velocity[number]
            _kernels.mix_columns(
                dt, air, conductance, self._area, density[0], velocity, ratio, tally.deposited[number]
            )


class MeshMixer:
    """On a run's own grid: the atmosphere's carrier, in air that stands still."""

    def __init__(
        self,
        source: RunSource,
        air: Meteorology,
        field: Fields,
        clock: Callable[[], float],
        names: Sequence[str],
        ratios: Array,
        units: Sequence[str],
    ) -> None:
        self._mesh = mesh = source.mesh
        self._field, self._exchange = field, None
        rho, per_mass = mesh.field(), mesh.field()
        rho[...] = mesh.cut(np.pad(source.density, ((1, 1), (0, 0), (0, 0)), mode="edge"))
        _grid.inverse_mass(*mesh.metrics, rho, per_mass)
        if source.mixes:
            k = mesh.field()
            self._exchange = Exchange(
                k, k, aspect_spread(mesh) if source.by_aspect_ratio else mesh.surface_field()
            )
        sides = {
            f"nuvwx{axis}" if cyclic else f"nphi{axis}_tracer": (0, 0) if cyclic else (1, 1)
            for axis, cyclic in enumerate(mesh.cyclic, start=1)
        }
        schemes = DynamicsConfig(scalar_advection="upstream")
        motion = Motion(mesh, Boundary(**sides), schemes, Flow(mesh, rho, per_mass), self._exchange)
        self._carrier = MeshCarrier(motion, air, clock, names, ratios, units)

    def mix(self, dt: float, deposition_velocity: Array | None, tally: Tally) -> None:
        parts = int(deposition_velocity is not None)
        if exchange := self._exchange:
            inside(exchange.scalar, W_FACES)[...] = self._field("k_scalar")
            if mask := self._mesh.mask:
                mask.close_roofs(exchange.scalar)
            self._mesh.fill_halo(exchange.scalar, 2)
            parts = max(
                math.ceil(dt * self._carrier._transport.diffusion_rate(exchange) / _EXPLICIT_LIMIT), 1
            )
        for _ in range(parts):
            self._carrier.move(dt / parts, deposition_velocity, tally)

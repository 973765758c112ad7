"""The atmosphere's own carrier, on the grid of a stored run."""

import math
from collections.abc import Sequence

import numpy as np

from msys._fortran import Extension
from msys._variables import U_FACES, V_FACES, W_FACES, Array, Variable
from msys.atmosphere._turbulence._closure import aspect_spread
from msys.boundary import Boundary
from msys.boundary._boundary import LARGE_SCALE_INFLOW, NO_GRADIENT
from msys.config._dynamics import DynamicsConfig
from msys.grid._mesh import inside
from msys.offline._carrier import Passage
from msys.offline._mixing import Fields
from msys.offline._run import RunSource
from msys.transport._carrier import MeshCarrier
from msys.transport._fluxes import Exchange, Flow, Motion
from msys.transport._meteorology import Meteorology, Tally

_EXPLICIT_LIMIT = 0.25  # of K dt / spacing**2, summed over x and y; the atmosphere's step keeps to the same
_INFLOW_CODES = {"background": LARGE_SCALE_INFLOW, "no_gradient": NO_GRADIENT, None: None}

_grid = Extension("grid")
_dynamics = Extension("dynamics")


class OnMesh:
    """Mixes and deposits as the atmosphere does. With a `passage` it also advects; else the air is still."""

    def __init__(
        self,
        source: RunSource,
        air: Meteorology,
        field: Fields,
        clock: Array,
        passage: Passage | None,
        inflow: str | None,
        names: Sequence[str],
        ratios: Array,
        units: Sequence[str],
    ) -> None:
        self._mesh = mesh = source.mesh
        self._field, self._passage, self._ratios = field, passage, ratios
        self._is_tracer, self._as_on_line = [unit == "kg kg-1" for unit in units], inflow is None
        self._flow, self._exchange = Flow(mesh, mesh.field(), mesh.field()), None
        self._flow.rho[...] = mesh.cut(np.pad(source.density, ((1, 1), (0, 0), (0, 0)), mode="edge"))
        _grid.inverse_mass(*mesh.metrics, self._flow.rho, self._flow.per_mass)
        if source.mixes:
            k, spread = mesh.field(), aspect_spread(mesh) if source.by_aspect_ratio else mesh.surface_field()
            self._exchange = Exchange(k, k, spread)
        code = _INFLOW_CODES[(inflow or source.inflow) if passage else "no_gradient"]
        sides = {
            f"nuvwx{axis}" if cyclic else f"nphi{axis}_tracer": (0, 0) if cyclic else (code, code)
            for axis, cyclic in enumerate(mesh.cyclic, start=1)
            if cyclic or code
        }
        schemes = source.schemes() if passage else DynamicsConfig(scalar_advection="upstream")
        motion = Motion(mesh, Boundary(**sides), schemes, self._flow, self._exchange)
        self._carrier = MeshCarrier(motion, air, lambda: float(clock), names, ratios, units)

    def begin(self) -> None:
        """With `inflow`, a tracer that a script has filled flows in as it was filled."""
        for scalar, values, is_tracer in zip(
            self._carrier._scalars, self._ratios, self._is_tracer, strict=True
        ):
            inside(scalar.field)[...] = values
            scalar.hold(large_scale=is_tracer and not self._as_on_line)

    def move(self, dt: float, deposition_velocity: Array | None, tally: Tally) -> None:
        mesh, parts = self._mesh, int(deposition_velocity is not None or self._passage is not None)
        if self._passage:
            self._passage.require(dt)
            self._take_flow(*self._passage.fluxes)
        if exchange := self._exchange:
            inside(exchange.scalar, W_FACES)[...] = self._field("k_scalar")
            if mesh.mask:
                mesh.mask.close_roofs(exchange.scalar)
            mesh.fill_halo(exchange.scalar, 2)
            rate = self._carrier._transport.diffusion_rate(exchange)
            parts = max(math.ceil(dt * rate / _EXPLICIT_LIMIT), 1)
        for _ in range(parts):
            self._carrier.move(dt / parts, deposition_velocity, tally)

    def variables(self) -> list[Variable]:
        """As on line, a tracer's inflow follows from the keys, and earlier checkpoints do not hold it."""
        scalars = zip(self._carrier._scalars, self._is_tracer, strict=True)
        kept = (scalar for scalar, is_tracer in scalars if not (is_tracer and self._as_on_line))
        return [variable for scalar in kept for variable in scalar.variables()]

    def _take_flow(self, along_z: Array, along_y: Array, along_x: Array) -> None:
        mesh, flow = self._mesh, self._flow
        parts = ((U_FACES, along_x[..., 1:-1]), (V_FACES, along_y[:, 1:-1]), (W_FACES, along_z[1:-1]))
        for axis, (dims, values) in enumerate(parts):
            inside(flow.fluxes[axis], dims)[...] = values
            mesh.fill_halo(flow.fluxes[axis], faces=axis)
        flow.outflow_rate = float(mesh.ranks.max(_dynamics.outflow_rate(*flow.fluxes, flow.per_mass)[0]))

"""Moves many substances with the flow on a mesh, and counts what passes its bounds."""

from collections.abc import Callable, Sequence

import numpy as np

from msys._errors import NumericalError
from msys._fortran import Extension
from msys._variables import SURFACE, Array, Variable
from msys.boundary._scalar_sides import ScalarSides
from msys.grid._mesh import inside
from msys.grid._watch import watch
from msys.transport._fluxes import GroundFlux, Motion
from msys.transport._meteorology import Meteorology, Tally
from msys.transport._transport import Scalar, Transport

_LARGEST = 1e50  # the schemes multiply four values

_kernels = Extension("chemistry")

Fluxes = tuple[Array, Array, Array]


class _CountingTransport(Transport):
    is_open: np.ndarray  # the sides of the tile that bound the domain
    advected_out = 0.0

    def _pass(
        self, number: int, scalar: Scalar, source: Array, fluxes: Fluxes, dt: float, target: Array
    ) -> Fluxes:
        if number == 0:
            self.advected_out += dt * _kernels.advected_out(self.is_open, source, *fluxes[:2])
        return super()._pass(number, scalar, source, fluxes, dt, target)


class MeshCarrier:
    """The Carrier of a running atmosphere, whose time in seconds `clock` tells."""

    def __init__(
        self,
        motion: Motion,
        air: Meteorology,
        clock: Callable[[], float],
        names: Sequence[str],
        ratios: Array,
        units: Sequence[str],
    ) -> None:
        self._motion, self._air, self._clock, self._ratios = motion, air, clock, ratios
        mesh, nest = motion.mesh, motion.nest
        self._transport = _CountingTransport(mesh, motion.boundary, motion.flow, motion.schemes)
        self._field, self._ground = mesh.field(), GroundFlux.zeros(mesh)
        self._scalars: list[Scalar] = []
        self._nested: list[bool] = []
        for_species = motion.boundary._for_species()
        for name, values, unit in zip(names, ratios, units, strict=True):
            in_moles = unit == "mol mol-1"
            sides = ScalarSides(
                mesh, for_species if in_moles else motion.boundary, "tracer", motion.flow.fluxes, None
            )
            self._scalars.append(scalar := Scalar(name, self._field, None, sides, motion.schemes.passes))
            _kernels.load(values, self._field)
            if nest:
                nest.check_units(name, in_moles)
            self._nested.append(bool(nest and nest.take(scalar, clock())))
            if not self._nested[-1]:
                motion.boundary._refuse_forced_tracer(name)
            scalar.hold(large_scale=True)
            _kernels.unload(values, self._field)
        self._transport.is_open = np.array(mesh.tile.open_sides(sides.cyclic), dtype=np.int32)

    def begin(self) -> None:
        for scalar, values in zip(self._scalars, self._ratios, strict=True):
            _kernels.load(values, self._field)
            scalar.hold()

    def move(self, dt: float, deposition_velocity: Array | None, tally: Tally) -> None:
        motion, transport, field, ground = self._motion, self._transport, self._field, self._ground
        begin = self._clock() - dt
        self._check(begin, dt)
        depositing = () if deposition_velocity is None else np.flatnonzero(deposition_velocity.any((1, 2)))
        for number, (scalar, values) in enumerate(zip(self._scalars, self._ratios, strict=True)):
            _kernels.load(values, field)
            if motion.nest and self._nested[number]:
                motion.nest.force(scalar, begin, dt)
                tally.nudged[number] += _kernels.gained_amount(values, field, self._air.air_mass())
            transport.advected_out = 0.0
            if deposition_velocity is not None and number in depositing:
                inside(ground.velocity, SURFACE)[...] = deposition_velocity[number]
                transport.step(scalar, dt, motion.exchange, ground=ground)
                area, rho = self._air.columns.area, motion.flow.rho[1]
                _kernels.add_deposit(tally.deposited[number], dt, area, rho, ground.applied)
            else:
                transport.step(scalar, dt, motion.exchange)
            diffused_out = _kernels.take_escaped(transport.is_open, transport.escaped)
            tally.sides[number] += transport.advected_out + diffused_out
            _kernels.unload(values, field)

    def variables(self) -> list[Variable]:
        return [variable for scalar in self._scalars for variable in scalar.variables()]

    def _check(self, begin: float, dt: float) -> None:
        mesh, exchange = self._motion.mesh, self._motion.exchange
        # Wind and theta may be uniform and show nothing, while a plume goes unstable.
        if exchange and dt * (rate := self._transport.diffusion_rate(exchange)) > 0.5:
            raise NumericalError(
                f"a step of {dt:g} s at time {begin + dt:g} s is too long for the diffusion of the "
                f"tracers; keep run.dt below {0.5 / rate:.3g} s, or give 0"
            )
        if mesh.ranks.max(_kernels.count_wild(self._ratios.reshape(-1, mesh.ny * mesh.nx), _LARGEST)):
            for scalar, values in zip(self._scalars, self._ratios, strict=True):
                _kernels.load(values, self._field)
                watch(mesh, scalar.name, self._field, -_LARGEST, _LARGEST, begin)

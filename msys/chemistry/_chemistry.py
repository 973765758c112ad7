"""The Chemistry class."""

import math
from collections.abc import Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any, Protocol, Self

import numpy as np

from msys._errors import Fault, InputError, NumericalError
from msys._variables import CELLS, Array, Variable
from msys.chemistry._sources import PointSource, point_sources
from msys.config._case import Case, Overrides, Source
from msys.config._chemistry import ChemistryConfig
from msys.config._dynamics import DynamicsConfig
from msys.grid import Grid
from msys.grid._mesh import inside
from msys.grid._watch import watch
from msys.transport._fluxes import Motion
from msys.transport._transport import Transport

_LARGEST = 1e50  # the schemes multiply four values
_COORDINATES = ("time", "x", "y", "z", "x_face", "y_face", "z_face", "lat", "lon", "crs")


class Air(Protocol):
    """What supplies the meteorology: an Atmosphere."""

    @property
    def time(self) -> float: ...
    @property
    def _meteorology(self) -> Motion: ...
    def _variables(self) -> list[Variable]: ...


def check_chemistry(config: ChemistryConfig, grid: Grid, schemes: DynamicsConfig) -> list[PointSource]:
    """Raise what Chemistry would of its sources, without allocating a 3-D field."""
    if config.source_count and any(schemes.frame_velocity):
        raise InputError(schemes.fault("frame_velocity", "would carry the point sources along", "drop it"))
    return point_sources(config, grid)


class Chemistry:
    """Passive tracers in an atmosphere. Keywords are the keys of &chemistry.

    `tracers` maps each name to its mixing ratio in kg/kg: a live view on [k, j, i] without halo.
    """

    def __init__(self, atmosphere: Air, **keys: Any) -> None:
        self._config = config = ChemistryConfig.from_keywords(**keys)
        self.atmosphere = atmosphere
        self._air = air = atmosphere._meteorology
        self._sources = check_chemistry(config, air.mesh.grid, air.schemes)
        taken = {*_COORDINATES, *(variable.name for variable in atmosphere._variables())}
        if clashes := [name for name in config.tracers if name in taken]:
            raise InputError(
                *(config.fault("tracers", f"{name!r} names another field", "rename it") for name in clashes)
            )
        self._transport = Transport(air.mesh, air.boundary, air.flow, air.schemes)
        self._scalars = {}
        for number, name in enumerate(config.tracers):
            background = config.background[number % len(config.background)]
            self._scalars[name] = self._transport.scalar(name, "tracer", air.mesh.field(background))
            if not (air.nest and air.nest.take(self._scalars[name], atmosphere.time)):
                air.boundary._refuse_forced_tracer(name)
            self._scalars[name].hold(large_scale=True)
        self.tracers: Mapping[str, Array] = MappingProxyType(
            {name: inside(scalar.field) for name, scalar in self._scalars.items()}
        )
        self._stepped = np.zeros(())

    @classmethod
    def from_namelist(cls, atmosphere: Air, source: Source, overrides: Overrides = None) -> Self:
        """From the &chemistry group of a namelist file or shipped case."""
        case = Case.load(source, overrides)
        with case.located():
            return cls(atmosphere, **case.keywords("chemistry"))

    def mass(self, name: str) -> float:
        """Kilograms of a tracer in the whole domain."""
        return float(self._air.mesh.ranks.sum((self.tracers[name] / inside(self._air.flow.per_mass)).sum()))

    def step(self, dt: float) -> None:
        """Follow the step of `dt` seconds that the atmosphere has just taken."""
        air, end = self._air, self.atmosphere.time
        self._check_step(dt)
        if not self._stepped:
            self._stepped[...] = 1
            for scalar in self._scalars.values():
                scalar.hold()
        # Half of the emission comes before the transport and half after, which is second order.
        self._emit(end - dt, end - dt / 2)
        for name, scalar in self._scalars.items():
            watch(air.mesh, name, scalar.field, -_LARGEST, _LARGEST, end - dt)
            if air.nest:
                air.nest.force(scalar, end - dt, dt)
            self._transport.step(scalar, dt, air.exchange)
        self._emit(end - dt / 2, end)

    def _check_step(self, dt: float) -> None:
        if not isinstance(dt, Real) or not 0 < dt < math.inf:
            raise InputError(Fault("dt", f"is {dt!r}", "give the step that the atmosphere has just taken"))
        # Wind and theta may be uniform and show nothing, while a plume goes unstable.
        if (exchange := self._air.exchange) and dt * (rate := self._transport.diffusion_rate(exchange)) > 0.5:
            raise NumericalError(
                f"a step of {dt:g} s at time {self.atmosphere.time:g} s is too long for the diffusion of the "
                f"tracers; keep run.dt below {0.5 / rate:.3g} s, or give 0"
            )

    def _emit(self, begin: float, end: float) -> None:
        for source in self._sources:
            source.emit(
                self._air.mesh, self._scalars[source.tracer].field, self._air.flow.per_mass, begin, end
            )

    def _variables(self) -> list[Variable]:
        listed = [Variable("chemistry_has_stepped", (), self._stepped, restart=True)]
        for name, scalar in self._scalars.items():
            meaning = f"mass fraction of {name}"
            listed.append(
                Variable(name, CELLS, self.tracers[name], "kg kg-1", meaning, output=True, restart=True)
            )
            listed += scalar.variables()
        return listed

    def _restore(self) -> None:
        """Tracers keep nothing in their halos between steps."""

"""The SeaIce class."""

import math
from collections.abc import Callable
from datetime import datetime
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from msys._component import Leader
from msys._errors import Fault, InputError, NumericalError
from msys._fortran import Extension
from msys._variables import Array, Variable
from msys.config._case import Case, Overrides, Source
from msys.config._run import RunConfig
from msys.grid import Grid
from msys.grid._domain import Domain, mesh_domain
from msys.grid._mesh import Mesh
from msys.seaice._drift import Drift
from msys.seaice._output import HEAT_BUDGET, MASS_BUDGET, outputs
from msys.seaice._settings import GROUPS, check_ice
from msys.seaice._state import State
from msys.seaice._weather import CoupledWeather, GivenWeather, Weather

#: A namelist with any of these groups has an atmosphere.
AIR_GROUPS = ("atmosphere", "boundary", "dynamics", "turbulence", "surface", "clouds", "radiation", "nesting")

_kernels = Extension("seaice")


def _copy_of(name: str, doc: str) -> Any:
    def get(self: "SeaIce") -> Array:
        if name not in self._outputs:
            raise AttributeError(f"this ice has no {name}, as that part of the model is off")
        values = np.array(self._outputs[name].values())
        values.flags.writeable = False
        return values

    return property(get, doc=doc)


class SeaIce(Leader):
    """Sea ice on a Grid under given forcing, or under an Atmosphere and coupled to it both ways.
    Keywords are the keys of &sea_ice and &ice_forcing.

    `concentration`, `thickness` and `snow_thickness` may be arrays on (y, x) or (kind, y, x), and
    `floe_length`, `ice_temperature` and `water_temperature` on (y, x). A field of the forcing may be an
    array on (y, x), a pair (times, values), or a function of the seconds since the start. On a Grid,
    `start` is the UTC time at which the clock starts, and `land` a mask on (y, x).

    Fields are read-only copies of this rank's tile, and NaN on land.
    """

    _role = "sea_ice"
    _preset = "mesim"

    concentration = _copy_of("ice_concentration", "The share of the sea under ice, on (y, x).")
    thickness = _copy_of("ice_thickness", "Mean over the ice in m; times the concentration, its volume.")
    snow_thickness = _copy_of("snow_thickness", "Mean over the ice in m.")
    u = _copy_of("ice_u", "m/s along x, at the cell centres.")
    v = _copy_of("ice_v", "m/s along y, at the cell centres.")
    shear = _copy_of("ice_shear", "1/s, of the drift.")
    divergence = _copy_of("ice_divergence", "1/s, of the drift.")
    class_concentration = _copy_of("ice_class_concentration", "On (class, y, x).")
    class_thickness = _copy_of("ice_class_thickness", "m on (class, y, x); NaN where a class is absent.")
    floe_length = _copy_of("floe_length", "m on (class, y, x).")
    floe_spacing = _copy_of("floe_spacing", "m on (class, y, x).")
    temperature = _copy_of("ice_temperature", "K in the ice, on (class, layer from the top, y, x).")
    surface_temperature = _copy_of("ice_surface_temperature", "K, mean over the ice.")
    water_temperature = _copy_of("sea_temperature", "K, on (y, x).")

    def __init__(
        self, base: Any, *, start: datetime | str | None = None, land: ArrayLike | None = None, **keys: Any
    ) -> None:
        #: The Atmosphere above, or None
        self.atmosphere: Any = base if getattr(base, "_role", "") == "atmosphere" else None
        if not (self.atmosphere or isinstance(base, Grid)):
            raise InputError(Fault("base", f"is {base!r}", "give a Grid or an Atmosphere"))
        self.start = self._checked_start(start)
        air = self.atmosphere and self.atmosphere._sea_surface()
        settings = check_ice(base.grid if air else base, self.start, air and air.waters, land, **keys)
        self.grid, self._config, self._forcing = settings.grid, settings.config, settings.forcing
        self._mesh = base._mesh if air else Mesh(self.grid)
        self._state = state = State(settings, self._mesh)
        self._weather: Weather = CoupledWeather(state, air) if air else GivenWeather(state)
        self._drift = Drift(state) if settings.config.dynamics else None
        if self._drift:
            self._drift.start()
        self._widths = self._mesh.cut(np.sqrt(np.outer(self.grid.dy, self.grid.dx)))
        self._outputs = {variable.name: variable for variable in outputs(state, self._drift)}
        self._time = np.zeros(())

    @classmethod
    def from_namelist(cls, source: Source, overrides: Overrides = None, *, atmosphere: Any = None) -> Self:
        """From a namelist file or shipped case: on its grid, or under `atmosphere`."""
        case = Case.load(source, overrides)
        keys = case.keywords(*(group.name for group in GROUPS))
        with case.located():
            if atmosphere is not None:
                return cls(atmosphere, **keys)
            if any(map(case.has, AIR_GROUPS)):
                remedy = "give atmosphere=Atmosphere.from_namelist(...), or use Simulation.from_namelist"
                raise InputError(Fault("atmosphere", "is needed, as the case couples the ice", remedy))
            return cls(Grid(**case.keywords("grid")), start=case.group("run").start, **keys)

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return float(self._time)

    @property
    def residual(self) -> float:
        """Of the last step's momentum balance, relative to the outer forces."""
        return float(self._drift.residual) if self._drift else 0.0

    def budget(self) -> dict[str, float]:
        """Changes of mass and heat since the start, and their causes, in kg and J per m2 of sea."""
        names = (*MASS_BUDGET, *(HEAT_BUDGET if self._config.thermodynamics else ()))
        return {name: float(self._state.budget(name)) for name in names}

    def stable_step(self) -> float:
        """The default step in seconds, without an atmosphere."""
        return self._state.settings.step

    def step(self, dt: float | None = None) -> float:
        """Advance by `dt` seconds and return the step taken. Under an atmosphere, call this after each of
        its steps, whose length is then the default."""
        state, time, dt = self._state, self.time, self._checked_step(dt)
        self._weather.before(time, dt)
        if self._config.thermodynamics:
            tables = (state.ice, state.site_table, state.exchange, state.totals, state.options)
            if self._mesh.ranks.max(_kernels.grow_ice(*tables, self._widths, dt, state.snow_layers)):
                raise NumericalError(
                    f"temperatures of the ice or the sea do not settle, or have left all reason, at time "
                    f"{time + dt:g} s; check the forcing, or shorten the step"
                )
        if self._drift:
            self._drift.step(time + dt, dt)
        self._weather.after(time, dt)
        self._time[...] = time + dt
        return dt

    def __repr__(self) -> str:
        return f"<SeaIce at {self.time:g} s on {self.grid!r}>"

    def _checked_start(self, start: datetime | str | None) -> datetime:
        if start is None:
            return self.atmosphere.start if self.atmosphere else RunConfig.start
        start = RunConfig.from_keywords(start=start).start
        if self.atmosphere and start != self.atmosphere.start:
            raise InputError(Fault("start", "differs from the atmosphere's", "give it to Atmosphere instead"))
        return start

    def _checked_step(self, dt: Any) -> float:
        if dt is not None and not (isinstance(dt, float | Real) and 0 < float(dt) < math.inf):
            raise InputError(Fault("dt", f"is {dt!r}", "give a positive number of seconds"))
        if self.atmosphere:
            taken = self._weather.pending_step
            if not taken or not math.isclose(dt or taken, taken, rel_tol=1e-9):
                remedy = "step the atmosphere and then the ice, or use Simulation(atmosphere, sea_ice=ice)"
                raise InputError(
                    Fault("dt", "is not that of a step that the atmosphere has just taken", remedy)
                )
            dt = taken
        dt = self.stable_step() if dt is None else float(dt)
        self._require_forcing(self.time + dt)
        return dt

    def _start_up(self, progress: Callable[[float, float], None]) -> None:
        if self.atmosphere:
            remedy = "give the atmosphere first, as Simulation(ice.atmosphere, sea_ice=ice)"
            raise InputError(Fault("sea_ice", "lies under an atmosphere, and cannot run alone", remedy))

    def _require_forcing(self, end: float) -> None:
        self._state.settings.require(end)

    def _domain(self) -> Domain:
        return mesh_domain(self._mesh, with_levels=False)

    def _settings(self) -> list[object]:
        return [self.grid, self]

    def _variables(self) -> list[Variable]:
        found = [*self._outputs.values(), Variable("ice_time", (), self._time, "s", restart=True)]
        return found + [
            v for part in (self._state, self._weather, self._drift) if part for v in part.variables()
        ]

    def _restore(self) -> None:
        self._state.restore()
        if self._drift:
            self._drift.restore()


def has_air(case: Case) -> bool:
    return case.group("run").model != "mesim" or any(map(case.has, AIR_GROUPS))

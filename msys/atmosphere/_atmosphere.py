"""The Atmosphere class."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any, Self

from numpy.typing import ArrayLike

from msys._component import Leader
from msys._errors import Fault, InputError
from msys._variables import CELLS, U_FACES, V_FACES, W_FACES, Array, Variable
from msys.atmosphere import _diagnostics
from msys.atmosphere._checks import check_input
from msys.atmosphere._meteorology import LiveMeteorology
from msys.atmosphere._model import Model
from msys.atmosphere._settings import GROUPS
from msys.atmosphere._start_up import Progress, start_up
from msys.atmosphere._surface._cover import CoverFractions
from msys.atmosphere._surface._sea import SeaSurface
from msys.boundary import Boundary
from msys.config._case import Case, Overrides, Source
from msys.config._run import RunConfig
from msys.grid import Grid
from msys.grid._domain import Domain, mesh_domain
from msys.grid._mesh import Mesh, inside


def _live_view(name: str, dims: tuple[str, ...], doc: str) -> Any:
    def get(self: "Atmosphere") -> Array:
        if (field := getattr(self._model.air, name)) is None:
            raise AttributeError(f"this atmosphere carries no {name}; see the keys of &clouds")
        self._start_up()
        self._exposed = True
        return inside(field, dims)

    def assign(self: "Atmosphere", values: ArrayLike) -> None:
        get(self)[...] = values

    return property(get, assign, doc=doc)


class Atmosphere(Leader):
    """Anelastic air over a grid. Keywords are the keys of &atmosphere, &dynamics, &turbulence,
    &surface, &clouds, &radiation, &nesting, &inflow, &walls, &trees and &turbines. `model = 'mitras'`
    takes that preset of defaults.

    `start` is the UTC time at which the clock starts. `cover` maps the names of surface classes to
    their fractions on (y, x). `closure` may be a function; see docs/turbulence.md. `leaf_area_density`
    adds trees, in m2/m3 on (z, y, x) of the whole domain.
    Start-up runs when the state is first needed. Fields are live views on
    [k, j, i] without halo, of this rank's tile; the next step takes up any change made to them.
    """

    _role = "atmosphere"

    u = _live_view("u", U_FACES, "m/s along x, on the faces: (nx3, nx2, nx1 + 1).")
    v = _live_view("v", V_FACES, "m/s along y, on the faces: (nx3, nx2 + 1, nx1).")
    w = _live_view("w", W_FACES, "m/s upward, on the faces from the ground to the lid: (nx3 + 1, nx2, nx1).")
    theta = _live_view("theta", CELLS, "Potential temperature in K, the full value.")
    specific_humidity = _live_view("vapour", CELLS, "kg/kg, if the air is moist.")
    cloud_water = _live_view("cloud", CELLS, "kg/kg, with microphysics.")
    rain_water = _live_view("rain", CELLS, "kg/kg, with microphysics.")

    def __init__(
        self,
        grid: Grid,
        boundary: Boundary | None = None,
        *,
        start: datetime | str = RunConfig.start,
        cover: CoverFractions | None = None,
        leaf_area_density: ArrayLike | None = None,
        model: str = "metras",
        **keys: Any,
    ) -> None:
        settings = check_input(
            grid, boundary, start=start, cover=cover, leaf_area_density=leaf_area_density, model=model, **keys
        )
        self._preset = model
        #: The grid with its terrain fitted to the sides
        self.grid, self.boundary, self.start = settings.grid, settings.boundary, settings.start
        self._mesh = Mesh(self.grid)
        self._model = Model(settings, self._mesh)
        self._started = self._exposed = False

    @classmethod
    def from_namelist(cls, source: Source, overrides: Overrides = None, **keywords: Any) -> Self:
        """With its grid and boundary, from a namelist file or shipped case. Keywords replace its keys."""
        case = Case.load(source, overrides)
        with case.located():
            grid, boundary = Grid(**case.keywords("grid")), Boundary(**case.keywords("boundary"))
            keys = case.keywords(*(group.name for group in GROUPS))
            return cls(grid, boundary, **({"start": case.group("run").start} | keys | keywords))

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self._model.time

    @property
    def rho0(self) -> Array:
        """A copy of the basic state's density in kg/m3."""
        return inside(self._model.air.basic.rho).copy()

    @property
    def theta0(self) -> Array:
        """A copy of the basic state's potential temperature in K."""
        return inside(self._model.air.basic.theta).copy()

    @property
    def p1(self) -> Array:
        """The hydrostatic deviation of pressure in Pa, computed anew."""
        return self._derived(_diagnostics.hydrostatic_pressure)

    @property
    def p2(self) -> Array:
        """The dynamic deviation of pressure in Pa, computed anew."""
        return self._derived(_diagnostics.dynamic_pressure)

    def stable_step(self) -> float:
        """The longest step in seconds that the present state allows."""
        self._prepare()
        return self._model.stable_step()

    def step(self, dt: float | None = None) -> float:
        """Advance by `dt` seconds, by default the stable step, and return the step taken."""
        if dt is not None and not 0 < dt < math.inf:
            raise InputError(Fault("dt", f"is {dt!r}", "give a positive number of seconds"))
        self._prepare()
        if self.time == 0:
            self._model.take_first_state()
        dt = self._model.stable_step() if dt is None else float(dt)
        self._model.step(dt)
        return dt

    def __repr__(self) -> str:
        return f"<Atmosphere at {self.time:g} s on {self.grid!r}>"

    @property
    def _meteorology(self) -> LiveMeteorology:
        return LiveMeteorology(self._model)

    def _start_up(self, progress: Progress = lambda done, total: None) -> None:
        if not self._started:
            start_up(self._model, progress)
            self._started = True

    def _require_forcing(self, end: float) -> None:
        if forcing := self._model.settings.forcing:
            forcing.require(end)

    def _prepare(self) -> None:
        self._start_up()
        # A view that was handed out may have been written to at any time since, on any rank.
        if self._mesh.ranks.max(self._exposed):
            self._exposed = True
            self._model.refresh()

    def _derived(self, compute: Callable[[Model], Array]) -> Array:
        self._prepare()
        return compute(self._model)

    def _sea_surface(self) -> SeaSurface:
        return SeaSurface(self._model.surface, self._model.settings, self.time)

    def _domain(self) -> Domain:
        return mesh_domain(self._mesh)

    def _settings(self) -> list[object]:
        return [self.grid, self._model.settings, self.boundary]

    def _variables(self) -> list[Variable]:
        return _diagnostics.diagnostics(self._model) + self._model.variables()

    def _restore(self) -> None:
        self._started = True
        self._model.restore()

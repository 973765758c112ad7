"""Trees, turbines and shadows, joined to the air."""

from msys._variables import Variable
from msys.atmosphere._coupling import Air
from msys.atmosphere._momentum import Momentum
from msys.atmosphere._radiation import Radiation
from msys.atmosphere._settings import Settings
from msys.atmosphere._turbulence import Closure
from msys.atmosphere._turbulence._among_walls import AmongWalls, KEpsilonAmongWalls
from msys.atmosphere._turbulence._prognostic import KEpsilon
from msys.obstacles._shade import EXTINCTION, Scene, Shade
from msys.obstacles._trees import Trees
from msys.obstacles._turbines import Turbines


class Obstacles:
    """Does nothing where there are none."""

    def __init__(
        self, settings: Settings, air: Air, momentum: Momentum, closure: Closure, radiation: Radiation | None
    ) -> None:
        mesh, profile, leaves = air.mesh, air.basic.profile, settings.leaves
        self.trees = self.turbines = self.shade = None
        if leaves is not None:
            self.trees = Trees(settings.trees, mesh, leaves, momentum.wind, settings.les)
        if settings.turbines.turbine_diameter:
            self.turbines = Turbines(
                settings.turbines, mesh, momentum.wind, air.flow, lambda z: profile.at(profile.rho, z)
            )
            if isinstance(closure, KEpsilon | KEpsilonAmongWalls):
                closure.limited = settings.turbines.wake_limiter is not False
        self._in_the_wind = [part for part in (self.trees, self.turbines) if part]
        momentum.forces += [part.add_force for part in self._in_the_wind]
        self._tke, self._dissipation = getattr(closure, "tke", None), getattr(closure, "dissipation", None)
        if isinstance(closure, AmongWalls):
            closure.sources += [part.add_to for part in self._in_the_wind]
            self._tke = None
        if radiation and (self.trees or mesh.grid._solid_spans is not None):
            share = EXTINCTION if settings.trees.leaf_extinction is None else settings.trees.leaf_extinction
            scene = Scene(mesh.grid, None if leaves is None else share * leaves, settings.start)
            self.shade = radiation.shade = Shade(scene, mesh, air.theta, air.basic.exner)

    def start(self) -> None:
        if self.turbines:
            self.turbines.start()

    def stir(self, dt: float) -> None:
        if self._tke is not None:
            for part in self._in_the_wind:
                part.stir(dt, self._tke, self._dissipation)

    def variables(self) -> list[Variable]:
        return [
            variable
            for part in (self.trees, self.turbines, self.shade)
            if part
            for variable in part.variables()
        ]

    def restore(self) -> None:
        if self.turbines:
            self.turbines.restore()

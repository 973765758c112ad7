"""Trees, turbines, shadows and façades, joined to the air."""

from msys._variables import Variable
from msys.atmosphere._coupling import Air, Ground, Sky
from msys.atmosphere._momentum import Momentum
from msys.atmosphere._radiation import Radiation
from msys.atmosphere._settings import Settings
from msys.atmosphere._turbulence import Closure
from msys.atmosphere._turbulence._among_walls import AmongWalls, KEpsilonAmongWalls
from msys.atmosphere._turbulence._prognostic import KEpsilon
from msys.obstacles._facades import Facades
from msys.obstacles._shade import EXTINCTION, Scene, Shade
from msys.obstacles._solid import building_variables
from msys.obstacles._trees import Trees
from msys.obstacles._turbines import Turbines


class Obstacles:
    """Does nothing where there are none."""

    def __init__(
        self,
        settings: Settings,
        air: Air,
        momentum: Momentum,
        closure: Closure,
        radiation: Radiation | None,
        ground: Ground,
        sky: Sky,
    ) -> None:
        mesh, profile, leaves = air.mesh, air.basic.profile, settings.leaves
        self._mesh, self._radiation = mesh, radiation
        self.trees = self.turbines = self.shade = self.facades = None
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
            hills_shade = mesh.sloping and settings.radiation.terrain_shading is not False
            scene = Scene(mesh.grid, None if leaves is None else share * leaves, settings.start, hills_shade)
            self.shade = radiation.shade = Shade(scene, mesh, air.theta, air.basic.exner)
            if air.walls and settings.facade_budget:
                below = (sky.shortwave, ground.albedo, ground.temperature)
                self.facades = Facades(
                    settings.facades, mesh, air.walls, self.shade, air.theta, below, radiation.sky_share
                )

    def start(self) -> None:
        for part in (self.turbines, self.facades):
            if part:
                part.start()

    def stir(self, dt: float) -> None:
        if self._tke is not None:
            for part in self._in_the_wind:
                part.stir(dt, self._tke, self._dissipation)

    def variables(self) -> list[Variable]:
        parts = (self.trees, self.turbines, self.shade, self.facades)
        return building_variables(self._mesh) + [item for part in parts if part for item in part.variables()]

    def restore(self, time: float) -> None:
        if self.turbines:
            self.turbines.restore()
        if self.facades and self._radiation:
            self._radiation.relight(time)
            self.facades.restore(time)

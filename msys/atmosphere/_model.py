"""The parts of the atmosphere on one mesh, and the order of a step (M-SYS table 2)."""

from typing import TYPE_CHECKING

import numpy as np

from msys._fortran import Extension
from msys._variables import CELLS, Variable
from msys.atmosphere._basic_state import BasicState
from msys.atmosphere._column import OutsideWind
from msys.atmosphere._coupling import Air, Sky
from msys.atmosphere._filter import RippleFilter
from msys.atmosphere._moisture import Moisture
from msys.atmosphere._momentum import Momentum
from msys.atmosphere._obstacles import Obstacles
from msys.atmosphere._radiation import make_radiation
from msys.atmosphere._rotation import rotation_vector
from msys.atmosphere._settings import Settings
from msys.atmosphere._surface import Surface
from msys.atmosphere._sweeps import Sweeps
from msys.atmosphere._turbulence import make_closure
from msys.atmosphere._turbulence._among_walls import AmongWalls
from msys.grid._mesh import Mesh, inside
from msys.grid._watch import watch
from msys.obstacles._walls import Walls
from msys.transport._fluxes import GroundFlux
from msys.transport._transport import Scalar, Transport

if TYPE_CHECKING:
    from msys.atmosphere._nest._nest import Nest

_STEP_GROWTH = 1.5
# Buoyancy waves use up this much of the Courant number per unit of N dt (a von Neumann analysis).
_BUOYANCY_WEIGHT = 0.4
_FASTEST_WIND = 340.0  # m/s: sound, which the anelastic equations leave out
_THETA_RANGE = (50.0, 5000.0)  # K

_kernels = Extension("dynamics")
_vectors = Extension("grid")


class Model:
    def __init__(self, settings: Settings, mesh: Mesh) -> None:
        self.settings, self.mesh = settings, mesh
        rotation = rotation_vector(settings.atmosphere, mesh)
        self.air = air = Air(mesh, BasicState(mesh, settings.profile), rotation[2])
        if mesh.mask:
            air.walls = Walls(settings.walls, mesh, mesh.mask, air.flow, air.basic.exner, settings.viscosity)
        if settings.rans_among_walls:
            air.sweeps, air.rough_ground = Sweeps(mesh, air.flow), settings.no_slip
        self.momentum = Momentum(settings, air, rotation, settings.damping)
        self.outside = OutsideWind.if_needed(settings, mesh)
        self.nest: Nest | None = None
        if settings.forcing:
            from msys.atmosphere._nest import _nest

            self.nest = _nest.Nest(settings, settings.forcing, air, self.momentum)
            self.momentum.follow(self.nest.wind)
        self.transport = Transport(mesh, settings.boundary, air.flow, settings.schemes)
        self.theta = self.transport.scalar("theta", "theta", air.theta, air.basic.theta)
        self._ripples = None
        if settings.filter_points and mesh.grid.nx1 * mesh.grid.nx2 > 1:
            self._ripples = RippleFilter(mesh, self.theta, air.flow, settings.dynamics.filter_strength)
        sky = Sky.zeros(mesh)
        self.surface = Surface(
            settings.surface, air, settings.surface_mode, sky, settings.ground_cover,
            no_slip=settings.no_slip, viscosity=settings.viscosity,
        )  # fmt: skip
        layer = self.surface.layer
        self.moisture = Moisture(settings.clouds, air, layer, sky, self.transport) if settings.moist else None
        self.closure = make_closure(
            settings.turbulence, air, layer, self.transport, settings.closure_function
        )
        if settings.inflow_profile and isinstance(self.closure, AmongWalls):
            self.closure.follow(settings.inflow_profile)
        self.radiation = make_radiation(
            settings.radiation_scheme, settings.radiation, air, self.surface.ground, sky, settings.start
        )
        self.obstacles = Obstacles(
            settings, air, self.momentum, self.closure, self.radiation, self.surface.ground, sky
        )
        self._harmless_outflow = _FASTEST_WIND / max(
            mesh.grid.dx.max(), mesh.grid.dy.max(), mesh.grid.dz.max()
        )
        self._time, self._longest_step = np.zeros(()), np.zeros(())
        #: s by which the last step has advanced wind and turbulence
        self.wind_step = 0.0
        self.wind_pauses = False

    @property
    def time(self) -> float:
        return float(self._time)

    @property
    def scalars(self) -> list[Scalar]:
        return self.transport.scalars

    def take_first_state(self) -> None:
        """Just before the first step, when the user has had the chance to change the state."""
        for scalar in self.scalars:
            scalar.hold()
        self.refresh_scalars()
        self.surface.update(0.0, 0.0)
        self.closure.update(0.0)
        self.obstacles.start()

    @property
    def steps_are_long(self) -> bool:
        return bool(self.air.sweeps and self.air.sweeps.courant)

    def take_long_steps(self, courant: float) -> list[Variable]:
        """From now on wind and turbulence leave the clock, and head for their steady state.

        Returns what they then remember."""
        assert self.air.sweeps
        return self.air.sweeps.lengthen(courant) if courant else []

    def step(self, dt: float) -> None:
        time = self.time + dt
        if self.nest:
            self.nest.wind.advance(self.time, time)
        self.wind_step = 0.0 if self.wind_pauses else self._long_step(dt)
        if self.wind_step:
            self.move_wind(self.wind_step)
        if self.outside and self.closure.exchange:
            self.outside.step(dt, self.closure.exchange, self.surface.layer.drag)
            self.momentum.sides.follow_profiles(self.outside.profiles)
        if self.nest:
            self.nest.force_air(self.scalars, self.time, dt)
        self.move_theta(dt)
        if self.moisture:
            self.moisture.step(dt, self.closure.exchange)
        self.obstacles.stir(dt)
        if self.wind_step:
            self.closure.advance(self.wind_step)
        if self.radiation:
            self.radiation.step(time, dt)
        if self.obstacles.facades:
            self.obstacles.facades.step(time, dt)
        self.finish_step(time, dt)
        self._time[...] = time

    def move_wind(self, dt: float) -> None:
        self.momentum.step(dt, self.closure.exchange, self.surface.layer.drag)
        # The outflow shows NaN and a runaway wind, which spares three sweeps in a sound run.
        rate = self.momentum.mean_outflow_rate + self.air.flow.outflow_rate
        if 1 in self.mesh.grid.shape or not rate < self._harmless_outflow:
            self._watch_wind(self.time + dt, dt)

    def move_theta(self, dt: float) -> None:
        heat = None if self.settings.surface_mode == "insulated" else self.surface.layer.heat
        if self.settings.resolves_obstacles and self._stays_neutral(heat):
            return
        if self.air.walls:
            self.air.walls.heat(self.air.theta, dt)
        self.transport.step(self.theta, dt, self.closure.exchange, ground=heat, counter_gradient=True)
        if self._ripples:
            self._ripples.apply(dt)

    def finish_step(self, time: float, dt: float) -> None:
        """What follows from the new state: buoyancy, the surface layer and the exchange coefficients."""
        watch(self.mesh, "theta", self.air.theta, *_THETA_RANGE, time)
        self.refresh_scalars()
        self.surface.update(time, dt)
        if not self.wind_pauses:
            self.closure.update(dt)
        self._longest_step[...] = _STEP_GROWTH * max(dt, float(self._longest_step) / _STEP_GROWTH)

    def refresh_scalars(self) -> None:
        self.theta.fill_halo()
        if self.moisture:
            self.moisture.refresh()

    def refresh(self) -> None:
        """Take up changes that were made to the fields from outside."""
        watch(self.mesh, "theta", self.air.theta, *_THETA_RANGE, self.time)
        self._watch_wind(self.time)
        self.momentum.refresh()
        self.refresh_scalars()

    def stable_step(self) -> float:
        """M-SYS eq. B.8 and B.9. The step grows gradually, since the wind it will make is not known."""
        settings, exchange = self.settings, self.closure.exchange
        diffusion = self.transport.diffusion_rate(exchange) if exchange else 0.0
        buoyancy = self._buoyancy_rate()
        besides = diffusion + _BUOYANCY_WEIGHT * buoyancy
        # Single cells may pass the time scheme's limit for a moment; a whole level may not.
        local = (self.air.flow.outflow_rate + besides) / settings.courant
        widespread = (self.momentum.mean_outflow_rate + besides) / settings.stable_courant
        rate = max(local, widespread, 4 * diffusion, buoyancy, 1 / settings.dynamics.dt_max)
        return float(min(1 / rate, float(self._longest_step) or settings.first_step))

    def variables(self) -> list[Variable]:
        listed = [
            Variable("theta", CELLS, inside(self.air.theta), "K", "potential temperature",
                     "air_potential_temperature", output=True, restart=True),
            Variable("model_time", (), self._time, "s", restart=True),
            Variable("longest_step", (), self._longest_step, "s", restart=True),
        ]  # fmt: skip
        parts = (
            self.theta,
            self.momentum,
            self.outside,
            self.surface,
            self.closure,
            self.moisture,
            self.radiation,
            self.obstacles,
        )
        return listed + [variable for part in parts if part for variable in part.variables()]

    def restore(self) -> None:
        if self.nest:
            self.nest.wind.move_to(self.time)
        self.momentum.refresh()
        self.theta.fill_halo()
        for part in (self.outside, self.moisture, self.surface, self.closure, self.radiation):
            if part:
                part.restore()
        self.obstacles.restore(self.time)

    def _long_step(self, dt: float) -> float:
        sweeps, projection = self.air.sweeps, self.momentum.projection
        if not (sweeps and sweeps.courant and projection):
            return dt
        projection.rough = True
        rate = max(self.air.flow.outflow_rate / sweeps.courant, self._buoyancy_rate())
        if self.air.walls:  # or rough walls would brake too little in the steady state
            rate = max(rate, self.air.walls.braking_rate())
        return max(dt, 1 / max(rate, 1 / (sweeps.courant * self.settings.dynamics.dt_max)))

    def _buoyancy_rate(self) -> float:
        mesh = self.mesh
        if mesh.grid.nx1 * mesh.grid.nx2 == 1:
            return 0.0
        return float(mesh.ranks.max(_kernels.buoyancy_rate(*mesh.metrics, self.air.theta_v)))

    def _stays_neutral(self, heat: GroundFlux | None) -> bool:
        """Whether theta is uniform and nothing heats it, so that it need not be moved."""
        walls, table = self.air.walls, self.settings.profile.theta
        if heat or self.nest or table[0] != table[-1] or (walls and walls.mode != "insulated"):
            return False
        return not self.mesh.ranks.max(_vectors.any_outside(self.air.theta, table[0], table[0]))

    def _watch_wind(self, time: float, dt: float = 0.0) -> None:
        for name, field in zip("uvw", self.momentum.wind, strict=True):
            watch(
                self.mesh, name, field, -_FASTEST_WIND, _FASTEST_WIND, time, dt * self.air.flow.outflow_rate
            )

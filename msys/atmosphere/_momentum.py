"""The wind and its pressure through one step (M-SYS eq. B.10)."""

import math
from collections.abc import Callable

import numpy as np

from msys._fortran import Extension
from msys._variables import CELLS, U_FACES, V_FACES, W_FACES, Array, Variable
from msys.atmosphere._coupling import Air
from msys.atmosphere._filter import FilterBetweenWalls, ShapiroFilter
from msys.atmosphere._large_scale_wind import LargeScaleWind, ShearedWind
from msys.atmosphere._pressure._projection import Projection
from msys.atmosphere._settings import Settings
from msys.atmosphere._sweeps import STAGGERS, Sweeps
from msys.boundary._side import Side
from msys.boundary._wind_sides import STAGGERING, WindSides
from msys.config._boundary import GEOSTROPHIC_LID
from msys.grid._mesh import inside
from msys.transport._fluxes import Exchange

# Beyond this ratio of steps, extrapolating from the earlier ones does more harm than good.
_LARGEST_STEP_RATIO = 4.0

_kernels = Extension("dynamics")
_pressure = Extension("pressure")
_vectors = Extension("grid")
_walls = Extension("walls")


def adams_bashforth_weights(dt: float, last: float, before_last: float) -> tuple[float, float, float]:
    """Integrals over the step of the polynomial through the present tendency and up to two earlier ones.

    `last` and `before_last` are the earlier steps; 0 leaves a tendency out.
    """
    if dt > _LARGEST_STEP_RATIO * last:
        return dt, 0.0, 0.0
    if dt > _LARGEST_STEP_RATIO * before_last:
        return dt + dt**2 / (2 * last), -(dt**2) / (2 * last), 0.0
    span = last + before_last
    middle = -(dt**2) * (dt / 3 + span / 2) / (last * before_last)
    oldest = dt**2 * (dt / 3 + last / 2) / (span * before_last)
    return dt - middle - oldest, middle, oldest


class Momentum:
    """`p2` is the dynamic pressure divided by the basic state's density, in m2/s2."""

    def __init__(self, settings: Settings, air: Air, rotation: Array, damping: Array) -> None:
        self._air, self._mesh = air, air.mesh
        mesh, config = air.mesh, settings.dynamics
        self.wind = (air.u, air.v, air.w)
        self.p2 = mesh.field()
        self.mean_outflow_rate = 0.0  # 1/s, of the level where it is largest
        self._rotation, self._rotating = rotation, bool(rotation.any())
        profile, levels = air.basic.profile, np.pad(mesh.altitude()[:, 0, 0], 1, mode="edge")
        self._geostrophic = np.array([profile.at(component, levels) for component in profile.wind])
        if inflow := settings.inflow_profile:
            heights = np.array([mesh.grid.z[0], *mesh.grid.z, mesh.grid.top]) * mesh.mean_squeeze
            self._geostrophic = inflow.direction[:, None] * inflow.speed(heights)
        self.large_scale: LargeScaleWind | None = None
        #: Each adds its share of a step to the change of the wind, after all other terms.
        self.forces: list[Callable[[float, tuple[Array, Array, Array]], None]] = []
        self._damping, self._frame = damping, np.array(config.frame_velocity, dtype=float)
        self._cyclic_lid, self._explicit = settings.boundary._cyclic_lid, settings.explicit_diffusion
        self._third_order = config.adams_bashforth_order == 3
        speeds = (profile.wave_speed, math.hypot(*settings.geostrophic))
        self.sides = WindSides(mesh, settings.boundary, self._geostrophic, speeds)
        if settings.sheared and mesh.sloping:
            self.follow(ShearedWind(air.basic, profile.wind))
        self._upwinding = settings.upwinding
        self._filter: ShapiroFilter | FilterBetweenWalls | None = None
        if settings.filter_points and mesh.grid.nx1 * mesh.grid.nx2 > 1:
            shape = (settings.filter_points, config.filter_strength)
            self._filter = (
                FilterBetweenWalls(mesh, mesh.mask, *shape) if mesh.mask else ShapiroFilter(mesh, *shape)
            )
        self.projection, separable = None, not (mesh.sloping or mesh.mask)
        if config.pressure_solver != "none":
            self.projection = Projection(mesh, air.basic.rho, air.basic.per_mass, config, separable)
        # Only iterations, open sides and implicit diffusion gain from the old pressure in the predictor.
        self._solves_afresh = self._explicit and all(mesh.cyclic) and separable and not air.sweeps
        # The two earlier tendencies swap roles each step, instead of being copied.
        self._tendencies = np.zeros((2, 3, *self.p2.shape))
        self._newer = np.zeros(())
        self._steps = (np.zeros(()), np.zeros(()))

    def follow(self, large_scale: LargeScaleWind) -> None:
        """Take this in place of one profile."""
        self.large_scale, self.sides.at_lid = large_scale, large_scale.at_lid
        self._geostrophic[...] = 0.0

    def geostrophic(self, axis: int) -> Array:
        """A new field, at the centres."""
        if self.large_scale:
            return self.large_scale.geostrophic(axis)
        return self._geostrophic[axis, :, None, None] + np.zeros_like(self.p2)

    def step(self, dt: float, exchange: Exchange | None, drag: Array) -> None:
        self._predict(dt, exchange, drag)
        if self._filter:
            self.sides.fill(self.wind)
            for axis, field in enumerate(self.wind):
                self._filter.apply(field, self._mesh.nz - (axis == 2 and not self._cyclic_lid), axis)
        if self.large_scale:
            self.large_scale.nudge(self.wind, dt)
        self.sides.prescribe(self.wind)
        if self.projection and self._solves_afresh:
            self._close_faces()
            self.projection.find_pressure(self.wind, dt, self.p2)
            self.refresh()
        elif self.projection and (sweeps := self._air.sweeps) and sweeps.courant:
            self._close_faces()
            found = self.projection.project(self.wind, dt)
            _vectors.combine(1.0, self.p2, 1 / dt, found)
            sweeps.add_carried(found, self.p2)
            sweeps.calm(self.wind)
            self.refresh()
        elif (potential := self.remove_divergence(dt)) is not None:
            _vectors.combine(1.0, self.p2, 1 / dt, potential)

    def remove_divergence(self, dt: float) -> Array | None:
        potential = None
        if self.projection:
            self._close_faces()
            potential = self.projection.project(self.wind, dt)
        self.refresh()
        return potential

    def refresh(self) -> None:
        """Halos and mass fluxes, from the wind inside."""
        mesh, flow = self._mesh, self._air.flow
        self.sides.fill(self.wind)
        if mesh.mask:
            mesh.mask.close(self.wind)
        _pressure.mass_fluxes(
            *mesh.metrics, mesh.sloping, self._cyclic_lid, *self.wind, flow.rho, self._frame, *flow.fluxes
        )
        if mesh.mask and mesh.sloping:
            mesh.mask.close_roofs(flow.fluxes[2])
        if self._air.walls:
            self._air.walls.renew(self.wind)
        largest, sums = _kernels.outflow_rate(*flow.fluxes, flow.per_mass)
        flow.outflow_rate = float(mesh.ranks.max(largest))
        self.mean_outflow_rate = float(mesh.ranks.sum(sums).max()) / (mesh.grid.nx1 * mesh.grid.nx2)

    def variables(self) -> list[Variable]:
        listed = [
            Variable(f"{name}_face", dims, inside(field, dims), "m s-1", restart=True)
            for name, field, dims in zip("uvw", self.wind, (U_FACES, V_FACES, W_FACES), strict=True)
        ]
        listed += [
            Variable("kinematic_p2", CELLS, inside(self.p2), "m2 s-2", restart=True),
            Variable("newer_tendency", (), self._newer, restart=True),
            Variable("last_step", (), self._steps[0], "s", restart=True),
            Variable("step_before_last", (), self._steps[1], "s", restart=True),
        ]
        for slot, tendencies in enumerate(self._tendencies):
            for axis, field in enumerate(tendencies):
                # One face per cell, and the first face only where it is an open side and not the halo
                name = f"{'uvw'[axis]}_tendency_{slot}"
                listed.append(Variable(name, CELLS, inside(field), "m s-2", restart=True))
                if axis < 2 and not self._mesh.cyclic[axis]:
                    side = Side(self._mesh, 2 * axis, STAGGERING[axis])
                    data = side.slab(field) if side.present else None
                    listed.append(Variable(f"{name}_{side.name}", side.dims, data, restart=True))
        return listed + self.sides.variables()

    def _close_faces(self) -> None:
        self.sides.balance(self.wind, self._air.basic.rho)
        for axis in (0, 1):
            self._mesh.fill_halo(self.wind[axis], 1, axis)
        if self._mesh.mask:
            self._mesh.mask.close(self.wind)

    def _predict(self, dt: float, exchange: Exchange | None, drag: Array) -> None:
        air, mesh, flow = self._air, self._mesh, self._air.flow
        du, dv, dw = mesh.scratch(3)
        change = (du, dv, dw)
        self._advect(dt, change)
        for axis, stagger in enumerate(STAGGERS if self._upwinding else ()):
            _walls.add_upwinding(
                *mesh.metrics, self.wind[axis], stagger, mesh.air, *flow.fluxes, flow.per_mass,
                self._upwinding * dt, change[axis],
            )  # fmt: skip
        if exchange:
            produce = exchange.production is not None
            _kernels.add_stress(
                *mesh.metrics, mesh.sloping, self._cyclic_lid, *self.wind, flow.rho, exchange.momentum,
                exchange.spread, drag, dt, *change, produce, exchange.production if produce else self.p2,
                *mesh.masking(flow.rho),
            )  # fmt: skip
        if air.walls:
            air.walls.add_drag(self.wind, dt, change)
        _kernels.add_buoyancy(*mesh.metrics, air.theta_v, air.basic.theta_v, dt, du, dv)
        if self.projection and not self._solves_afresh:
            self.projection.add_gradient(self.p2, -dt, change)
        if self.large_scale and self._rotating:
            self.large_scale.add_force(self._rotation, dt, change)
        for add_force in self.forces:
            add_force(dt, change)
        self.sides.predict(self.wind, change, dt)
        if self.large_scale:
            self.large_scale.add_pull(dt, self._damping, change)
        if mesh.mask:
            mesh.mask.close(change)
        relaxation = (self._damping, self._geostrophic, dt)
        if exchange and air.sweeps and air.sweeps.courant:
            self._take_long_step(air.sweeps, dt, change, exchange, drag)
        elif exchange is None or self._explicit:
            _kernels.update_explicitly(*mesh.metrics, self._cyclic_lid, *change, *relaxation, *self.wind)
        else:
            _kernels.update_implicitly(
                *mesh.metrics, *change, flow.rho, exchange.momentum, exchange.spread, drag,
                self.sides.lid == GEOSTROPHIC_LID, *relaxation, *self.wind,
            )  # fmt: skip

    def _take_long_step(
        self, sweeps: Sweeps, dt: float, change: tuple[Array, ...], exchange: Exchange, drag: Array
    ) -> None:
        mesh, (own, step, spare) = self._mesh, self._mesh.scratch(6)[3:]
        sweeps.link(exchange.momentum, 1.0, True, self.sides.lid == GEOSTROPHIC_LID)
        for axis, (wind, stagger) in enumerate(zip(self.wind, STAGGERS, strict=True)):
            aim = self._geostrophic[axis] if axis < 2 else np.zeros(mesh.nz + 2)
            _walls.pose_wind(
                *mesh.metrics,
                wind,
                stagger,
                mesh.air,
                drag,
                self._damping[axis // 2],
                aim,
                dt,
                change[axis],
                own,
            )
            _vectors.assign_scaled(step, 0.0, own)
            sweeps.solve(step, own, change[axis], spare, stagger)
            _vectors.combine(1.0, wind, 1.0, step)

    def _advect(self, dt: float, change: tuple[Array, Array, Array]) -> None:
        flow, (last, before_last), newer = self._air.flow, self._steps, int(self._newer)
        timeless = bool(self._air.sweeps and self._air.sweeps.courant)
        if timeless:
            last[...] = 0.0
        weights = adams_bashforth_weights(dt, float(last), float(before_last) * self._third_order)
        _kernels.advect_wind(
            *self._mesh.metrics, *self.wind, *flow.fluxes, flow.per_mass, self._rotating, self._rotation,
            self._geostrophic, self._cyclic_lid, weights, self._tendencies[newer],
            self._tendencies[1 - newer], *change,
        )  # fmt: skip
        before_last[...], last[...], self._newer[...] = last, 0.0 if timeless else dt, 1 - newer

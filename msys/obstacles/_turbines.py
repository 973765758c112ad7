"""Wind turbines as yawing actuator discs (M-SYS section 5.3)."""

import math
from collections.abc import Callable

import numpy as np

from msys._fortran import Extension
from msys._variables import Array, Variable, constant
from msys.boundary._wind_sides import Wind
from msys.config._turbines import TurbinesConfig
from msys.grid._mesh import Mesh
from msys.obstacles._budget import Budget
from msys.obstacles._turbine_parts import PROBE_DISTANCE, foot_altitude, point_tables
from msys.transport._fluxes import Flow

_RESPONSE_TIME = 10.0  # s
_USUAL_THRUST, _RATED_SPEED = 0.8, 11.0
_EACH = ("turbine",)

_kernels = Extension("obstacles")


def _induction(thrust_coefficient: Array | float) -> Array:
    """The share by which an ideal rotor slows the wind at the disc."""
    return (1 - np.sqrt(np.maximum(1 - thrust_coefficient, 0))) / 2


def _thrust_curve(config: TurbinesConfig) -> tuple[Array, Array]:
    if len(given := config.curve_thrust_coefficient):
        return np.array(config.curve_speeds if len(given) > 1 else (0.0,)), np.array(given)
    coefficients = np.geomspace(_USUAL_THRUST, 0.005, 200)
    power = coefficients * (1 - _induction(coefficients))
    return _RATED_SPEED * np.cbrt(power[0] / power), coefficients


class Turbines:
    """They rest until `start`. `density_at` gives the air's density at altitudes."""

    def __init__(
        self,
        config: TurbinesConfig,
        mesh: Mesh,
        wind: Wind,
        flow: Flow,
        density_at: Callable[[Array], Array],
    ) -> None:
        grid, listed = mesh.grid, config.turbines()
        self._config, self._mesh, self._wind, self._flow = config, mesh, wind[:2], flow
        self._each = each = {
            name: np.array(column, dtype=float)
            for name, *column in zip(listed[0]._fields, *listed, strict=True)
        }
        self._altitude = each["hub_height"] + [foot_altitude(grid, turbine) for turbine in listed]
        self._mass_per_length = density_at(self._altitude) * np.pi * each["diameter"] ** 2 / 4
        self._disc, self._tips, self._bodies = point_tables(grid, listed)
        self._curve = _thrust_curve(config)
        self._reach = each["diameter"] * (
            PROBE_DISTANCE if config.probe_distance is None else config.probe_distance
        )
        self._response_time = _RESPONSE_TIME if config.response_time is None else config.response_time
        periods = tuple(
            2 * faces[-1] * cyclic
            for faces, cyclic in zip((grid.x_face, grid.y_face), mesh.cyclic, strict=True)
        )
        self._tile = (*mesh.metrics, _coordinates(mesh, 0), _coordinates(mesh, 1), periods)
        self._probe_limits = np.transpose(
            [
                (-np.inf, np.inf) if cyclic else at[[1, -2]]
                for at, cyclic in zip((grid.x, grid.y), mesh.cyclic, strict=True)
            ]
        )[..., None]
        self._hubs = np.array([each["x"], each["y"], each["x"], each["y"]])  # the last two become the axis
        self._places = np.array([each["x"], each["y"], each["hub_height"]])
        self._parts = np.zeros((8, 2, len(listed)))
        self._approaching = np.zeros((2, len(listed)))  # m/s along x and y, smoothed in time
        self._speed, self._direction, self._thrust, self._power, self._tip_power = np.zeros((5, len(listed)))
        self._loss = np.zeros(flow.rho.shape)
        self._running = False

    def start(self) -> None:
        """Face the present wind."""
        self._approaching[...] = 0.0
        for _ in range(2):  # the wind at the hub tells where upwind is
            self._approaching[...] = self._probe()
        self.restore()

    def restore(self) -> None:
        self._running = True
        self._respond()

    def add_force(self, dt: float, change: Wind) -> None:
        if not self._running:
            return
        kept = math.exp(-dt / self._response_time) if self._response_time else 0.0
        self._approaching += (1 - kept) * (self._probe() - self._approaching)
        self._respond()
        where, flow = (*self._tile, self._hubs), self._flow
        for axis in (1, 2):
            _kernels.add_thrust(*where, self._disc, self._thrust, flow.per_mass, dt, axis, change[axis - 1])
            _kernels.add_body_drag(
                *where, self._bodies, flow.rho, flow.per_mass, *self._wind, dt, axis, change[axis - 1],
                self._loss,
            )  # fmt: skip

    def stir(self, dt: float, tke: Array, dissipation: Array | None) -> None:
        if self._running:
            _kernels.stir_tips(
                *self._tile, self._hubs, self._tips, self._tip_power, self._flow.per_mass, dt, tke
            )

    def add_to(self, budget: Budget) -> None:
        self.stir(1.0, budget.tke_gain, None)

    def variables(self) -> list[Variable]:
        each = self._each
        series = (
            ("thrust", self._thrust, "N", "thrust of the rotor"),
            ("power", self._power, "W", "power of the turbine"),
            ("wind_speed", self._speed, "m s-1", "approaching wind along the rotor's axis"),
            ("direction", self._direction, "degree", "compass direction that the rotor faces"),
        )
        return [
            constant("turbine", _EACH, np.arange(1.0, self._thrust.size + 1), "1", "number of the turbine"),
            constant("turbine_x", _EACH, each["x"], "m", "x of the tower"),
            constant("turbine_y", _EACH, each["y"], "m", "y of the tower"),
            constant("turbine_hub_altitude", _EACH, self._altitude, "m", "altitude of the hub"),
            constant("turbine_diameter", _EACH, each["diameter"], "m", "diameter of the rotor"),
            *(
                Variable(f"turbine_{name}", _EACH, values, units, text, output=True)
                for name, values, units, text in series
            ),
            Variable("turbine_wind", ("turbine_axis", "turbine"), self._approaching, "m s-1", restart=True),
        ]

    def _probe(self) -> Array:
        """The wind at hub height above the ground, upwind of each rotor but within the domain."""
        upwind = self._reach * self._approaching / np.maximum(np.hypot(*self._approaching), 1e-30)
        np.clip(self._hubs[:2] - upwind, *self._probe_limits, out=self._places[:2])
        _kernels.probe_wind(*self._tile, self._places, *self._wind, self._parts)
        return np.sum(self._mesh.ranks.sum(self._parts), axis=0)

    def _respond(self) -> None:
        config, each, (u, v) = self._config, self._each, self._approaching
        north = 270.0 - self._mesh.grid._placement.rotation  # the direction of a rotor whose axis is x
        if config.turbine_direction:
            angle = np.radians(north - each["direction"])
        else:
            angle = np.arctan2(v, u) - np.radians(each["yaw_offset"])
        self._hubs[2:] = np.cos(angle), np.sin(angle)
        self._direction[...] = (north - np.degrees(angle)) % 360
        self._speed[...] = speed = u * self._hubs[2] + v * self._hubs[3]
        turning = (speed >= each["cut_in"]) & (np.hypot(u, v) < each["cut_out"])
        coefficient = turning * np.interp(speed, *self._curve)
        self._thrust[...] = coefficient / 2 * self._mass_per_length * speed**2  # M-SYS eq. 5.13
        work = self._thrust * abs(speed)
        if config.curve_power:
            self._power[...] = turning * np.interp(speed, config.curve_speeds, config.curve_power)
        else:
            self._power[...] = work * (1 - _induction(coefficient))
        # Eq. 5.14 and 5.15 over the vortex cores, with the blade frequency and Joukowsky's circulation
        self._tip_power[...] = work * coefficient / (4 * each["tip_speed_ratio"] * each["blades"])


def _coordinates(mesh: Mesh, axis: int) -> Array:
    """Of the tile's centres and faces, with halo; they go on beyond the sides as in a cyclic domain."""
    centres, faces = ((mesh.grid.x, mesh.grid.x_face), (mesh.grid.y, mesh.grid.y_face))[axis]
    turns, cells = np.divmod(mesh.own_cells(axis), centres.size)
    return np.array([centres[cells], faces[cells + 1]]) + turns * 2 * faces[-1]

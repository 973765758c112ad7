"""The stationary 1-D model that a run starts from (M-SYS section 9.2)."""

import math
import warnings
from dataclasses import replace

import numpy as np

from msys._errors import InputWarning
from msys._variables import Array
from msys.atmosphere._column import column_settings
from msys.atmosphere._model import Model
from msys.config._dynamics import DynamicsConfig
from msys.config._surface import SurfaceConfig
from msys.grid._mesh import Mesh, inside
from msys.grid._ranks import Ranks

_STATIONARY = 1e-5  # m/s2 and K/s (eq. 9.6); leaves an inertial oscillation of 0.1 m/s
_SETTLED = 1e-6  # m/s2, which is aimed for while theta is fixed
_LONGEST = 5 * 86400.0  # s, of each phase
_DRIVEN_ABOVE = 1000.0  # m
# Turning each step's change against the earth's rotation damps the inertial oscillation
# within a day, and leaves the stationary state as it is.
_TURN = math.radians(30.0)


def large_scale_state(model: Model) -> None:
    air = model.air
    for axis, field in enumerate(() if model.nest else (air.u, air.v)):
        field[...] = model.momentum.geostrophic(axis)
        if inflow := model.settings.inflow_profile:
            field[...] = inflow.direction[axis] * inflow.speed(model.mesh.heights())
    air.theta[...] = air.basic.theta
    if model.moisture:
        model.moisture.start()
    if model.nest:
        model.nest.start(model.scalars)


def stationary_column(model: Model, ground: float) -> Model:
    """The same on every rank."""
    column = _column_of(model, ground)
    large_scale_state(column)
    column.surface.insulated = True
    column.refresh()
    column.surface.start()
    column.closure.start()
    if (left := _settle(column, _SETTLED, with_theta=False)) > _STATIONARY:
        warnings.warn(
            f"atmosphere.spin_up: the 1-D wind still changes by {left:.1e} m/s2, and is used as it is",
            InputWarning,
            stacklevel=2,
        )
    # Only a closure that feels the stratification has to come to terms with it. An LES does so itself.
    if model.settings.turbulence.closure not in ("constant", "deardorff"):
        _settle(column, _STATIONARY, with_theta=True)
    return column


def _column_of(model: Model, ground: float) -> Model:
    settings = model.settings
    closure = settings.turbulence.closure.replace("deardorff", "mixing_length")
    own = column_settings(
        settings,
        ground,
        dynamics=DynamicsConfig(),
        turbulence=replace(settings.turbulence, closure=closure),
        surface=SurfaceConfig(z0=settings.ground_cover.mean_roughness(), heat_flux=0.0),
    )
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        column = Model(own, Mesh(own.grid, Ranks()))
    if not own.rotating:
        # Without a pressure gradient to drive it, the wind is held aloft and drags the layer along.
        own.damping[0, 1:-1][own.grid.z >= min(_DRIVEN_ABOVE, own.grid.z[-1])] = 1.0
    return column


def _settle(column: Model, threshold: float, with_theta: bool) -> float:
    """Steps until nothing changes faster than the threshold; returns the last rate."""
    air, rotation = column.air, column.air.coriolis_parameter.flat[0]
    u, v, theta = inside(air.u), inside(air.v), inside(air.theta)
    turn = np.exp(-1j * math.copysign(_TURN, rotation)) if column.settings.rotating else 1.0
    elapsed, rate = 0.0, math.inf
    while rate > threshold and elapsed < _LONGEST:
        dt = column.stable_step()
        old_wind, old_theta = u + 1j * v, theta.copy()
        column.move_wind(dt)
        change: Array = u + 1j * v - old_wind
        wind = old_wind + turn * change
        u[...], v[...] = wind.real, wind.imag
        column.momentum.sides.fill(column.momentum.wind)
        if with_theta:
            column.move_theta(dt)
        column.closure.advance(dt)
        column.finish_step(0.0, dt)
        elapsed, rate = elapsed + dt, max(np.abs(change).max(), np.abs(theta - old_theta).max()) / dt
    return rate

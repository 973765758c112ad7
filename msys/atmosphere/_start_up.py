"""From the large-scale state to the first state of the run (M-SYS section 9.3). The clock stands still."""

import warnings
from collections.abc import Callable

import numpy as np

from msys._errors import InputWarning
from msys._fortran import Extension
from msys._variables import SURFACE, Array
from msys.atmosphere._model import Model
from msys.atmosphere._spin_up import large_scale_state, stationary_column
from msys.grid._mesh import inside

Progress = Callable[[int, int], object]

_NOISY_LEVELS = 4

_vectors = Extension("grid")


def start_up(model: Model, progress: Progress) -> None:
    settings, terrain = model.settings, model.mesh.grid.surface_altitude
    steps = (
        settings.atmosphere.diastrophism_steps if model.mesh.sloping and not settings.starts_on_terrain else 0
    )
    plain = np.full_like(terrain, terrain.min())
    progress(0, steps)
    if steps:
        _move_ground(model, plain)
    large_scale_state(model)
    rubs = settings.no_slip and settings.viscosity != 0 and any(settings.geostrophic)
    rubs = rubs and not (model.nest or settings.inflow_profile)
    column = stationary_column(model, terrain.min()) if settings.atmosphere.spin_up and rubs else None
    if column:
        _spread(column, model)
    model.momentum.sides.hold(model.momentum.wind)
    if model.outside:
        model.outside.start(inside(model.air.u)[:, 0, 0], inside(model.air.v)[:, 0, 0])
    _hold_scalars(model)
    model.refresh()
    model.momentum.remove_divergence(settings.first_guess_dt)

    model.surface.insulated = True
    model.surface.start()
    model.closure.start()
    if column and column.settings.turbulence.closure == settings.turbulence.closure:
        _spread_turbulence(column, model)
    _hold_scalars(model)
    for step in range(1, steps + 1):
        _move_ground(model, terrain if step == steps else plain + (terrain - plain) * step / steps)
        model.refresh_scalars()  # theta_v must follow its basic state before it drives the wind
        _adiabatic_step(model)
        progress(step, steps)

    _disturb(model)
    model.transport.clear_buildings(model.theta)
    model.refresh()
    model.surface.insulated = False
    model.surface.start()
    if model.radiation:
        model.radiation.start()
    model.closure.update(0.0)
    model.obstacles.start()


def _hold_scalars(model: Model) -> None:
    for scalar in model.scalars:
        scalar.hold(large_scale=True)


def _spread(column: Model, model: Model) -> None:
    air = model.air
    for field, profile in ((air.u, column.air.u), (air.v, column.air.v)):
        inside(field, ("z",))[...] = inside(profile)
    inside(air.theta, ("z",))[...] += inside(column.air.theta - column.air.basic.theta)


def _spread_turbulence(column: Model, model: Model) -> None:
    profiles = {
        variable.name: variable.values() for variable in column.closure.variables() if variable.restart
    }
    for variable in model.closure.variables():
        if variable.name in profiles and (values := variable.values()) is not None:
            values[...] = profiles[variable.name]
    model.closure.restore()


def _move_ground(model: Model, ground: Array) -> None:
    """Deviations from the basic state stay with their cells (eq. 9.7, 9.8)."""
    based = [(scalar.field, scalar.base) for scalar in model.scalars if scalar.base is not None]
    for field, base in based:
        _vectors.combine(1.0, field, -1.0, base)
    _add_sheared_wind(model, -1.0)
    model.mesh.set_ground(ground)
    model.air.basic.renew()
    _add_sheared_wind(model, 1.0)
    for field, base in based:
        _vectors.combine(1.0, field, 1.0, base)
        np.maximum(field, 0.0, out=field)
    if model.momentum.projection:
        model.momentum.projection.follow_ground()


def _add_sheared_wind(model: Model, sign: float) -> None:
    momentum = model.momentum
    if sheared := momentum.large_scale:
        for axis in (0, 1):
            sheared.add(axis, (sign, 0.0), np.ones(model.mesh.nz + 2), momentum.wind[axis])
        momentum.sides.shift(sign, sheared.early)
        momentum.sides.fill(momentum.wind)


def _adiabatic_step(model: Model) -> None:
    dt = model.stable_step()
    model.move_wind(dt)
    model.move_theta(dt)
    for scalar in model.moisture.scalars[:1] if model.moisture else ():
        model.transport.step(scalar, dt, model.closure.exchange)
    model.obstacles.stir(dt)
    model.closure.advance(dt)
    model.finish_step(0.0, dt)


def _disturb(model: Model) -> None:
    config, mesh, grid = model.settings.atmosphere, model.mesh, model.mesh.grid
    theta, own = inside(model.air.theta), mesh.tile.index(SURFACE)
    if config.perturbation:
        depth = config.perturbation_depth
        for level in range(
            min(_NOISY_LEVELS, grid.nx3) if depth is None else max(1, int((grid.z < depth).sum()))
        ):
            # Drawn for the whole level, so that the number of ranks changes nothing
            noise = np.random.default_rng([config.seed, level]).uniform(-1, 1, grid.shape[1:])
            theta[level] += config.perturbation * noise[own]
    if config.bubble_amplitude and config.bubble_centre and config.bubble_radius:
        altitude, profile = mesh.altitude(), model.settings.profile
        places = (grid.x[own[1]], grid.y[own[0], None], altitude)
        offsets = zip(places, config.bubble_centre, config.bubble_radius, strict=True)
        distance = np.sqrt(sum(((place - centre) / radius) ** 2 for place, centre, radius in offsets))
        if not mesh.ranks.max(bool(distance.min() < 1)):
            remedy = "x and y count from the domain's centre; move it, or raise bubble_radius"
            fault = config.fault("bubble_centre", "puts the bubble where it holds no cell's centre", remedy)
            warnings.warn(str(fault), InputWarning, stacklevel=2)
        shape = (1 + np.cos(np.pi * np.minimum(distance, 1))) / 2
        theta += config.bubble_amplitude * shape / profile.at(profile.exner, altitude)

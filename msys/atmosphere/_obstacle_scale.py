"""The defaults and the limits that come with resolving obstacles."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from msys._errors import Fault, InputError, InputWarning
from msys.atmosphere._inflow import Inflow
from msys.atmosphere._settings import RANS_CLOSURES, Settings
from msys.config._group import Group, keys_of
from msys.config._presets import PRESETS
from msys.obstacles._walls import wall_faults

_WITH_BUILDINGS = (*RANS_CLOSURES, "deardorff", "constant", "none")
_MODELS = ("metras", "mitras")
_SWITCH = "set model = 'mitras', or dynamics.obstacle_resolving = .true."


def preset_keys(model: str, *groups: type[Group]) -> dict[str, Any]:
    if model not in _MODELS:
        raise InputError(Fault("model", f"is {model!r}", f"choose from {', '.join(_MODELS)}"))
    own = {f"{group.name}.{name}": name for group in groups for name in keys_of(group)}
    return {own[target]: value for target, value in PRESETS[model].items() if target in own}


def with_obstacle_scale(settings: Settings) -> Settings:
    """Neutral air unless something else is asked for, the inflow profile, and sides that hold it."""
    config = settings.atmosphere
    stratified = (config.dtheta_dz, config.buoyancy_frequency, config.theta_values, settings.sounding)
    if settings.resolves_obstacles and all(given is None for given in stratified):
        settings = replace(settings, atmosphere=replace(config, dtheta_dz=0.0))
    if settings.inflow.changed():
        settings = replace(settings, inflow_profile=_inflow(settings))
    turns = settings.forcing or settings.sheared or settings.rotating
    if settings.inflow_profile or (settings.resolves_obstacles and any(settings.geostrophic) and not turns):
        boundary = settings.boundary._held(settings.geostrophic, lid=settings.inflow_profile is not None)
        settings = replace(settings, boundary=boundary)
    return settings


def _inflow(settings: Settings) -> Inflow:
    config, grid, closure = settings.inflow, settings.grid, settings.turbulence.closure
    source = "inflow_file" if config.inflow_file else "inflow_speed"
    rivals = {
        "atmosphere.ug": settings.atmosphere.ug,
        "atmosphere.vg": settings.atmosphere.vg,
        "the wind of atmosphere.sounding_file": settings.sheared and not settings.forcing,
        "nesting.forcing_files": settings.forcing,
    }
    faults = [
        config.fault(source, f"and {name} both set the wind", "drop one of them")
        for name, given in rivals.items()
        if given
    ]
    if not settings.resolves_obstacles:
        faults.append(config.fault(source, "belongs to runs at the scale of obstacles", _SWITCH))
    z0 = settings.ground_cover.mean_roughness()
    inflow = Inflow(config, z0, grid._placement.rotation)
    if (lowest := min(inflow.heights[0], grid.z[0] * grid._squeeze().min())) <= z0:
        problem = f"needs the wind at {lowest:.3g} m, within the ground's roughness length of {z0:.3g} m"
        faults.append(config.fault(source, problem, "set surface.z0, or give greater heights"))
    for name, users in (("inflow_tke", RANS_CLOSURES), ("inflow_dissipation", ("k_epsilon",))):
        if getattr(inflow.config, name) and closure not in users:
            fault = config.fault(name, f"has no effect with closure = '{closure}'", "drop it")
            if config.inflow_file:
                warnings.warn(f"{config.inflow_file}: the column of {fault}", InputWarning, stacklevel=2)
            else:
                faults.append(fault)
    if faults:
        raise InputError(*faults)
    return inflow


def obstacle_faults(settings: Settings) -> Iterator[Fault]:
    turbulence, dynamics, atmosphere = settings.turbulence, settings.dynamics, settings.atmosphere
    yield from wall_faults(settings.walls, settings.grid, settings.viscosity)
    for name in ("production", "prandtl_number"):
        if getattr(turbulence, name) is not None and not settings.rans_among_walls:
            problem = "belongs to the closures 'k_epsilon' and 'tke' at the scale of obstacles"
            yield turbulence.fault(name, problem, f"drop it, or choose one of them and {_SWITCH}")
    if dynamics.upwinding is not None and not settings.resolves_obstacles:
        yield dynamics.fault("upwinding", "belongs to runs at the scale of obstacles", _SWITCH)
    if settings.rans_among_walls and turbulence.horizontal_exchange != "isotropic":
        yield turbulence.fault("horizontal_exchange", "does not suit the scale of obstacles", "drop it")
    asks_to_grow = atmosphere.diastrophism_steps and "diastrophism_steps" in atmosphere.changed()
    if asks_to_grow and settings.starts_on_terrain and not settings.forcing:
        problem = "has no effect: with buildings or &inflow the terrain stands from the start"
        yield atmosphere.fault("diastrophism_steps", problem, "drop it")
    if not settings.has_buildings:
        return
    if turbulence.closure not in _WITH_BUILDINGS:
        remedy = f"choose from {', '.join(_WITH_BUILDINGS)}, or leave it to model = 'mitras'"
        yield turbulence.fault("closure", f"'{turbulence.closure}' knows no walls but the ground", remedy)
    conflicts = {
        "obstacle_resolving": dynamics.obstacle_resolving is False,
        "pressure_solver": dynamics.pressure_solver == "none",
        "frame_velocity": any(dynamics.frame_velocity),
    }
    for name in (name for name, conflict in conflicts.items() if conflict):
        yield dynamics.fault(name, "does not go with buildings", "drop it")

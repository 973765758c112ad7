"""From an atmosphere's arguments to its Settings, which are checked as a whole."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from numpy.typing import ArrayLike

from msys._errors import Fault, InputError, InputWarning
from msys.atmosphere._large_scale_input import with_large_scale
from msys.atmosphere._obstacle_scale import obstacle_faults, preset_keys, with_obstacle_scale
from msys.atmosphere._settings import GROUPS, Settings
from msys.atmosphere._surface import check_surface
from msys.atmosphere._surface._cover import CoverFractions
from msys.atmosphere._turbulence import require_function
from msys.boundary import Boundary
from msys.config._group import split_keywords
from msys.config._run import RunConfig
from msys.grid import Grid
from msys.grid._buildings import check_buildings
from msys.obstacles._facades import facade_faults
from msys.obstacles._turbine_parts import check_turbines


def check_input(
    grid: Grid,
    boundary: Boundary | None = None,
    *,
    start: datetime | str = RunConfig.start,
    cover: CoverFractions | None = None,
    leaf_area_density: ArrayLike | None = None,
    model: str = "metras",
    **keys: Any,
) -> Settings:
    """Raise what Atmosphere would, without allocating a 3-D field."""
    boundary = Boundary() if boundary is None else boundary
    for name, value, kind in (("grid", grid, Grid), ("boundary", boundary, Boundary)):
        if not isinstance(value, kind):
            raise InputError(Fault(name, f"is {value!r}", f"give a {kind.__name__}"))
    start = RunConfig.from_keywords(start=start).start
    function = keys["closure"] if callable(keys.get("closure")) else None
    keys |= {"closure": "python"} if function else {}
    keys = preset_keys(model, *GROUPS) | keys
    settings = Settings(
        grid._with_sides(boundary._cyclic), boundary, start, cover, *split_keywords(keys, *GROUPS)
    )
    settings = replace(settings, closure_function=function, leaf_area_density=leaf_area_density)
    settings = with_obstacle_scale(with_large_scale(settings))
    if faults := list(dict.fromkeys(_faults(settings))):
        raise InputError(*faults)
    for fault in _idle_keys(settings):
        warnings.warn(str(fault), InputWarning, stacklevel=3)
    return settings


def _faults(settings: Settings) -> Iterator[Fault]:
    """A choice that cannot be made raises wherever it is needed, so a fault may come more than once."""
    grid, turbulence = settings.grid, settings.turbulence
    checks = (
        lambda: settings.damping,
        lambda: check_buildings(grid),
        lambda: turbulence.closure != "python" or require_function(turbulence, settings.closure_function),
        lambda: settings.leaves,
        lambda: check_turbines(settings.turbines, grid, turbulence.closure),
        lambda: _check_trees_and_turbines(settings),
        lambda: settings.radiation_scheme,
        lambda: check_surface(
            settings.surface, settings.surface_mode, settings.ground_cover, settings.viscosity
        ),
        lambda: _check_moisture(settings),
    )
    for check in checks:
        try:
            check()
        except InputError as error:
            yield from error.faults
    yield from _boundary_faults(settings)
    yield from facade_faults(settings.facades, settings.walls, grid)
    yield from obstacle_faults(settings)
    if any(settings.dynamics.frame_velocity):
        patchy = settings.surface.sea_side or settings.surface.patch_classes or settings.cover is not None
        mapped = grid.landcover is not None or grid._sea is not None
        if settings.sloping or patchy or mapped or not all(grid._cyclic):
            problem = "moves the grid, which needs cyclic sides and level, uniform ground"
            yield settings.dynamics.fault("frame_velocity", problem, "drop it")


def _check_trees_and_turbines(settings: Settings) -> None:
    with suppress(InputError):
        if settings.leaves is None and not settings.turbines.turbine_diameter:
            return
    if any(settings.dynamics.frame_velocity):
        problem = "moves the grid, and trees and turbines stand still"
        raise InputError(settings.dynamics.fault("frame_velocity", problem, "drop it"))
    if settings.trees.leaf_extinction is not None and settings.radiation_scheme == "none":
        remedy = "drop it, or let the energy budget set the ground's temperature"
        raise InputError(settings.trees.fault("leaf_extinction", "has no effect without radiation", remedy))


def _check_moisture(settings: Settings) -> None:
    if settings.moist:
        return
    faults, remedy = [], "give clouds.relative_humidity"
    if settings.surface.moisture_flux:
        faults.append(settings.surface.fault("moisture_flux", "needs moist air", remedy))
    if settings.radiation_scheme == "two_stream":
        problem = "'two_stream' works on water vapour, and the air is dry"
        faults.append(settings.radiation.fault("radiation_scheme", problem, remedy))
    if faults:
        raise InputError(*faults)


def _boundary_faults(settings: Settings) -> Iterator[Fault]:
    grid, surface, dynamics = settings.grid, settings.surface, settings.dynamics
    fault, vapour = settings.boundary._config.fault, settings.boundary._config.nphi3_vapour[0]
    with suppress(InputError):  # a fault of the surface's mode is reported on its own
        evaporates = settings.surface_budget or surface.moisture_flux or surface.soil_moisture
        if (vapour == 1 and evaporates) or (vapour == 5 and not settings.surface_budget):
            problem = "contradicts the ground's moisture flux, which follows theta's condition"
            yield fault("nphi3_vapour", problem, "drop its first value, or change nphi3 and &surface")
    for axis, cells in enumerate((grid.nx1, grid.nx2)):
        if cells == 2 and not grid._cyclic[axis]:
            yield fault(f"nuvwx{axis + 1}", "is open on both sides of two cells", "use more cells, or 0, 0")
    if not settings.boundary._cyclic_lid:
        return
    conflicts = (
        (dynamics.pressure_solver != "none", "set dynamics.pressure_solver = 'none'"),
        (settings.sloping, "use level ground"),
        (settings.viscosity is None, "choose the closure 'none' or 'constant'"),
        (dynamics.vertical_diffusion == "crank_nicolson", "drop dynamics.vertical_diffusion"),
        (surface.heat_flux is not None, "drop surface.heat_flux"),
        (settings.clouds.microphysics != "none", "drop clouds.microphysics"),
    )
    if remedies := [remedy for conflict, remedy in conflicts if conflict]:
        problem = "joins the ground to the lid, which only suits tests of schemes"
        yield fault("nuvwx3", problem, ", ".join(remedies))


def _idle_keys(settings: Settings) -> Iterator[Fault]:
    """Keys without effect that do no harm, as when an override has switched off what they describe."""
    air, surface, turbulence = settings.atmosphere, settings.surface, settings.turbulence
    closure, laminar = f"with closure = '{turbulence.closure}'", settings.viscosity is not None
    for group, names, idle, reason in (
        (air, ("perturbation_depth", "seed"), not air.perturbation, "without a perturbation"),
        (air, ("bubble_centre", "bubble_radius"), not air.bubble_amplitude, "without a bubble_amplitude"),
        (surface, ("soil_moisture",), not settings.moist, "under dry air"),
        (surface, ("z0_heat", "gust_depth"), laminar, closure),
        (turbulence, ("k_constant",), turbulence.closure != "constant", closure),
        (turbulence, ("les_coefficient",), not settings.les, closure),
        (turbulence, ("horizontal_exchange",), turbulence.closure == "none", closure),
    ):
        for name in group.changed(names) if idle else ():
            yield group.fault(name, f"has no effect {reason}", "drop it")

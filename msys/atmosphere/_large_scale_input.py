"""Reads the sounding or the forcing, and refuses the keys that they would leave without effect."""

from collections.abc import Iterator
from dataclasses import replace

from msys._errors import Fault, InputError
from msys.atmosphere._basic_state import DEEPEST_EXTRAPOLATION
from msys.atmosphere._settings import Settings
from msys.config._boundary import FORCED, SCALAR_KINDS
from msys.config._group import Group

_TEMPERATURE = ("t_surface", "dtheta_dz", "buoyancy_frequency", "theta_values")
_HUMIDITY = ("relative_humidity", "specific_humidity")
_NAME_OF_KIND = {"vapour": "specific_humidity", "liquid": "cloud_water"}


def with_large_scale(settings: Settings) -> Settings:
    if settings.nesting.forcing_files:
        settings = _with_forcing(settings)
    elif settings.atmosphere.sounding_file:
        settings = _with_sounding(settings)
    if faults := list(_boundary_faults(settings)):
        raise InputError(*faults)
    return settings


def _with_sounding(settings: Settings) -> Settings:
    from msys.io._sounding import read_sounding

    config, grid = settings.atmosphere, settings.grid
    sounding = read_sounding(str(config.sounding_file))
    replaced = _TEMPERATURE + ("ug", "vg") * (sounding.u_east is not None)
    replaced += ("p_surface",) * (sounding.pressure_at_base is not None)
    faults = list(_given(config, replaced, "sounding_file"))
    (lowest, highest), ground = sounding.altitude[[0, -1]], grid.surface_altitude
    if (needed := grid._altitude(grid.z[-1:], ground).max()) > highest:
        problem = f"ends at {highest:.0f} m, and the domain's highest level lies at {needed:.0f} m"
        faults.append(config.fault("sounding_file", problem, "extend it, or lower grid.top"))
    if lowest - ground.min() > DEEPEST_EXTRAPOLATION:
        problem = f"begins at {lowest:.0f} m above sea level, and the ground lies at {ground.min():.0f} m"
        faults.append(
            config.fault("sounding_file", problem, "extend it, or give terrain at its station's altitude")
        )
    if faults:
        raise InputError(*faults)
    return replace(settings, sounding=sounding)


def _with_forcing(settings: Settings) -> Settings:
    from msys.atmosphere._nest._forcing import Forcing

    config, source = settings.atmosphere, "nesting.forcing_files"
    replaced = (*_TEMPERATURE, "ug", "vg", "p_surface", "sounding_file")
    faults = list(
        _given(config, replaced + ("diastrophism_steps",) * bool(config.diastrophism_steps), source)
    )
    faults += _given(settings.dynamics, ("frame_velocity",), source)
    if faults:
        raise InputError(*faults)
    forcing = Forcing(settings.nesting, settings.grid, settings.start)
    if "specific_humidity" in forcing.source.fields and (
        faults := list(_given(settings.clouds, _HUMIDITY, source))
    ):
        raise InputError(*faults)
    boundary = settings.boundary._forced() if settings.nesting.nudged else settings.boundary
    return replace(
        settings, grid=forcing.grid, forcing=forcing, sounding=forcing.basic_state, boundary=boundary
    )


def _given(group: Group, names: tuple[str, ...], source: str) -> Iterator[Fault]:
    for name in group.changed(names):
        yield group.fault(name, f"has no effect beside {source}", "drop one of them")


def _boundary_faults(settings: Settings) -> Iterator[Fault]:
    config, forcing = settings.boundary._config, settings.forcing
    for axis in "12":
        for kind in ("", "wind", *SCALAR_KINDS):
            name = f"nuvwx{axis}" if kind == "wind" else f"nphi{axis}_{kind}".rstrip("_")
            if FORCED not in getattr(config, name):
                continue
            if not forcing:
                yield config.fault(
                    name, "16 takes its values from a forcing", "give nesting.forcing_files, or use 15"
                )
            elif _NAME_OF_KIND.get(kind, "theta") not in forcing.source.fields:
                yield config.fault(name, f"is 16, and the forcing has no {_NAME_OF_KIND[kind]}", "use 15")

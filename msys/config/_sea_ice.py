"""The &sea_ice group."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from msys._errors import Fault
from msys._variables import Array
from msys.config._group import Group, key
from msys.config._key import Key

FREEZING_POINT = 271.35  # K, of the sea
_SIDES = ("open", "closed", "cyclic")
_OF_DYNAMICS = (
    *("sides_x", "sides_y", "strength", "strength_decay", "eccentricity", "turning_angle", "coriolis"),
    *("shear_opening", "tolerance", "max_iterations"),
)
_OF_THERMODYNAMICS = (
    *("ice_layers", "snow_layers", "salinity", "emission_factor", "penetration", "radiation"),
    *("mixed_layer_depth", "mixed_layer_under_ice", "new_ice_thickness"),
)


def screened(declared: Key, values: Array) -> tuple[Any, Array]:
    """Where a map leaves the key's range, and the map with a harmless value there, as for land."""
    lowest, highest = cast("tuple[float, float]", (declared.at_least, declared.at_most))
    wrong = ~((values >= lowest) & (values <= highest))
    return wrong, np.where(wrong, max(lowest, 0.0), values)


@dataclass(frozen=True)
class SeaIceConfig(Group):
    """Sea ice (MESIM): its first state, its drift, and its growth and melt."""

    name = "sea_ice"
    is_switch = True

    dynamics: bool = key(True, "whether the ice drifts and deforms")
    thermodynamics: bool = key(True, "whether it grows and melts")

    concentration: tuple[float, ...] | None = key(
        None,
        "share of the sea under each kind of ice, one for each thickness; default: equal shares of 1. "
        "A concentration_file or an ice_side multiplies them",
        at_least=0,
        at_most=1,
    )
    thickness: tuple[float, ...] = key(
        (1.0,), "of each kind of ice at the start", "m", at_least=0, at_most=50
    )
    snow_thickness: tuple[float, ...] = key(
        (0.0,), "on all ice, or on each kind", "m", at_least=0, at_most=10
    )
    thickness_ripple: float = key(
        0.0, "adds this times sin(0.06 x/km) + sin(0.03 y/km), from the south-west corner", "m", at_least=0
    )
    floe_length: float = key(100.0, "at the start, and of new ice", "m", at_least=0.1, at_most=1e5)
    ice_temperature: float | None = key(
        None, "of the ice's surface at the start; default: the air's", "K", at_least=180, at_most=273.15
    )
    concentration_file: Path | None = key(None, "netCDF map of the concentration, as from a satellite")
    concentration_variable: str | None = key(
        None, "its name in the file; default: the first with that meaning"
    )
    ice_side: str | None = key(
        None,
        "side of the grid that lies beyond a straight ice edge",
        choices=("west", "east", "south", "north"),
    )
    ice_edge: float | None = key(None, "x or y of that edge, from the domain's centre; default 0", "m")
    edge_width: float | None = key(
        None, "distance from the edge over which the concentration rises; default 0", "m", at_least=0
    )
    water_temperature: float = key(FREEZING_POINT, "at the start", "K", at_least=FREEZING_POINT, at_most=310)
    open_water_temperature: float | None = key(
        None,
        "the same in cells without ice; default: surface.water_temperature, else water_temperature",
        "K",
        at_least=FREEZING_POINT,
        at_most=310,
    )

    sides_x: tuple[str, str] | None = key(
        None, "west and east; default 'open', or 'cyclic' where the air is", choices=_SIDES
    )
    sides_y: tuple[str, str] | None = key(None, "south and north, likewise", choices=_SIDES)
    strength: float = key(20000.0, "P*; 0 gives free drift", "N/m2", at_least=0, at_most=1e6)
    strength_decay: float = key(20.0, "C*, the loss of strength with open water", at_least=1, at_most=100)
    eccentricity: float = key(2.0, "ratio of the axes of the yield ellipse", at_least=0.5, at_most=10)
    ice_z0: float = key(1e-3, "roughness length of the ice", "m", at_least=1e-6, at_most=0.1)
    air_drag: float | None = key(
        None, "fixed coefficient of the air's surface drag; default: by similarity", at_least=0, at_most=0.05
    )
    water_drag: float = key(4e-3, "coefficient of the water's surface drag", at_least=1e-4, at_most=0.1)
    turning_angle: float = key(25.0, "of the water's drag", "degrees", at_least=0, at_most=45)
    form_drag: bool = key(True, "whether air and water push on the floes' edges")
    coriolis: bool | None = key(
        None, "whether the ice feels the earth's rotation; default: as the air, else yes"
    )
    shear_opening: bool = key(True, "whether shear opens leads")
    tolerance: float = key(
        1e-4, "residual of the momentum balance, relative to the outer forces", at_least=1e-9, at_most=0.1
    )
    max_iterations: int = key(
        200, "of Newton's method in a step; then the run fails", at_least=1, at_most=10000
    )

    ice_layers: int = key(7, "in each class", at_least=1, at_most=100)
    snow_layers: int = key(2, "on each class", at_least=1, at_most=20)
    salinity: float | None = key(
        None, "of all ice; default: the profiles of young and of old ice", "g/kg", at_least=0, at_most=15
    )
    albedo: str | None = key(
        None,
        "of snow and ice; default 'given' if the forcing has snow_albedo or ice_albedo is set, else 'ccsm3'",
        choices=("ccsm3", "ebert_curry", "given"),
    )
    ice_albedo: float | None = key(
        None, "given albedo of bare ice; default 0.55, or 0.64 under 'arctic'", at_least=0, at_most=1
    )
    water_albedo: float = key(0.07, "of the sea", at_least=0, at_most=1)
    emissivity: float | None = key(
        None, "of all surfaces; default 0.99 for snow and else 0.97, or 1 under 'arctic'", above=0, at_most=1
    )
    emission_factor: float = key(1.0, "on the Stefan-Boltzmann constant", at_least=0.9, at_most=1.1)
    penetration: float | None = key(
        None,
        "share of the absorbed light that enters bare ice; default 0.18, 0.35 in cloud, 0.17 under 'arctic'",
        at_least=0,
        at_most=1,
    )
    radiation: str | None = key(
        None,
        "whose radiation ice under an atmosphere gets; default: the atmosphere's if it is 'two_stream'",
        choices=("own", "atmosphere"),
    )
    mixed_layer_depth: float = key(30.0, "of the water that stores heat", "m", at_least=1, at_most=5000)
    mixed_layer_under_ice: bool = key(
        True, "whether that water also warms and cools in cells with ice; M-SYS holds its temperature there"
    )
    new_ice_thickness: float = key(
        0.0, "least thickness to which new ice gathers, which keeps leads open", "m", at_least=0, at_most=1
    )

    def faults(self) -> Iterator[Fault]:
        if not (self.dynamics or self.thermodynamics):
            yield self.fault("dynamics", "and thermodynamics are both off", "switch one of them on")
        for needs, present, names in (
            ("dynamics", self.dynamics, _OF_DYNAMICS),
            ("thermodynamics", self.thermodynamics, _OF_THERMODYNAMICS),
            ("an ice_side", self.ice_side, ("ice_edge", "edge_width")),
            ("a concentration_file", self.concentration_file, ("concentration_variable",)),
            ("albedo = 'given'", self.albedo in (None, "given"), ("ice_albedo",)),
        ):
            for name in () if present else self.changed(names):
                yield self.fault(name, f"has no effect without {needs}", "drop it")
        for name in ("sides_x", "sides_y"):
            if (getattr(self, name) or ()).count("cyclic") == 1:
                yield self.fault(name, "is cyclic on one side only", "make both sides cyclic, or neither")

"""All that the sea ice is told, checked as a whole and with the open choices made."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.config._group import split_keywords
from msys.config._ice_forcing import FIELDS, IceForcingConfig
from msys.config._sea_ice import FREEZING_POINT, SeaIceConfig
from msys.grid import Grid
from msys.seaice._arrays import is_map
from msys.seaice._built_in import ARCTIC_CONSTANTS
from msys.seaice._first_state import MAPS, FirstState, first_state
from msys.seaice._planes import ALBEDOS, BULK, CLASSES, HEATINGS, Options
from msys.seaice._sources import Source, sources, varies

GROUPS = (SeaIceConfig, IceForcingConfig)

_OCEAN = ("ocean_u", "ocean_v", "ocean_heat_flux")
_MOTION = ("wind_u", "wind_v", "ocean_u", "ocean_v")
_FLUXES = {"sensible_heat_flux", "latent_heat_flux"}
_OF_SURFACES = ("albedo", "ice_albedo", "water_albedo", "emissivity")
_LONGEST_STEP, _LONGEST_DRIFT = 3600.0, 1800.0  # s
# s/m. The strength lags the drift by a step, which makes noise if steps are long and cells small.
_STEP_PER_WIDTH = 0.15


class Waters(Protocol):
    """What the ice must know of an atmosphere before either is built."""

    sea: Array
    water_temperature: float | None
    rotating: bool
    two_stream: bool


@dataclass(frozen=True)
class Settings:
    grid: Grid
    start: datetime
    config: SeaIceConfig
    forcing: IceForcingConfig
    first: FirstState
    sources: list[Source]
    waters: Waters | None

    @cached_property
    def fields(self) -> set[str]:
        return {name for source in self.sources for name in source.names}

    @property
    def heating(self) -> str:
        if self.waters:
            return "atmosphere"
        if not self.config.thermodynamics:
            return "none"
        return (
            "skin" if "surface_temperature" in self.fields else "fluxes" if self.fields & _FLUXES else "air"
        )

    @property
    def finds_radiation(self) -> tuple[bool, bool]:
        """Whether the ice model's own formulae give the short and the long waves."""
        if not self.config.thermodynamics or self.heating == "skin":
            return False, False
        if self.waters:
            own = self.config.radiation == "own" or not self.waters.two_stream
            return own, own
        return "shortwave_down" not in self.fields, "longwave_down" not in self.fields

    @property
    def layers(self) -> tuple[int, int]:
        """Of snow and of ice."""
        return (self.config.snow_layers, self.config.ice_layers) if self.config.thermodynamics else (0, 0)

    @property
    def walls(self) -> tuple[int, ...]:
        sides = (*(self.config.sides_x or ("", "")), *(self.config.sides_y or ("", "")))
        return tuple(int(side == "closed") for side in sides)

    @property
    def step(self) -> float:
        """In seconds, without an atmosphere."""
        if not self.config.dynamics:
            return _LONGEST_STEP
        widths = [float(widths.min()) for widths in (self.grid.dx, self.grid.dy) if widths.size > 1]
        return min([_LONGEST_DRIFT, *(_STEP_PER_WIDTH * width for width in widths)])

    def memory(self, ranks: int) -> float:
        """Bytes on each rank, all of which solve for the whole drift."""
        own = 3 * CLASSES * (BULK + sum(self.layers)) + 120
        return 8.0 * self.grid.nx1 * self.grid.nx2 * (own / ranks + 280 * self.config.dynamics)

    @cached_property
    def options(self) -> Options:
        config = self.config
        standard = ARCTIC_CONSTANTS if self.forcing.forcing == "arctic" else {}

        def value(name: str, default: float = -1.0) -> float:
            return standard.get(name, default) if getattr(config, name) is None else getattr(config, name)

        given = "snow_albedo" in self.fields or config.ice_albedo is not None
        rotating = self.waters.rotating if self.waters else True
        return Options(
            albedo_scheme=ALBEDOS.index(config.albedo or ("given" if given else "ccsm3")),
            bare_albedo=value("ice_albedo", 0.55),
            water_albedo=config.water_albedo,
            fixed_emissivity=value("emissivity"),
            emission_factor=config.emission_factor,
            penetration=value("penetration"),
            fixed_salinity=value("salinity"),
            mixed_depth=config.mixed_layer_depth,
            mixed_under_ice=config.mixed_layer_under_ice,
            new_thickness=config.new_ice_thickness,
            new_floe=config.floe_length,
            heating=HEATINGS.index(self.heating),
            drifting=config.dynamics,
            water_drag=config.water_drag,
            air_drag=value("air_drag"),
            form_drag=config.form_drag,
            ice_z0=config.ice_z0,
            compressive_strength=config.strength,
            strength_decay=config.strength_decay,
            rotating=value("coriolis", rotating),
        )

    def require(self, end: float) -> None:
        for source in self.sources:
            source.require(end)

    def faults(self, given: list[str], maps: Collection[str]) -> Iterator[Fault]:
        """`given` are the fields of the forcing that the user has set, and `maps` the keys that are maps."""
        config, forcing = self.config, self.forcing
        used, reason = self._used_fields()
        for name in given:
            if name not in used:
                yield forcing.fault(name, f"has no effect {reason}", "drop it")
        if "snow_albedo" in given and config.albedo not in (None, "given"):
            yield forcing.fault("snow_albedo", f"has no effect with albedo = '{config.albedo}'", "drop one")
        if forcing.forcing == "arctic" and self.heating in ("none", "skin"):
            yield forcing.fault("forcing", f"'arctic' has no effect {reason}", "drop it")
        idle: tuple[str, ...] = ()
        if self.waters:
            for name in forcing.changed(("forcing", "wind_height", "air_density")):
                yield forcing.fault(name, f"has no effect {reason}", "drop it")
            if config.radiation == "atmosphere" and not self.waters.two_stream:
                remedy = "set radiation.radiation_scheme = 'two_stream', or drop the key"
                yield config.fault("radiation", "needs radiation that follows from the air", remedy)
        else:
            if config.radiation == "atmosphere" or (config.radiation and not all(self.finds_radiation)):
                yield config.fault("radiation", "needs an atmosphere", "drop it; &ice_forcing chooses here")
            if self.heating == "skin":
                idle = (*_OF_SURFACES, "emission_factor", "penetration")
            elif self.heating == "none":
                idle = (*_OF_SURFACES, "ice_temperature", "water_temperature", "open_water_temperature")
            if not config.dynamics:
                yield from self._idle(("air_drag", "form_drag"), "without dynamics or an atmosphere")
            if self.heating != "air" and (not config.dynamics or config.air_drag is not None):
                yield from self._idle(("ice_z0",), "where no flux over the ice follows from similarity")
        yield from self._idle(idle, reason, maps)

    def _idle(self, names: tuple[str, ...], reason: str, maps: Collection[str] = ()) -> Iterator[Fault]:
        for name in (*self.config.changed(names), *(name for name in names if name in maps)):
            yield self.config.fault(name, f"has no effect {reason}", "drop it")

    def _used_fields(self) -> tuple[set[str], str]:
        """And why the others are not."""
        heating, (shortwave, longwave) = self.heating, self.finds_radiation
        if heating == "atmosphere" and self.config.thermodynamics:
            return {*_OCEAN, "snow_albedo"}, "under an atmosphere"
        if heating == "atmosphere":
            return {*_OCEAN[:2], "snow_albedo"}, "under an atmosphere and without thermodynamics"
        if heating == "none":
            return set(_MOTION), "without thermodynamics"
        if heating == "skin":
            return {
                *_MOTION,
                *_OCEAN,
                "snowfall",
                "surface_temperature",
            }, "beside a given surface_temperature"
        used = set(FIELDS) - (set() if longwave else {"cloud_base_temperature"})
        if heating == "fluxes" and not (shortwave or longwave):
            used -= {"air_temperature", "specific_humidity"}
        return used, "where the fluxes that it would set are given"


def check_ice(grid: Grid, start: datetime, waters: Waters | None, land: Any = None, **keys: Any) -> Settings:
    """Raise what SeaIce would. Under an atmosphere, `grid` has the air's sides."""
    maps = {name: keys.pop(name) for name in MAPS if is_map(keys.get(name))}
    fields = {name: keys.pop(name) for name in FIELDS if varies(keys.get(name))}
    config, forcing = split_keywords(keys, *GROUPS)
    grid = _with_sides(config, grid, coupled=waters is not None)
    open_water = config.open_water_temperature
    if waters and (of_surface := waters.water_temperature) is not None:
        if open_water is not None:
            problem = "and surface.water_temperature both set the open water"
            raise InputError(config.fault("open_water_temperature", problem, "drop one of them"))
        if of_surface < FREEZING_POINT:
            remedy = f"give at least {FREEZING_POINT} K"
            raise InputError(Fault("surface.water_temperature", "is below the sea's freezing point", remedy))
        open_water = of_surface
    if waters and land is not None:
        raise InputError(Fault("land", "is set by the atmosphere's cover", "give the cover to Atmosphere"))
    first = first_state(config, grid, maps, waters.sea if waters else _sea(land, grid), open_water)
    found, given = sources(forcing, fields, grid, start, first.sea)
    settings = Settings(grid, start, config, forcing, first, found, waters)
    if faults := list(settings.faults(given, maps)):
        raise InputError(*faults)
    settings.require(0.0)
    return settings


def _sea(land: Any, grid: Grid) -> Any:
    if land is None:
        return None
    mask = np.asarray(land)
    if mask.shape != grid.shape[1:] or mask.dtype.kind not in "biuf" or not np.isin(mask, (0, 1)).all():
        raise InputError(Fault("land", "is no mask", f"give True or False on (nx2, nx1) = {grid.shape[1:]}"))
    return mask == 0


def _with_sides(config: SeaIceConfig, grid: Grid, coupled: bool) -> Grid:
    cyclic = []
    for axis, (name, cells) in enumerate((("sides_x", grid.nx1), ("sides_y", grid.nx2))):
        forced = cells == 1 or (coupled and grid._cyclic[axis])
        sides = getattr(config, name)
        cyclic.append(forced if sides is None else "cyclic" in sides)
        if cyclic[-1] != forced and (forced or coupled):
            reason = "the domain is one cell wide" if cells == 1 else "the atmosphere's sides are"
            problem = f"must {'' if forced else 'not '}be cyclic, as {reason}{'' if forced else ' not'}"
            raise InputError(config.fault(name, problem, "drop it"))
    return grid if coupled else grid._with_sides((cyclic[0], cyclic[1]))

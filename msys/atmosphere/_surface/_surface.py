"""The Surface class."""

from typing import TYPE_CHECKING

import numpy as np

from msys._errors import InputError, NumericalError
from msys._fortran import Extension
from msys._variables import SURFACE, Array, Variable
from msys.atmosphere._coupling import Air, Ground, Sky, SurfaceLayer
from msys.atmosphere._surface._averaging import Slots, cell_widths
from msys.atmosphere._surface._cover import Cover
from msys.atmosphere._surface._output import SurfaceOutput
from msys.atmosphere._surface._planes import MODES, LayerPlanes, SitePlanes, SoilPlanes, TotalPlanes
from msys.config._atmosphere import STANDARD_TEMPERATURE
from msys.config._surface import SurfaceConfig
from msys.grid._mesh import Mesh, inside
from msys.transport._fluxes import GroundFlux

if TYPE_CHECKING:
    from msys.atmosphere._surface._sea import SeaSurface

_DEEPEST_GUSTS = 1000.0  # m (Beljaars 1995)
_SHORTEST_SOIL_STEP = 30.0  # s; with shorter steps the exchange does not depend on the step
_PLANES_WITH_HALO = 6  # of the layer; the fluxes of scalars need none
_PRESCRIBED_RANGE = (100.0, 450.0)  # K

_kernels = Extension("surface")


def check_surface(config: SurfaceConfig, mode: str, cover: Cover, viscosity: float | None) -> None:
    faults = list(cover.unused_keys())
    if viscosity is None:
        faults += cover.too_rough()
    for name in ("surface_temperature", "cooling_rate", "water_temperature"):
        if viscosity == 0 and mode == "temperature" and getattr(config, name) is not None:
            remedy = "choose a closure, or prescribe heat_flux"
            faults.append(config.fault(name, "cannot reach air without diffusion", remedy))
    if faults:
        raise InputError(*faults)


class Surface:
    """The ground, and the air between it and the lowest centre.

    `viscosity` replaces similarity by plain diffusion. While `insulated`, there is only drag and the
    soil rests; a change takes effect with the next `start` or `update`.
    """

    def __init__(
        self,
        config: SurfaceConfig,
        air: Air,
        mode: str,
        sky: Sky,
        cover: Cover,
        *,
        no_slip: bool,
        viscosity: float | None,
    ) -> None:
        mesh = air.mesh
        self.config, self.mode, self.insulated = config, mode, False
        self.sea: SeaSurface | None = None  # under sea ice
        self._air, self._sky, self._mesh = air, sky, mesh
        self._no_slip, self._viscosity = no_slip, viscosity
        final = Mesh(mesh.grid, mesh.ranks)  # the terrain at its full height, whatever start-up does to it
        squeeze, *_, slope_x, slope_y = final.metrics[3]
        area = np.sqrt(1 + slope_x**2 + slope_y**2)
        level = mesh.grid.z[0] * squeeze / area
        self._altitude = final.ground
        self._slots = Slots(config, cover, mesh, level)

        def table(planes: tuple[str, ...], *slots: int) -> Array:
            return np.zeros((len(planes), *slots, *mesh.ground.shape))

        self._soil_table = table(SoilPlanes._fields, self._slots.count)
        self._site_table, self._layer_table = table(SitePlanes._fields), table(LayerPlanes._fields)
        self._total_table = table(TotalPlanes._fields)
        self._soil, self._site = SoilPlanes(*self._soil_table), SitePlanes(*self._site_table)
        self._planes = planes = LayerPlanes(*self._layer_table)
        self._totals = TotalPlanes(*self._total_table)
        self._site.level_height[...], self._site.true_area[...] = level, area
        self._site.mean_emissivity[...] = self._slots.emissivity
        self._site.gust_depth[...] = (
            np.minimum(cell_widths(mesh), _DEEPEST_GUSTS) if config.gust_depth is None else config.gust_depth
        )
        self.layer = SurfaceLayer(
            planes.friction_velocity,
            planes.drag,
            planes.stability,
            planes.roughness,
            planes.buoyancy_flux,
            heat=GroundFlux(planes.heat_constant, planes.heat_velocity, mesh.surface_field()),
            vapour=GroundFlux(planes.vapour_constant, planes.vapour_velocity, mesh.surface_field()),
        )
        self.ground = Ground(planes.radiative_temperature, self._slots.albedo, self._slots.emissivity)
        self._set_site()
        self._set_soil()
        self.ground.temperature[...] = self._soil.skin[0]
        self._output = SurfaceOutput(air, sky, self.ground, planes, cover, laminar=viscosity is not None)

    def start(self) -> None:
        """Put the soil into its first state, and renew the layer."""
        self._set_soil()
        self._total_table[...] = 0
        self.update(0.0, 0.0)

    def update(self, time: float, dt: float) -> None:
        """End a step at `time`: the soil takes the fluxes that the air got, and the layer is renewed."""
        air, sky, config, layer = self._air, self._sky, self.config, self.layer
        mode = "insulated" if self.insulated else self.mode
        tables = (self._slots.table, self._site_table)
        if dt > 0 and mode != "insulated":
            _kernels.step_soil(
                air.basic.rho,
                *(sky.shortwave, sky.longwave, sky.rain, layer.heat.applied, layer.vapour.applied),
                *(*tables, self._layer_table, self._soil_table, self._total_table),
                *(MODES.index(mode), air.vapour is not None, config.deep_soil != "constant", dt),
            )
        if self.sea and dt > 0 and mode != "insulated":
            self.sea.await_ice(dt)
        else:
            self.renew(time, dt)

    def renew(self, time: float, dt: float) -> None:
        air, config, tables = self._air, self.config, (self._slots.table, self._site_table)
        mode = "insulated" if self.insulated else self.mode
        given = (config.heat_flux or 0.0, config.moisture_flux or 0.0) if mode == "flux" else (0.0, 0.0)
        change = self._prescribed_change(time) if mode == "temperature" else 0.0
        _kernels.renew_layer(
            *self._mesh.metrics,
            *(air.u, air.v, air.theta, air.theta if air.vapour is None else air.vapour, air.basic.rho),
            *(*tables, self._soil_table, self._layer_table),
            *(MODES.index(mode), air.vapour is not None, self._no_slip),
            -1.0 if self._viscosity is None else self._viscosity,
            *given,
            *(change, change if config.water_temperature is None else 0.0),
            max(dt, _SHORTEST_SOIL_STEP),
        )
        if self.sea:
            self.sea.add_to_layer(heated=mode != "insulated")
        self._mesh.fill_halo(self._layer_table[:_PLANES_WITH_HALO])

    def variables(self) -> list[Variable]:
        def state(prefix: str, planes: dict[str, Array], dims: tuple[str, ...] = SURFACE) -> list[Variable]:
            return [
                Variable(f"{prefix}_{name}", dims, inside(plane, dims), restart=True)
                for name, plane in planes.items()
            ]

        applied = {"heat_applied": self.layer.heat.applied, "vapour_applied": self.layer.vapour.applied}
        found = state("surface_layer", self._planes._asdict() | applied) + self._output.variables()
        if self.mode != "insulated":
            found += self._output.exchange(self._totals)
        if self.mode == "budget":
            found += state("soil", self._soil._asdict(), ("cover_slot", *SURFACE))
            found += self._output.budget(self._slots.planes, self._soil, self._totals)
        return [self._output.between_buildings(variable) for variable in found]

    def restore(self) -> None:
        self._mesh.fill_halo(self._layer_table[:_PLANES_WITH_HALO])

    def _set_site(self) -> None:
        profile, site = self._air.basic.profile, self._site
        site.exner[...] = profile.at(profile.exner, self._altitude)
        site.pressure[...] = profile.at(profile.pressure, self._altitude)
        site.water_temperature[...] = self._on_terrain(self.config.water_temperature)

    def _set_soil(self) -> None:
        config, soil = self.config, self._soil
        warmest = self._slots.planes.warmest if self.mode == "budget" else np.inf
        soil.skin[...] = np.minimum(self._on_terrain(None), warmest)
        soil.deep[...] = np.minimum(self._on_terrain(config.deep_soil_temperature), warmest)
        soil.wetness[...] = self._slots.first_wetness

    def _on_terrain(self, at_sea_level: float | None) -> Array:
        """A temperature that changes with altitude as the basic state's does; None is the surface's own."""
        profile = self._air.basic.profile
        air = profile.at(profile.temperature, self._altitude)
        if (given := at_sea_level or self.config.surface_temperature) is None:
            return air
        return given + (air - profile.at(profile.temperature, np.zeros(1)))

    def _prescribed_change(self, time: float) -> float:
        change = -(self.config.cooling_rate or 0.0) * time
        reached = (self.config.surface_temperature or STANDARD_TEMPERATURE) + change
        if not _PRESCRIBED_RANGE[0] <= reached <= _PRESCRIBED_RANGE[1]:
            raise NumericalError(
                f"surface.cooling_rate (K/s) has changed the ground by {change:.0f} K by {time:g} s"
            )
        return change

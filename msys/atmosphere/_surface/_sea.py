"""The atmosphere's side of the coupling to sea ice, which takes over the water of the cells at sea."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._variables import SURFACE, Array, Variable
from msys.atmosphere._surface._cover import Cover
from msys.grid._mesh import inside

if TYPE_CHECKING:
    from msys.atmosphere._settings import Settings
    from msys.atmosphere._surface._surface import Surface

_LEAST_SEA = 0.5  # of a cell; with less water it is a coast, and stays free of ice
_IN_TURN = "step the ice after each step of the air, or use Simulation(atmosphere, sea_ice=ice)"

_kernels = Extension("surface")


@dataclass
class Waters:
    """What the ice must know of the atmosphere's settings."""

    sea: Any
    water_temperature: float | None
    rotating: bool
    two_stream: bool
    cover: Cover


def waters(settings: "Settings") -> Waters:
    """Raises if this atmosphere cannot carry sea ice."""
    config, cover = settings.surface, settings.ground_cover
    water = np.tensordot(cover.is_kind("water"), cover.fractions, axes=1)
    sea = water >= _LEAST_SEA
    mixed = config.cover_averaging != "flux" and (water[sea] < 1).any()
    conflicts = (
        (settings.has_buildings, "cannot lie among buildings", "drop one of them"),
        (settings.viscosity is not None, "needs a turbulent surface layer", "choose another closure"),
        (not settings.no_slip, "needs friction at the ground", "drop boundary.nuvwx3"),
        (not settings.surface_budget, "needs the surface's energy budget", "set boundary.nphi3(1) = 5"),
        (any(settings.dynamics.frame_velocity), "needs a grid at rest", "drop dynamics.frame_velocity"),
        (mixed, "needs flux averaging at the coast", "drop surface.cover_averaging"),
    )
    for conflict, problem, remedy in conflicts:
        if conflict:
            raise InputError(Fault("&sea_ice", problem, remedy))
    two_stream = settings.radiation_scheme == "two_stream"
    return Waters(sea, config.water_temperature, settings.atmosphere.coriolis, two_stream, cover)


class SeaSurface:
    """Arrays are surface fields with halo, which methods fill in place.

    Once the sea is covered, a step of the air leaves the surface layer as it was, so that the ice finds
    the fluxes that the air has received. The ice then calls `finish_step`, which renews the layer.
    """

    def __init__(self, surface: "Surface", settings: "Settings", time: float) -> None:
        if surface.sea or time:
            problem = "already has sea ice" if surface.sea else "has already taken a step"
            raise InputError(Fault("atmosphere", problem, "build the ice on a new one"))
        self.waters, self.pending_step = waters(settings), 0.0
        self._surface, self._air, self.sky = surface, surface._air, surface._sky
        self.coriolis_parameter = self._air.coriolis_parameter
        profile = self._air.basic.profile
        self.first_temperature = profile.at(profile.temperature, surface._altitude)

    def site(self) -> tuple[Array, ...]:
        site = self._surface._site
        return site.pressure, site.exner, site.level_height, site.gust_depth

    def cover_with(self, exchange: Array, renew_exchange: Callable[[], None]) -> None:
        """`renew_exchange` fills `exchange`, the table of fortran/seaice/layout.f90, from the present air."""
        surface, cover, mesh = self._surface, self.waters.cover, self._air.mesh
        self._exchange, self._renew_exchange = exchange, renew_exchange
        water = cover.is_kind("water")
        others = np.array([1 - water, *((1 - water) * cover.values(n) for n in ("albedo", "emissivity"))])
        self._rest = mesh.cut(np.tensordot(others, cover.fractions, axes=1))
        at_sea = mesh.cut(self.waters.sea) > 0
        self._rest[0] = at_sea * (1 - self._rest[0])
        self._all_sea = self._rest[0] == 1
        slots = surface._slots.planes
        slots.portion[at_sea & (slots.water_share == 1)] = 0.0
        surface.sea = self
        if surface._planes.roughness.any():  # the start-up is over
            surface.renew(0.0, 0.0)

    def await_ice(self, dt: float) -> None:
        if self.pending_step:
            raise InputError(Fault("sea_ice", "has missed a step of its atmosphere", _IN_TURN))
        self.pending_step = dt

    def finish_step(self, time: float, dt: float) -> None:
        self.pending_step = 0.0
        self._surface.renew(time, dt)

    def add_to_layer(self, heated: bool) -> None:
        surface, air = self._surface, self._air
        self._renew_exchange()
        _kernels.add_sea(
            air.theta[1], self._vapour[1], self._exchange, self._rest, surface._site_table,
            surface._layer_table, surface.ground.albedo, surface.ground.emissivity, heated,
        )  # fmt: skip

    def wind(self, u: Array, v: Array, density: Array) -> None:
        """At the lowest centre."""
        air = self._air
        u[:, 1:] = 0.5 * (air.u[1, :, 1:] + air.u[1, :, :-1])
        v[1:] = 0.5 * (air.v[1, 1:] + air.v[1, :-1])
        density[...] = air.basic.rho[1]

    def lowest_level(self, theta: Array, vapour: Array) -> None:
        theta[...], vapour[...] = self._air.theta[1], self._vapour[1]

    def as_exchanged(self, theta: Array, vapour: Array) -> None:
        """The lowest level's values with which transport has found the last step's fluxes."""
        layer = self._surface.layer
        for values, flux in ((theta, layer.heat), (vapour, layer.vapour)):
            np.divide(flux.constant - flux.applied, flux.velocity, out=values, where=flux.velocity > 0)

    def screen_temperature(self) -> Array:
        return self._surface._output._temperature()

    def clouds(self, depth: Array, base_temperature: Array) -> None:
        air, basic = self._air, self._air.basic
        cloud = (self._vapour, False) if air.cloud is None else (air.cloud, True)
        _kernels.find_clouds(
            *air.mesh.metrics, air.theta, self._vapour, *cloud, basic.exner, basic.pressure, depth,
            base_temperature,
        )  # fmt: skip

    def note_radiation(self, shortwave: Array, longwave: Array) -> None:
        """Let the output show what the sea has received, unless the air's scheme still needs its values."""
        if not self.waters.two_stream:
            np.copyto(self.sky.shortwave, shortwave, where=self._all_sea)
            np.copyto(self.sky.longwave, longwave, where=self._all_sea)

    def variables(self) -> list[Variable]:
        ground = self._surface.ground
        return [
            Variable("surface_albedo", SURFACE, inside(ground.albedo, SURFACE), "1", "albedo of the cell",
                     "surface_albedo", output=True, restart=True),
            Variable("surface_emissivity", SURFACE, inside(ground.emissivity, SURFACE), restart=True),
        ]  # fmt: skip

    @property
    def _vapour(self) -> Array:
        assert self._air.vapour is not None  # the energy budget brings it
        return self._air.vapour

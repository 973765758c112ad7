"""The Meteorology of a running atmosphere."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from msys._fortran import Extension
from msys._variables import SURFACE, Array
from msys.atmosphere._model import Model
from msys.atmosphere._settings import Settings
from msys.boundary._boundary import NO_GRADIENT
from msys.grid import Grid
from msys.grid._mesh import Mesh, inside
from msys.transport._carrier import MeshCarrier
from msys.transport._fluxes import Motion
from msys.transport._meteorology import Columns, GroundConditions, SurfaceWeather, Weather

_kernels = Extension("chemistry")


def columns_of(grid: Grid, mesh: Mesh | None = None) -> Columns:
    """Without a mesh, the whole domain as one process sees it."""
    area = np.outer(grid.dy, grid.dx)
    if mesh is None:
        return Columns(grid.x_face, grid.y_face, grid._placement, area)
    own = (mesh.tile.y, mesh.tile.x)
    return Columns(grid.x_face, grid.y_face, grid._placement, area[own].copy(), mesh.ranks, own)


def cover_of(settings: Settings) -> dict[str, Array]:
    """Of the whole domain."""
    cover = settings.ground_cover
    return {row.name: share for row, share in zip(cover.classes, cover.fractions, strict=True)}


def ground_of(settings: Settings) -> GroundConditions:
    code, own = settings.boundary._given_code("tracer", 2, 0), settings.boundary._config.nphi3_tracer[0]
    return GroundConditions(
        code=None if code == 1 and own is None else code,  # the common 1 is about heat
        turbulent=settings.no_slip and settings.viscosity is None,
        moving=any(settings.dynamics.frame_velocity),
        rainy=settings.clouds.microphysics != "none",
        copying_sides=tuple(
            side
            for side in range(4)
            if not settings.grid._cyclic[side // 2]
            and settings.grid.shape[2 - side // 2] > 1
            and settings.boundary._scalar_code("tracer", *divmod(side, 2)) == NO_GRADIENT
        ),
    )


class LiveMeteorology:
    """Pressure and density are those of the basic state. A field is copied only once it is asked for."""

    mass_varies = False

    def __init__(self, model: Model) -> None:
        self._model, self._mesh = model, model.mesh
        self.start = model.settings.start
        self.columns = columns_of(model.mesh.grid, model.mesh)
        solid = model.air.flow.solid
        self.solid = None if solid is None else inside(cast(Array, solid)).astype(bool, order="C")
        self._copies: dict[str, Array] = {}
        self.ground = ground_of(model.settings)

    def air_mass(self) -> Array:
        return self._mass

    def face_height(self) -> Array:
        return self._faces

    def weather(self) -> Weather:
        air, basic = self._model.air, self._model.air.basic
        temperature = self._room("temperature")
        _kernels.unload_product(temperature, air.theta, basic.exner)
        water = {name: getattr(air, name) for name in ("vapour", "cloud", "rain")}
        copies = {name: self._copy(name, field) for name, field in water.items() if field is not None}
        return Weather(temperature, self._pressure, self._density, **copies)

    def surface_weather(self) -> SurfaceWeather:
        model = self._model
        layer, sky = model.surface.layer, model.surface._sky
        maps = (layer.friction_velocity, layer.stability, layer.roughness, model.surface.ground.temperature)
        u_star, stability, roughness, temperature, shortwave, rain = (
            inside(field, SURFACE).copy() for field in (*maps, sky.shortwave, sky.rain)
        )
        return SurfaceWeather(
            u_star,
            stability,
            roughness,
            temperature,
            shortwave if model.radiation else None,
            None if model.air.rain is None else rain,
        )

    def cover(self) -> Mapping[str, Array]:
        return {
            name: share[self.columns.own].copy() for name, share in cover_of(self._model.settings).items()
        }

    def carrier(self, names: Sequence[str], ratios: Array, units: Sequence[str]) -> MeshCarrier:
        model, settings = self._model, self._model.settings
        flow, exchange = model.air.flow, model.closure.exchange
        motion = Motion(self._mesh, settings.boundary, settings.schemes, flow, exchange, model.nest)
        return MeshCarrier(motion, self, lambda: model.time, names, ratios, units)

    @cached_property
    def _mass(self) -> Array:
        per_mass = inside(self._model.air.flow.per_mass)
        in_air = True if self.solid is None else ~self.solid
        return np.divide(1.0, per_mass, out=np.zeros(per_mass.shape), where=in_air)

    @cached_property
    def _faces(self) -> Array:
        grid = self._mesh.grid
        return grid.z_face[:, None, None] * grid._squeeze()[self.columns.own]

    @cached_property
    def _pressure(self) -> Array:
        return self._copy("pressure", self._model.air.basic.pressure)

    @cached_property
    def _density(self) -> Array:
        return self._copy("density", self._model.air.basic.rho)

    def _room(self, name: str) -> Array:
        if name not in self._copies:
            self._copies[name] = np.empty((self._mesh.nz, self._mesh.ny, self._mesh.nx))
        return self._copies[name]

    def _copy(self, name: str, field: Array) -> Array:
        _kernels.unload(copy := self._room(name), field)
        return copy

"""The 1-D model beside the 3-D one: its settings, and the wind outside the open sides."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from msys._errors import InputWarning
from msys._variables import SURFACE, Array, Variable
from msys.atmosphere._basic_state import BasicState
from msys.atmosphere._coupling import Air
from msys.atmosphere._momentum import Momentum
from msys.atmosphere._rotation import rotation_vector
from msys.atmosphere._settings import Settings
from msys.boundary import Boundary
from msys.boundary._side import Side
from msys.config._clouds import CloudsConfig
from msys.config._radiation import RadiationConfig
from msys.config._trees import TreesConfig
from msys.config._turbines import TurbinesConfig
from msys.grid import Grid
from msys.grid._mesh import Mesh, inside
from msys.grid._ranks import Ranks
from msys.transport._fluxes import Exchange


def column_settings(settings: Settings, ground: float, **groups: Any) -> Settings:
    """One dry column with the same levels, forcing and absorbing layer."""
    whole, place = settings.grid, settings.grid._placement
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        grid = Grid(nx1=1, nx2=1, nx3=whole.nx3, dz=whole.dz, terrain=[[ground]], **vars(replace(place)))
    own = replace(
        settings,
        grid=grid,
        boundary=Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0), nuvwx3=settings.boundary.nuvwx3),
        cover=None,
        sounding=settings.sounding and replace(settings.sounding, specific_humidity=None),
        atmosphere=replace(settings.atmosphere, coriolis_by_latitude=False),
        clouds=CloudsConfig(),
        radiation=RadiationConfig(),
        trees=TreesConfig(),
        turbines=TurbinesConfig(),
        leaf_area_density=None,
        **groups,
    )
    own.damping[...] = settings.damping
    return own


class OutsideWind:
    """The boundary layer upwind of the domain: the wind equations on one column, with the mean exchange
    and drag of the inflow sides. Over uniform ground it is the domain's own wind, all through the day."""

    def __init__(self, settings: Settings, mesh: Mesh, sides: list[Side]) -> None:
        self._ranks, self._sides = mesh.ranks, [side for side in sides if side.present]
        terrain = mesh.grid.surface_altitude
        ground = np.concatenate([terrain.take(-side.end, 1 - side.axis) for side in sides])
        self._cells = ground.size
        schemes = replace(settings.schemes, pressure_solver="none")
        own = column_settings(settings, float(ground.mean()), dynamics=schemes)
        column = Mesh(own.grid, Ranks())
        rotation = rotation_vector(own.atmosphere, column)
        rotation[:2] = 0.0  # so w stays zero, and the column needs no pressure
        air = Air(column, BasicState(column, settings.profile), rotation[2])
        air.theta_v = air.basic.theta_v
        self._momentum = Momentum(own, air, rotation, own.damping)
        self._k, self._drag = column.field(), column.surface_field()
        self._exchange = Exchange(self._k, self._k, column.surface_field())
        self.profiles = (inside(air.u)[:, 0, 0], inside(air.v)[:, 0, 0])

    @classmethod
    def if_needed(cls, settings: Settings, mesh: Mesh) -> "OutsideWind | None":
        """Without rotation nothing would drive the column, so the wind outside stays as it starts. So it
        does where it depends on the altitude of the ground; a nest takes it from the forcing."""
        if settings.forcing or settings.inflow_profile or (settings.sheared and mesh.sloping):
            return None
        sides = [Side(mesh, number) for number in range(4) if not mesh.cyclic[number // 2]]
        inflow = [side for side in sides if settings.geostrophic[side.axis] * side.outward < 0] or sides
        changes = settings.rotating and any(settings.geostrophic) and settings.turbulence.closure != "none"
        return cls(settings, mesh, inflow) if sides and changes else None

    def start(self, u: Array, v: Array) -> None:
        self.profiles[0][...], self.profiles[1][...] = u, v
        self.restore()

    def step(self, dt: float, exchange: Exchange, drag: Array) -> None:
        sums = np.zeros(self._k.shape[0] + 1)
        for side in self._sides:
            sums[:-1] += side.columns(exchange.momentum).sum(axis=1)
            sums[-1] += inside(drag, SURFACE).take(-side.end, 1 - side.axis).sum()
        means = self._ranks.sum(sums) / self._cells
        self._k[...], self._drag[...] = means[:-1, None, None], means[-1]
        self._momentum.step(dt, self._exchange, self._drag)

    def variables(self) -> list[Variable]:
        return [
            replace(
                variable,
                name=f"outside_{variable.name}",
                dims=tuple(f"outside_{dim}" for dim in variable.dims),
            )
            for variable in self._momentum.variables()
        ]

    def restore(self) -> None:
        self._momentum.refresh()

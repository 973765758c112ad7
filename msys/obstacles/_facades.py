"""The temperature of walls and roofs, with sun and shadow (M-SYS section 5.2)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from msys._constants import CP_DRY
from msys._errors import Fault
from msys._fortran import Extension
from msys._variables import CELLS, SURFACE, Array, Variable, constant
from msys.config._facades import FacadesConfig
from msys.config._walls import WallsConfig
from msys.grid import Grid
from msys.grid._mesh import Mesh
from msys.obstacles._shade import Receivers, Shade
from msys.obstacles._walls import ABOVE, BELOW, Walls

# Into the air, by the direction of the Walls
_NORMALS = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)], dtype=float)
_SIDES = "1 to 6: walls that look along x, against x, along y, against y; roofs; undersides"
_STORE = ("facade_direction", "facade_level", *SURFACE)
_MATERIAL = {"albedo": (0.3, 0.15), "emissivity": (0.9,), "thickness": (0.2,), "heat_capacity": (1.5e6,),
             "conductivity": (0.8,)}  # fmt: skip
_ROOM_TEMPERATURE, _ROOM_TRANSFER = 293.15, 7.7  # K, and W/(m2 K) as in ISO 6946
_TERMS = {
    "shortwave": "sunlight absorbed",
    "longwave": "net long-wave radiation gained",
    "sensible_heat": "sensible heat given to the air",
    "conduction": "heat conducted to the rooms",
    "storage": "heat stored",
}

_kernels = Extension("obstacles")


def has_budget(config: FacadesConfig, walls: WallsConfig, grid: Grid, ground_has: bool) -> bool:
    prescribed = walls.wall_heat_flux is not None or walls.wall_temperature is not None
    wanted = config.facade_budget is not False and (ground_has or bool(config.changed()))
    return wanted and not prescribed and grid._solid_spans is not None


def facade_faults(config: FacadesConfig, walls: WallsConfig, grid: Grid) -> Iterator[Fault]:
    if config.facade_budget is not False and not has_budget(config, walls, grid, True):
        reason = "there are no buildings" if grid._solid_spans is None else "&walls prescribes the heat"
        yield from (
            config.fault(name, f"has no effect, since {reason}", "drop it") for name in config.changed()
        )


class Facades:
    """`ground` holds surface fields: the sunlight that it gets, its albedo and its temperature.

    With a `sky_share`, the sky radiates that share of the air's sigma T^4.
    """

    def __init__(
        self,
        config: FacadesConfig,
        mesh: Mesh,
        walls: Walls,
        shade: Shade,
        theta: Array,
        ground: tuple[Array, ...],
        sky_share: float | None,
    ) -> None:
        assert mesh.mask
        self._config, self._mesh, self._walls = config, mesh, walls
        (_, j, i), side = walls.index, walls.direction
        self._light = Receivers(
            shade.scene, j + mesh.tile.y.start, i + mesh.tile.x.start, walls.centres()[walls.number],
            _NORMALS[side], shade.scene.hills_shade,
        )  # fmt: skip
        self._theta, self._sky_share = theta.reshape(-1), -1.0 if sky_share is None else sky_share
        self._around = [
            f.reshape(-1) for f in (shade.open_beam, shade.open_diffuse, shade.open_longwave, *ground)
        ]
        # By side and cell, so that a checkpoint suits any tiles
        self._store = np.zeros((6, len(mesh.mask.whole), mesh.ny, mesh.nx))
        self._slots = np.ravel_multi_index((side, *walls.index), self._store.shape).astype(np.int32)
        self._terms = np.zeros((len(_TERMS), walls.count))
        self._room = config.room_temperature or _ROOM_TEMPERATURE
        self._fixed = self._fixed_table(mesh.mask.open_ground.take(walls.cell % mesh.ground.size))
        self._areas = mesh.ranks.sum(np.bincount(side, walls.area, 6))

    def start(self) -> None:
        walls = self._walls
        self._store.flat[self._slots] = (
            self._config.facade_start_temperature or self._theta[walls.cell] * walls.exner
        )
        self.step(0.0, 0.0)

    def restore(self, time: float) -> None:
        """The fluxes are those of the restored state, since a checkpoint lacks the last step's."""
        self._walls.mode = "temperature"
        self._walls.temperature[...] = self._store.flat[self._slots]
        self._walls.heat(self._theta, 0.0)
        self.step(time, 0.0)

    def step(self, time: float, dt: float) -> None:
        walls = self._walls
        walls.mode = "temperature"
        if walls.count:
            _kernels.step_facades(
                walls.cell, self._slots, self._fixed, self._light.sunlit(time), walls.heat_flux, self._theta,
                *self._around, self._sky_share, self._room, dt, self._store.reshape(-1), walls.temperature,
                self._terms,
            )  # fmt: skip

    def variables(self) -> list[Variable]:
        sides, temperature = ("facade_side",), self._walls.temperature
        by_side = [("temperature", temperature, "K", "temperature")]
        by_side += [
            (name, row, "W m-2", text) for (name, text), row in zip(_TERMS.items(), self._terms, strict=True)
        ]
        return [
            Variable("facade_temperature", CELLS, partial(self._in_cells, temperature), "K",
                     "mean temperature of the walls, roofs and undersides that bound the cell", output=True),
            Variable("facade_shortwave", CELLS, partial(self._in_cells, self._terms[0]), "W m-2",
                     "sunlight absorbed by the walls, roofs and undersides that bound the cell", output=True),
            Variable("roof_temperature", SURFACE, self._roofs, "K",
                     "temperature of the highest roof", output=True),
            constant("facade_side", sides, np.arange(1.0, 7.0), "1", _SIDES),
            constant("side_area", sides, self._areas, "m2", "area of the buildings' surfaces on each side"),
            *(
                Variable(f"side_{name}", sides, partial(self._by_side, values), units,
                         f"{text}, mean over the buildings' surfaces on each side", output=True)
                for name, values, units, text in by_side
            ),
            Variable("facade_store", _STORE, self._store, "K", restart=True),
        ]  # fmt: skip

    def _fixed_table(self, over_ground: Array) -> Array:
        """The columns of fortran/obstacles/facade.f90"""
        config, walls = self._config, self._walls
        albedo, emissivity, thickness, capacity, conductivity = (
            np.where(walls.direction == BELOW, values[-1], values[0])
            for values in (getattr(config, f"facade_{name}") or usual for name, usual in _MATERIAL.items())
        )
        inner = _ROOM_TRANSFER if config.room_heat_transfer is None else config.room_heat_transfer
        conductance = inner / (1 + inner * thickness / conductivity)  # eq. 5.8 in eq. 5.5
        # A wall is taken to see as much of the ground as of the sky, and all of it like that at its foot.
        sky = self._light.sky_view
        ground = over_ground * np.select(
            [walls.direction == BELOW, walls.direction == ABOVE], [0.0, 1.0], sky
        )
        return np.array(
            [
                albedo,
                emissivity,
                capacity * thickness,
                conductance,
                sky,
                ground,
                walls.exner,
                CP_DRY * walls.rho,
            ]
        )

    def _in_cells(self, values: Array) -> Array:
        shape = (self._mesh.nz, self._mesh.ny, self._mesh.nx)
        cells, area = np.ravel_multi_index(self._walls.index, shape), self._walls.area
        sums = (
            np.bincount(cells, weights, np.prod(shape)).reshape(shape) for weights in (area * values, area)
        )
        return _mean(*sums)

    def _by_side(self, values: Array) -> Array:
        sums = np.bincount(self._walls.direction, self._walls.area * values, 6)
        return _mean(self._mesh.ranks.sum(sums), self._areas)

    def _roofs(self) -> Array:
        found = np.full((self._mesh.ny, self._mesh.nx), np.nan)
        for level in self._store[BELOW]:
            np.copyto(found, level, where=level > 0)
        return found


def _mean(total: Array, area: Array) -> Array:
    return np.divide(total, area, out=np.full(area.shape, np.nan), where=area > 0)

"""The faces between air and buildings, and their wall functions (M-SYS eq. 5.1-5.4)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from msys._constants import VON_KARMAN
from msys._errors import Fault
from msys._fortran import Extension
from msys._variables import Array, Indices
from msys.boundary._wind_sides import Wind
from msys.config._walls import WallsConfig
from msys.grid import Grid
from msys.grid._buildings import cells_of
from msys.grid._mask import Mask
from msys.grid._mesh import Mesh
from msys.grid._tile import HALO
from msys.transport._fluxes import Flow

#: Where a face lies, seen from its air cell. A roof is BELOW; a façade that looks east is WEST.
WEST, EAST, SOUTH, NORTH, BELOW, ABOVE = range(6)
DEFAULT_Z0 = 0.01  # m
_ROUGHEST = 0.5  # of the distance to the nearest centre
_BRAKING_MARGIN = 1.2  # for neighbours of unequal mass

_kernels = Extension("walls")


def wall_faults(config: WallsConfig, grid: Grid, viscosity: float | None) -> Iterator[Fault]:
    given = config.changed()
    if (spans := grid._solid_spans) is None:
        yield from (config.fault(name, "has no buildings to act on", "drop it") for name in given)
    elif viscosity is None:
        rows, columns = np.nonzero(cells_of(spans, np.arange(spans.max())).any(axis=0))
        squeeze = grid._squeeze()[rows, columns].min()
        nearest = min(grid.dx[columns].min(), grid.dy[rows].min(), grid.dz.min() * squeeze) / 2
        if (z0 := config.wall_z0 or DEFAULT_Z0) > _ROUGHEST * nearest:
            problem = f"is {z0:g} m, and cell centres lie {nearest:.3g} m from the walls"
            yield config.fault("wall_z0", problem, f"give less than {_ROUGHEST * nearest:.3g} m")
    else:
        for name in set(given) & {"wall_z0", *(["wall_temperature"] if viscosity == 0 else [])}:
            yield config.fault(name, "has no effect with this closure", "drop it, or choose 'k_epsilon'")


class Walls:
    """All arrays hold one value for each of the `count` faces of this tile's air cells.

    Fixed: `index` (k, j, i of the air cell in the tile, without halo), `cell` (its offset in a flattened
    field), `direction`, `area` (m2), `distance` (m, of the cell's centre), `exner` and `rho` (of the
    cell), and `number`, the face's place among those of the whole domain on any number of ranks.

    Renewed with the wind: `friction_velocity` and `heat_velocity` (m/s).

    With `mode = 'temperature'`, each step gives the air `heat_flux` (K m/s) = heat_velocity x
    (`temperature` / exner - theta); `temperature` (K) may be written between steps. With 'flux' it is
    `heat_flux` that may be written, and with 'insulated' neither counts.
    """

    def __init__(
        self, config: WallsConfig, mesh: Mesh, mask: Mask, flow: Flow, exner: Array, viscosity: float | None
    ) -> None:
        self._mesh, self._mask, self._per_mass = mesh, mask, flow.per_mass.reshape(-1)
        self._z0, self._viscosity = config.wall_z0 or DEFAULT_Z0, -1.0 if viscosity is None else viscosity
        # The faces of the first halo cells follow the tile's own, since they brake winds on its edge.
        direction, (k, j, i), self.count = _faces(mesh, mask)
        own = slice(self.count)
        xm, ym, zm, sm = mesh.metrics
        widths = np.array([xm[0, i], ym[0, j], zm[0, k] * sm[0, j, i]])
        across = widths[direction // 2, np.arange(direction.size)]
        area = widths.prod(axis=0) / across
        self._cells = np.ravel_multi_index((k, j, i), mask.air.shape).astype(np.int32)
        self._axes = (direction // 2 + 1).astype(np.int32)
        self._distance, self._rho_area = across / 2, area * flow.rho[k, j, i]
        self._log = np.log(self._distance / self._z0)
        self._u_star, self._drag, self._to_heat = np.zeros((3, direction.size))

        self.index = (k[own] - 1, j[own] - HALO, i[own] - HALO)
        self.cell, self.direction = self._cells[own], direction[own]
        self.area, self.distance = area[own], self._distance[own]
        self.exner, self.rho = exner.take(self.cell), flow.rho.take(self.cell)
        self.friction_velocity, self.heat_velocity = self._u_star[own], self._to_heat[own]
        self.temperature = np.full(self.count, config.wall_temperature or np.nan)
        self.heat_flux = np.full(self.count, config.wall_heat_flux or 0.0)
        self.mode = (
            "temperature" if config.wall_temperature else "flux" if config.wall_heat_flux else "insulated"
        )

    @cached_property
    def number(self) -> Indices:
        (k, j, i), tile = self.index, self._mesh.tile
        place = (self.direction, k, j + tile.y.start, i + tile.x.start)
        return np.searchsorted(self._keys, np.ravel_multi_index(place, (6, *self._mask.whole.shape)))

    def centres(self) -> Array:
        """x, y and altitude of all faces of the whole domain, on (number, 3)."""
        grid = self._mesh.grid
        direction, k, j, i = np.unravel_index(self._keys, (6, *self._mask.whole.shape))
        x, y, eta = (
            np.where(
                direction // 2 == axis,
                getattr(grid, f"{name}_face")[at + direction % 2],
                getattr(grid, name)[at],
            )
            for axis, (name, at) in enumerate(zip("xyz", (i, j, k), strict=True))
        )
        ground = grid.surface_altitude[j, i]
        return np.column_stack([x, y, ground + eta * grid._squeeze(ground)])

    def renew(self, wind: Wind) -> None:
        """From a wind with full halos."""
        if self._cells.size:
            _kernels.renew_walls(
                *_flat(wind), self._mask.strides, self._cells, self._axes, self._distance, self._log,
                self._z0, self._viscosity, self._u_star, self._drag, self._to_heat,
            )  # fmt: skip

    def add_drag(self, wind: Wind, dt: float, change: Wind) -> None:
        if self._cells.size:
            _kernels.add_wall_drag(
                *_flat(wind), self._per_mass, self._mask.strides, self._cells, self._axes, self._rho_area,
                self._drag, dt, *_flat(change),
            )  # fmt: skip

    def braking_rate(self) -> float:
        """In 1/s. In a step of its inverse, `add_drag` stays below its bound."""
        fastest = (self._drag[: self.count] / self.distance).max(initial=0.0)
        return float(self._mesh.ranks.max(_BRAKING_MARGIN * fastest))

    def heat(self, theta: Array, dt: float) -> None:
        if self.count and self.mode != "insulated":
            _kernels.heat_walls(
                theta.reshape(-1), self._per_mass, self.cell, self._rho_area[: self.count],
                self.mode == "flux", self.heat_velocity, self.temperature / self.exner, dt, self.heat_flux,
            )  # fmt: skip

    def add_production(self, production: Array, share: float) -> None:
        """That share of each wall's u*^3 / (kappa distance)."""
        if self.count:
            weight = share / (VON_KARMAN * self.distance)
            _kernels.add_wall_production(self.cell, weight, self.friction_velocity, production.reshape(-1))

    @cached_property
    def _keys(self) -> Indices:
        whole, cyclic = self._mask.whole, (*self._mesh.cyclic, False)
        beside = [
            whole.take(
                np.arange(whole.shape[2 - n // 2]) + 2 * (n % 2) - 1,
                axis=2 - n // 2,
                mode="wrap" if cyclic[n // 2] else "clip",
            )
            for n in range(6)
        ]
        return np.flatnonzero(np.array(beside) & ~whole)


def _faces(mesh: Mesh, mask: Mask) -> tuple[Indices, Indices, int]:
    """Directions, indices into a field, and how many belong to the tile's own cells."""
    solid, found = mask.solid[: len(mask.whole) + 2], []
    near = (slice(1, -1), slice(HALO - 1, 1 - HALO), slice(HALO - 1, 1 - HALO))
    for direction in range(6):
        beside = np.roll(solid, 1 - 2 * (direction % 2), axis=2 - direction // 2)
        places = np.argwhere((beside & ~solid)[near]) + np.array([1, HALO - 1, HALO - 1])
        found.append(np.column_stack([np.full(len(places), direction), places]))
    faces = np.concatenate(found)
    j, i = faces[:, 2] - HALO, faces[:, 3] - HALO
    own = (j >= 0) & (j < mesh.ny) & (i >= 0) & (i < mesh.nx)
    faces = np.concatenate([faces[own], faces[~own]]).T
    return faces[0], faces[1:], int(own.sum())


def _flat(wind: Wind) -> list[Array]:
    return [field.reshape(-1) for field in wind]

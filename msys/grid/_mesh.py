"""The grid as the kernels see it: one tile, with halos and metric tables."""

from functools import cache, cached_property

import numpy as np

from msys._variables import CELLS, Array
from msys.grid._grid import Grid
from msys.grid._mask import Mask
from msys.grid._memory import FieldMemory
from msys.grid._ranks import Ranks, world
from msys.grid._tile import HALO, Tile

_INSIDE = {
    "x": slice(HALO, -HALO),
    "y": slice(HALO, -HALO),
    "z": slice(1, -1),
    "x_face": slice(HALO - 1, -HALO),
    "y_face": slice(HALO - 1, -HALO),
    "z_face": slice(0, -1),
}


def inside(field: Array, dims: tuple[str, ...] = CELLS) -> Array:
    """A live view without the halo."""
    return field[_index(dims)]


@cache
def _index(dims: tuple[str, ...]) -> tuple[slice, ...]:
    return tuple(_INSIDE.get(dim, slice(None)) for dim in dims)


class Mesh:
    """Allocates fields, fills their halos, and holds the tables that fortran/common/geometry.f90 describes.

    `metrics` are the first four arguments of a kernel. `ground` is the present altitude of the
    surface, with halo; it differs from the grid's only while the terrain grows during start-up.
    """

    def __init__(self, grid: Grid, ranks: Ranks | None = None) -> None:
        self.grid = grid
        self.cyclic = grid._cyclic
        self.ranks = ranks or world()
        self.tile = Tile(grid.nx1, grid.nx2, self.ranks)
        self.nx, self.ny, self.nz = self.tile.nx, self.tile.ny, grid.nx3
        self.sloping = bool(np.ptp(grid.surface_altitude) > 0)
        self._memory = FieldMemory((self.nz + 2, self.ny + 2 * HALO, self.nx + 2 * HALO))
        self._sources = (self._source_cells(0), self._source_cells(1))
        self.ground = self.surface_field()
        self._surface_table = np.zeros((8, *self.ground.shape))
        self.metrics = (self._axis_table(0), self._axis_table(1), self._level_table(), self._surface_table)
        self._scratch: list[Array] = []
        self.set_ground(grid.surface_altitude)

    @cached_property
    def mask(self) -> Mask | None:
        """None if the whole domain has no buildings."""
        return None if (spans := self.grid._solid_spans) is None else Mask(self, spans)

    @cached_property
    def air(self) -> Array:
        """A field of 1 in air and 0 in buildings."""
        return self.mask.air if self.mask else self.field(1.0)

    def masking(self, stand_in: Array) -> tuple[bool, Array]:
        """A kernel's arguments `masked` and `air`; without buildings it reads no field."""
        return (True, self.mask.air) if self.mask else (False, stand_in)

    def field(self, value: float = 0.0) -> Array:
        """A 3-D field with halo, for any staggering."""
        return self._memory.new(value)

    def surface_field(self, value: float = 0.0) -> Array:
        return np.full((self.ny + 2 * HALO, self.nx + 2 * HALO), value, dtype=float)

    def scratch(self, count: int) -> list[Array]:
        """Fields that everyone shares; their values last only until another scheme is called."""
        self._scratch.extend(self.field() for _ in range(count - len(self._scratch)))
        return self._scratch[:count]

    def cut(self, whole: Array) -> Array:
        """This tile's part, with halo, of an array on (..., y, x) of the whole domain."""
        along_x, along_y = self._sources
        return np.ascontiguousarray(whole[..., along_y[:, None], along_x], dtype=float)

    def fill_halo(self, field: Array, depth: int = HALO, faces: int = -1) -> None:
        """Sideways, for a 3-D or a surface field, with no gradient across open sides."""
        self.tile.fill_halo(field, self.cyclic, depth, faces)

    def altitude(self) -> Array:
        """Of this tile's cell centres, without halo."""
        return self.grid._altitude(self.grid.z, inside(self.ground, ("y", "x")))

    def heights(self) -> Array:
        """Above the ground, of the centres of a field; the level below the ground repeats the lowest."""
        return np.abs(self.metrics[2][3])[:, None, None] * self.metrics[3][0]

    def set_ground(self, whole: Array) -> None:
        """Move the surface to these altitudes and renew the tables in place."""
        self.ground[...] = self.cut(whole)
        self.mean_squeeze = float(self.grid._squeeze(whole.mean()))
        dx, _, per_gap_x = self.metrics[0][:3]
        dy, _, per_gap_y = self.metrics[1][:3, :, None]
        slope_u = np.diff(self.ground, axis=1, append=self.ground[:, -1:]) * per_gap_x
        slope_v = np.diff(self.ground, axis=0, append=self.ground[-1:]) * per_gap_y
        squeeze = self.grid._squeeze(self.ground)
        self._surface_table[...] = (
            squeeze,
            1 / squeeze,
            squeeze - slope_u * dx / (2 * self.grid.top),
            squeeze - slope_v * dy / (2 * self.grid.top),
            slope_u,
            slope_v,
            (slope_u + np.roll(slope_u, 1, axis=1)) / 2,
            (slope_v + np.roll(slope_v, 1, axis=0)) / 2,
        )

    def own_cells(self, axis: int) -> np.ndarray:
        own = (self.tile.x, self.tile.y)[axis]
        return np.arange(own.start - HALO, own.stop + HALO)

    def _source_cells(self, axis: int) -> np.ndarray:
        cells, count = self.own_cells(axis), (self.grid.nx1, self.grid.nx2)[axis]
        return cells % count if self.cyclic[axis] else cells.clip(0, count - 1)

    def _axis_table(self, axis: int) -> Array:
        whole, cells = (self.grid.dx, self.grid.dy)[axis], self.own_cells(axis)
        width = whole[self._sources[axis]]
        inner = self.cyclic[axis] | ((cells >= 0) & (cells < whole.size - 1))
        return np.array([*_spacings(width), inner, np.full(width.size, whole.size > 1)], dtype=float)

    def _level_table(self) -> Array:
        width = np.pad(self.grid.dz, 1, mode="edge")
        face = np.append(self.grid.z_face, self.grid.top + width[-1])
        centre = face - width / 2
        return np.array(
            [*_spacings(width), centre, face, 1 - centre / self.grid.top, 1 - face / self.grid.top]
        )


def _spacings(width: Array) -> tuple[Array, Array, Array]:
    return width, 1 / width, 2 / (width + np.append(width[1:], width[-1]))

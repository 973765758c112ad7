"""Sun and sky between buildings and trees. Every rank sees the whole domain, so shadows cross the tiles."""

from datetime import datetime
from functools import cache, cached_property

import numpy as np

from msys._fortran import Extension
from msys._sun import DAY, epoch_days, local_axes, sun_direction
from msys._variables import SURFACE, Array, Indices, Variable, constant
from msys.grid import Grid
from msys.grid._mesh import Mesh, inside

EXTINCTION = 0.5  # F of M-SYS eq. 5.19: leaves that point in all directions alike
_INTERVAL = 60.0  # s for which a shadow stands; the sun moves by a quarter of a degree
_ELEVATIONS, _AZIMUTHS = 6, 16
_CLEARANCE = 1e-6  # m from a surface to the start of its rays

_kernels = Extension("obstacles")


class Scene:
    """`extinction` is in 1/m on (z, y, x), up to the highest leaves."""

    def __init__(self, grid: Grid, extinction: Array | None, start: datetime, hills_shade: bool) -> None:
        self.hills_shade, self._start = hills_shade, epoch_days(start)
        place, ground = grid._placement, np.array(grid.surface_altitude)
        self._axes = local_axes(place.latitude, place.longitude, place.rotation)
        spans = np.zeros((1, 2, *ground.shape), np.int32) if grid._solid_spans is None else grid._solid_spans
        leaves = np.zeros((1, *ground.shape)) if extinction is None else extinction
        leafy = np.where(leaves.any(axis=0), len(leaves) - (leaves[::-1] > 0).argmax(axis=0), 0)
        ceiling = ground + grid.z_face[np.maximum(spans[:, 1].max(axis=0), leafy)] * grid._squeeze()
        faces = (np.array(faces) for faces in (grid.x_face, grid.y_face, grid.z_face))
        self.tables = (*faces, ground, ceiling, spans, leaves, tuple(map(int, grid._cyclic)))

    def sun(self, turn: int) -> Array:
        """On the grid's axes, in the middle of an interval."""
        return self._axes @ sun_direction(self._start + (turn + 0.5) * _INTERVAL / DAY)


class Receivers:
    """Surfaces in the air of the given columns, with `origins` and `normals` on (surface, 3)."""

    def __init__(
        self, scene: Scene, rows: Indices, columns: Indices, origins: Array, normals: Array, hills_shade: bool
    ) -> None:
        self._scene, self._normals = scene, np.array(normals, dtype=float, order="C")
        cells = np.array(np.column_stack([columns, rows]), dtype=np.int32, order="C")
        starts = np.ascontiguousarray(origins + _CLEARANCE * self._normals)
        self._rays = (*scene.tables, hills_shade, cells, starts, self._normals)
        self._turn, self._sunlit = -1, np.zeros(len(cells))

    @cached_property
    def sky_view(self) -> Array:
        """The share of an even sky that each surface sees: 1 for a free roof, 1/2 for a free wall."""
        directions, weights = _sky()
        upward = self._normals[:, 2] > 0
        free = np.where(upward, weights @ directions[:, 2], weights @ abs(directions[:, 0]))
        return self._gathered(directions, weights) / free

    def sunlit(self, time: float, facing_the_sun: bool = False) -> Array:
        """The share of the beam that falls on each surface. Without incidence if `facing_the_sun`."""
        if (turn := int(time // _INTERVAL)) != self._turn:
            self._turn, sun = turn, self._scene.sun(turn)
            weight = 1 / sun[2] if facing_the_sun and sun[2] > 0 else 1.0
            self._sunlit = self._gathered(sun[None], np.array([weight]))
        return self._sunlit

    def _gathered(self, directions: Array, weights: Array) -> Array:
        light = np.zeros_like(self._sunlit)
        if light.size:
            _kernels.gather_light(*self._rays, directions, weights, light)
        return light


class Shade:
    """On the ground. The `open_` fields hold what it would get without obstacles, in W/m2."""

    def __init__(self, scene: Scene, mesh: Mesh, theta: Array, exner: Array) -> None:
        self.scene, self._lowest_air, self._shape = scene, (theta[1], exner[1]), (mesh.ny, mesh.nx)
        grid, (rows, columns) = mesh.grid, (part.ravel() for part in np.mgrid[mesh.tile.y, mesh.tile.x])
        origins = np.column_stack([grid.x[columns], grid.y[rows], grid.surface_altitude[rows, columns]])
        # The radiation scheme itself knows of slopes and of the shadows of hills.
        self._ground = Receivers(scene, rows, columns, origins, np.tile((0, 0, 1), (rows.size, 1)), False)
        self.open_beam, self.open_diffuse, self.open_longwave = (mesh.surface_field() for _ in range(3))

    def darken(self, time: float, cos_zenith: Array, beam: Array, shortwave: Array, longwave: Array) -> None:
        shares = (
            part.reshape(self._shape) for part in (self._ground.sunlit(time, True), self._ground.sky_view)
        )
        _kernels.shade_ground(
            *shares, cos_zenith, *self._lowest_air, self.open_longwave, self.open_beam, self.open_diffuse,
            beam, shortwave, longwave,
        )  # fmt: skip

    def variables(self) -> list[Variable]:
        meaning = "share of the sky that the ground sees between buildings and trees"
        return [
            constant(
                "obstacle_sky_view", SURFACE, lambda: self._ground.sky_view.reshape(self._shape), "1", meaning
            ),
            Variable("open_longwave", SURFACE, inside(self.open_longwave, SURFACE), "W m-2", restart=True),
        ]


@cache
def _sky() -> tuple[Array, Array]:
    """Directions on (direction, 3), and their solid angles but for a factor."""
    nodes, weights = np.polynomial.legendre.leggauss(_ELEVATIONS)
    elevation, azimuth = np.meshgrid(
        np.pi / 4 * (nodes + 1), 2 * np.pi * (np.arange(_AZIMUTHS) + 0.5) / _AZIMUTHS
    )
    level = np.cos(elevation)
    directions = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)
    return directions.reshape(-1, 3), (weights * level).ravel()

"""The sun as each column sees it: height, slope and shade (M-SYS section A.5)."""

from datetime import datetime

import numpy as np

from msys._fortran import Extension
from msys._sun import DAY, epoch_days, local_axes, sun_direction, sun_distance
from msys._variables import SURFACE, Array
from msys.config._radiation import SOLAR_CONSTANT, RadiationConfig
from msys.grid._mesh import Mesh, inside

# M-SYS takes the highest point in each of 12 sectors, which lengthens every shadow. Rays do not.
RAYS = 36

_kernels = Extension("radiation")


class Sunlight:
    def __init__(self, config: RadiationConfig, mesh: Mesh, start: datetime) -> None:
        self._mesh = mesh
        self._start = epoch_days(start)
        self._solar_constant = SOLAR_CONSTANT if config.solar_constant is None else config.solar_constant
        self._elliptic = bool(config.elliptic_orbit)
        self._shading = mesh.sloping and config.terrain_shading is not False
        self._sun = np.zeros(3)
        self._axes = _column_axes(mesh)
        self._horizon = np.full((RAYS if self._shading else 1, mesh.ny, mesh.nx), -1.0)
        self.sky_view = np.ones((mesh.ny, mesh.nx))

    def survey(self) -> None:
        """Find the horizon, once the terrain has its full height."""
        mesh, grid = self._mesh, self._mesh.grid
        if self._shading:
            periods = (grid.dx.sum() * mesh.cyclic[0], grid.dy.sum() * mesh.cyclic[1])
            terrain = (np.array(values, order="C") for values in (grid.x, grid.y, grid.surface_altitude))
            _kernels.find_horizon(
                *terrain, *periods, mesh.tile.x.start + 1, mesh.tile.y.start + 1, self._horizon
            )
            self.sky_view[...] = 1 - sum(np.maximum(sine, 0) ** 2 for sine in self._horizon) / RAYS
        elif mesh.sloping:
            slope_x, slope_y = (inside(slope, SURFACE) for slope in mesh.metrics[3][6:])
            self.sky_view[...] = (1 + 1 / np.sqrt(1 + slope_x**2 + slope_y**2)) / 2

    def move(self, time: float, cos_zenith: Array) -> float:
        """Put the sun where it is `time` seconds after the start; return its W/m2 above the air."""
        days = self._start + time / DAY
        self._sun = sun_direction(days)
        _kernels.sun_height(self._sun, self._axes[2], cos_zenith)
        return self._solar_constant / (sun_distance(days) ** 2 if self._elliptic else 1.0)

    def onto_slopes(self, cos_zenith: Array, beam: Array, shortwave: Array) -> None:
        """Turn `shortwave` from the flux on open level ground into that on the terrain."""
        if self._mesh.sloping:
            geometry = (self._sun, self._axes, self._horizon, self.sky_view)
            _kernels.light_slopes(*self._mesh.metrics, *geometry, cos_zenith, beam, shortwave)


def _column_axes(mesh: Mesh) -> Array:
    """Along a cyclic direction all columns lie at the centre, or the sun would jump at the seam."""
    grid, placement = mesh.grid, mesh.grid._placement
    x, y = np.meshgrid(
        [0.0] if mesh.cyclic[0] else grid.x[mesh.tile.x], [0.0] if mesh.cyclic[1] else grid.y[mesh.tile.y]
    )
    longitude, latitude = placement.geographic(x, y)
    axes = local_axes(latitude, longitude, placement.local_rotation(x, y))
    return np.array(np.broadcast_to(axes, (3, 3, mesh.ny, mesh.nx)), order="C")

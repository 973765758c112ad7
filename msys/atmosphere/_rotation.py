"""The earth's rotation on the grid's axes (M-SYS eq. A.18)."""

import numpy as np

from msys._constants import EARTH_ROTATION
from msys._variables import Array
from msys.config._atmosphere import AtmosphereConfig
from msys.grid._mesh import Mesh


def rotation_vector(config: AtmosphereConfig, mesh: Mesh) -> Array:
    """Twice the angular velocity along x, y and z in 1/s, as three surface fields."""
    grid, placement = mesh.grid, mesh.grid._placement
    latitude, turn = mesh.surface_field(placement.latitude), mesh.surface_field(placement.rotation)
    if config.coriolis_by_latitude:
        latitude, turn = (
            mesh.cut(grid.latitude),
            mesh.cut(placement.local_rotation(*np.meshgrid(grid.x, grid.y))),
        )
    latitude, turn = np.radians(latitude), np.radians(turn)
    axis = np.array([np.cos(latitude) * np.sin(turn), np.cos(latitude) * np.cos(turn), np.sin(latitude)])
    return 2 * EARTH_ROTATION * config.coriolis * axis

"""Calls the kernels of fortran/atmosphere/surface/points.f90 on arrays that broadcast together."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msys._fortran import Extension
from msys._variables import Array

_BATCH = 24

_kernels = Extension("surface")


def at_points(kernel: str, given: tuple[ArrayLike, ...], results: int, *arguments: Any) -> Array:
    """The kernel's results along the first axis."""
    table = np.array(np.broadcast_arrays(*given), dtype=float)
    shape, size = table.shape[1:], table[0].size
    rows = -(-size // _BATCH)
    found = np.zeros((results, rows, _BATCH))
    if size:
        padded = np.pad(table.reshape(len(given), size), ((0, 0), (0, rows * _BATCH - size)), mode="edge")
        getattr(_kernels, kernel)(np.ascontiguousarray(padded).reshape(-1, rows, _BATCH), found, *arguments)
    return found.reshape(results, rows * _BATCH)[:, :size].reshape(results, *shape)


def roughness_at_points(friction_velocity: ArrayLike, *texture: ArrayLike) -> Array:
    """For momentum, heat and vapour, from the planes water_share to urban_z0."""
    return at_points("roughness_at_points", (friction_velocity, *texture), 3)

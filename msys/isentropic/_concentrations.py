"""From the cells' burdens to concentrations on the surfaces and at heights (Iversen 1987, section 4.4)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from msys._variables import Array
from msys.isentropic._layers import CLEARANCE, Layers
from msys.isentropic._sulphur import Sulphur

_SURFACE_LAYER = 40.0  # m, eq. 4.108
_SLAB = 1000.0  # m; also the depth over which sulphur fades above the highest surface


def on_isentropes(sulphur: Sulphur, species: int) -> Array:
    return _above_ground(sulphur, _in_cells(sulphur, species)[1:])


def surface_heights(sulphur: Sulphur, field: Callable[[str], Array]) -> Array:
    """In m (eq. 4.96): each layer between the pressure levels adds its part."""
    knots = np.concatenate([field("theta_surface")[None], field("theta")[1:]])
    rises = np.maximum(sulphur.surfaces[:, None, None, None] - knots, 0.0)
    rises[:, :-1] = np.minimum(rises[:, :-1], np.diff(knots, axis=0))
    return _above_ground(sulphur, (rises * field("z_theta")).sum(axis=1))


def _in_cells(sulphur: Sulphur, species: int) -> Array:
    """kg/m3. A cell without depth has the value of the ground's (section 3.6)."""
    burden, depth = sulphur.burden[species, 0], sulphur.layers.depth
    return np.divide(burden, depth, out=np.repeat(burden[:1] / depth[0], len(depth), axis=0), where=depth > 0)


def _above_ground(sulphur: Sulphur, values: Array) -> Array:
    """With NaN at the extraordinary points (eq. 3.1)."""
    return np.where(
        sulphur.surfaces[:, None, None] >= sulphur.layers.theta_surface + CLEARANCE, values, np.nan
    )


def at_heights(sulphur: Sulphur, species: int, heights: Array) -> Array:
    """kg/m3. Between 1 m and 40 m (eqs. 4.107, 4.108) it is linear in the logarithm of the height."""
    values = _in_cells(sulphur, species)
    aloft = (
        _between_levels if sulphur.printed else partial(_slab_mean, _amounts(sulphur.layers.depth, values))
    )
    loss = 1 - sulphur.ground_share()[species]
    return np.array(
        [
            aloft(sulphur.layers, values, height)
            if height > _SURFACE_LAYER
            else values[0] * (1 - loss * np.log(_SURFACE_LAYER / height) / np.log(_SURFACE_LAYER))
            for height in heights
        ]
    )


def _between_levels(layers: Layers, values: Array, height: float) -> Array:
    """The report's c(z). Cells that do not exist lie at the ground."""
    levels = np.concatenate([layers.height, layers.height[-1:] + _SLAB])
    values = np.concatenate([values, np.zeros_like(values[:1])])
    lower = np.minimum((levels <= height).sum(axis=0) - 1, len(levels) - 2)
    (z0, z1), (c0, c1) = (np.take_along_axis(a, np.array([lower, lower + 1]), 0) for a in (levels, values))
    share = np.minimum((height - z0) / (z1 - z0), 1.0)
    return (1 - share) * c0 + share * c1


def _slab_mean(slab: Callable[[Array, Array], Array], layers: Layers, values: Array, height: float) -> Array:
    """The mean of a slab above the mixed layer, and linear from there to that layer's middle.

    The cell that rests on the mixed layer may have any depth, so its own value would stripe a map.
    """
    lid = layers.depth[0]
    base = np.maximum(height - _SLAB / 2, lid)
    share = np.clip((2 * height - lid) / (lid + _SLAB), 0, 1)
    return (1 - share) * values[0] + share * slab(base, base + _SLAB) / _SLAB


def _amounts(depth: Array, values: Array) -> Callable[[Array, Array], Array]:
    """The kg/m2 between two heights, from a profile that keeps each cell's amount and is nowhere negative.

    It is a parabola in each cell, through harmonic means at the faces (Fritsch and Butland 1984).
    Uniform cells would band a map wherever its height passes from one into the next.
    """
    depths = np.where(depth > 0, depth, depth[0])  # a cell without depth stands for the ground's
    lower, upper = 2 * depths[1:] + depths[:-1], depths[1:] + 2 * depths[:-1]
    faces = (lower + upper) * values[:-1] * values[1:] / (lower * values[1:] + upper * values[:-1] + 1e-300)
    at_base, at_top = np.concatenate([values[:1], faces]), np.concatenate([faces, values[-1:]])
    bases, per_depth = np.cumsum(depth, axis=0) - depth, 1 / depths
    square, cube = 3 * values - 2 * at_base - at_top, at_base + at_top - 2 * values

    def between(low: Array, high: Array) -> Array:
        a, b = (np.clip((height - bases) * per_depth, 0, 1) for height in (low, high))
        mean = at_base + square * (a + b) + cube * (a * a + a * b + b * b)
        return (depth * (b - a) * np.maximum(mean, 0.0)).sum(axis=0)  # rounding may pass a parabola's zero

    return between

"""Adjusts horizontal fluxes so that each column gains the air that the records say it does.

Stored winds miss that by far more than the change itself. Left alone, the misfit would cross the lid.
The least adjustment, weighted by mass, is the gradient of a potential that is the same at all heights.
Under a bridge or an overhang, the air between two solids counts as a column of its own.
"""

import numpy as np
from scipy.sparse import coo_array, csc_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from msys._variables import Array
from msys.offline._source import Source, face_mean, on_faces

_PASSES = 2  # the second removes the round-off of the first


class ColumnBalance:
    def __init__(self, source: Source) -> None:
        air = source.typical_air
        begins = np.diff((air > 0).astype(np.int8), axis=0, prepend=0) > 0
        self._count = outside = int(begins.sum())
        numbered = np.cumsum(begins.transpose(1, 2, 0)).reshape(*air.shape[1:], -1).transpose(2, 0, 1)
        self._column = np.where(air > 0, numbered - 1, outside).astype(np.int32)
        self._faces = [self._links(source, axis) for axis in (1, 2)]

        links = csc_array((outside + 1, outside + 1))
        for axis, faces in zip((1, 2), self._faces, strict=True):
            once = (slice(None),) * (axis - 1) + (slice(int(source.cyclic[axis]), None),)
            for level in zip(*faces, strict=True):
                before, after, weight = (values[once].ravel() for values in level)
                links += coo_array((weight, (before, after)), shape=links.shape).tocsc()
        links = links + links.T
        links.eliminate_zeros()
        # Air that no side reaches has a potential only up to a constant, which one column fixes.
        _, regions = connected_components(links, directed=False)
        self._region, self._enclosed = regions[:-1], regions[:-1] != regions[-1]
        self._mass = self._sum(air)
        diagonal = links.sum(axis=0)[:-1]
        firsts = np.unique(self._region, return_index=True)[1]
        fixed = firsts[self._enclosed[firsts]]
        diagonal[fixed] += np.where(diagonal[fixed] > 0, diagonal[fixed], 1.0)
        matrix = (diags_array(diagonal) - links[:-1, :-1]).tocsc()
        self._solve = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0).solve

    def __call__(self, along_y: Array, along_x: Array, gain: Array) -> list[Array]:
        """New fluxes along y and x. `gain` is that of each cell, in kg/s."""
        fluxes = [along_y, along_x]
        for _ in range(_PASSES):
            excess = self._sum(np.diff(fluxes[0], axis=1) + np.diff(fluxes[1], axis=2) + gain)
            round_off = np.bincount(self._region, excess)[self._region]
            excess -= (
                self._enclosed * round_off * self._mass / np.bincount(self._region, self._mass)[self._region]
            )
            potential = np.append(self._solve(excess), 0.0)
            fluxes = [
                flux + weight * (potential[after] - potential[before])
                for flux, (before, after, weight) in zip(fluxes, self._faces, strict=True)
            ]
        return fluxes

    def _sum(self, values: Array) -> Array:
        return np.bincount(self._column.ravel(), values.ravel(), self._count + 1)[:-1].astype(float)

    def _links(self, source: Source, axis: int) -> tuple[np.ndarray, np.ndarray, Array]:
        """The columns on both sides of each face, and the flux that a unit of potential drives."""
        cyclic = source.cyclic[axis]
        before, after = on_faces(self._column, axis, cyclic)  # type: ignore[arg-type]
        gap = face_mean(source.spacing[axis - 1][None], axis, cyclic)
        weight = np.minimum(*on_faces(source.typical_air, axis, cyclic)) / gap**2
        if not cyclic:
            for end, beyond in ((0, before), (-1, after)):
                np.moveaxis(beyond, axis, 0)[end] = self._count
                if axis == 1 and source.poles[end]:
                    weight[:, end] = 0.0
        return before, after, np.where(before == after, 0.0, weight)

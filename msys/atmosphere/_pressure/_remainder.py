"""Takes the divergence that iteration has left out of a wind among buildings, exactly.

Covered air hands its surplus along the shortest ways to the open, each column lifts its own above
the highest roof, and there one level's pressure equation evens out the columns. So scalars are
conserved and stay uniform to round-off at any tolerance.
"""

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmosphere._pressure._direct import DirectSolver
from msys.boundary._wind_sides import Wind
from msys.grid._mask import Mask
from msys.grid._mesh import Mesh

_kernels = Extension("walls")
_pressure = Extension("pressure")


class Remainder:
    def __init__(self, mesh: Mesh, mask: Mask, rho: Array) -> None:
        self._mesh, self._mask, self._rho = mesh, mask, rho
        self._solver = DirectSolver(mesh, levels=1)
        self._level = np.zeros((3, *mesh.ground.shape))
        covered = mask.covered
        self._nodes = np.union1d(covered.donors, covered.receivers)
        self._ends = [
            np.searchsorted(self._nodes, end).astype(np.int32) for end in (covered.donors, covered.receivers)
        ]
        self._own, self._offsets = mask.offsets(self._nodes)
        self._in_the_open = ~np.isin(self._nodes[self._own], covered.donors)
        self._faces = [self._faces_across(axis) for axis in (0, 1)]

    def remove(self, inflow: Array, wind: Wind) -> None:
        """`inflow` is each cell's surplus in kg/s, and is used up."""
        mesh, level = self._mesh, self._level
        if self._nodes.size:
            self._drain(inflow.reshape(-1), wind)
        _kernels.sum_columns(inflow, level[1])
        self._solver.solve(level, level)
        mesh.fill_halo(level, 1)
        _kernels.spread_above_roofs(*mesh.metrics, level[1], len(self._mask.whole), self._rho, *wind[:2])
        _pressure.balance_columns(*mesh.metrics, *wind, self._rho)

    def _drain(self, inflow: Array, wind: Wind) -> None:
        shares = self._mask.covered.shares
        surplus, flux = np.zeros(self._nodes.size), np.zeros(shares.size)
        surplus[self._own] = inflow[self._offsets]
        surplus = self._mesh.ranks.sum(surplus)
        _kernels.drain_covered(surplus, *self._ends, shares, flux)
        inflow[self._offsets] = surplus[self._own] * self._in_the_open
        for axis, (links, offsets, per_flux) in enumerate(self._faces):
            wind[axis].reshape(-1)[offsets] += per_flux * flux[links]
            self._mesh.fill_halo(wind[axis], 1, axis)

    def _faces_across(self, axis: int) -> tuple[np.ndarray, np.ndarray, Array]:
        """The links that cross this tile's faces, where those lie, and the wind that 1 kg/s makes there."""
        mask, covered, (xm, ym, zm, sm) = self._mask, self._mask.covered, self._mesh.metrics
        links = np.flatnonzero(covered.directions // 2 == axis)
        forward = covered.directions[links] % 2 == 1
        own, offsets = mask.offsets(np.where(forward, covered.donors[links], covered.receivers[links]))
        k, j, i = np.unravel_index(offsets, mask.air.shape)
        rho = (self._rho.take(offsets) + self._rho.take(offsets + mask.strides[axis])) / 2
        area = (xm[0, i] if axis else ym[0, j]) * zm[0, k] * sm[2 + axis, j, i]
        return links[own], offsets, np.where(forward[own], 1.0, -1.0) / (rho * area)

"""Bott's (1989) advection of air and mixing ratios, one axis after the other.

Fields lie on (z, y, x) without halo. A flux of air (kg/s) has the faces of its axis and one more beyond
each end.
"""

from collections.abc import Sequence

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.grid._ranks import Ranks

ORDERS = (0, 1, 2, 3, 4)
_REACH = 3  # cells beyond an end: the first, and the two that shape its polynomial
_BOUNDLESS = 1e100  # kg of air outside
# Monic Legendre polynomials on -1/2 to 1/2, lowest power first
_LEGENDRE = {2: (-1 / 12, 0, 1, 0, 0), 4: (3 / 560, 0, -3 / 14, 0, 1)}

_kernels = Extension("offline")


def polynomial_fit(widths: Array, cyclic: bool, order: int) -> Array:
    """On (cell, power, neighbour), with a cell beyond each end: from amounts to coefficients in xi.

    A polynomial of even order has the amounts of the cells around as its integrals. One of odd order is
    the nearest to the next even one. Towards an end the order falls, to 0 in the last cell.
    """
    count, cells = widths.size, np.arange(-1, widths.size + 1)
    around = np.take(widths, cells[:, None] + np.arange(-2, 3), mode="wrap" if cyclic else "clip")
    edges = np.cumsum(np.pad(around / around[:, 2:3], ((0, 0), (1, 0))), axis=1)
    edges -= edges[:, 2:3] + 0.5
    room = np.full(cells.size, 2) if cyclic else np.minimum(cells, count - 1 - cells).clip(0)
    reach, fit = np.minimum(room, (order + 1) // 2), np.zeros((cells.size, 5, 5))
    for half in np.unique(reach):
        powers, chosen = np.arange(1, 2 * half + 2), reach == half
        moments = np.diff(edges[chosen, 2 - half : 4 + half, None] ** powers / powers, axis=1)
        fit[chosen, : 2 * half + 1, 2 - half : 3 + half] = np.linalg.inv(moments)
    if order % 2:
        fit -= np.array(_LEGENDRE[order + 1])[:, None] * fit[:, order + 1, None]
    return fit


def own_faces(flux: Array, axis: int, cyclic: bool) -> Array:
    """A flux on all faces along `axis`, as the sweeps take it."""
    count = flux.shape[axis] - 1
    faces = np.arange(-1, count + 2)
    return np.ascontiguousarray(np.take(flux, faces % count if cyclic else faces.clip(0, count), axis=axis))


class Sweep:
    """Along `axis` of (z, y, x). `widths` are those of the whole axis, of which `row` shares out `own`.

    `outside` are live views, on (substance, and the other two axes), of what flows in at the two ends;
    None where another tile or the opposite side follows.
    """

    def __init__(
        self,
        ratios: Array,
        axis: int,
        widths: Array,
        cyclic: bool,
        order: int,
        monotone: bool,
        own: slice = slice(None),
        row: Ranks | None = None,
    ) -> None:
        substances, *shape = ratios.shape
        first, after, _ = own.indices(widths.size)
        outer, inner = int(np.prod(shape[:axis])), int(np.prod(shape[axis + 1 :]))
        self.axis, self._monotone, self._row = axis, monotone, row or Ranks()
        self._ratios = ratios.reshape(substances, outer, shape[axis], inner)
        self._fit = polynomial_fit(widths, cyclic, order)[first : after + 2].copy()
        self._open = (not cyclic and first == 0, not cyclic and after == widths.size)
        self._beyond = np.zeros((1 + substances, outer, 2 * _REACH, inner))  # the air comes first
        self._beyond[0] = _BOUNDLESS
        self._passed = np.zeros((substances, 2, outer, inner))
        self._needed = np.zeros((outer, inner))
        self._lines, self._duration = np.arange(outer * inner, dtype=np.int32), np.zeros(outer * inner)
        across = (substances, *shape[:axis], *shape[axis + 1 :])
        self.outside = [
            self._beyond[1:, :, _REACH - 1 + end].reshape(across) if is_open else None
            for end, is_open in enumerate(self._open)
        ]

    def extend(self, substances: slice | np.ndarray = slice(None)) -> None:
        """Let the air outside be like that of the outermost cells now."""
        for end, is_open in enumerate(self._open):
            if is_open:
                self._beyond[1:][substances, :, _REACH - 1 + end] = self._ratios[substances, :, -end]

    def __call__(self, air: Array, flux: Array, dt: float) -> Array:
        """Move `air` and the ratios in place. Returns the amounts that have left through open ends.

        A line whose Courant number passes 1, as around a pole, is moved in several sweeps.
        """
        _, outer, _, inner = self._ratios.shape
        air, flux = air.reshape(outer, -1, inner), flux.reshape(outer, -1, inner)
        _kernels.sweeps_needed(dt, flux, air, self._needed)
        self._passed[...] = 0.0
        needed = self._row.max(self._needed).ravel()
        if needed.max() <= 1 + 1e-14:
            self._duration[...] = dt
            self._move(self._lines, self._duration, air, flux)
        else:
            counts = np.ceil(needed * (1 - 1e-14))
            lines = np.argsort(-counts, kind="stable").astype(np.int32)
            duration = dt / counts[lines]
            for left in np.searchsorted(-counts[lines], -np.arange(counts.max())):
                self._move(lines[:left], duration[:left], air, flux)
        return self._passed.sum(axis=(2, 3)) @ np.array(self._open, dtype=float)

    def _move(self, lines: np.ndarray, duration: Array, air: Array, flux: Array) -> None:
        if self._row.size > 1:
            self._swap(air)
        elif not any(self._open):
            cells = np.arange(-_REACH, _REACH) % air.shape[1]
            self._beyond[0], self._beyond[1:] = air[:, cells], self._ratios[:, :, cells]
        _kernels.bott_sweep(
            self._fit, self._monotone, lines, duration, flux, self._beyond[0], self._beyond[1:],
            air, self._ratios, self._passed,
        )  # fmt: skip

    def _swap(self, air: Array) -> None:
        row, bands = self._row, (slice(None, _REACH), slice(-_REACH, None))
        incoming, requests = np.empty((2, *self._beyond[:, :, :_REACH].shape)), []
        outgoing = np.empty_like(incoming)
        ends = [end for end in (0, 1) if not self._open[end]]
        for end in ends:
            neighbour = (row.rank + 2 * end - 1) % row.size
            outgoing[end, 0], outgoing[end, 1:] = air[:, bands[end]], self._ratios[:, :, bands[end]]
            requests.append(row.comm.Irecv(incoming[end], neighbour, tag=1 - end))
            requests.append(row.comm.Isend(outgoing[end], neighbour, tag=end))
        for request in requests:
            request.Wait()
        for end in ends:
            self._beyond[:, :, bands[end]] = incoming[end]


def emptying_rate(fluxes: Sequence[Array], before: Array, after: Array) -> float:
    """In 1/s: the fastest that the sweeps of a step drain a cell. `fluxes` are along z, y and x."""
    return float(_kernels.emptying_rate(*fluxes[::-1], before, after))

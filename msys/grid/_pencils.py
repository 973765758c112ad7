"""Rearranging a field among the ranks so that each holds whole lines along x, then y, then z."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from msys._variables import Array
from msys.grid._ranks import Ranks
from msys.grid._tile import HALO, Tile, share


@dataclass(frozen=True)
class Pencils:
    """A block of the domain. `array` is None where the block is the caller's own field."""

    z: slice
    y: slice
    x: slice
    array: Array | None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in (self.z, self.y, self.x))

    @cached_property
    def margin(self) -> tuple[int, int, int]:
        """Halo points at each end of z, y and x."""
        return (1, HALO, HALO) if self.array is None else (0, 0, 0)

    @cached_property
    def kernel_margin(self) -> np.ndarray:
        """Of x, y and z."""
        return np.array(self.margin[::-1], dtype=np.int32)

    def of(self, field: Array) -> Array:
        return field if self.array is None else self.array


class Rearrangement:
    """An all-to-all within a line of ranks: the axis `gathered` becomes whole, and `split` is divided."""

    def __init__(self, line: Ranks, source: Pencils, split: int, gathered: int, whole: int) -> None:
        self._line, self.source = line, source
        self.target = source
        if line.size == 1:
            return
        parts = [source.z, source.y, source.x]
        length = source.shape[split]
        parts[split], parts[gathered] = share(length, line.size, line.rank), slice(0, whole)
        self.target = Pencils(parts[0], parts[1], parts[2], np.zeros([p.stop - p.start for p in parts]))
        self._outgoing = self._blocks(source, split)
        self._incoming = self._blocks(self.target, gathered)

    def forward(self, field: Array) -> None:
        if self._line.size > 1:
            self._line.comm.Alltoallw(
                [self.source.of(field), *self._outgoing], [self.target.array, *self._incoming]
            )

    def backward(self, field: Array) -> None:
        if self._line.size > 1:
            self._line.comm.Alltoallw(
                [self.target.array, *self._incoming], [self.source.of(field), *self._outgoing]
            )

    def _blocks(self, pencils: Pencils, axis: int) -> tuple[list[int], list[int], list[Any]]:
        """Counts, offsets and MPI types of each rank's share along an axis."""
        from mpi4py import MPI

        whole = [size + 2 * margin for size, margin in zip(pencils.shape, pencils.margin, strict=True)]
        counts, types = [], []
        for rank in range(self._line.size):
            part = share(pencils.shape[axis], self._line.size, rank)
            sizes, starts = list(pencils.shape), list(pencils.margin)
            sizes[axis], starts[axis] = part.stop - part.start, starts[axis] + part.start
            counts.append(int(all(sizes)))
            types.append(
                MPI.DOUBLE.Create_subarray(whole, sizes, starts).Commit() if all(sizes) else MPI.DOUBLE
            )
        return counts, [0] * len(counts), types


def rearrangements(tile: Tile, shape: tuple[int, int, int]) -> tuple[Rearrangement, ...]:
    """From the tiles to lines along x, from those to lines along y, and on to whole columns."""
    (nz, ny, nx), (row, column) = shape, tile.lines
    to_x = Rearrangement(row, Pencils(slice(0, nz), tile.y, tile.x, None), 0, 2, nx)
    to_y = Rearrangement(column, to_x.target, 2, 1, ny)
    return to_x, to_y, Rearrangement(row, to_y.target, 1, 0, nz)

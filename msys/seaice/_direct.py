"""Sparse LU for the stencils of fortran/seaice/multigrid.f90, where rigid floes stall its cycle."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from msys._variables import Array


def solve_directly(
    stencil: Array, force: Array, weight: Array, change: Array, cyclic: tuple[bool, bool]
) -> None:
    """Fills `change`, with its rim."""
    free = weight[1:-1, 1:-1] > 0
    count = int(free.sum())
    number = np.full(free.shape, -1)
    number[free] = np.arange(count)
    for axis, wraps in zip((1, 0), cyclic, strict=True):
        rim = [(1, 1) if other == axis else (0, 0) for other in (0, 1)]
        number = np.pad(number, rim, "wrap") if wraps else np.pad(number, rim, constant_values=-1)
    neighbours = np.lib.stride_tricks.sliding_window_view(number, (3, 3))[free].reshape(count, 9)
    blocks = stencil[1:-1, :, 1:-1].swapaxes(1, 2)[free].reshape(count, 9, 2, 2)
    present = neighbours >= 0
    starts = np.append(0, present.sum(axis=1).cumsum())
    matrix = sparse.bsr_array((blocks[present], neighbours[present], starts), shape=(2 * count, 2 * count))
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    solution = factors.solve(force[1:-1, :, 1:-1].swapaxes(1, 2)[free].ravel())
    change.swapaxes(1, 2)[...] = np.append(solution, (0.0, 0.0)).reshape(-1, 2)[number]

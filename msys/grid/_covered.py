"""The air under bridges and in passages, and its ways into the open."""

import numpy as np
from numpy.typing import NDArray

from msys._variables import Indices


class CoveredAir:
    """Of the whole domain, so the same on every rank. Cells are flat indices into `solid`.

    `sealed` have no way out. Each link leads from a `donor` to a `receiver` that is one cell nearer to
    the open air, in one of six `directions` (west, east, south, north, down, up); the farthest come first.
    """

    def __init__(self, solid: NDArray[np.bool_], cyclic: tuple[bool, bool]) -> None:
        covered = np.logical_or.accumulate(solid[::-1])[::-1] & ~solid
        cells = np.flatnonzero(covered)
        around = _neighbours(cells, solid.shape, cyclic)
        distance = np.where(covered | solid, np.int32(-1), np.int32(0)).ravel()
        left, steps = np.arange(cells.size), 0
        while (reached := (distance[around[:, left]] == steps).any(axis=0)).any():
            steps += 1
            distance[cells[left[reached]]] = steps
            left = left[~reached]
        self.sealed = cells[left]
        order = np.argsort(-distance[cells], kind="stable")[: cells.size - left.size]
        cells, around = cells[order], around[:, order].T
        nearer = distance[around] == distance[cells, None] - 1
        which, self.directions = np.nonzero(nearer)
        self.donors, self.receivers = cells[which], around[nearer]
        self.shares = 1 / nearer.sum(axis=1)[which]


def _neighbours(cells: Indices, shape: tuple[int, ...], cyclic: tuple[bool, bool]) -> Indices:
    """On (direction, cell). A cell at the domain's edge is its own neighbour there."""
    place, found = np.array(np.unravel_index(cells, shape)), []
    modes = ("clip", "wrap" if cyclic[1] else "clip", "wrap" if cyclic[0] else "clip")
    for direction in range(6):
        moved = place.copy()
        moved[2 - direction // 2] += 2 * (direction % 2) - 1
        found.append(np.ravel_multi_index(tuple(moved), shape, mode=modes))  # type: ignore[arg-type]
    return np.array(found)

"""Means of a raster over quadrilateral cells.

By Green's theorem the integral over a cell is a sum along its edges, and the raster's double running sum
gives each term. Neighbours share their edges, so nothing is lost or counted twice. Cells are given by
`column` and `row`, the pixel coordinates of their corners on (y, x).
"""

import numpy as np
from scipy import ndimage

from msys._variables import Array

#: Pixels beyond the cells that bear on a smooth mean. Their weight falls by 3.7 from one to the next.
MARGIN = 12
_MOST_STEPS = 32
_SMALL_CELL = 2.001  # pixels


def covered_pixels(mask: Array, column: Array, row: Array) -> Array:
    """How many of the pixels marked in `mask` lie in each cell, counting parts."""
    return np.abs(_integrals(_running_sum(mask), 1, column, row))


def cell_areas(column: Array, row: Array) -> Array:
    """In pixels; negative where the raster's axes mirror the model's."""
    return (
        (column[1:, 1:] - column[:-1, :-1]) * (row[1:, :-1] - row[:-1, 1:])
        - (column[1:, :-1] - column[:-1, 1:]) * (row[1:, 1:] - row[:-1, :-1])
    ) / 2


def smooth_means(values: Array, column: Array, row: Array) -> Array:
    """Means of the biquadratic spline whose mean over each pixel is that pixel's value.

    A cell made of whole pixels gets their plain mean; cells finer than the pixels get no steps.
    """
    level = values.mean()  # keeps the running sum small, and so its rounding
    padded = np.pad(values, MARGIN, mode="reflect", reflect_type="odd")
    column, row = column + MARGIN, row + MARGIN
    # The pixel means of a quadratic B-spline are samples of the cubic one, which is also its integral.
    running = _running_sum(ndimage.spline_filter(padded - level, order=3))
    means = level + _integrals(running, 3, column, row) / cell_areas(column, row)

    # A spline rings beside a cliff, which would dig a trench along a coast.
    corners = np.array([[a[:-1, :-1], a[:-1, 1:], a[1:, :-1], a[1:, 1:]] for a in (row, column)])
    small = np.ptp(corners, axis=1).max(axis=0) <= _SMALL_CELL
    centre = tuple(corners.mean(axis=1).astype(int))
    lowest = np.where(small, ndimage.minimum_filter(padded, 3)[centre], values.min())
    highest = np.where(small, ndimage.maximum_filter(padded, 3)[centre], values.max())
    return np.clip(means, lowest, highest)


def _running_sum(values: Array) -> Array:
    return np.pad(values, ((1, 0), (1, 0))).cumsum(axis=0, dtype=float).cumsum(axis=1)


def _integrals(running: Array, order: int, column: Array, row: Array) -> Array:
    along_x = _along_edges(running, order, column.T, row.T).T
    along_y = _along_edges(running, order, column, row)
    return np.diff(along_y, axis=1) - np.diff(along_x, axis=0)


def _along_edges(running: Array, order: int, column: Array, row: Array) -> Array:
    """The integral left of each edge along the first axis. A slanted edge is followed as a fine staircase."""
    across, down = np.diff(column, axis=0), np.diff(row, axis=0)
    steps = int(np.clip(np.ceil(2 * np.sqrt(np.abs(across * down).max())), 2, _MOST_STEPS))
    total = np.zeros_like(down)
    for step in range(steps):
        middle = column[:-1] + across * (step + 0.5) / steps
        for end, sign in ((step, -1), (step + 1, 1)):
            points = [row[:-1] + down * end / steps, middle]
            total += sign * ndimage.map_coordinates(
                running, points, order=order, prefilter=False, mode="nearest"
            )
    return total

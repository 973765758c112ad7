"""Where the model's domain lies on a raster."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pyproj

from msys._placement import Placement
from msys._variables import Array
from msys.io._area_mean import MARGIN
from msys.io._raster import Raster

_OVERHANG = 0.5  # pixels by which a domain may pass the raster's edge, as a projection's scale is never 1
_MOST_PIXELS = 16_000_000  # held at once; a larger window is averaged in blocks as it is read


class Footprint:
    """Maps the model's x and y to pixels.

    `centre` is the domain's centre in the coordinates of `crs`. With a `crs` of None it is in metres east
    and north, which maps in different units can share, and the raster has `metres` to its unit.
    """

    def __init__(
        self,
        raster: Raster,
        crs: pyproj.CRS | None,
        placement: Placement,
        centre: tuple[float, float],
        metres: float = 1.0,
    ) -> None:
        self.raster, self.crs, self.placement, self.centre = raster, crs, placement, centre
        self._metres = metres
        self._full_circle = full_circle(crs)
        span = abs(raster.transform.a) * raster.shape[1]
        self.wraps = abs(span - self._full_circle) < abs(raster.transform.a) / 2

    def pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Column and row, on (y, x), of the points of a lattice."""
        east, north = self.placement.unturned(*np.meshgrid(x, y))
        if self.crs is None:
            return self.raster.pixels(
                (self.centre[0] + east) / self._metres, (self.centre[1] + north) / self._metres
            )
        east, north = self._to_raster.transform(east, north)
        with np.errstate(invalid="ignore"):  # points beyond a projection's reach are infinite
            return self.raster.pixels(nearest_turn(east, self.centre[0], self._full_circle), north)

    def covers(self, column: Array, row: Array) -> bool:
        rows, columns = self.raster.shape
        inside = np.abs(row - rows / 2) <= rows / 2 + _OVERHANG
        return bool((inside & (self.wraps or np.abs(column - columns / 2) <= columns / 2 + _OVERHANG)).all())

    def window(
        self, column: Array, row: Array, prepare: Callable[[Array], Array]
    ) -> tuple[Array, Callable[[Array, Array], tuple[Array, Array]]]:
        """The pixels around these points after `prepare`, and the map from the raster's pixels to them."""
        height, width = self.raster.shape
        top, bottom = max(int(row.min()) - MARGIN, 0), min(int(row.max()) + MARGIN + 1, height)
        left, right = int(column.min()) - MARGIN, int(column.max()) + MARGIN + 1
        if not self.wraps:
            left, right = max(left, 0), min(right, width)
        runs = [
            slice(max(left - at, 0), min(right - at, width))
            for at in range(left - left % width, right, width)
        ]
        block = math.ceil(math.sqrt((bottom - top) * (right - left) / _MOST_PIXELS))
        depth = block * max(_MOST_PIXELS // 4 // (block * (right - left)), 1)
        strips = []
        for first in range(top, bottom, depth):
            rows = slice(first, min(first + depth, bottom))
            strips.append(
                _block_means(prepare(np.hstack([self.raster.read(rows, run) for run in runs])), block)
            )
        return np.vstack(strips), lambda c, r: ((c - left) / block, (r - top) / block)

    @cached_property
    def _to_raster(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.placement.crs, self.crs, always_xy=True)


def full_circle(crs: pyproj.CRS | None) -> float:
    """360 for coordinates in degrees, and 0 for lengths."""
    if crs is None or not crs.is_geographic:
        return 0.0
    return round(2 * math.pi / crs.axis_info[0].unit_conversion_factor, 6)


def nearest_turn(longitude: Array, near: float, circle: float) -> Array:
    """`longitude`, shifted by whole circles to lie closest to `near`."""
    return longitude - circle * np.round((longitude - near) / circle) if circle else longitude


def _block_means(values: Array, block: int) -> Array:
    values = np.pad(values, [(0, -size % block) for size in values.shape], mode="edge")
    return values.reshape(values.shape[0] // block, block, -1, block).mean(axis=(1, 3))

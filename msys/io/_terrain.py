"""Real terrain on the model's cells, area-weighted (M-SYS section 9.1)."""

import warnings
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np
import pyproj
from numpy.typing import NDArray
from scipy import ndimage

from msys._errors import InputWarning
from msys._placement import Placement
from msys._variables import Array
from msys.config._grid import GridConfig
from msys.io._area_mean import cell_areas, covered_pixels, smooth_means
from msys.io._footprint import Footprint
from msys.io._located import LocatedRaster
from msys.io._raster import Raster, open_raster
from msys.io._samples import sample_terrain

_Mask = NDArray[np.bool_]

_LOWEST, _HIGHEST = -11100.0, 9000.0  # m; the earth has no ground beyond
_UNDECLARED_NO_DATA = (-9999.0, -999.0)
_LOWEST_LAND = -450.0  # m
_SLIVER = 1e-6  # of a pixel
_SLIVER_OF_SEA = 1e-3  # of a cell


class Ground(NamedTuple):
    footprint: Footprint  # for its placement alone: the file is closed
    heights: Array  # m, the mean of each cell, on (y, x)
    sea: Array | None  # the share of each cell, if the raster is to tell


def read_terrain(config: GridConfig, x_face: Array, y_face: Array) -> Ground:
    if config.terrain_file is None:
        return _Terrain(config, sample_terrain(config.terrain_shape)).on_cells(x_face, y_face)
    with open_raster(config.terrain_file, "grid.terrain_file") as raster:
        return _Terrain(config, raster).on_cells(x_face, y_face)


class _Terrain(LocatedRaster):
    """A raster of heights, placed as the &grid keys say."""

    def __init__(self, config: GridConfig, raster: Raster) -> None:
        super().__init__(config, raster, "terrain")
        self._height_metres = self.height_metres()
        self._has_sea = config.terrain_sea or config.terrain_shape == "salish_sea"
        self._footprint = self._local() if self.plane is None else self._on_earth(self.plane)

    def on_cells(self, x_face: Array, y_face: Array) -> Ground:
        footprint = self._footprint
        column, row = footprint.pixels(x_face, y_face)
        if not footprint.covers(column, row):
            self._refuse_too_small(x_face, y_face)
        self.refuse_pole(column)
        heights, in_window = footprint.window(column, row, self._in_metres)
        if (holes := np.isnan(heights)).any():

            def missing(x: Array, y: Array) -> _Mask:
                return covered_pixels(holes, *in_window(*footprint.pixels(x, y))) > _SLIVER

            if (cells := missing(x_face, y_face)).any() or holes.all():
                self._refuse_holes(cells, x_face, y_face, missing)
            # Holes beside the domain must not leak into the spline.
            heights = heights[
                tuple(ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True))
            ]
        heights = smooth_means(heights, *in_window(column, row))
        if heights.min() < _LOWEST_LAND:
            remedy = "if that is the sea floor, give terrain_sea = .true."
            _warn(f"{self.raster.name} falls to {heights.min():.0f} m; {remedy}")
        if not self._has_sea:
            return Ground(footprint, heights, None)
        flooded, _ = footprint.window(
            column, row, lambda values: (self._in_metres(values) <= 0).astype(float)
        )
        corners = in_window(column, row)
        sea = covered_pixels(flooded, *corners) / np.abs(cell_areas(*corners))
        sea = np.where(abs(sea - sea.round()) < _SLIVER_OF_SEA, sea.round(), sea)
        return Ground(footprint, heights, sea)

    def _in_metres(self, values: Array) -> Array:
        heights = values * self._height_metres
        valid = (heights > _LOWEST) & (heights < _HIGHEST) & ~np.isin(values, _UNDECLARED_NO_DATA)
        fill = self._config.terrain_fill
        heights = np.where(valid, heights, np.nan if fill is None else fill)
        return np.maximum(heights, 0) if self._has_sea else heights

    def _centre(self) -> tuple[float, float]:
        return self._config.terrain_centre or self.middle

    def _local(self) -> Footprint:
        config = self._config
        placement = Placement.with_defaults(config.latitude, config.longitude, config.rotation)
        x, y = self._centre()
        return self.around(placement, (x * self.metres, y * self.metres))

    def _on_earth(self, crs: pyproj.CRS) -> Footprint:
        config = self._config
        if config.terrain_centre is not None and (config.latitude, config.longitude) != (None, None):
            remedy = "drop them, or give terrain_crs = 'local' if the raster's CRS is only nominal"
            self.refuse_key("terrain_centre", "places the domain, and so do latitude and longitude", remedy)
        longitude, latitude = map(float, self.to_degrees().transform(*self._centre()))
        if not (abs(latitude) <= 90 and np.isfinite(longitude)):
            problem = f"covers {self.extent()} in {crs.name}, and the domain's centre is off the earth"
            self.refuse(problem, "check terrain_crs, and give terrain_centre as x (or longitude), then y")
        if crs.utm_zone and self.west <= 0:
            _warn(
                f"{self.raster.name} covers {self.extent()}, outside its {crs.name}, and so lies "
                f"at latitude {latitude:.1f}; for local metres, give terrain_crs = 'local' and the latitude"
            )
        placement = Placement(
            latitude if config.latitude is None else config.latitude,
            (longitude + 180) % 360 - 180 if config.longitude is None else config.longitude,
            config.rotation,
        )
        return self.under(placement)

    def _refuse_too_small(self, x_face: Array, y_face: Array) -> NoReturn:
        footprint, size = self._footprint, _size(x_face, y_face)
        frame = "local metres" if footprint.crs is None else footprint.crs.name
        covered = f"{self.extent()} in {frame}"
        if not footprint.covers(*footprint.pixels(np.zeros(1), np.zeros(1))):
            x, y = self._centre() if footprint.crs is None else footprint.centre
            problem = f"covers {covered}, and the domain's centre ({x:.8g}, {y:.8g}) is outside it"
            self.refuse(
                problem,
                "move it, or drop latitude, longitude and terrain_centre to take the raster's",
            )
        fitting = _largest(x_face, y_face, lambda x, y: footprint.covers(*footprint.pixels(x, y)))
        remedy = "reduce nx1, nx2, dx or dy, or give a larger raster"
        if fitting:
            remedy += f"; {fitting} would fit at this centre and rotation"
        self.refuse(f"is too small for the domain of {size}, as it covers {covered}", remedy)

    def _refuse_holes(
        self, cells: _Mask, x_face: Array, y_face: Array, missing: Callable[[Array, Array], _Mask]
    ) -> NoReturn:
        j, i = np.unravel_index(cells.argmax(), cells.shape)
        problem = (
            f"has holes (no data, or impossible heights) in {cells.sum()} of {cells.size} cells, "
            f"the first at x = {x_face[i : i + 2].mean():g} m, y = {y_face[j : j + 2].mean():g} m"
        )
        remedy = "fill them, give their height as terrain_fill (0 for the sea), or move the domain"
        if fitting := _largest(x_face, y_face, lambda x, y: not missing(x, y).any()):
            remedy += f"; {fitting} would fit at this centre"
        self.refuse(problem, remedy)


def _warn(message: str) -> None:
    warnings.warn(f"grid.terrain_file: {message}", InputWarning, stacklevel=2)


def _size(x_face: Array, y_face: Array) -> str:
    return f"{np.ptp(x_face):.0f} x {np.ptp(y_face):.0f} m"


def _largest(x_face: Array, y_face: Array, fits: Callable[[Array, Array], bool]) -> str:
    """The size of a large part of the domain that `fits`, or "" if none does."""
    lattice, whole = np.linspace(-0.5, 0.5, 33), np.array([np.ptp(x_face), np.ptp(y_face)])
    size = np.zeros(2)
    for growing in ((1, 1), (1, 0), (0, 1)):
        step = (whole - size) * growing
        for _ in range(24):
            if fits(*np.outer(size + step, lattice)):
                size += step
            step = np.minimum(step / 2, whole - size)
        # The margin keeps the advice true on any cells, whose edges are followed a little differently.
        size = np.where(size < 0.9999 * whole, size * (1 - 0.005 * np.array(growing)), whole)
    return f"{size[0] // 1:.0f} x {size[1] // 1:.0f} m" if size.min() >= 1 else ""

"""Real terrain on the model's cells, area-weighted (M-SYS section 9.1)."""

import re
import warnings
from collections.abc import Callable
from typing import NoReturn

import numpy as np
import pyproj
from numpy.typing import NDArray
from rasterio.transform import Affine
from scipy import ndimage

from msys._errors import InputError, InputWarning
from msys._placement import Placement
from msys._variables import Array
from msys.config._grid import GridConfig
from msys.io._area_mean import covered_pixels, smooth_means
from msys.io._footprint import Footprint, full_circle, nearest_turn
from msys.io._raster import Raster, open_raster

_Mask = NDArray[np.bool_]

_WGS84 = "EPSG:4326"
_METRES = {
    r"m|met(er|re)s?( .*)?|m ?a\.?s\.?l\.?": 1.0,
    r"ft|feet|foot|international (foot|feet)": 0.3048,
    r"us[ _-]?(survey )?(ft|foot|feet)|(ft|foot)[ _-]?us": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"km|kilomet(er|re)s?": 1000.0,
}
_LOWEST, _HIGHEST = -11100.0, 9000.0  # m; the earth has no ground beyond
_UNDECLARED_NO_DATA = (-9999.0, -999.0)
_LOWEST_LAND = -450.0  # m
_COARSEST_DEGREES = 0.5  # pixels without a CRS that are this large are taken for metres
_SLIVER = 1e-6  # of a pixel


def read_terrain(config: GridConfig, x_face: Array, y_face: Array) -> tuple[Placement, Array]:
    """Where the domain lies, and the mean height of each cell in metres on (y, x)."""
    if config.terrain_file is None:
        return _Terrain(config, _jacksboro()).on_cells(x_face, y_face)
    with open_raster(config.terrain_file, "grid.terrain_file") as raster:
        return _Terrain(config, raster).on_cells(x_face, y_face)


def _jacksboro() -> Raster:
    from matplotlib.cbook import get_sample_data

    with get_sample_data("jacksboro_fault_dem.npz") as sample:  # type: ignore[union-attr]
        data = dict(sample)  # type: ignore[arg-type]
    heights = data["elevation"].astype(float)
    # The file's ymin is its northern edge.
    transform = Affine(float(data["dx"]), 0, float(data["xmin"]), 0, -float(data["dy"]), float(data["ymin"]))
    return Raster(
        "the Jacksboro model", heights.shape, transform, pyproj.CRS(_WGS84), lambda r, c: heights[r, c]
    )


class _Terrain:
    """A raster of heights, placed as the &grid keys say."""

    def __init__(self, config: GridConfig, raster: Raster) -> None:
        self._config, self._raster = config, raster
        rows, columns = raster.shape
        x, y = raster.coordinates(np.array([0, columns, 0, columns]), np.array([0, 0, rows, rows]))
        self._west, self._east, self._south, self._north = x.min(), x.max(), y.min(), y.max()
        crs = self._crs()
        self._metres = self._height_unit(crs)
        on_earth = crs is not None and crs.geodetic_crs is not None
        self._footprint = self._on_earth(crs.to_2d()) if crs is not None and on_earth else self._local(crs)

    def on_cells(self, x_face: Array, y_face: Array) -> tuple[Placement, Array]:
        footprint = self._footprint
        column, row = footprint.pixels(x_face, y_face)
        if not footprint.covers(column, row):
            self._refuse_too_small(x_face, y_face)
        if full_circle(footprint.crs) and np.ptp(column) * abs(self._raster.transform.a) > 270:
            self._refuse("is in degrees, and the domain holds a pole", "reproject it to a polar projection")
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
            _warn(
                f"{self._raster.name} falls to {heights.min():.0f} m; if that is the sea floor, raise it to 0"
            )
        return footprint.placement, heights

    def _in_metres(self, values: Array) -> Array:
        heights = values * self._metres
        valid = (heights > _LOWEST) & (heights < _HIGHEST) & ~np.isin(values, _UNDECLARED_NO_DATA)
        fill = self._config.terrain_fill
        return np.where(valid, heights, np.nan if fill is None else fill)

    def _crs(self) -> pyproj.CRS | None:
        given, raster = self._config.terrain_crs, self._raster
        if given is None:
            if (
                raster.crs is None
                and self._fits_degrees()
                and abs(raster.transform.determinant) < _COARSEST_DEGREES**2
            ):
                remedy = f"give terrain_crs = '{_WGS84}' if they are, or 'local' if they are metres"
                self._refuse(
                    f"names no CRS, and its coordinates ({self._extent()}) look like degrees", remedy
                )
            crs = raster.crs
        elif given.lower() == "local":
            return None
        else:
            try:
                crs = pyproj.CRS(given)
            except pyproj.exceptions.CRSError:
                self._refuse_key(
                    "terrain_crs", f"is {given!r}, which is no CRS", "give one as 'EPSG:32632', or 'local'"
                )
        if crs is not None and crs.is_geographic and not self._fits_degrees():
            self._refuse(
                f"should be in degrees, but covers {self._extent()}", "give the right CRS as terrain_crs"
            )
        return crs

    def _fits_degrees(self) -> bool:
        slack = abs(self._raster.transform.e)
        return max(-self._west, self._east) <= 360 + slack and max(-self._south, self._north) <= 90 + slack

    def _height_unit(self, crs: pyproj.CRS | None) -> float:
        """Metres to the unit of the raster's values."""
        remedy = "give terrain_units = 'm' or 'ft'"
        if name := self._config.terrain_units or self._raster.units.strip():
            for pattern, metres in _METRES.items():
                if re.fullmatch(pattern, name, re.IGNORECASE):
                    return metres
            self._refuse(f"has heights in {name!r}", remedy)
        axes = crs.axis_info if crs is not None else []
        for axis in axes:
            if axis.direction == "up":
                return axis.unit_conversion_factor
        if any("foot" in axis.unit_name.lower() for axis in axes):
            self._refuse("has coordinates in feet, and does not name the unit of its heights", remedy)
        return 1.0

    def _centre(self) -> tuple[float, float]:
        return self._config.terrain_centre or ((self._west + self._east) / 2, (self._south + self._north) / 2)

    def _local(self, crs: pyproj.CRS | None) -> Footprint:
        config = self._config
        placement = Placement.with_defaults(config.latitude, config.longitude, config.rotation)
        metres = 1.0 if crs is None else crs.axis_info[0].unit_conversion_factor
        return Footprint(self._raster, None, placement, self._centre(), metres)

    def _on_earth(self, crs: pyproj.CRS) -> Footprint:
        config = self._config
        if config.terrain_centre is not None and (config.latitude, config.longitude) != (None, None):
            remedy = "drop them, or give terrain_crs = 'local' if the raster's CRS is only nominal"
            self._refuse_key("terrain_centre", "places the domain, and so do latitude and longitude", remedy)
        try:
            to_degrees = pyproj.Transformer.from_crs(crs, _WGS84, always_xy=True)
        except pyproj.exceptions.ProjError:
            self._refuse(
                f"is in {crs.name}, which has no place on the earth", "give another terrain_crs, or 'local'"
            )
        longitude, latitude = map(float, to_degrees.transform(*self._centre()))
        if not (abs(latitude) <= 90 and np.isfinite(longitude)):
            problem = f"covers {self._extent()} in {crs.name}, and the domain's centre is off the earth"
            self._refuse(problem, "check terrain_crs, and give terrain_centre as x (or longitude), then y")
        if crs.utm_zone and self._west <= 0:
            _warn(
                f"{self._raster.name} covers {self._extent()}, outside its {crs.name}, and so lies "
                f"at latitude {latitude:.1f}; for local metres, give terrain_crs = 'local' and the latitude"
            )
        placement = Placement(
            latitude if config.latitude is None else config.latitude,
            (longitude + 180) % 360 - 180 if config.longitude is None else config.longitude,
            config.rotation,
        )
        x, y = to_degrees.transform(placement.longitude, placement.latitude, direction="INVERSE")
        x = float(nearest_turn(x, (self._west + self._east) / 2, full_circle(crs)))
        return Footprint(self._raster, crs, placement, (x, y))

    def _refuse_too_small(self, x_face: Array, y_face: Array) -> NoReturn:
        footprint, size = self._footprint, _size(x_face, y_face)
        frame = "local metres" if footprint.crs is None else footprint.crs.name
        covered = f"{self._extent()} in {frame}"
        if not footprint.covers(*footprint.pixels(np.zeros(1), np.zeros(1))):
            x, y = footprint.centre
            problem = f"covers {covered}, and the domain's centre ({x:.8g}, {y:.8g}) is outside it"
            self._refuse(
                problem,
                "move it, or drop latitude, longitude and terrain_centre to take the raster's",
            )
        fitting = _largest(x_face, y_face, lambda x, y: footprint.covers(*footprint.pixels(x, y)))
        remedy = "reduce nx1, nx2, dx or dy, or give a larger raster"
        if fitting:
            remedy += f"; {fitting} would fit at this centre and rotation"
        self._refuse(f"is too small for the domain of {size}, as it covers {covered}", remedy)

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
        self._refuse(problem, remedy)

    def _extent(self) -> str:
        return f"x = {self._west:.8g} to {self._east:.8g}, y = {self._south:.8g} to {self._north:.8g}"

    def _refuse(self, problem: str, remedy: str) -> NoReturn:
        key = "terrain_shape" if self._config.terrain_file is None else "terrain_file"
        self._refuse_key(key, f"{self._raster.name} {problem}", remedy)

    def _refuse_key(self, key: str, problem: str, remedy: str) -> NoReturn:
        raise InputError(self._config.fault(key, problem, remedy)) from None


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
